#pragma once

#include <numeric>
#include <vector>

#include "excita/mesh/detail/near_points.hpp"
#include "excita/mesh/mesh.hpp"

// The line elements that have a membrane, and the nodes that lie on those alone.
namespace excita::detail {

/// Half the volume of the cables at each node.
template <MeshCell Cell>
EXCITA_RARE std::vector<double> cable_measures(const Mesh<Cell>& mesh) {
  const LineElements& lines = mesh.lines();
  std::vector<double> measures(mesh.num_nodes());
  for (Index line = 0; line < lines.size(); ++line) {
    if (!lines.is_cable(line)) continue;
    for (const int node : lines.ends[line])
      measures[node] += lines.cross_sections[line] * simplex_measure(mesh.corners(lines.ends[line])) / 2;
  }
  return measures;
}

/// The nodes of the cells, or else all the others.
template <MeshCell Cell>
EXCITA_RARE std::vector<int> nodes_of_cells(const Mesh<Cell>& mesh, bool in_cells = true) {
  std::vector<bool> is_in_cell(mesh.num_nodes());
  for (const auto& cell : mesh.cells()) {
    for (const int node : cell) is_in_cell[node] = true;
  }
  std::vector<int> nodes;
  for (int node = 0; node < mesh.num_nodes(); ++node) {
    if (is_in_cell[node] == in_cells) nodes.push_back(node);
  }
  return nodes;
}

template <MeshCell Cell>
EXCITA_RARE std::vector<int> nodes_of_cables_alone(const Mesh<Cell>& mesh) {
  return mesh.lines().has_cables() ? nodes_of_cells(mesh, false) : std::vector<int>();
}

template <MeshCell Cell>
EXCITA_RARE NearPoints<Cell::space_dim> near_nodes(const Mesh<Cell>& mesh, const std::vector<int>& nodes) {
  std::vector<Point<Cell::space_dim>> points;
  points.reserve(nodes.size());
  for (const int node : nodes) points.push_back(mesh.nodes()[node]);
  return NearPoints<Cell::space_dim>(std::move(points));
}

/// For each node, the nearest that lies in a cell. It is empty if they all do.
template <MeshCell Cell>
EXCITA_RARE std::vector<int> nearest_in_cells(const Mesh<Cell>& mesh) {
  const std::vector<int> outside = nodes_of_cables_alone(mesh);
  if (outside.empty()) return {};
  std::vector<int> nearest(mesh.num_nodes());
  std::iota(nearest.begin(), nearest.end(), 0);
  const std::vector<int> inside = nodes_of_cells(mesh);
  const NearPoints<Cell::space_dim> near = near_nodes(mesh, inside);
  for (const int node : outside) nearest[node] = inside[near.nearest(mesh.nodes()[node])];
  return nearest;
}

}  // namespace excita::detail
