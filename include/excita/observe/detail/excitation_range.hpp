#pragma once

#include "excita/mesh/detail/over_parts.hpp"
#include "excita/core/value_range.hpp"
#include "excita/solver/detail/upstroke.hpp"
#include "excita/solver/solver.hpp"

namespace excita::detail {

/// All ranks ask together.
template <MeshCell Cell>
EXCITA_RARE Vector3 place_of_whole_node(const Mesh<Cell>& mesh, Index whole_node) {
  if (!mesh.is_part()) return padded(mesh.nodes()[whole_node]);
  auto x = filled<Point<Cell::space_dim>>(0);
  for (Index node = 0; node < mesh.num_nodes(); ++node) {
    if (mesh.whole_node(node) == whole_node && mesh.owns_node(node)) x = mesh.nodes()[node];
  }
  combine_over_parts(mesh, Combination::sum, {x.data(), Cell::space_dim});
  return padded(x);
}

/// The first field's value at rest and at the top of an upstroke, unless a range is given. A model that reads
/// the place may be dead in some, so several are tried.
template <AnySolver Run>
EXCITA_RARE ValueRange excitation_range(const Run& solver, const ValueRange& given) {
  using Model = typename Run::Model;
  if (given.lower != 0 || given.upper != 0) {
    require_positive("The width of the action potential's .range", given.upper - given.lower,
                     "Give the resting value, and then the peak.");
    return given;
  }
  ValueRange widest;
  for (Index k = 0; k < (HasLocalRate<Model> ? 8 : 1); ++k) {
    const Vector3 x = place_of_whole_node(solver.mesh(), k * solver.mesh().total_nodes() / 8);
    const auto upstroke =
        upstroke_of<typename Run::Space::Real>(solver.model(), rest_state(solver.model()), x);
    if (upstroke && upstroke->amplitude > widest.upper - widest.lower)
      widest = {upstroke->rest, upstroke->rest + upstroke->amplitude};
  }
  if (widest.upper > widest.lower) return widest;
  throw InvalidInput(
      "No kick makes the cell fire from its rest state, so the size of its action potential is ",
      "unknown. Give the resting and the peak value of \"", Model::fields[0], "\" as .range.");
}

}  // namespace excita::detail
