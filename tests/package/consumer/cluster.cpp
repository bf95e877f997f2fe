// The cluster targets bring the headers and libraries of MPI and PETSc.
#include <petscsys.h>

#include <excita/cluster/sample_communicator.hpp>

int main() {
  int is_running = 0;
  MPI_Initialized(&is_running);
  return is_running + PetscInitializeCalled + (excita::sample_communicator() == MPI_COMM_WORLD ? 0 : 1);
}
