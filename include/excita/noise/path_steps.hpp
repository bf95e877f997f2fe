#pragma once

#include <cmath>
#include <cstdint>

#include "excita/core/time.hpp"

namespace excita {

/// For a noise's sampler: the steps of the Brownian path that make up one step of the solver. Their normals,
/// summed and times the root of length(), are that step's increment.
class PathSteps {
 public:
  /// With a `path_dt` of 0 the path has the solver's steps.
  PathSteps(double dt, double path_dt) : length_(path_dt == 0 ? dt : path_dt) {
    require_non_negative("The noise's path_dt", path_dt, "Use 0 for a path that is sampled once per step.");
    const double ratio = detail::snap_to_whole(dt / length_);
    if (ratio < 1 || ratio != std::floor(ratio) || ratio > 1e9) {
      throw InvalidInput("dt = ", dt, " is ", ratio, " times the noise's path_dt = ", path_dt,
                         ". Choose a path_dt that divides every dt you compare, at most 1e9 times.");
    }
    count_ = static_cast<std::int64_t>(ratio);
  }

  double length() const { return length_; }
  std::int64_t count() const { return count_; }

  /// The first of those in the solver's step at a moment, as a Draw counts it.
  std::uint64_t first(const Moment& moment) const {
    return static_cast<std::uint64_t>(moment.step) * static_cast<std::uint64_t>(count_);
  }

 private:
  double length_;
  std::int64_t count_ = 1;
};

}  // namespace excita
