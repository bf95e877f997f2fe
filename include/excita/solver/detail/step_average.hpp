#pragma once

#include <cstddef>

#include "excita/core/types.hpp"
#include "excita/mesh/detail/quadrature.hpp"

namespace excita::detail {

/// Where an implicit step reads the reaction: at the new level, or at the points of a Gauss rule on the
/// straight line from the old level to it.
template <class State>
class StepAverage {
 public:
  struct Stop {
    double time;
    const State& state;
    double weight;  ///< In the average.
    double share;   ///< Of the way; the state's derivative in the new level.
  };

  /// With no points it reads the new level.
  StepAverage(int points, const State& zero) {
    if (points == 0) return;
    rule_ = gauss_rule(points);
    origin_ = between_ = zero;
  }

  void start_at(const State& origin, double dt) {
    origin_ = origin;
    dt_ = dt;
  }

  /// Calls visit(stop), given the new level and its time.
  template <class Visit>
  void for_each_stop(double time, const State& y, const Visit& visit) {
    if (rule_.empty()) visit(Stop{time, y, 1, 1});
    for (const auto& [at, weight] : rule_) visit(stop_at(at[0], weight, time, y));
  }

  /// One stop whose derivative stands for the average's, and equals it for a quadratic rate.
  Stop typical_stop(double time, const State& y) {
    return rule_.empty() ? Stop{time, y, 1, 1} : stop_at(2.0 / 3, 0.75, time, y);
  }

 private:
  Stop stop_at(double share, double weight, double time, const State& y) {
    for (std::size_t c = 0; c < y.size(); ++c) {
      for (Index entry = 0; entry < y[c].num_entries(); entry += State::value_type::Block::width)
        between_[c].store(entry, (1 - share) * origin_[c].load(entry) + share * y[c].load(entry));
    }
    return {time - (1 - share) * dt_, between_, weight, share};
  }

  Buffer<QuadraturePoint<2>> rule_;
  State origin_, between_;
  double dt_ = 0;
};

}  // namespace excita::detail
