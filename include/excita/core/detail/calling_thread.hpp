#pragma once

#include "excita/core/detail/threads.hpp"
#include "excita/core/error.hpp"

namespace excita::detail {

/// Work on ranks was begun in a parallel region. It is thrown before any message is sent, so a study that
/// catches it can run the same job again on the calling thread.
class NeedsCallingThread : public InvalidInput {
 public:
  NeedsCallingThread()
      : InvalidInput(
            "MPI and PETSc cannot be called from several threads. Use an Mpi or a Distributed space ",
            "only outside parallel regions.") {}
};

inline void require_calling_thread() {
  if (is_in_parallel_region()) throw NeedsCallingThread();
}

}  // namespace excita::detail
