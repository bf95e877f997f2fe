#pragma once

#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <cstring>
#include <exception>
#include <string_view>

#if defined(_OPENMP)
#include <omp.h>
#if __has_include(<pthread.h>)
#include <pthread.h>
#endif
#endif

#include "excita/core/detail/borrowed.hpp"
#include "excita/core/detail/buffer.hpp"
#include "excita/core/detail/denormals.hpp"
#include "excita/core/detail/memory.hpp"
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

/// The bytes that OpenMP reserves for a thread's stack.
EXCITA_RARE inline double thread_stack_size() {
  if (const char* setting = std::getenv("OMP_STACKSIZE")) {
    char* unit = nullptr;
    const auto count = static_cast<double>(std::strtoll(setting, &unit, 10));
    const std::size_t power = std::string_view("bBkKmMgG").find(unit[std::strspn(unit, " ")]);
    if (count > 0)
      return std::ldexp(count, power == std::string_view::npos ? 10 : 10 * static_cast<int>(power / 2));
  }
  std::size_t bytes = 0;
#if defined(_OPENMP) && defined(_POSIX_THREADS)
  if (pthread_attr_t usual; pthread_attr_init(&usual) == 0) {
    pthread_attr_getstacksize(&usual, &bytes);
    pthread_attr_destroy(&usual);
  }
#endif
  return static_cast<double>(bytes);
}

/// OpenMP ends the program if it cannot start a thread. It keeps those of the caller's last team.
inline void require_room_for_threads(int team) {
  thread_local int last_team = 1;
  if (team > last_team) {
    const MemoryNeed stacks{"starting", team - last_team, "more threads", thread_stack_size() + 0x1p20,
                            "Lower OMP_NUM_THREADS or OMP_STACKSIZE"};
    if (!has_addresses_for(stacks.bytes())) stacks.refuse();
  }
  last_team = team;
}

using Task = Borrowed<void(Index)>;

/// Runs task(0) ... task(count - 1) with denormals flushed; a thread takes consecutive tasks.
/// If tasks throw, the caller gets the exception of the first.
[[gnu::noinline]] inline void run_tasks(Index count, [[maybe_unused]] bool threaded, Task task) {
#if defined(_OPENMP)
  if (threaded && count > 1 && available_threads() > 1) {
    require_room_for_threads(available_threads());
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
