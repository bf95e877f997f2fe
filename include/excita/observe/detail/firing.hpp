#pragma once

#include <cmath>

#include "excita/observe/detail/paced_period.hpp"

namespace excita::detail {

/// A cell fires if it makes a good part of the upstroke itself, whatever its units. A pulse may be so strong
/// that it leaves the cell nothing to do, so weaker ones are tried too.
template <ReactionModel Model>
Pack<double>::Condition fires_from(const typename PacedPeriod<Model>::Numbers& start,
                                   const PacedPeriod<Model>& period) {
  using T = Pack<double>;
  using Numbers = typename PacedPeriod<Model>::Numbers;
  T::Condition fires = false, is_settled = false;
  T full_range = 0;
  for (int halvings = 0; halvings < 10 && !all_lanes(is_settled); ++halvings) {
    Numbers y = start;
    T lowest = y[0], highest = y[0], own_rise = 0;
    period.run(y, 0, std::ldexp(period.pacing().amplitude, -halvings), PacedPeriod<Model>::fine_accuracy,
               [&](const T& before, const Numbers& after, const T& h, double current) {
                 own_rise += select(before > start[0], max(after[0] - before - h * current, 0), 0);
                 lowest = min(lowest, after[0]), highest = max(highest, after[0]);
               });
    const T range = highest - lowest;
    full_range = max(full_range, range);
    is_settled = is_settled || range <= 0.1 * full_range;
    fires = fires || (!is_settled && own_rise > 0.25 * range);
    is_settled = is_settled || fires;
  }
  return fires;
}

}  // namespace excita::detail
