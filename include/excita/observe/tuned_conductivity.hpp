#pragma once

#include <algorithm>
#include <array>
#include <cmath>

#include "excita/observe/detail/plane_wave.hpp"

namespace excita {

struct TuningOptions {
  double velocity = 0;           ///< The one that is wanted.
  double dx = 0;                 ///< The grid's step along the wave.
  Mass mass = Mass::consistent;  ///< As in the space's options. FiniteVolume is like Mass::lumped.
  Reaction reaction = Reaction::nodal;
};

namespace detail {

/// The conductivity at which velocity_of() is `wanted`, and the velocity there. It is a secant method on the
/// logarithms, kept within a bracket. Where the wave jumps from a block to a higher velocity, it gives that.
EXCITA_LAZY
std::array<double, 2> solve_for_velocity(Borrowed<double(double)> velocity_of, double wanted, double guess) {
  std::array<double, 2> slow{}, fast{};
  for (int iteration = 0; iteration < 60; ++iteration) {
    const std::array<double, 2> found{guess, velocity_of(guess)};
    if (std::abs(found[1] / wanted - 1) < 2e-4) return found;
    (found[1] < wanted ? slow : fast) = found;
    if (slow[0] == 0 || fast[0] == 0) {
      guess *= found[1] == 0 ? 4 : std::pow(wanted / found[1], 2);
    } else if (fast[0] < 1.0001 * slow[0]) {
      break;
    } else {
      const double share = slow[1] == 0 ? 0.5 : std::log(wanted / slow[1]) / std::log(fast[1] / slow[1]);
      guess = slow[0] * std::pow(fast[0] / slow[0], std::clamp(share, 0.05, 0.95));
    }
  }
  return fast;
}

}  // namespace detail

/// The conductivity at which a plane wave has a given velocity along an axis of a regular grid, with this
/// scheme. The wave runs into cells in the given state, such as a paced() one. For a Bidomain model it is
/// that of the two conductors in series.
template <ReactionModel Model, TimeIntegrator Integrator>
double tuned_conductivity(const Model& model, const Integrator& integrator, const TuningOptions& options,
                          const std::array<double, num_fields<Model>>& state) {
  if constexpr (detail::IsBidomain<Model>) {
    return tuned_conductivity(model.cell, integrator, options, state);
  } else {
    require_positive("The .velocity to tune for", options.velocity,
                     "Along cardiac fibres it is about 0.6 mm/ms.");
    require_positive("The grid's step .dx", options.dx,
                     "Give the distance between the nodes along the wave.");
    const detail::PlaneWave<Model, Integrator> wave(model, state);
    const P1Options<1> grid{.mass = options.mass, .reaction = options.reaction};
    const double wanted = options.velocity / options.dx;
    const auto [conductivity, velocity] = detail::solve_for_velocity(
        [&](double tried) { return wave.velocity_on_grid(grid, integrator, tried); }, wanted,
        wave.conductivity_for(std::max(0.2, wanted * wave.upstroke().duration)));
    if (std::abs(velocity / wanted - 1) < 0.005) return conductivity * options.dx * options.dx;
    if (velocity == 0) {
      throw InvalidInput("No wave runs through these cells with dt = ", integrator.dt,
                         ", whatever the conductivity. Check that they are excitable, or reduce dt.");
    }
    throw InvalidInput("With .dx = ", options.dx, " the slowest wave that does not block runs at ",
                       velocity * options.dx, ", so no conductivity gives ", options.velocity,
                       ". Use a grid with a step below ", options.velocity / velocity, ".");
  }
}

/// Into cells in the model's rest state.
template <ReactionModel Model, TimeIntegrator Integrator>
double tuned_conductivity(const Model& model, const Integrator& integrator, const TuningOptions& options) {
  return tuned_conductivity(model, integrator, options, rest_state(model));
}

}  // namespace excita
