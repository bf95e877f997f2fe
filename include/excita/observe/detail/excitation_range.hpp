#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "excita/core/value_range.hpp"
#include "excita/model/detail/inner_cell.hpp"
#include "excita/solver/single_cell.hpp"

namespace excita::detail {

/// The highest value that a cell's first field reaches after it has been raised from rest by `kick`.
template <ReactionModel Model>
double peak_after_kick(SingleCell<Model> cell, double kick) {
  auto state = cell.state();
  const double rest = state[0], start = rest + kick;
  double peak = state[0] = start;
  try {
    cell.set_state(state);
    for (int step = 0; step < 2000 && cell.state()[0] > (rest + peak) / 2; ++step) {
      cell.step();
      peak = std::max(peak, cell.state()[0]);
    }
  } catch (const NonFiniteState&) {
    return start;
  }
  return peak;
}

/// The first field's value at rest and at the peak of an action potential, unless a range is given. The
/// model's units are unknown, so kicks of all sizes are tried. Those count after which the cell rises
/// furthest by itself.
template <ReactionModel Model>
EXCITA_RARE ValueRange excitation_range(const Model& model, double dt, const ValueRange& given = {}) {
  if (given.lower != 0 || given.upper != 0) {
    require_positive("The width of the action potential's .range", given.upper - given.lower,
                     "Give the resting value, and then the peak.");
    return given;
  }
  const SingleCell cell(InnerCell<Model>::of(model), {.dt = dt, .accuracy = 1e-3, .tabulate = false});
  const double rest = cell.state()[0];
  std::vector<double> rises, heights;
  double best_rise = 0, height = 0;
  for (int power = -14; power <= 20; ++power) {
    const double kick = std::ldexp(1.0, power);
    if (power > 6 && height > 0 && kick > 8 * height) break;
    heights.push_back(peak_after_kick(cell, kick) - rest);
    rises.push_back(heights.back() - kick);
    if (rises.back() > std::max(best_rise, 0.1 * kick)) best_rise = rises.back(), height = heights.back();
  }
  if (height == 0) {
    throw InvalidInput(
        "No kick makes the cell fire from its rest state, so the size of its action potential is ",
        "unknown. Give the resting and the peak value of \"", Model::fields[0], "\" as .range.");
  }
  for (std::size_t k = 0; k < rises.size(); ++k) {
    if (rises[k] > best_rise / 2) height = std::max(height, heights[k]);
  }
  return {rest, rest + height};
}

}  // namespace excita::detail
