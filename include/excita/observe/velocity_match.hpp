#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <memory>
#include <utility>
#include <vector>

#include "excita/observe/detail/plane_wave.hpp"
#include "excita/space/detail/principal_axes.hpp"

namespace excita {

namespace detail {

/// Which conductivity on a grid of step 1 gives a wave the velocity that another has in the exact equations.
struct VelocityCurve {
  std::vector<double> exact, on_grid;  ///< Logarithms of such pairs, rising.

  /// Beyond the table the last ratio holds.
  double factor(double conductivity) const {
    const double x = std::clamp(std::log(conductivity), exact.front(), exact.back());
    const auto k = std::upper_bound(exact.begin() + 1, exact.end() - 1, x) - exact.begin();
    return std::exp(std::lerp(on_grid[k - 1], on_grid[k], (x - exact[k - 1]) / (exact[k] - exact[k - 1])) - x);
  }

  bool reaches(double conductivity) const { return std::log(conductivity) >= exact.front(); }
};

/// The exact velocity at the conductivity 1. It is extrapolated from a resolved grid with two short steps.
template <class Wave, TimeIntegrator Integrator>
double exact_velocity(const Wave& wave, Integrator integrator) {
  integrator.dt = wave.upstroke().duration / 100;
  const double coarse = wave.velocity(integrator, wave.resolved());
  integrator.dt /= 2;
  const double fine = wave.velocity(integrator, wave.resolved());
  return (fine + (fine - coarse) / (std::exp2(integrator.order()) - 1)) / std::sqrt(wave.resolved());
}

template <class Wave, TimeIntegrator Integrator>
VelocityCurve velocity_curve(const Wave& wave, const Integrator& integrator) {
  const double exact = exact_velocity(wave, integrator);
  VelocityCurve curve;
  // The steps shrink towards the block, where the curve bends.
  for (double conductivity = wave.resolved(); exact > 0 && curve.exact.size() < 200;
       conductivity /= conductivity > wave.conductivity_for(1) ? 1.7 : 1.15) {
    const double velocity = wave.velocity(integrator, conductivity);
    if (velocity == 0 || (!curve.exact.empty() && 2 * std::log(velocity / exact) >= curve.exact.front())) break;
    curve.exact.insert(curve.exact.begin(), 2 * std::log(velocity / exact));
    curve.on_grid.insert(curve.on_grid.begin(), std::log(conductivity));
  }
  if (curve.exact.size() >= 2) return curve;
  throw InvalidInput("No wave runs through these cells with dt = ", integrator.dt,
                     ", so there is no velocity to match. Check that they are excitable, or reduce dt.");
}

template <MeshCell Cell>
EXCITA_RARE std::vector<Tensor<Cell::space_dim>> matched_tensors(const Mesh<Cell>& mesh, const VelocityCurve& curve,
                                                                 const CellTensors<Cell::space_dim>& given) {
  std::vector<Tensor<Cell::space_dim>> tensors;
  double too_slow = 0;
  for (Index cell = 0; cell < mesh.num_cells(); ++cell) {
    Tensor<Cell::space_dim>& tensor = tensors.emplace_back(given.at(cell));
    bool is_matched = true;
    for (const auto& [direction, conductivity, spacing] : principal_axes(mesh, cell, tensor)) {
      const double change = conductivity * (curve.factor(conductivity / (spacing * spacing)) - 1);
      is_matched = is_matched && curve.reaches(conductivity / (spacing * spacing));
      for (int i = 0; i < Cell::space_dim; ++i) {
        for (int j = 0; j < Cell::space_dim; ++j) tensor(i, j) += change * (direction[i] * direction[j]);
      }
    }
    too_slow += is_matched ? 0 : mesh.cell_measure(cell);
  }
  if (too_slow > 0.1 * mesh.measure()) {
    warn("In about ", significant(100 * too_slow / mesh.measure(), 1), " % of the tissue the waves are slower than ",
         "any that its cells can carry, so they will block. Unless that part is a scar, refine the mesh.");
  }
  return tensors;
}

}  // namespace detail

/// Changes conductivities so that plane waves on a space, with a scheme, have the velocities of the exact
/// equations. Each cell is corrected along each principal direction, as a grid of its own extent would need.
/// The levels of a multilevel study then differ much less.
template <MeshCell Cell>
class VelocityMatch {
 public:
  /// The waves run into cells in the given state, such as a paced() one.
  template <std::floating_point Real, ReactionModel Model, TimeIntegrator Integrator>
  VelocityMatch(const P1<Cell, Real>& space, const Model& model, const Integrator& integrator,
                const std::array<double, num_fields<Model>>& state)
      : mesh_(space.mesh()) {
    static_assert(!detail::IsBidomain<Model>,
                  "A bidomain has two conductivities. Scale both so that in series they are the tuned_conductivity().");
    const detail::PlaneWave<Model, Integrator> wave(model, state, {.mass = space.options().mass, .reaction = space.options().reaction});
    curve_ = detail::share<const detail::VelocityCurve>(detail::velocity_curve(wave, integrator));
  }

  template <std::floating_point Real, ReactionModel Model, TimeIntegrator Integrator>
  VelocityMatch(const P1<Cell, Real>& space, const Model& model, const Integrator& integrator)
      : VelocityMatch(space, model, integrator, rest_state(model)) {}

  /// Line elements keep their conductivity.
  Conductivity<Cell> operator()(const Conductivity<Cell>& exact) const {
    using OnCells = typename Conductivity<Cell>::OnCells;
    return Conductivity<Cell>(detail::ConductivityRule<Cell>{
        [exact, own = mesh_, tensors = detail::matched_tensors(mesh_, *curve_, exact.on(mesh_))](const Mesh<Cell>& mesh) -> OnCells {
          detail::require_same_mesh(own, mesh, "A matched conductivity");
          return [&tensors, given = exact.on(mesh)](const typename OnCells::Site& site) {
            return site.is_on_line() ? given.at_site(site) : tensors[site.cell];
          };
        }});
  }

  /// The medium with its conductivity matched, and without the warning about a coarse mesh.
  Medium<Cell> operator()(Medium<Cell> medium) const {
    medium.conductivity = (*this)(medium.conductivity);
    medium.allow_coarse_mesh = true;
    return medium;
  }

 private:
  Mesh<Cell> mesh_;
  std::shared_ptr<const detail::VelocityCurve> curve_;
};

}  // namespace excita
