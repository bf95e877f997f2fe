#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <string>

#include "excita/core/time.hpp"
#include "excita/core/types.hpp"

namespace excita {

/// The course of a stimulus in time: `amplitude` from `start` for `duration`, and again after every `period`.
/// A step that a pulse covers in part gets that part of it, so the total does not depend on dt.
struct Pulses {
  double amplitude = 1;
  double start = 0;
  double duration = std::numeric_limits<double>::max();
  double period = 0;  ///< 0: once only.
  Index count = 0;    ///< With a period, how many; 0: without end.

  double mean_over(const Moment& now) const {
    const double since = static_cast<double>(now.step) - detail::snap_to_whole(start / now.dt);
    const double length = detail::snap_to_whole(std::min(duration / now.dt, 1e300));
    const double cycle = detail::snap_to_whole(period / now.dt);
    const auto steps_on_until = [&](double steps) {
      double pulses = cycle > 0 && steps > 0 ? std::floor(steps / cycle) : 0;
      if (count > 0) pulses = std::min(pulses, static_cast<double>(count - 1));
      return pulses * length + std::clamp(steps - pulses * cycle, 0.0, length);
    };
    return amplitude * detail::snap_to_whole(steps_on_until(since + 1) - steps_on_until(since));
  }

  EXCITA_RARE void check(const std::string& name) const {
    require_finite(detail::text(name, "'s amplitude"), amplitude);
    require_finite(detail::text(name, "'s start"), start);
    require_non_negative(detail::text(name, "'s period"), period, "Use 0 for a single pulse.");
    require_positive(detail::text(name, "'s duration"), duration,
                     "Leave it out for a stimulus that never ends.");
    if (period > 0 && duration > period)
      throw InvalidInput(name, " lasts longer than its period of ", period,
                         ". Set .duration to at most that.");
    if (count < 0 || (count > 1 && period == 0))
      throw InvalidInput(name, " has a .count of ", count, " and a .period of ", period,
                         ". A train needs both positive.");
  }
};

}  // namespace excita
