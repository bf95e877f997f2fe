#pragma once

#include <algorithm>
#include <limits>
#include <vector>

#include "excita/solver/medium.hpp"
#include "excita/space/p1.hpp"

namespace excita::detail {

/// Whether two cells of the tissue meet whose conductivities differ by a factor of about a thousand or more.
template <MeshCell Cell>
EXCITA_RARE bool has_insulator(const Mesh<Cell>& mesh, const Medium<Cell>& medium) {
  const std::vector<bool> tissue = cells_outside(mesh, medium.bath);
  const auto tensors = medium.conductivity.on(mesh);
  std::vector<double> least(mesh.num_nodes(), std::numeric_limits<double>::max()), greatest(mesh.num_nodes());
  for (Index cell = 0; cell < mesh.num_cells(); ++cell) {
    if (!tissue[cell]) continue;
    const Tensor<Cell::space_dim> tensor = tensors.at(cell);
    double trace = 0;
    for (int axis = 0; axis < Cell::space_dim; ++axis) trace += tensor(axis, axis);
    for (const int node : mesh.cells()[cell]) {
      least[node] = std::min(least[node], trace), greatest[node] = std::max(greatest[node], trace);
      if (greatest[node] > 999 * least[node]) return true;
    }
  }
  return false;
}

/// The consistent mass matrix couples the nodes of a cell whatever its conductivity.
template <FiniteElementSpace Space>
void warn_of_leaks([[maybe_unused]] const Space& space,
                   [[maybe_unused]] const Medium<typename Space::Cell>& medium) {
  if constexpr (requires { space.options().mass == Mass::consistent; }) {
    if (space.options().mass != Mass::consistent) return;
    if (!holds_anywhere(space.mesh(), has_insulator(space.mesh(), medium)) || !speaks_for_all(space.mesh()))
      return;
    warn("The conductivity falls a thousandfold or more between neighbouring cells, as at an insulator. ",
         "The consistent mass matrix leaks through those cells however small it is. Give P1 the option ",
         ".mass = Mass::lumped, or leave them out of the mesh.");
  }
}

}  // namespace excita::detail
