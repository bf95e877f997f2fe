#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <limits>
#include <memory>
#include <optional>

#include "excita/core/detail/share.hpp"
#include "excita/model/detail/cell_step.hpp"
#include "excita/model/detail/local_shares.hpp"
#include "excita/model/detail/model_mistakes.hpp"

namespace excita::detail {

/// Steps a register's worth of cells by the midpoint rule of Sundnes et al. (2009). With adaptive steps each
/// lane has its own, so no cell's result depends on its neighbours.
template <ReactionModel Model>
class CellLanes {
 public:
  using T = Pack<double>;
  static constexpr std::size_t fields = num_fields<Model>;
  using Numbers = std::array<T, fields>;
  static_assert(compiles_rate_first<T, Model>());

  /// What stays the same over a stretch of time.
  struct Conditions {
    Numbers forcing;
    std::optional<double> clamp{};
  };

  struct Adaptivity {
    double accuracy, longest_step = std::numeric_limits<double>::max();
  };

  /// Tables may be made for one `step`, or with 0 for all. Without, the terms are exact.
  EXCITA_RARE CellLanes(const Model& model, std::optional<double> step)
      : model_(model), shares_(stimulus_shares(model)), sizes_(rest_state(model)) {
    check_model(model);
    prepare_cell_steps(model);
    shares_[0] = 1;
    if (step && HasTables<Model>) tables_ = share<const CellTables>(tables_of<T>(model, *step, 2));
    constexpr std::array<bool, fields> is_gate = gate_flags<Model>();
    for (std::size_t c = 0; c < fields; ++c) sizes_[c] = is_gate[c] ? 1 : std::abs(sizes_[c]) + 1e-6;
    if constexpr (HasIonicCell<Model>) {
      for (const MarkovChain& chain : chains_of<CellOf<Model>>()) {
        for (const std::size_t c : states_of<Model>(chain)) sizes_[c] = 1;
      }
    }
  }

  const Model& model() const { return model_; }

  /// For cells in the state y.
  Conditions stimulated_by(double current, [[maybe_unused]] const Numbers& y) const {
    Conditions conditions;
    for (std::size_t c = 0; c < fields; ++c) conditions.forcing[c] = shares_[c] * current;
    if constexpr (HasLocalShares<Model>) {
      if (current == 0) return conditions;
      std::array<std::array<double, fields>, T::width> shares;
      for (int lane = 0; lane < T::width; ++lane)
        shares[lane] = stimulus_shares_at(model_, [&](std::size_t c) { return y[c][lane]; });
      for (std::size_t c = 1; c < fields; ++c)
        conditions.forcing[c] = current * T::generate([&](int lane) { return shares[lane][c]; });
    }
    return conditions;
  }

  void step(Numbers& y, double time, const T& dt, const Conditions& conditions) const {
    Numbers middle;
    take_step(y, middle, y, time, dt, conditions);
  }

  /// Goes on for `duration` in steps that start from the proposal h, and leaves the next proposal there. It
  /// calls watch(before, after, h) for each step, in which h is 0 for the lanes that did not move.
  template <class Watch>
  void cross(Numbers& y, T& h, double time, double duration, const Conditions& conditions,
             const Adaptivity& adaptivity, const Watch& watch) const {
    const double shortest = 1e-9 * std::min(duration, adaptivity.longest_step);
    Numbers middle, next;
    for (T left = duration; !all_lanes(left == 0);) {
      const T taken = min(h, left);
      take_step(y, middle, next, time + duration - left[0], taken, conditions);
      T error = error_of(y, middle, next) * (1 / adaptivity.accuracy);
      if constexpr (HasLocalRate<Model>) error = max_of_lanes(error);  // the lanes have one clock
      // A state that is not finite even after the shortest step is left for the caller to find.
      const auto is_lost = taken <= shortest && error >= lost / adaptivity.accuracy;
      const auto moves = (error <= 1 || taken <= shortest) && left > 0;
      const T proposal = taken * clamped(0.8 / sqrt(error + 1e-30), 0.2, 2);
      h = select((moves && taken < h) || left == 0, h, clamped(proposal, shortest, adaptivity.longest_step));
      left = select(is_lost, 0, select(moves, left - taken, left));
      if (!all_lanes(moves)) {
        for (std::size_t c = 0; c < fields; ++c) next[c] = select(moves, next[c], y[c]);
      }
      watch(y, next, select(moves, taken, 0));
      y = next;
    }
  }

 private:
  static constexpr double lost = 1e100;

  struct Stage {
    const Numbers &middle, &first, &forcings;
    Numbers& result;
    double time;

    T at(std::size_t c) const { return middle[c]; }
    T start(std::size_t c) const { return first[c]; }
    T forcing(std::size_t c) const { return forcings[c]; }
    Site<T> site() const { return {{0, 0, 0}, time}; }
    void put(std::size_t c, const T& value) const { result[c] = value; }
  };

  /// `next` may be y.
  EXCITA_SCHEDULED void take_step(Numbers& y, Numbers& middle, Numbers& next, double time, const T& h,
                                  const Conditions& conditions) const {
    if (conditions.clamp) y[0] = *conditions.clamp;
    _Pragma("GCC unroll 1") for (int number = 0; number < 2; ++number) {
      const CellStage stage = stage_of({time, h[0], 1, 2}, number);
      Numbers& result = stage.writes_middle ? middle : next;
      const Stage cells{stage.reads_middle ? middle : y, y, conditions.forcing, result, stage.time};
      step_pack(model_, stage, tables_.get(), cells, stage.writes_middle ? 0.5 * h : h);
      if (conditions.clamp) result[0] = *conditions.clamp;
    }
  }

  /// The second difference is the error of a step of first order. The result is `lost` for NaN.
  T error_of(const Numbers& y, const Numbers& middle, const Numbers& next) const {
    T largest = 0, sum = 0;
    for (std::size_t c = 0; c < fields; ++c) {
      const T error = abs(next[c] - 2 * middle[c] + y[c]) / max(abs(y[c]), sizes_[c]);
      largest = max(largest, error), sum += error;
    }
    return select(finite_lanes(sum), min(largest, lost / 2), lost);
  }

  Model model_;
  std::array<double, fields> shares_;
  std::array<double, fields> sizes_;  // below which a field's error is not taken relative to it
  std::shared_ptr<const CellTables> tables_;
};

}  // namespace excita::detail
