#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <optional>
#include <span>
#include <vector>

#include "excita/mesh/generators.hpp"
#include "excita/noise/no_noise.hpp"
#include "excita/observe/activation.hpp"
#include "excita/solver/solver.hpp"
#include "excita/space/p1.hpp"

namespace excita::detail {

/// Starts a wave in any excitable model, and times it.
template <ReactionModel Model, TimeIntegrator Integrator>
class PlaneWave {
 public:
  using State = std::array<double, num_fields<Model>>;

  PlaneWave(const Model& model, const State& rest)
      : model_(model), rest_(rest), upstroke_(checked_upstroke(model, rest)) {}

  const Upstroke& upstroke() const { return upstroke_; }

  /// The conductivity at which a front is so thick.
  double conductivity_for(double thickness) const {
    return thickness * thickness / (model_.diffusivities()[0] * upstroke_.duration);
  }

  /// When it gets to each node, or NaN. The run ends once it has reached those that are `awaited`, or is
  /// stuck.
  template <FiniteElementSpace Space>
  Eigen::VectorXd arrivals(const Space& space, const Integrator& integrator,
                           const Conductivity<typename Space::Cell>& conductivity,
                           const Place<Space::Cell::space_dim>& start, std::vector<int> awaited) const {
    Solver solver(space, NoNoise{}, model_, integrator,
                  {.conductivity = conductivity, .allow_coarse_mesh = true});
    solver.set_state(rest_);
    solver.set_field({}, start, upstroke_.rest + 0.75 * upstroke_.amplitude);
    FirstCrossings crossings(space.mesh().num_nodes(), upstroke_.rest + upstroke_.amplitude / 2);
    const Eigen::VectorXd& times = crossings.times();
    const double patience = 100 * upstroke_.duration + 10 * solver.dt();
    for (double deadline = patience; !awaited.empty(); solver.step()) {
      const Eigen::VectorXd values = solver.field().values();
      crossings.observe(solver.time(), std::span(values.data(), values.size()));
      while (!awaited.empty() && is_finite(times[awaited.back()])) awaited.pop_back();
      if (solver.time() < deadline) continue;
      for (const double time : std::span(times.data(), times.size()))
        deadline = is_finite(time) ? std::max(deadline, time + patience) : deadline;
      if (solver.time() >= deadline) break;
    }
    return times;
  }

  /// On a cable whose nodes are 1 apart, or 0 if the wave blocks. On a grid of step dx the conductivity D
  /// acts as D / dx^2 does here, and the velocity is dx times this one.
  double velocity_on_grid(const P1Options<1>& options, const Integrator& integrator,
                          double conductivity) const {
    // Beyond it the grid changes the velocity by 0.3 % at most, and that goes with the root.
    const double resolved = conductivity_for(8);
    if (conductivity > resolved)
      return velocity_on_grid(options, integrator, resolved) * std::sqrt(conductivity / resolved);
    const double thickness = std::sqrt(conductivity / conductivity_for(1));
    const int unit = static_cast<int>(std::ceil(std::max(3.0, 6 * thickness))), from = 8 * unit,
              to = 14 * unit;
    const Eigen::VectorXd times =
        arrivals(P1<Segment>(interval_mesh(0, 16 * unit, Index{16} * unit), options), integrator,
                 conductivity, [&](const Point<1>& x) { return x[0] <= 2 * unit; }, {from, to});
    return is_finite(times[to] - times[from]) && times[to] > times[from]
               ? (to - from) / (times[to] - times[from])
               : 0;
  }

 private:
  static Upstroke checked_upstroke(const Model& model, const State& rest) {
    check_model(model);
    require_positive(text("The diffusivity of ", Model::fields[0]), model.diffusivities()[0],
                     "Without it no wave runs.");
    check_states(model, 1, [&](Index /*cell*/) -> const State& { return rest; });
    if (const std::optional<Upstroke> found = upstroke_of<double>(model, rest)) return *found;
    throw InvalidInput(
        "No rise of ", Model::fields[0], " by up to 80 makes this cell fire, so it carries no wave ",
        "whose velocity could be tuned. Give an excitable model, and a state in which it rests.");
  }

  Model model_;
  State rest_;
  Upstroke upstroke_;
};

}  // namespace excita::detail
