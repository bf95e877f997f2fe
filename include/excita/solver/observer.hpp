#pragma once

#include <concepts>

namespace excita {

/// Watches a run: it is called with the solver at the start and after each step. It may also have
/// start(solver, end_time), called first, and finish(solver), called last.
template <class Watcher, class Run>
concept Observer = std::invocable<Watcher&, const Run&>;

namespace detail {

template <class Watcher, class Run>
void notify_start(Watcher& observer, const Run& run, double end_time) {
  if constexpr (requires { observer.start(run, end_time); }) observer.start(run, end_time);
}

template <class Watcher, class Run>
void notify_finish(Watcher& observer, const Run& run) {
  if constexpr (requires { observer.finish(run); }) observer.finish(run);
}

}  // namespace detail

}  // namespace excita
