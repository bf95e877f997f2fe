#pragma once

#include <cmath>
#include <utility>

#include "excita/core/time.hpp"
#include "excita/solver/observer.hpp"

namespace excita {

/// Passes a run on to an observer at the first step at or past each multiple of an interval.
template <class Watcher>
class Every {
 public:
  Every(double interval, Watcher observer) : interval_(interval), observer_(std::forward<Watcher>(observer)) {
    detail::require_positive("The interval of every()", interval, "It is in the model's time, not in steps.");
  }

  template <class Run>
  void operator()(const Run& run) {
    const auto intervals_at = [&](std::int64_t step) {
      return std::floor(detail::snap_to_whole(static_cast<double>(step) * run.dt() / interval_));
    };
    if (run.step_count() == 0 || intervals_at(run.step_count()) > intervals_at(run.step_count() - 1))
      observer_(run);
  }

  template <class Run>
  void start(const Run& run, double end_time) {
    detail::notify_start(observer_, run, end_time);
  }

  template <class Run>
  void finish(const Run& run) {
    detail::notify_finish(observer_, run);
  }

  Watcher& observer() { return observer_; }
  const Watcher& observer() const { return observer_; }

 private:
  double interval_;
  Watcher observer_;
};

/// A named observer is used in place, so that its results can be read afterwards; a temporary is kept.
template <class Watcher>
Every<Watcher> every(double interval, Watcher&& observer) {
  return {interval, std::forward<Watcher>(observer)};
}

}  // namespace excita
