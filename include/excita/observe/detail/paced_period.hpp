#pragma once

#include <algorithm>
#include <cstdint>

#include "excita/observe/paced_cell.hpp"
#include "excita/solver/detail/cell_lanes.hpp"
#include "excita/solver/pulses.hpp"

namespace excita::detail {

/// The longest step of at most pacing.dt that divides the period.
inline double fixed_step(const Pacing& pacing) {
  require_positive("The period of pacing", pacing.period, "A usual one is 1000 ms.");
  require_positive("The time step dt", pacing.dt, "For cardiac cells take 0.02 ms.");
  return pacing.period / static_cast<double>(std::max<std::int64_t>(step_at(pacing.period, pacing.dt), 1));
}

/// Takes a register's worth of cells through one period of pacing.
template <ReactionModel Model>
class PacedPeriod {
 public:
  using Lanes = CellLanes<Model>;
  using T = typename Lanes::T;
  using Numbers = typename Lanes::Numbers;
  static constexpr double fixed_steps = 0, fine_accuracy = 1e-4, rough_accuracy = 1e-2;

  EXCITA_RARE PacedPeriod(const Model& model, const Pacing& pacing)
      : pacing_(pacing),
        dt_(fixed_step(pacing)),
        is_adaptive_(pacing.adaptive && !HasLocalRate<Model>),
        lanes_(model, is_adaptive_ ? 0 : dt_) {
    require_non_negative("The tolerance of pacing", pacing.tolerance, "Use 0 to run all .max_beats.");
    Pulses{pacing.amplitude, 0, pacing.duration, pacing.period}.check("The pulse of pacing");
  }

  const Pacing& pacing() const { return pacing_; }
  const Lanes& lanes() const { return lanes_; }
  bool is_adaptive() const { return is_adaptive_; }
  Moment last_step_of(Index beats) const { return {beats * step_at(pacing_.period, dt_) - 1, dt_}; }

  /// The period begins with a pulse. For each step it calls watch() with the first field before it, the
  /// state after it, its length and the pulse's current.
  template <class Watch>
  void run(Numbers& y, Index beat, double amplitude, double accuracy, const Watch& watch) const {
    if (is_adaptive_ && accuracy != fixed_steps) {
      // The error that is bounded goes with the square of the step.
      const double refinement = std::clamp(pacing_.dt / Pacing{}.dt, 1e-4, 1.0);
      const typename Lanes::Adaptivity adaptivity{accuracy * refinement * refinement, 250 * pacing_.dt};
      T h = pacing_.dt;
      const auto cross = [&](double duration, double current) {
        lanes_.cross(y, h, 0, duration, lanes_.stimulated_by(current, y), adaptivity,
                     [&](const Numbers& before, const Numbers& after, const T& taken) {
                       watch(before[0], after, taken, current);
                     });
      };
      cross(pacing_.duration, amplitude);
      return cross(pacing_.period - pacing_.duration, 0);
    }
    const Pulses pulse{amplitude, 0, pacing_.duration};
    for (Moment now{.dt = dt_}; now.step < step_at(pacing_.period, dt_); ++now.step) {
      const double current = pulse.mean_over(now);
      const T before = y[0];
      lanes_.step(y, static_cast<double>(beat) * pacing_.period + now.time(), dt_,
                  lanes_.stimulated_by(current, y));
      watch(before, y, T(dt_), current);
    }
  }

 private:
  Pacing pacing_;
  double dt_;
  bool is_adaptive_;
  Lanes lanes_;
};

}  // namespace excita::detail
