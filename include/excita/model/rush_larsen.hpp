#pragma once

#include <array>
#include <cmath>

#include "excita/model/reaction_model.hpp"

namespace excita {

/// Some equal steps of the kinetics alone.
struct CellSteps {
  double time, dt;  ///< Where the first starts, and the length of each.
  int count = 1;
  int order = 1;  ///< 1, or 2 for the midpoint rule of Sundnes et al. (2009).
};

namespace detail {

/// The method of Rush and Larsen (1978). With the other fields frozen a gate obeys dy/dt = a - k y, which is
/// solved exactly; those take Euler's step. rate_at(time, y) gives the rates, and `forcing` adds to them.
///
/// k is how far the rate falls as the gate rises by 1. The compiler shares all that the two evaluations have
/// in common and drops the rest of the second, so k costs a few operations.
template <ReactionModel Model, class T, std::size_t Fields, class RateAt>
void advance_cell(const RateAt& rate_at, const CellSteps& steps, const std::array<T, Fields>& forcing,
                  std::array<T, Fields>& y) {
  using std::expm1, std::max, std::min;
  constexpr std::array<bool, Fields> is_gate = gate_flags<Model>();
  std::array<T, Fields> start = y;
  for (int stage = 0; stage < steps.count * steps.order; ++stage) {
    const bool is_to_middle = steps.order == 2 && stage % 2 == 0;
    const double time = steps.time + steps.dt * stage / steps.order,
                 h = is_to_middle ? steps.dt / 2 : steps.dt;
    std::array<T, Fields> raised;
    EXCITA_UNROLL
    for (std::size_t c = 0; c < Fields; ++c) raised[c] = is_gate[c] ? y[c] + 1 : y[c];
    const std::array<T, Fields> rate = rate_at(time, y), lowered = rate_at(time, raised);
    EXCITA_UNROLL
    for (std::size_t c = 0; c < Fields; ++c) {
      if (is_gate[c]) {
        const T k = max(rate[c] - lowered[c], T(1e-20)),
                at_start = rate[c] + forcing[c] + k * (y[c] - start[c]);
        y[c] = min(max(start[c] - at_start * expm1(-h * k) / k, T(0)), T(1));
      } else {
        y[c] = start[c] + h * (rate[c] + forcing[c]);
      }
    }
    if (!is_to_middle) start = y;
  }
}

}  // namespace detail

}  // namespace excita
