#pragma once

#include <algorithm>
#include <array>
#include <vector>

#include "excita/linalg/detail/chebyshev/slice.hpp"
#include "excita/mesh/mesh.hpp"

namespace excita::detail {

/// Those of a product with the matrix, for each slice of some that are spread over it.
inline double cycles_per_slice(const Sparse& matrix) {
  const Index slices = ceil_div(matrix.rows(), Slice::width), looked_at = std::min<Index>(slices, 101);
  Slice slice;
  double cycles = 0;
  for (Index k = 0; k < looked_at; ++k) {
    slice.read(matrix, (2 * k + 1) * slices / (2 * looked_at) * Slice::width);
    cycles += slice.cycles();
  }
  return cycles / static_cast<double>(looked_at);
}

/// Nodes line by line and plane by plane, with the planes across the longest axis. On a grid all rows then
/// have their columns at the same distances, whereas its fronts are ragged.
template <MeshCell Cell>
EXCITA_RARE std::vector<int> grid_order(const Mesh<Cell>& mesh, const std::vector<int>& node_of) {
  const auto bounds = own_bounds(mesh);
  Buffer<Keyed> axes, keyed;
  for (int axis = 0; axis < Cell::space_dim; ++axis) axes.push_back({bounds.extent(axis), axis});
  std::sort(axes.begin(), axes.end());
  // A part's lines run as those of the whole, along which the noise is read.
  const auto whole_key = [&](const Keyed& axis) { return Keyed{mesh.bounds().extent(axis.item), axis.item}; };
  auto* const first = std::min_element(axes.begin(), axes.end(), [&](const Keyed& a, const Keyed& b) { return whole_key(a) < whole_key(b); });
  std::rotate(axes.begin(), first, first + 1);
  for (int unknown = 0; unknown < std::ssize(node_of); ++unknown) {
    double key = 0, unit = 1;
    for (const auto& [extent, axis] : axes) {
      key += unit * std::round(99991 * (mesh.nodes()[node_of[unknown]][axis] - bounds.lower[axis]) / extent);
      unit *= 1e5;
    }
    keyed.push_back({key, unknown});
  }
  return sorted_items(keyed);
}

/// The nodes of a plane mesh in lines, along that edge of a cell which is nearest to an axis. Mesh generators
/// fill most of a domain with one lattice, whose fronts have kinks but whose lines have none. Nodes on a line
/// along an axis also share the work of reading the noise.
template <MeshCell Cell>
EXCITA_RARE std::vector<int> line_order(const Mesh<Cell>& mesh, const std::vector<int>& node_of, Index cell) {
  const auto corner = [&](int k) { return padded(mesh.nodes()[mesh.cells()[cell][k % Cell::num_vertices]]); };
  Vector3 along{}, across{};
  double nearest = 0;
  for (int k = 0; k < Cell::num_vertices; ++k) {
    const Vector3 edge = corner(k + 1) - corner(k), normal{-edge.y, edge.x, 0};
    const double nearness = std::max(std::abs(edge.x), (1 - 1e-9) * std::abs(edge.y)) / norm(edge);
    if (nearness <= nearest) continue;
    nearest = nearness;
    along = std::copysign(1 / norm(edge), edge.x + edge.y) * edge;
    across = (1 / dot(normal, corner(k + 2) - corner(k))) * normal;  // it counts lines
  }
  const double length = 4 * mesh.bounds().longest_extent();
  Buffer<Keyed> keyed;
  for (int unknown = 0; unknown < std::ssize(node_of); ++unknown) {
    const Vector3 x = padded(mesh.nodes()[node_of[unknown]]) - corner(0);
    keyed.push_back({std::round(dot(across, x)) + dot(along, x) / length, unknown});
  }
  return sorted_items(keyed);
}

}  // namespace excita::detail
