#pragma once

#include <array>
#include <cmath>
#include <cstdint>
#include <span>

#include "excita/core/error.hpp"

// Time is a step count times dt, never a running sum.
namespace excita {

/// The step that one lane of a batch is about to take, and its sample.
struct LanePosition {
  std::int64_t step = 0;
  std::uint64_t sample = 0;
};

/// Where a run stands: the step about to be taken, and which sample of the noise it follows.
struct Moment {
  std::int64_t step = 0;
  double dt = 0;
  std::uint64_t sample = 0;  ///< With several lanes, that of the first.
  /// Null while lane l follows sample + l at this step. Only policies with `independent_lanes` see any other.
  const LanePosition* lanes = nullptr;

  /// That of a single path in the lane's place.
  Moment of_lane(int lane) const {
    return lanes != nullptr ? Moment{lanes[lane].step, dt, lanes[lane].sample}
                            : Moment{step, dt, sample + lane};
  }

  double time() const { return static_cast<double>(step) * dt; }
  double next_time() const { return static_cast<double>(step + 1) * dt; }
};

/// A term of a weighted sum over time.
struct Instant {
  double time, weight;
};
using Instants = std::span<const Instant>;

inline std::array<Instant, 1> at_time(double time) { return {{{time, 1}}}; }

namespace detail {

/// A ratio of times that is whole but for rounding, such as 0.3 / 0.1, becomes whole.
inline double snap_to_whole(double ratio) {
  const double whole = std::round(ratio);
  return std::abs(ratio - whole) <= 1e-9 + 1e-14 * std::abs(whole) ? whole : ratio;
}

/// Whether a step is the first at or past a multiple of `interval`.
inline bool is_due(std::int64_t step, double dt, double interval) {
  const auto intervals_at = [&](std::int64_t n) {
    return std::floor(snap_to_whole(static_cast<double>(n) * dt / interval));
  };
  return step == 0 || intervals_at(step) > intervals_at(step - 1);
}

/// The first step at or past `time`.
inline std::int64_t step_at(double time, double dt) {
  const double steps = std::ceil(snap_to_whole(time / dt));
  if (!is_finite(time) || time < 0 || !(steps < 0x1p53)) {
    throw InvalidInput("The time ", time, " cannot be reached in steps of ", dt,
                       ". Give a finite time from 0 to 2^53 steps.");
  }
  return static_cast<std::int64_t>(steps);
}

}  // namespace detail

}  // namespace excita
