#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <span>
#include <vector>

#include "excita/core/detail/threads.hpp"
#include "excita/observe/action_potential.hpp"
#include "excita/observe/detail/pacemaker.hpp"
#include "excita/observe/paced_cell.hpp"
#include "excita/observe/trace.hpp"
#include "excita/solver/single_cell.hpp"

// Protocols on a single cell.
namespace excita {

/// Paces cells from several states, in vector lanes and on all threads, until each is steady. The states of a
/// Varying model include its parameters.
template <ReactionModel Model>
std::vector<PacedCell<Model>> paced(const Model& model, const Pacing& pacing,
                                    const std::vector<std::array<double, num_fields<Model>>>& states) {
  const detail::Pacemaker<Model> pacemaker(model, pacing);
  detail::check_states(
      model, std::ssize(states), [&](Index k) -> const auto& { return states[k]; });
  std::vector<PacedCell<Model>> cells(states.size());
  for (std::size_t k = 0; k < cells.size(); ++k) cells[k].state = states[k];
  std::vector<char> fired_at_first(cells.size());
  constexpr Index width = detail::Pacemaker<Model>::width;
  detail::run_tasks(detail::ceil_div(std::ssize(cells), width), true, [&](Index task) {
    const Index first = task * width, count = std::min(width, std::ssize(cells) - first);
    pacemaker.pace(std::span(cells).subspan(first, count), std::span(fired_at_first).subspan(first, count));
  });
  for (std::size_t k = 0; k < cells.size() && pacing.amplitude != 0; ++k) {
    if (cells[k].fires) continue;
    const bool fired = fired_at_first[k] != 0;
    detail::warn(cells.size() == 1 ? "The" : "A", " paced cell ",
                 fired ? "has stopped firing" : "never fired", ": pulses of .amplitude ", pacing.amplitude,
                 " and .duration ", pacing.duration,
                 " set off no action potential, so its state is not that of a beating cell. ",
                 fired ? "Give a longer .period or a stronger pulse."
                       : "Give a stronger pulse; a positive one excites.");
    break;
  }
  return cells;
}

/// Paces a cell from its rest state until it is steady.
template <ReactionModel Model>
PacedCell<Model> paced(const Model& model, const Pacing& pacing = {}) {
  return paced(model, pacing, std::vector(1, rest_state(model)))[0];
}

/// The S1-S2 curve: a paced() cell gets one more beat, and a premature one after each of the coupling
/// intervals, from start to start. Those that give no beat of their own are left out.
template <ReactionModel Model>
Restitution s1_s2_restitution(const Model& model, const Pacing& pacing,
                              const std::vector<double>& coupling_intervals,
                              const ActionPotentialOptions& options = {}) {
  const PacedCell<Model> start = paced(model, pacing);
  Restitution curve;
  for (const double interval : coupling_intervals) {
    require_positive("A coupling interval", interval, "It runs from one pulse's start to the next's.");
    SingleCell cell(
        model, {detail::fixed_step(pacing),
                {{pacing.amplitude, 0, pacing.duration}, {pacing.amplitude, interval, pacing.duration}}});
    cell.set_state(start.state);
    Trace potential([&](const SingleCell<Model>& run) { return run.value(options.field); });
    cell.run_until(interval + 2 * pacing.period, potential);
    const Restitution point = restitution(action_potentials(potential.result(), options));
    if (point.intervals.empty()) continue;
    curve.intervals.push_back(point.intervals[0]);
    curve.durations.push_back(point.durations[0]);
  }
  return curve;
}

}  // namespace excita
