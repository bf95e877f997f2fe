#pragma once

// The C++ bindings were removed from the standard, and would need a library of their own.
#ifndef OMPI_SKIP_MPICXX
#define OMPI_SKIP_MPICXX 1
#endif
#ifndef MPICH_SKIP_MPICXX
#define MPICH_SKIP_MPICXX 1
#endif
#include <mpi.h>

#include "excita/core/error.hpp"

namespace excita::detail {

inline bool is_mpi_running() {
  int begun = 0, ended = 0;
  MPI_Initialized(&begun);
  MPI_Finalized(&ended);
  return begun != 0 && ended == 0;
}

inline void require_running_mpi() {
  if (!is_mpi_running())
    throw InvalidInput("MPI is not running. Call MPI_Init() first, and MPI_Finalize() last.");
}

}  // namespace excita::detail
