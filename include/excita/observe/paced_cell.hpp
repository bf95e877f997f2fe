#pragma once

#include <array>

#include "excita/core/types.hpp"
#include "excita/model/reaction_model.hpp"

namespace excita {

/// A pulse at the start of each period. The defaults suit cardiac cells, in ms and mV/ms.
struct Pacing {
  double period = 1000;
  double amplitude = 52;
  double duration = 1;
  /// Fixed steps are shortened to divide the period. A smaller one refines adaptive steps too.
  double dt = 0.02;
  /// The state is steady once no field changes from beat to beat by more than this share of its largest
  /// magnitude.
  double tolerance = 1e-5;
  Index max_beats = 2000;
  /// Whether the steady state is approached with longer steps. It never is if a rate reads the time.
  bool adaptive = true;
};

template <ReactionModel Model>
struct PacedCell {
  std::array<double, num_fields<Model>> state{};  ///< Just before a pulse, for Solver::set_state().
  Index beats = 0;
  double change = 0;       ///< In the last, as the tolerance measures it.
  bool is_steady = false;  ///< False if the beats ran out first, as they do under alternans.
  bool fires = false;      ///< Whether a pulse sets off an action potential. If not, paced() warns.
};

}  // namespace excita
