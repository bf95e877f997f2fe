#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "excita/observe/action_potential.hpp"
#include "excita/observe/trace.hpp"
#include "excita/solver/single_cell.hpp"

// Protocols on a single cell.
namespace excita {

/// A pulse at the start of each period. The defaults suit cardiac cells, in ms and mV/ms.
struct Pacing {
  double period = 1000;
  double amplitude = 52;
  double duration = 1;
  double dt = 0.02;  ///< At most: it is shortened to divide the period.
  /// The state is steady once no field changes from beat to beat by more than this share of its largest
  /// magnitude.
  double tolerance = 1e-5;
  Index max_beats = 2000;
};

template <ReactionModel Model>
struct PacedCell {
  typename SingleCell<Model>::State state{};  ///< Just before a pulse, for Solver::set_state().
  Index beats = 0;
  double change = 0;       ///< In the last, as the tolerance measures it.
  bool is_steady = false;  ///< False if the beats ran out first, as they do under alternans.
  bool fires = false;      ///< Whether a pulse sets off an action potential. If not, paced() warns.
};

namespace detail {

template <ReactionModel Model>
SingleCell<Model> cell_under(const Model& model, const Pacing& pacing, std::vector<Pulses> stimuli) {
  require_positive("The period of pacing", pacing.period, "A usual one is 1000 ms.");
  require_positive("The time step dt", pacing.dt, "For cardiac cells take 0.02 ms.");
  return SingleCell(
      model,
      {pacing.period / static_cast<double>(std::max<std::int64_t>(step_at(pacing.period, pacing.dt), 1)),
       std::move(stimuli)});
}

/// How the first field answers one pulse.
struct Response {
  double range = 0;     ///< From its lowest value to its highest.
  double own_rise = 0;  ///< What the cell itself added to it above its starting value.
};

template <ReactionModel Model>
Response response_to(const Model& model, const Pacing& pacing, const Pulses& pulse,
                     const typename SingleCell<Model>::State& state) {
  SingleCell cell = cell_under(model, pacing, {pulse});
  cell.set_state(state);
  Response response;
  double lowest = state[0], highest = state[0];
  for (Moment now{.dt = cell.dt()}; now.step < step_at(pacing.period, now.dt); ++now.step) {
    const double before = cell.state()[0];
    cell.step();
    const double after = cell.state()[0];
    if (before > state[0]) response.own_rise += std::max(after - before - now.dt * pulse.mean_over(now), 0.0);
    lowest = std::min(lowest, after), highest = std::max(highest, after);
  }
  response.range = highest - lowest;
  return response;
}

/// A cell fires if it makes a good part of the upstroke itself, whatever its units. A pulse may be so strong
/// that it leaves the cell nothing to do, so weaker ones are tried too.
template <ReactionModel Model>
bool fires(const Model& model, const Pacing& pacing, const typename SingleCell<Model>::State& state) {
  double full_range = 0;
  for (int halvings = 0; halvings < 10; ++halvings) {
    const Response response =
        response_to(model, pacing, {std::ldexp(pacing.amplitude, -halvings), 0, pacing.duration}, state);
    full_range = std::max(full_range, response.range);
    if (response.range <= 0.1 * full_range) return false;
    if (response.own_rise > 0.25 * response.range) return true;
  }
  return false;
}

}  // namespace detail

/// Paces a cell from its rest state until it is steady.
template <ReactionModel Model>
PacedCell<Model> paced(const Model& model, const Pacing& pacing = {}) {
  require_non_negative("The tolerance of pacing", pacing.tolerance, "Use 0 to run all .max_beats.");
  SingleCell cell =
      detail::cell_under(model, pacing, {{pacing.amplitude, 0, pacing.duration, pacing.period}});
  PacedCell<Model> result{cell.state()};
  while (!result.is_steady && result.beats < pacing.max_beats) {
    typename SingleCell<Model>::State largest{};
    cell.run_until(static_cast<double>(++result.beats) * pacing.period, [&](const SingleCell<Model>& run) {
      for (std::size_t c = 0; c < largest.size(); ++c)
        largest[c] = std::max(largest[c], std::abs(run.state()[c]));
    });
    result.change = 0;
    for (std::size_t c = 0; c < largest.size(); ++c) {
      if (largest[c] > 0)
        result.change = std::max(result.change, std::abs(cell.state()[c] - result.state[c]) / largest[c]);
    }
    result.state = cell.state();
    result.is_steady = result.change <= pacing.tolerance;
  }
  if (pacing.amplitude == 0) return result;
  result.fires = detail::fires(model, pacing, result.is_steady ? result.state : rest_state(model));
  if (!result.fires) {
    const bool fired = result.is_steady && detail::fires(model, pacing, rest_state(model));
    detail::warn("The paced cell ", fired ? "has stopped firing" : "never fired", ": pulses of .amplitude ",
                 pacing.amplitude, " and .duration ", pacing.duration,
                 " set off no action potential, so its state ", "is not that of a beating cell. ",
                 fired ? "Give a longer .period or a stronger pulse."
                       : "Give a stronger pulse; a positive one excites.");
  }
  return result;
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
    SingleCell cell = detail::cell_under(
        model, pacing,
        {{pacing.amplitude, 0, pacing.duration}, {pacing.amplitude, interval, pacing.duration}});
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
