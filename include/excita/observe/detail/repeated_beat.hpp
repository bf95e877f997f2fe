#pragma once

#include <array>
#include <cstddef>
#include <vector>

#include "excita/solver/detail/cell_lanes.hpp"

namespace excita::detail {

/// A cheap copy of an accurate beat, for states near the one from which that started. It takes long steps,
/// and then adds the error that those made on the accurate beat, as the parareal method does (Lions, Maday
/// and Turinici 2001). The steps are always the same, so that successive beats can converge.
template <ReactionModel Model>
class RepeatedBeat {
  using Lanes = CellLanes<Model>;
  using T = typename Lanes::T;
  using Numbers = typename Lanes::Numbers;

 public:
  explicit RepeatedBeat(const Lanes& lanes) : lanes_(lanes) {}

  /// The steps are those of a rough beat, in their order.
  void add_step(const T& h, double current) {
    if (!all_lanes(h == 0)) steps_.push_back({h, current});
  }

  /// From the ends of the rough beat and of the accurate one.
  void correct(const Numbers& rough, const Numbers& accurate) {
    for (std::size_t c = 0; c < rough.size(); ++c) correction_[c] = accurate[c] - rough[c];
  }

  Numbers operator()(Numbers y) const {
    for (auto step = steps_.begin(); step != steps_.end();) {
      const double current = step->current;
      const auto conditions = lanes_.stimulated_by(current, y);
      for (; step != steps_.end() && step->current == current; ++step) lanes_.step(y, 0, step->h, conditions);
    }
    constexpr std::array<bool, Lanes::fields> is_gate = gate_flags<Model>();
    for (std::size_t c = 0; c < y.size(); ++c) {
      const T corrected = y[c] + correction_[c];
      // A gate keeps its bounds, and a tiny concentration or probability its sign.
      y[c] = is_gate[c] ? clamped(corrected, 0, 1) : select(corrected * y[c] < 0, y[c], corrected);
    }
    return y;
  }

 private:
  struct Step {
    T h;
    double current;
  };

  const Lanes& lanes_;
  std::vector<Step> steps_;
  Numbers correction_{};
};

}  // namespace excita::detail
