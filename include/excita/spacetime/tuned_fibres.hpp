#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>
#include <vector>

#include "excita/observe/detail/plane_wave.hpp"
#include "excita/spacetime/detail/test_strips.hpp"
#include "excita/spacetime/eikonal.hpp"

namespace excita {

/// Of plane waves.
struct FibreVelocities {
  double along = 0;
  double across = 0;
};

namespace detail {

/// A wave that runs down a strip, and the eikonal times that it should keep.
template <class Space>
class StripTrial {
  using Cell = typename Space::Cell;
  static constexpr int dim = Cell::space_dim;

 public:
  StripTrial(const TestStrip<Cell>& strip, const P1Options<dim>& options, const FibreVelocities& wanted)
      : strip_(strip), space_(strip.mesh, {.mass = options.mass, .reaction = options.reaction}) {
    const FibreOptions squares{wanted.along * wanted.along, wanted.across * wanted.across};
    due_ = eikonal(space_, {.sources = {{start()}}, .conductivity = conductivity(squares), .diffusion = 0})
               .values();
    for (int node = 0; node < due_.size(); ++node) {
      const double share = share_of_way(strip.mesh.nodes()[node]);
      if (share > 0.4 && share < 0.9) timed_.push_back(node);
    }
  }

  /// Its velocity over the wanted one, from the regression of its times on those that are due. 0 if it
  /// blocks.
  template <ReactionModel Model, TimeIntegrator Integrator>
  double pace(const PlaneWave<Model, Integrator>& wave, const Integrator& integrator,
              const FibreOptions& tried) const {
    const Eigen::VectorXd times = wave.arrivals(space_, integrator, conductivity(tried), start(), timed_);
    double mean = 0, squares = 0, products = 0;
    for (const int node : timed_) mean += due_[node] / static_cast<double>(timed_.size());
    for (const int node : timed_)
      squares += std::pow(due_[node] - mean, 2), products += (due_[node] - mean) * times[node];
    return is_finite(products) && products > 0 ? squares / products : 0;
  }

 private:
  double share_of_way(const Point<dim>& x) const {
    return (dot(padded(x), strip_.heading) - strip_.begin) / (strip_.end - strip_.begin);
  }
  Place<dim> start() const {
    return [this](const Point<dim>& x) { return share_of_way(x) < 0.2; };
  }
  Conductivity<Cell> conductivity(const FibreOptions& values) const {
    return fibres(unpadded<dim>(strip_.fibre), values);
  }

  TestStrip<Cell> strip_;
  Space space_;
  Eigen::VectorXd due_;
  std::vector<int> timed_;
};

/// The conductivities along and across at which both paces are 1. Each takes secant steps on the logarithms,
/// since it acts mostly on its own pace.
EXCITA_LAZY
FibreOptions solve_for_paces(Borrowed<double(int, const FibreOptions&)> pace_of, std::array<double, 2> tried,
                             const FibreVelocities& wanted) {
  std::array<double, 2> paces{}, last_tried{}, last_paces{};
  for (int iteration = 0; iteration < 25 && tried[1] > 1e-3 * tried[0]; ++iteration) {
    for (const int k : {0, 1}) paces[k] = pace_of(k, {tried[0], tried[1]});
    if (std::abs(paces[0] - 1) < 0.005 && std::abs(paces[1] - 1) < 0.005) return {tried[0], tried[1]};
    for (const int k : {0, 1}) {
      const double moved = last_paces[k] > 0 && paces[k] > 0 ? std::log(paces[k] / last_paces[k]) : 0;
      const double power =
          std::abs(moved) > 1e-3 ? std::clamp(std::log(tried[k] / last_tried[k]) / moved, 0.5, 6.0) : 1.5;
      last_tried[k] = tried[k], last_paces[k] = paces[k];
      tried[k] *= paces[k] > 0 ? std::clamp(std::pow(paces[k], -power), 0.4, 2.0) : 1.7;
    }
  }
  throw InvalidInput("No conductivities give the velocities ", wanted.along, " and ", wanted.across,
                     " on this mesh. The last trial gave ", significant(paces[0] * wanted.along, 2), " and ",
                     significant(paces[1] * wanted.across, 2),
                     ". Refine the mesh, or ask for faster waves across ",
                     "the fibres; with Mass::lumped they can be slower.");
}

}  // namespace detail

/// The fibres with the conductivities at which waves have given velocities on this very space, with this
/// scheme. They are measured on a few strips of its mesh, which should have cells of about one size. The
/// direction is any that fibres() takes, and the waves run into cells in the given state.
template <MeshCell Cell, std::floating_point Real, ReactionModel Model, TimeIntegrator Integrator,
          class Direction>
requires(Cell::dim > 1) Fibres<typename detail::Kept<Direction>::Type> tuned_fibres(
    const P1<Cell, Real>& space, const Model& model, const Integrator& integrator, const Direction& direction,
    const FibreVelocities& wanted, const std::array<double, num_fields<Model>>& state) {
  if constexpr (detail::IsBidomain<Model>) {
    return tuned_fibres(space, model.cell, integrator, direction, wanted, state);
  } else {
    require_positive("The velocity .along the fibres", wanted.along,
                     "In the ventricles it is about 0.6 mm/ms.");
    require_positive("The velocity .across the fibres", wanted.across,
                     "In the ventricles it is about 0.3 mm/ms.");
    const detail::PlaneWave<Model, Integrator> wave(model, state);
    const Conductivity<Cell> marked = fibres(direction, {.along = 2, .across = 1});
    std::array<std::vector<detail::StripTrial<P1<Cell, Real>>>, 2> trials;
    std::array<double, 2> guess{};
    for (const int k : {0, 1}) {
      const double thickness = (k == 0 ? wanted.along : wanted.across) * wave.upstroke().duration;
      for (const auto& strip : detail::test_strips(space.mesh(), marked, k == 1, 40 * thickness))
        trials[k].emplace_back(strip, space.options(), wanted);
      guess[k] = wave.conductivity_for(thickness);
    }
    const auto pace_of = [&](int k, const FibreOptions& tried) {
      double product = 1;
      for (const auto& trial : trials[k]) product *= product > 0 ? trial.pace(wave, integrator, tried) : 0;
      return std::pow(product, 1.0 / static_cast<double>(trials[k].size()));
    };
    return fibres(direction, detail::solve_for_paces(pace_of, guess, wanted));
  }
}

/// Into cells in the model's rest state.
template <MeshCell Cell, std::floating_point Real, ReactionModel Model, TimeIntegrator Integrator,
          class Direction>
requires(Cell::dim > 1) Fibres<typename detail::Kept<Direction>::Type> tuned_fibres(
    const P1<Cell, Real>& space, const Model& model, const Integrator& integrator, const Direction& direction,
    const FibreVelocities& wanted) {
  return tuned_fibres(space, model, integrator, direction, wanted, rest_state(model));
}

template <detail::SpreadOverRanks Space, ReactionModel Model, TimeIntegrator Integrator, class Direction>
Fibres<typename detail::Kept<Direction>::Type> tuned_fibres(
    const Space& /*space*/, const Model& /*model*/, const Integrator& /*integrator*/,
    const Direction& direction, const FibreVelocities& /*wanted*/,
    const std::array<double, num_fields<Model>>& /*state*/ = {}) {
  static_assert(!detail::SpreadOverRanks<Space>,
                "tuned_fibres() cuts strips out of the whole mesh, which no rank of a Distributed space has. "
                "Tune on P1 of a small mesh with such cells, or use tuned_conductivity().");
  return fibres(direction, {});
}

}  // namespace excita
