#pragma once

#include <algorithm>
#include <cstddef>
#include <span>

#include "excita/observe/detail/firing.hpp"
#include "excita/observe/detail/repeated_beat.hpp"
#include "excita/observe/paced_cell.hpp"
#include "excita/solver/non_finite_state.hpp"

namespace excita::detail {

/// Paces a register's worth of cells at a time, until they are steady.
template <ReactionModel Model>
class Pacemaker {
  using Period = PacedPeriod<Model>;
  using T = typename Period::T;
  using Numbers = typename Period::Numbers;
  using Flags = typename T::Condition;

 public:
  static constexpr int width = T::width;

  EXCITA_RARE Pacemaker(const Model& model, const Pacing& pacing) : period_(model, pacing) {}

  /// Takes up to `width` cells on from their states. `fired_at_first` gets whether each fired from there,
  /// which is looked into only if one does not fire in the end.
  void pace(std::span<PacedCell<Model>> cells, std::span<char> fired_at_first) const {
    const Numbers first = states_of(cells);
    if (period_.is_adaptive()) {
      beat_until_steady(cells, Period::fine_accuracy);
      // The state is to repeat under the steps that its user will take.
      for (PacedCell<Model>& cell : cells)
        cell.is_steady = cell.is_steady && cell.beats == pacing().max_beats;
    }
    beat_until_steady(cells, Period::fixed_steps);
    if (pacing().amplitude == 0) return;
    const Flags steady = T::generate([&](int lane) { return in_lane(cells, lane).is_steady; }) > 0;
    Numbers y = states_of(cells);
    for (std::size_t c = 0; c < y.size(); ++c) y[c] = select(steady, y[c], first[c]);
    const Flags fires = fires_from(y, period_),
                fired = all_lanes(fires || !steady) ? fires : fires_from(first, period_);
    for (int lane = 0; lane < std::ssize(cells); ++lane)
      cells[lane].fires = fires[lane], fired_at_first[lane] = fired[lane] ? 1 : 0;
  }

 private:
  static constexpr double reach = 1e-2;  // of a repeated beat, as a distance()

  const Pacing& pacing() const { return period_.pacing(); }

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
      if (period_.is_adaptive()) repeat_beat(cells, start, largest);
    }
  }

  Flags unfinished(std::span<const PacedCell<Model>> cells) const {
    return T::generate([&](int lane) {
             return !in_lane(cells, lane).is_steady && in_lane(cells, lane).beats < pacing().max_beats;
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
        throw NonFiniteState(Model::fields[c], y[c][lane], 0, "a paced cell",
                             period_.last_step_of(cell.beats), is_unguarded(period_.lanes().model()));
      }
      cell.change = change[lane];
      cell.is_steady = cell.change <= pacing().tolerance;
    }
  }

  /// Returns the largest magnitude of each field in the beat.
  Numbers take_beat(Numbers& y, Index beat, double accuracy) const {
    Numbers largest;
    for (std::size_t c = 0; c < y.size(); ++c) largest[c] = abs(y[c]);
    period_.run(y, beat, pacing().amplitude, accuracy,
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
    RepeatedBeat<Model> beat(period_.lanes());
    period_.run(rough, 0, pacing().amplitude, Period::rough_accuracy,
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

  Period period_;
};

}  // namespace excita::detail
