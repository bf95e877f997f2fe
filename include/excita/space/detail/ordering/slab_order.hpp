#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include "excita/linalg/sparse.hpp"
#include "excita/space/detail/ordering/grid_order.hpp"

// The order of the unknowns in irregular tetrahedra, which have no lines of like rows for a banded order to
// find.
namespace excita::detail {

/// Whether fewer than half the rows have the commonest length.
inline bool is_irregular(const Sparse& graph) {
  std::array<Index, 64> with_length{};
  for (Index row = 0; row < graph.rows(); ++row)
    ++with_length[std::min<std::size_t>(columns_of(graph, row).size(), 63)];
  return 2 * *std::max_element(with_length.begin(), with_length.end()) < graph.rows();
}

/// Slabs across the longest axis keep the matrix banded. Within each, a space-filling curve keeps
/// neighbours in cache, and rows of equal length are put together so that they waste no vector lanes.
template <MeshCell Cell>
std::vector<int> slab_order(const Sparse& graph, const Mesh<Cell>& mesh, const std::vector<int>& node_of) {
  constexpr Index patch = 256, longest_row = 255;
  const auto bounds = own_bounds(mesh);
  // The noise lattice is stored in planes across the last axis, so that one wins a near tie.
  constexpr int last = Cell::space_dim - 1;
  const int axis = 1.5 * bounds.extent(last) > bounds.longest_extent() ? last : bounds.longest_axis();
  const double thickness =
      2 * std::cbrt(mesh.measure() / static_cast<double>(mesh.is_part() ? mesh.total_nodes() : graph.rows()));

  Buffer<Keyed> rows(graph.rows());
  for (int row = 0; row < graph.rows(); ++row) {
    const Point<Cell::space_dim>& x = mesh.nodes()[node_of[row]];
    const double slab = std::floor((x[axis] - bounds.lower[axis]) / thickness);
    rows[row] = {slab + std::ldexp(morton_key(bounds, x), -52), row};
  }
  std::sort(rows.begin(), rows.end());
  for (Index k = 0; k < rows.size(); ++k) {
    const Index length = std::min(std::ssize(columns_of(graph, rows[k].item)), longest_row);
    const Index rank = k / patch % 2 == 0 ? length : longest_row - length;  // up and down in turn
    const Index key = (k / patch * (longest_row + 1) + rank) * patch + k % patch;
    rows[k].key = static_cast<double>(key);
  }
  return sorted_items(rows);
}

}  // namespace excita::detail
