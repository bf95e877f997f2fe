#pragma once

#include <concepts>
#include <cstdint>

#include "excita/core/time.hpp"

namespace excita {

/// Watches a run: it is called with the solver at the start and after each step. It may also have
/// start(solver, end_time), called first, and finish(solver), called last.
template <class Watcher, class Run>
concept Observer = std::invocable<Watcher&, const Run&>;

namespace detail {

/// What a solver knows of the observers of its run.
struct RunRecord {
  bool state_was_set = false;
};

template <class Watcher, class Run>
void notify_start(Watcher& observer, const Run& run, double end_time) {
  if constexpr (requires { observer.start(run, end_time); }) observer.start(run, end_time);
}

template <class Watcher, class Run>
void notify_finish(Watcher& observer, const Run& run) {
  if constexpr (requires { observer.finish(run); }) observer.finish(run);
}

/// Steps to the first time at or past `end_time`.
template <class Run, class... Watchers>
void run_with_observers(Run& stepped, RunRecord& /*record*/, double end_time, Watchers&... observers) {
  const Run& run = stepped;
  const std::int64_t last = step_at(end_time, run.dt());
  (notify_start(observers, run, static_cast<double>(last) * run.dt()), ...);
  (static_cast<void>(observers(run)), ...);
  while (run.step_count() < last) {
    stepped.step();
    (static_cast<void>(observers(run)), ...);
  }
  (notify_finish(observers, run), ...);
}

}  // namespace detail

}  // namespace excita
