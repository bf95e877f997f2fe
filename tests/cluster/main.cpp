// Every rank runs every test, and a failure on any fails the run.
#include <gmock/gmock.h>

#include <excita/cluster/ranks.hpp>

#if defined(EXCITA_TESTS_HAVE_PETSC)
#include <petscsys.h>
#endif

int main(int argc, char** argv) {
  MPI_Init(&argc, &argv);
  testing::InitGoogleMock(&argc, argv);
#if defined(EXCITA_TESTS_HAVE_PETSC)
  PetscInitialize(&argc, &argv, nullptr, nullptr);
#endif
  const int status = RUN_ALL_TESTS();
#if defined(EXCITA_TESTS_HAVE_PETSC)
  PetscFinalize();
#endif
  MPI_Finalize();
  return status;
}
