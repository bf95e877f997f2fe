#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "excita/core/detail/significant.hpp"
#include "excita/core/warning.hpp"
#include "excita/solver/detail/upstroke.hpp"
#include "excita/solver/medium.hpp"
#include "excita/space/detail/principal_axes.hpp"

// Whether a mesh resolves the fronts of an excitable model.
namespace excita::detail {

/// How many thicknesses of a front a cell may span. There the built-in cells lose up to a fifth of their
/// speed.
template <FiniteElementSpace Space>
double coarsest_cell(const Space& space) {
  constexpr int dim = Space::Cell::dim;
  const Index equations = space.num_unknowns() - std::ssize(reductions_of(space).ghosts());
  if (!holds_anywhere(space.mesh(), mass_by_unknown(space).nonZeros() != equations)) return 1.5;  // lumped
  int degree = 1;
  if constexpr (Space::values_lie_on == ValuesOn::nodes_of_each_cell) {
    for (Index count = dim + 1; count < std::ssize(space.values_on_cell(0));
         count = count * (dim + degree) / degree)
      ++degree;
  }
  return 3 * degree;
}

EXCITA_LAZY
std::vector<PrincipalAxis> of_all_ranks(Communicator& ranks, const std::vector<PrincipalAxis>& own) {
  std::vector<double> numbers;
  for (const PrincipalAxis& axis : own) numbers.insert(numbers.end(), {axis.spacing, axis.conductivity});
  numbers = ranks.gathered(numbers);
  std::vector<PrincipalAxis> all(numbers.size() / 2);
  for (std::size_t k = 0; k < all.size(); ++k)
    all[k].spacing = numbers[2 * k], all[k].conductivity = numbers[2 * k + 1];
  return all;
}

/// The direction in which a cell's spacing is largest beside the root of its conductivity. In a bidomain the
/// two conductors are in series.
template <MeshCell Cell>
EXCITA_RARE std::vector<PrincipalAxis> worst_axes(const Mesh<Cell>& mesh, const Medium<Cell>& medium,
                                                  bool is_bidomain) {
  const std::vector<bool> tissue = cells_outside(mesh, medium.bath);
  const auto inside = medium.conductivity.on(mesh), outside = medium.extracellular.on(mesh);
  std::vector<PrincipalAxis> worst;
  const Index count = std::min<Index>(mesh.total_cells(), 1000);
  for (Index k = 0; k < count; ++k) {
    const Index cell = own_cell(mesh, count < 1000 ? k : spread_over(mesh.total_cells(), k));
    if (cell < 0 || !tissue[cell]) continue;
    PrincipalAxis found{.conductivity = 1};
    for (PrincipalAxis axis : principal_axes(mesh, cell, inside.at(cell))) {
      if (is_bidomain)
        axis.conductivity =
            1 / (1 / axis.conductivity + 1 / dot(axis.direction, times(outside.at(cell), axis.direction)));
      if (axis.coarseness() > found.coarseness()) found = axis;
    }
    worst.push_back(found);
  }
  return mesh.is_part() ? of_all_ranks(*mesh.part()->ranks, worst) : worst;
}

/// The axis that a quarter of the tissue's measure exceeds in some respect.
template <MeshCell Cell>
EXCITA_RARE PrincipalAxis upper_quartile(const std::vector<PrincipalAxis>& axes,
                                         double (*size_of)(const PrincipalAxis&)) {
  const auto measure = [&](int k) { return std::pow(axes[k].spacing, Cell::dim); };
  Buffer<Keyed> falling;
  double left = 0;
  for (int k = 0; k < std::ssize(axes); ++k)
    falling.push_back({-size_of(axes[k]), k}), left += measure(k) / 4;
  for (const int k : sorted_items(falling)) {
    if ((left -= measure(k)) <= 0) return axes[k];
  }
  return {};
}

/// It judges by the coarsest quarter of the tissue, without scars and other insulators.
template <MeshCell Cell>
EXCITA_ENTRY void warn_of_thin_fronts(const Mesh<Cell>& mesh, const Medium<Cell>& medium, bool is_bidomain,
                                      double diffusion_in_upstroke, double coarsest) {
  std::vector<PrincipalAxis> axes = worst_axes(mesh, medium, is_bidomain);
  const double healthy =
      upper_quartile<Cell>(axes, [](const PrincipalAxis& axis) { return axis.conductivity; }).conductivity;
  std::erase_if(axes, [&](const PrincipalAxis& axis) { return axis.conductivity < healthy / 50; });
  const PrincipalAxis worst =
      upper_quartile<Cell>(axes, [](const PrincipalAxis& axis) { return axis.coarseness(); });
  const double thickness = std::sqrt(diffusion_in_upstroke * worst.conductivity);
  if (worst.spacing <= coarsest * thickness || !speaks_for_all(mesh)) return;
  warn("The mesh is too coarse for the fronts of this model. Its cells are about ",
       significant(worst.spacing, 2), " long where a front is ", significant(thickness, 2),
       " thick, so waves will run at a wrong speed ", "or block. Refine them to below ",
       significant(coarsest * thickness, 2), ", or correct the speed with ",
       "tuned_conductivity() or tuned_fibres() and set the Medium's .allow_coarse_mesh.");
}

/// Whether a stimulus starts nearly all cells by its delays, so that they need no front.
template <FiniteElementSpace Space>
EXCITA_RARE bool drives_tissue(const Stimulus<Space::Cell::space_dim>& stimulus, const Space& space) {
  if (!stimulus.delays || stimulus.where) return false;
  int missed = 0;
  for (int k = 0; k < 100; ++k)
    missed += is_finite(stimulus.delays.of_unknown(space, spread_over(space.num_unknowns(), k))) ? 0 : 1;
  return !holds_anywhere(space.mesh(), missed >= 25);
}

template <FiniteElementSpace Space, ReactionModel Model>
EXCITA_RARE void warn_of_coarse_mesh(const Space& space, const Model& model,
                                     const Medium<typename Space::Cell>& medium) {
  const double diffusivity = model.diffusivities()[0];
  if (medium.allow_coarse_mesh || diffusivity == 0) return;
  for (const auto& stimulus : medium.stimuli) {
    if (drives_tissue(stimulus, space)) return;
  }
  const auto upstroke =
      upstroke_of<typename Space::Real>(model, rest_state(model), padded(space.position(0)));
  // Where the model depends on place, ranks may find different ones.
  const double duration =
      reductions_of(space).over_ranks(Combination::max, upstroke ? upstroke->duration : 0);
  if (duration > 0)
    warn_of_thin_fronts(space.mesh(), medium, IsBidomain<Model>, diffusivity * duration,
                        coarsest_cell(space));
}

}  // namespace excita::detail
