#pragma once

#include <optional>
#include <utility>

#include "excita/solver/observer.hpp"

namespace excita {

/// An observer that ends a run, or one sample of an ensemble, as soon as condition(run) is true. On a
/// Distributed space it is enough that one rank finds it so.
template <class Condition>
class StopWhen {
 public:
  explicit StopWhen(Condition condition) : condition_(std::move(condition)) {}

  template <class Run>
  void start(const Run& /*run*/, double /*end_time*/) {
    time_.reset();
  }

  template <class Run>
  void operator()(const Run& run) {
    if (!time_ && detail::holds_on_any_rank(run, static_cast<bool>(condition_(run)))) time_ = run.time();
  }

  bool ends_run() const { return time_.has_value(); }

  /// When the condition was met. Empty if the run reached its end first.
  std::optional<double> result() const { return time_; }

 private:
  Condition condition_;
  std::optional<double> time_;
};

template <class Condition>
StopWhen<Condition> stop_when(Condition condition) {
  return StopWhen<Condition>(std::move(condition));
}

}  // namespace excita
