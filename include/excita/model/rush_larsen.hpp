#pragma once

#include <array>
#include <functional>
#include <type_traits>

#include "excita/model/reaction_model.hpp"

namespace excita {

namespace detail {
struct CellTables;
}  // namespace detail

/// Some equal steps of the kinetics alone.
struct CellSteps {
  double time, dt;  ///< Where the first starts, and the length of each.
  int count = 1;
  int order = 1;                               ///< 1, or 2 for the midpoint rule of Sundnes et al. (2009).
  const detail::CellTables* tables = nullptr;  ///< Splitting's, for this dt and order. Null: exact terms.
};

namespace detail {

/// A kernel's own copy of a model tells the compiler that no store changes a parameter.
template <ReactionModel Model>
using KernelModel =
    std::conditional_t<std::is_trivially_copyable_v<Model>, Model, std::reference_wrapper<const Model>>;

/// One evaluation of the rates, at `time`, and a step of length h with them.
struct CellStage {
  double time, h;
  bool reads_middle, writes_middle;  ///< Otherwise the state at the start of its step, and that at the end.
};

inline CellStage stage_of(const CellSteps& steps, int number) {
  const bool writes_middle = steps.order == 2 && number % 2 == 0;
  return {steps.time + steps.dt * number / steps.order, writes_middle ? steps.dt / 2 : steps.dt,
          steps.order == 2 && !writes_middle, writes_middle};
}

/// The method of Rush and Larsen (1978). With the other fields frozen a gate obeys dy/dt = a - k y, which is
/// solved exactly; those take Euler's step. The rates are read at y, which is cells.at(c) for each field c,
/// and at cells.site(). A field goes from cells.start(c), with cells.forcing(c) added to its rate, and ends
/// in cells.put(c, result).
///
/// k is how far the rate falls as the gate rises by 1. The compiler shares all that the two evaluations have
/// in common and drops the rest of the second, so k costs a few operations.
template <ReactionModel Model, class T, std::size_t Fields, class RateAt, class Cells>
void rush_larsen(const RateAt& rate_at, const std::array<T, Fields>& y, const T& h, const Cells& cells) {
  constexpr std::array<bool, Fields> is_gate = gate_flags<Model>();
  std::array<T, Fields> raised;
  EXCITA_UNROLL
  for (std::size_t c = 0; c < Fields; ++c) raised[c] = is_gate[c] ? y[c] + 1 : y[c];
  const std::array<T, Fields> rate = rate_at(y), lowered = rate_at(raised);
  EXCITA_UNROLL
  for (std::size_t c = 0; c < Fields; ++c) {
    if (is_gate[c]) {
      const T k = rate[c] - lowered[c] + 1e-20, reach = -expm1(-h * k) / k, from = cells.start(c);
      cells.put(c, clamped(from + reach * (rate[c] + cells.forcing(c) + k * (y[c] - from)), 0, 1));
    } else {
      cells.put(c, cells.start(c) + h * (rate[c] + cells.forcing(c)));
    }
  }
}

}  // namespace detail

}  // namespace excita
