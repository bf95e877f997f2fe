#pragma once

#include <utility>
#include <vector>

#include "excita/mesh/detail/selection.hpp"
#include "excita/space/field.hpp"
#include "excita/space/p1.hpp"

namespace excita {

/// A field's values on the cables of its mesh, such as a Purkinje network, on a mesh of those alone. Pictures
/// and files of the whole field show only the cells.
template <MeshCell Cell, std::floating_point Real>
Field<P1<Cable>> on_cables(const Field<P1<Cell, Real>>& field) {
  const Mesh<Cell>& mesh = field.space().mesh();
  if (!mesh.lines().has_cables())
    throw InvalidInput("The field's mesh has no cables. Add a network with with_purkinje().");
  MeshData<Cable> network;
  std::vector<bool> is_on_cable(mesh.num_nodes());
  for (Index line = 0; line < mesh.lines().size(); ++line) {
    if (!mesh.lines().is_cable(line)) continue;
    for (const int node : network.cells.emplace_back(mesh.lines().ends[line])) is_on_cable[node] = true;
  }
  const detail::Selection nodes(is_on_cable);
  network.cells = nodes.renumbered(network.cells);
  Eigen::VectorXd values(nodes.items.size());
  for (Index k = 0; const int node : nodes.items) {
    network.nodes.push_back(detail::unpadded<3>(detail::padded(mesh.nodes()[node])));
    values[k++] = field.values()[node];
  }
  return {P1<Cable>(Mesh<Cable>(std::move(network))), std::move(values)};
}

}  // namespace excita
