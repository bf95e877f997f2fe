#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <optional>
#include <utility>

#include "excita/mesh/generators.hpp"
#include "excita/noise/no_noise.hpp"
#include "excita/observe/activation.hpp"
#include "excita/solver/solver.hpp"
#include "excita/space/p1.hpp"

namespace excita::detail {

/// A plane wave on a regular grid, measured on a cable whose nodes are 1 apart. On a grid of step dx the
/// conductivity D acts as D / dx^2 does here, and the velocity is dx times this one.
template <ReactionModel Model, TimeIntegrator Integrator>
class PlaneWave {
 public:
  using State = std::array<double, num_fields<Model>>;

  PlaneWave(const Model& model, const State& rest, const P1Options<1>& space)
      : model_(model), rest_(rest), space_(space), upstroke_(checked_upstroke(model, rest)) {}

  const Upstroke& upstroke() const { return upstroke_; }

  /// The conductivity at which a front is so many nodes thick.
  double conductivity_for(double thickness) const {
    return thickness * thickness / (model_.diffusivities()[0] * upstroke_.duration);
  }

  /// Beyond it the grid changes the velocity by 0.3 % at most, and that goes with the root.
  double resolved() const { return conductivity_for(8); }

  /// 0 if the wave blocks or dies.
  double velocity(const Integrator& integrator, double conductivity) const {
    if (conductivity > resolved()) return velocity(integrator, resolved()) * std::sqrt(conductivity / resolved());
    const double thickness = std::sqrt(conductivity / conductivity_for(1));
    const int unit = static_cast<int>(std::ceil(std::max(3.0, 6 * thickness)));  // a sixteenth of the cable
    Solver solver(P1<Segment>(interval_mesh(0, 16 * unit, 16 * unit), space_), NoNoise{}, model_, integrator,
                  Medium<Segment>{.conductivity = conductivity, .allow_coarse_mesh = true});
    solver.set_state(rest_);
    solver.set_field({}, [&](const Point<1>& x) { return x[0] <= 2 * unit; }, upstroke_.rest + 0.75 * upstroke_.amplitude);
    FirstCrossings crossings(16 * unit + 1, upstroke_.rest + upstroke_.amplitude / 2);
    const int from = 8 * unit, to = 14 * unit;
    double last_arrival = 0;
    for (int next = 0; next <= to; solver.step()) {
      const Eigen::VectorXd values = solver.field().values();
      crossings.observe(solver.time(), std::span(values.data(), values.size()));
      for (; next <= to && is_finite(crossings.times()[next]); ++next) last_arrival = solver.time();
      if (solver.time() > last_arrival + 100 * upstroke_.duration + 10 * solver.dt()) return 0;
    }
    return (to - from) / (crossings.times()[to] - crossings.times()[from]);
  }

 private:
  static Upstroke checked_upstroke(const Model& model, const State& rest) {
    check_model(model);
    require_positive(text("The diffusivity of ", Model::fields[0]), model.diffusivities()[0],
                     "Without it no wave runs.");
    check_states(model, 1, [&](Index /*cell*/) -> const State& { return rest; });
    if (const std::optional<Upstroke> found = upstroke_of<double>(model, rest)) return *found;
    throw InvalidInput("No rise of ", Model::fields[0], " by up to 80 makes this cell fire, so it carries no wave ",
                       "whose velocity could be tuned. Give an excitable model, and a state in which it rests.");
  }

  Model model_;
  State rest_;
  P1Options<1> space_;
  Upstroke upstroke_;
};

}  // namespace excita::detail
