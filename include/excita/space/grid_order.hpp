#pragma once

#include <algorithm>
#include <array>
#include <vector>

#include "excita/linalg/slice.hpp"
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
  Buffer<Keyed> axes, keyed;
  for (int axis = 0; axis < Cell::space_dim; ++axis) axes.push_back({mesh.bounds().extent(axis), axis});
  std::sort(axes.begin(), axes.end());
  for (int unknown = 0; unknown < std::ssize(node_of); ++unknown) {
    double key = 0, unit = 1;
    for (const auto& [extent, axis] : axes) {
      key += unit *
             std::round(99991 * (mesh.nodes()[node_of[unknown]][axis] - mesh.bounds().lower[axis]) / extent);
      unit *= 1e5;
    }
    keyed.push_back({key, unknown});
  }
  std::sort(keyed.begin(), keyed.end());
  std::vector<int> order;
  order.reserve(node_of.size());
  for (const Keyed& entry : keyed) order.push_back(entry.item);
  return order;
}

}  // namespace excita::detail
