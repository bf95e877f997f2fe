#pragma once

#include <cstdint>

#include "excita/cluster/ranks.hpp"

namespace excita::detail {

/// Counters in the memory of rank 0, from which idle ranks take their next jobs by one-sided calls. Where the
/// network or shared memory serves those, rank 0 may be at work meanwhile. All ranks build it together.
class JobCounters {
 public:
  JobCounters(const Ranks& ranks, int count) {
    std::int64_t* counters = nullptr;
    const MPI_Aint bytes = ranks.rank() == 0 ? count * MPI_Aint{sizeof(std::int64_t)} : 0;
    MPI_Win_allocate(bytes, sizeof(std::int64_t), MPI_INFO_NULL, ranks.communicator(), &counters, &window_);
    for (int k = 0; k < count && ranks.rank() == 0; ++k) update(k, 0, MPI_REPLACE);
    MPI_Barrier(ranks.communicator());
  }
  JobCounters(const JobCounters&) = delete;
  JobCounters& operator=(const JobCounters&) = delete;
  ~JobCounters() { MPI_Win_free(&window_); }

  /// Returns the first of `count` jobs.
  std::int64_t take(int counter, std::int64_t count) const { return update(counter, count, MPI_SUM); }
  /// No job before this one will be taken.
  void skip_to(int counter, std::int64_t job) const { update(counter, job, MPI_MAX); }

 private:
  /// MPI makes only equal operations atomic among themselves, hence the exclusive lock.
  std::int64_t update(int counter, std::int64_t operand, MPI_Op operation) const {
    std::int64_t before = 0;
    MPI_Win_lock(MPI_LOCK_EXCLUSIVE, 0, 0, window_);
    MPI_Fetch_and_op(&operand, &before, MPI_INT64_T, 0, counter, operation, window_);
    MPI_Win_unlock(0, window_);
    return before;
  }

  MPI_Win window_ = MPI_WIN_NULL;
};

}  // namespace excita::detail
