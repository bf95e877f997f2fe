#pragma once

#include <cstdint>

#include "excita/cluster/ranks.hpp"

namespace excita::detail {

/// Counters in the memory of rank 0, from which idle ranks take their next jobs by one-sided calls. Where the
/// network or shared memory serves those, rank 0 may be at work meanwhile. All ranks build it together.
class JobCounters {
 public:
  JobCounters(const Ranks& ranks, int count) {
    open_window(ranks, ranks.rank() == 0 ? count * MPI_Aint{sizeof(std::int64_t)} : 0);
    // One shared lock for good. Under MPICH each exclusive one would wait until rank 0 next calls MPI.
    MPI_Win_lock_all(MPI_MODE_NOCHECK, window_);
    for (int k = 0; k < count && ranks.rank() == 0; ++k) update(k, 0, MPI_REPLACE);
    MPI_Barrier(ranks.communicator());
  }
  JobCounters(const JobCounters&) = delete;
  JobCounters& operator=(const JobCounters&) = delete;
  ~JobCounters() {
    MPI_Win_unlock_all(window_);
    MPI_Win_free(&window_);
  }

  /// Returns the first of `count` jobs.
  std::int64_t take(int counter, std::int64_t count) const { return update(counter, count, MPI_SUM); }
  /// Asks that no job before this one be taken. MPI promises atomicity only among equal operations, so beside
  /// a take() either may be undone. Then a job is run twice or needlessly, but none is left out.
  void skip_to(int counter, std::int64_t job) const {
    if (take(counter, 0) < job) update(counter, job, MPI_MAX);
  }

 private:
  static bool is_on_one_machine(const Ranks& ranks) {
    MPI_Comm machine = MPI_COMM_NULL;
    int size = 0;
    MPI_Comm_split_type(ranks.communicator(), MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &machine);
    MPI_Comm_size(machine, &size);
    MPI_Comm_free(&machine);
    return size == ranks.size();
  }

  /// The standard does not promise a window on every network, and by default MPI would abort for want of one.
  void open_window(const Ranks& ranks, MPI_Aint bytes) {
    MPI_Errhandler handler = MPI_ERRHANDLER_NULL;
    MPI_Comm_get_errhandler(ranks.communicator(), &handler);
    MPI_Comm_set_errhandler(ranks.communicator(), MPI_ERRORS_RETURN);
    std::int64_t* counters = nullptr;
    const auto open = [&](const auto& allocate) {
      return allocate(bytes, sizeof(std::int64_t), MPI_INFO_NULL, ranks.communicator(), &counters, &window_);
    };
    // Open MPI 4 may give the other kind of window on two halves of a communicator the same memory.
    int status = is_on_one_machine(ranks) ? open(MPI_Win_allocate_shared) : MPI_ERR_OTHER;
    if (status != MPI_SUCCESS) status = open(MPI_Win_allocate);
    MPI_Comm_set_errhandler(ranks.communicator(), handler);
    MPI_Errhandler_free(&handler);
    ranks.together([&] {
      if (status == MPI_SUCCESS) return;
      throw Error(
          "MPI has no one-sided calls on this network, and ranks take their batches by those. With Open ",
          "MPI 4 over TCP, give mpirun the option --mca osc sm,pt2pt.");
    });
  }

  std::int64_t update(int counter, std::int64_t operand, MPI_Op operation) const {
    std::int64_t before = 0;
    MPI_Fetch_and_op(&operand, &before, MPI_INT64_T, 0, counter, operation, window_);
    MPI_Win_flush(0, window_);
    return before;
  }

  MPI_Win window_ = MPI_WIN_NULL;
};

}  // namespace excita::detail
