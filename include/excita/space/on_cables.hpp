#pragma once

#include <map>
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

/// Likewise from a Distributed space. All ranks call together, and each gets the whole network.
template <detail::SpreadOverRanks Space>
Field<P1<Cable>> on_cables(const Field<Space>& field) {
  const auto& mesh = field.space().mesh();
  std::vector<double> own;  // for each end of a cable: the line, the node, its value and its place
  for (Index line = 0; line < mesh.lines().size(); ++line) {
    if (!mesh.lines().is_cable(line) || !mesh.owns_node(mesh.lines().ends[line][0])) continue;
    for (const int node : mesh.lines().ends[line]) {
      const detail::Vector3 x = detail::padded(mesh.nodes()[node]);
      own.insert(own.end(),
                 {static_cast<double>(mesh.part()->whole_lines[line]),
                  static_cast<double>(mesh.whole_node(node)), field.values()[node], x.x, x.y, x.z});
    }
  }
  const std::vector<double> all = mesh.part()->ranks->gathered(own);
  if (all.empty()) throw InvalidInput("The field's mesh has no cables. Add a network with with_purkinje().");
  std::map<double, const double*> lines, nodes;
  for (const double* end = all.data(); end < all.data() + all.size(); end += 6)
    lines.try_emplace(end[0], end), nodes.try_emplace(end[1], end);
  MeshData<Cable> network;
  Eigen::VectorXd values(nodes.size());
  std::map<double, int> position_of;
  for (int k = 0; const auto& [node, end] : nodes)
    network.nodes.emplace_back(end[3], end[4], end[5]), values[k] = end[2], position_of[node] = k++;
  for (const auto& [line, ends] : lines)
    network.cells.push_back({position_of[ends[1]], position_of[ends[7]]});
  return {P1<Cable>(Mesh<Cable>(std::move(network))), std::move(values)};
}

}  // namespace excita
