#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <span>

#include "excita/observe/detail/repeated_beat.hpp"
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
    if (is_adaptive_) {
      beat_until_steady(cells, fine_accuracy);
      // The state is to repeat under the steps that its user will take.
      for (PacedCell<Model>& cell : cells) cell.is_steady = cell.is_steady && cell.beats == pacing_.max_beats;
    }
    beat_until_steady(cells, fixed_steps);
    if (pacing_.amplitude == 0) return;
    const Flags steady = T::generate([&](int lane) { return in_lane(cells, lane).is_steady; }) > 0;
    Numbers y = states_of(cells);
    for (std::size_t c = 0; c < y.size(); ++c) y[c] = select(steady, y[c], first[c]);
    const Flags fires = fire(y), fired = all_lanes(fires || !steady) ? fires : fire(first);
    for (int lane = 0; lane < std::ssize(cells); ++lane)
      cells[lane].fires = fires[lane], fired_at_first[lane] = fired[lane] ? 1 : 0;
  }

 private:
  static constexpr double fixed_steps = 0, fine_accuracy = 1e-4, rough_accuracy = 1e-2;
  static constexpr double reach = 1e-2;  // of a repeated beat, as a distance()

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

  void beat_until_steady(std::span<PacedCell<Model>> cells, double accuracy) const {
    for (Index beat = 0; !all_lanes(!unfinished(cells)); ++beat) {
      const Numbers start = states_of(cells);
      Numbers end = start;
      const Numbers largest = take_beat(end, beat, accuracy);
      record(cells, end, distance(end, start, largest), unfinished(cells));
      if (is_adaptive_) repeat_beat(cells, start, largest);
    }
  }

  Flags unfinished(std::span<const PacedCell<Model>> cells) const {
    return T::generate([&](int lane) {
             return !in_lane(cells, lane).is_steady && in_lane(cells, lane).beats < pacing_.max_beats;
           }) > 0;
  }

  /// Counts a beat that ended in y for the cells that took it.
  void record(std::span<PacedCell<Model>> cells, const Numbers& y, const T& change, const Flags& took) const {
    for (int lane = 0; lane < std::ssize(cells); ++lane) {
      if (!took[lane]) continue;
      PacedCell<Model>& cell = cells[lane];
      ++cell.beats;
      for (std::size_t c = 0; c < y.size(); ++c) {
        if (is_finite(cell.state[c] = y[c][lane])) continue;
        const Moment end{cell.beats * step_at(pacing_.period, dt_) - 1, dt_};
        throw NonFiniteState(Model::fields[c], y[c][lane], 0, "a paced cell", end,
                             is_unguarded(lanes_.model()));
      }
      cell.change = change[lane];
      cell.is_steady = cell.change <= pacing_.tolerance;
    }
  }

  /// One period that begins with a pulse. For each step it calls watch() with the first field before it, the
  /// state after it, its length and the pulse's current.
  template <class Watch>
  void run_period(Numbers& y, Index beat, double amplitude, double accuracy, const Watch& watch) const {
    if (is_adaptive_ && accuracy != fixed_steps) {
      // The error that is bounded goes with the square of the step.
      const double refinement = std::clamp(pacing_.dt / Pacing{}.dt, 1e-4, 1.0);
      const typename Lanes::Adaptivity adaptivity{accuracy * refinement * refinement, 250 * pacing_.dt};
      T h = pacing_.dt;
      const auto cross = [&](double duration, double current) {
        lanes_.cross(y, h, 0, duration, lanes_.stimulated_by(current), adaptivity,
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
                  lanes_.stimulated_by(current));
      watch(before, y, T(dt_), current);
    }
  }

  /// Returns the largest magnitude of each field in the beat.
  Numbers take_beat(Numbers& y, Index beat, double accuracy) const {
    Numbers largest;
    for (std::size_t c = 0; c < y.size(); ++c) largest[c] = abs(y[c]);
    run_period(y, beat, pacing_.amplitude, accuracy,
               [&](const T& /*potential*/, const Numbers& after, const T& /*h*/, double /*current*/) {
                 for (std::size_t c = 0; c < after.size(); ++c) largest[c] = max(largest[c], abs(after[c]));
               });
    return largest;
  }

  /// As the tolerance measures it. A state that is not finite is far from any.
  static T distance(const Numbers& a, const Numbers& b, const Numbers& largest) {
    T most = 0;
    for (std::size_t c = 0; c < a.size(); ++c) {
      const T share = select(largest[c] > 0, abs(a[c] - b[c]) / largest[c], 0);
      most = max(most, select(finite_lanes(a[c] - b[c]), share, 2));
    }
    return most;
  }

  /// Follows an accurate beat from `start` to y with cheap copies of it, in each lane while its state stays
  /// within reach of that start. A change that suddenly grows is left for an accurate beat to confirm.
  void repeat_beat(std::span<PacedCell<Model>> cells, const Numbers& start, const Numbers& largest) const {
    Numbers y = states_of(cells), rough = start;
    T last_change = distance(y, start, largest);
    Flags repeats = unfinished(cells) && last_change < reach / 4;
    if (all_lanes(!repeats)) return;
    RepeatedBeat<Model> beat(lanes_);
    run_period(rough, 0, pacing_.amplitude, rough_accuracy,
               [&](const T& /*potential*/, const Numbers& /*after*/, const T& h, double current) {
                 beat.add_step(h, current);
               });
    beat.correct(rough, y);
    for (repeats = repeats && distance(rough, y, largest) < reach; !all_lanes(!repeats);) {
      const Numbers next = beat(y);
      const T change = distance(next, y, largest);
      repeats = repeats && distance(next, start, largest) < reach && change < 2 * last_change + 1e-7;
      record(cells, next, change, repeats);
      repeats = repeats && unfinished(cells);
      y = states_of(cells), last_change = change;
    }
  }

  /// A cell fires if it makes a good part of the upstroke itself, whatever its units. A pulse may be so
  /// strong that it leaves the cell nothing to do, so weaker ones are tried too.
  Flags fire(const Numbers& start) const {
    Flags fires = false, is_settled = false;
    T full_range = 0;
    for (int halvings = 0; halvings < 10 && !all_lanes(is_settled); ++halvings) {
      Numbers y = start;
      T lowest = y[0], highest = y[0], own_rise = 0;
      run_period(y, 0, std::ldexp(pacing_.amplitude, -halvings), fine_accuracy,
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

  Pacing pacing_;
  double dt_;
  bool is_adaptive_;
  Lanes lanes_;
};

}  // namespace excita::detail
