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
    require_positive("The interval of every()", interval, "It is in the model's time, not in steps.");
  }

  template <class Run>
  void operator()(const Run& run) {
    if (detail::is_due(run.step_count(), run.dt(), interval_)) observer_(run);
  }

  template <class Run>
  void start(const Run& run, double end_time) {
    detail::notify_start(observer_, run, end_time);
  }

  template <class Run>
  void finish(const Run& run) {
    detail::notify_finish(observer_, run);
  }

  double interval() const { return interval_; }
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
