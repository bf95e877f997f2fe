#pragma once

#include <excita/cluster/ranks.hpp>

inline excita::detail::Ranks world() { return excita::detail::Ranks(MPI_COMM_WORLD); }

inline int summed(int own, MPI_Comm communicator = MPI_COMM_WORLD) {
  MPI_Allreduce(MPI_IN_PLACE, &own, 1, MPI_INT, MPI_SUM, communicator);
  return own;
}
