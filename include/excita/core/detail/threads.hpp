#pragma once

#include <algorithm>
#include <exception>

#if defined(_OPENMP)
#include <omp.h>
#endif

#include "excita/core/detail/borrowed.hpp"
#include "excita/core/detail/buffer.hpp"
#include "excita/core/detail/denormals.hpp"
#include "excita/core/types.hpp"

// Work is cut into chunks whose bounds never depend on the number of threads, and sums run over
// the chunks in order. That is why results have the same bits on any number of threads.
namespace excita::detail {

inline bool is_in_parallel_region() {
#if defined(_OPENMP)
  return omp_in_parallel() != 0;
#else
  return false;
#endif
}

/// The threads that a loop started here would get. Inside a parallel region that is one.
inline int available_threads() {
#if defined(_OPENMP)
  if (!is_in_parallel_region()) return omp_get_max_threads();
#endif
  return 1;
}

using Task = Borrowed<void(Index)>;

/// Runs task(0) ... task(count - 1) with denormals flushed; a thread takes consecutive tasks.
/// If tasks throw, the caller gets the exception of the first.
[[gnu::noinline]] inline void run_tasks(Index count, [[maybe_unused]] bool threaded, Task task) {
#if defined(_OPENMP)
  if (threaded && count > 1 && available_threads() > 1) {
    std::exception_ptr failure;
    Index failed_task = count;
    const SuspendFlushing while_threads_start;
#pragma omp parallel
    {
      const FlushDenormals flush;
      // Not `omp for`, for which clang's runtime allocates.
      const Index thread = omp_get_thread_num(), threads = omp_get_num_threads();
      for (Index number = ceil_div(count * thread, threads); number < ceil_div(count * (thread + 1), threads);
           ++number) {
        try {
          task(number);
        } catch (...) {
#pragma omp critical(excita_task_failure)
          if (number < failed_task) {
            failed_task = number;
            failure = std::current_exception();
          }
        }
      }
    }
    if (failure) std::rethrow_exception(failure);
    return;
  }
#endif
  const FlushDenormals flush;
  for (Index number = 0; number < count; ++number) task(number);
}

/// Eigen's matrix products round differently on each number of threads, but keep to one inside a team.
inline void keep_eigen_serial(Task task) {
  run_tasks(2, true, [&](Index number) {
    if (number == 0) task(0);
  });
}

/// A chunk of a loop over the unknowns: its data fit the first-level cache.
inline constexpr Index chunk_size = 512;

/// With fewer chunks than this, waking the threads costs more than it saves.
inline constexpr Index least_threaded_chunks = 16;

/// Calls body(begin, end) on consecutive chunks of `grain` items. A chunk should take about a microsecond.
template <class Body>
void for_each_chunk(Index count, Index grain, const Body& body) {
  const Index chunks = ceil_div(count, grain);
  run_tasks(chunks, chunks >= least_threaded_chunks,
            [&](Index chunk) { body(chunk * grain, std::min(count, (chunk + 1) * grain)); });
}

}  // namespace excita::detail
