#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <span>

#include "excita/observe/paced_cell.hpp"
#include "excita/solver/detail/cell_lanes.hpp"
#include "excita/solver/non_finite_state.hpp"
#include "excita/solver/pulses.hpp"

namespace excita::detail {

/// The longest step of at most pacing.dt that divides the period.
inline double fixed_step(const Pacing& pacing) {
  require_positive("The period of pacing", pacing.period, "A usual one is 1000 ms.");
  require_positive("The time step dt", pacing.dt, "For cardiac cells take 0.02 ms.");
  return pacing.period / static_cast<double>(std::max<std::int64_t>(step_at(pacing.period, pacing.dt), 1));
}

/// Paces a register's worth of cells at a time.
template <ReactionModel Model>
class Pacemaker {
  using Lanes = CellLanes<Model>;
  using T = typename Lanes::T;
  using Numbers = typename Lanes::Numbers;
  using Flags = typename T::Condition;

 public:
  static constexpr int width = T::width;

  EXCITA_RARE Pacemaker(const Model& model, const Pacing& pacing)
      : pacing_(pacing),
        dt_(fixed_step(pacing)),
        is_adaptive_(pacing.adaptive && !HasLocalRate<Model>),
        lanes_(model, is_adaptive_ ? 0 : dt_) {
    require_non_negative("The tolerance of pacing", pacing.tolerance, "Use 0 to run all .max_beats.");
    Pulses{pacing.amplitude, 0, pacing.duration, pacing.period}.check("The pulse of pacing");
  }

  /// Takes up to `width` cells on from their states. `fired_at_first` gets whether each fired from there,
  /// which is looked into only if one does not fire in the end.
  void pace(std::span<PacedCell<Model>> cells, std::span<char> fired_at_first) const {
    const Numbers first = states_of(cells);
    Numbers y = first;
    const auto is_steady = [](const PacedCell<Model>& cell) { return cell.is_steady; };
    for (Index beat = 0; beat < pacing_.max_beats && !std::ranges::all_of(cells, is_steady); ++beat) {
      const T change = take_beat(y, beat);
      for (int lane = 0; lane < std::ssize(cells); ++lane) {
        if (!cells[lane].is_steady) record(y, change[lane], lane, cells[lane]);
      }
    }
    if (pacing_.amplitude == 0) return;
    const Flags steady = T::generate([&](int lane) { return in_lane(cells, lane).is_steady; }) > 0;
    y = states_of(cells);
    for (std::size_t c = 0; c < y.size(); ++c) y[c] = select(steady, y[c], first[c]);
    const Flags fires = fire(y), fired = all_lanes(fires || !steady) ? fires : fire(first);
    for (int lane = 0; lane < std::ssize(cells); ++lane)
      cells[lane].fires = fires[lane], fired_at_first[lane] = fired[lane] ? 1 : 0;
  }

 private:
  /// Spare lanes repeat the last cell.
  static const PacedCell<Model>& in_lane(std::span<const PacedCell<Model>> cells, std::size_t lane) {
    return cells[std::min(lane, cells.size() - 1)];
  }

  static Numbers states_of(std::span<const PacedCell<Model>> cells) {
    Numbers y;
    for (std::size_t c = 0; c < y.size(); ++c)
      y[c] = T::generate([&](int lane) { return in_lane(cells, lane).state[c]; });
    return y;
  }

  void record(const Numbers& y, double change, int lane, PacedCell<Model>& cell) const {
    ++cell.beats;
    for (std::size_t c = 0; c < y.size(); ++c) {
      if (is_finite(cell.state[c] = y[c][lane])) continue;
      const Moment end{cell.beats * step_at(pacing_.period, dt_) - 1, dt_};
      throw NonFiniteState(Model::fields[c], y[c][lane], 0, "a paced cell", end,
                           is_unguarded(lanes_.model()));
    }
    cell.change = change;
    cell.is_steady = change <= pacing_.tolerance;
  }

  /// One period that begins with a pulse. For each step it calls watch() with the first field before it, the
  /// state after it, and what the pulse added to the first field.
  template <class Watch>
  void run_period(Numbers& y, Index beat, double amplitude, const Watch& watch) const {
    if (is_adaptive_) {
      // The error that is bounded goes with the square of the step.
      const double refinement = std::clamp(pacing_.dt / Pacing{}.dt, 1e-4, 1.0);
      const typename Lanes::Adaptivity adaptivity{3e-4 * refinement * refinement, 250 * pacing_.dt};
      T h = pacing_.dt;
      const auto cross = [&](double duration, double current) {
        lanes_.cross(y, h, 0, duration, lanes_.stimulated_by(current), adaptivity,
                     [&](const Numbers& before, const Numbers& after, const T& taken) {
                       watch(before[0], after, taken * current);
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
                  lanes_.stimulated_by(current));
      watch(before, y, T(dt_ * current));
    }
  }

  /// Returns how much the beat changed the state, as the tolerance measures it.
  T take_beat(Numbers& y, Index beat) const {
    const Numbers before = y;
    Numbers largest;
    for (std::size_t c = 0; c < y.size(); ++c) largest[c] = abs(y[c]);
    run_period(y, beat, pacing_.amplitude,
               [&](const T& /*potential*/, const Numbers& after, const T& /*charge*/) {
                 for (std::size_t c = 0; c < after.size(); ++c) largest[c] = max(largest[c], abs(after[c]));
               });
    T change = 0;
    for (std::size_t c = 0; c < y.size(); ++c)
      change = max(change, select(largest[c] > 0, abs(y[c] - before[c]) / largest[c], 0));
    return change;
  }

  /// A cell fires if it makes a good part of the upstroke itself, whatever its units. A pulse may be so
  /// strong that it leaves the cell nothing to do, so weaker ones are tried too.
  Flags fire(const Numbers& start) const {
    Flags fires = false, is_settled = false;
    T full_range = 0;
    for (int halvings = 0; halvings < 10 && !all_lanes(is_settled); ++halvings) {
      Numbers y = start;
      T lowest = y[0], highest = y[0], own_rise = 0;
      run_period(y, 0, std::ldexp(pacing_.amplitude, -halvings),
                 [&](const T& before, const Numbers& after, const T& charge) {
                   own_rise += select(before > start[0], max(after[0] - before - charge, 0), 0);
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

  Pacing pacing_;
  double dt_;
  bool is_adaptive_;
  Lanes lanes_;
};

}  // namespace excita::detail
