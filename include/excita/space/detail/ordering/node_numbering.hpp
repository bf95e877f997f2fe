#pragma once

#include <algorithm>
#include <array>
#include <vector>

#include "excita/core/detail/buckets.hpp"
#include "excita/linalg/detail/sparse/banded_order.hpp"
#include "excita/mesh/detail/periodicity.hpp"
#include "excita/space/detail/ordering/grid_order.hpp"
#include "excita/space/detail/ordering/slab_order.hpp"

namespace excita::detail {

/// One unknown for each node and its periodic copies, in a banded order.
template <MeshCell Cell>
struct NodeNumbering {
  using Vertices = typename Mesh<Cell>::Vertices;

  NodeNumbering(const Mesh<Cell>& mesh, const Periodicity<Cell>& periodicity, bool keep_order = false)
      : unknown_of(mesh.num_nodes()) {
    for (int node = 0; node < mesh.num_nodes(); ++node) {
      if (periodicity.original(node) != node) continue;
      unknown_of[node] = static_cast<int>(node_of.size());
      node_of.push_back(node);
    }
    for (int node = 0; node < mesh.num_nodes(); ++node)
      unknown_of[node] = unknown_of[periodicity.original(node)];

    neighbours(mesh).swap(pattern);
    if (!keep_order) reorder(mesh);
  }

  template <std::size_t Count>
  std::array<int, Count> unknowns_at(std::array<int, Count> nodes) const {
    for (int& node : nodes) node = unknown_of[node];
    return nodes;
  }

  std::vector<int> unknown_of;  ///< For each node.
  std::vector<int> node_of;     ///< For each unknown.
  Sparse pattern;               ///< A zero for each two unknowns that share a cell or a line element.

 private:
  void reorder(const Mesh<Cell>& mesh) {
    Sparse graph;
    graph.swap(pattern);
    std::vector<int> order;
    if constexpr (Cell::dim == 3) {
      if (is_irregular(graph)) order = slab_order(graph, mesh, node_of);
    }
    if (order.empty()) order = BandedOrder(graph).order();
    pattern = permuted(graph, order, inverse_order(order));
    if constexpr (Cell::dim == 3) prefer(grid_order(mesh, node_of), 0.7, graph, order);
    if constexpr (Cell::dim == 2 && Cell::space_dim == 2)
      prefer(line_order(mesh, node_of, typical_cell(mesh)), 1.05, graph, order);
    const std::vector<int> position = inverse_order(order);
    for (int& unknown : unknown_of) unknown = position[unknown];
    for (int& unknown : order) unknown = node_of[unknown];
    node_of = std::move(order);
  }

  /// Of some that are spread over the mesh, the one of median size.
  static Index typical_cell(const Mesh<Cell>& mesh) {
    Buffer<Keyed> cells;
    for (Index cell = 0; cell < mesh.num_cells(); cell += 1 + mesh.num_cells() / 101)
      cells.push_back({mesh.cell_measure(cell), static_cast<int>(cell)});
    return sorted_items(cells)[cells.size() / 2];
  }

  /// Takes the other order if a product then costs at most that share of what it does now.
  void prefer(std::vector<int> other, double share, const Sparse& graph, std::vector<int>& order) {
    Sparse moved = permuted(graph, other, inverse_order(other));
    if (bandwidth(moved) > 2 * bandwidth(pattern) ||
        cycles_per_slice(moved) > share * cycles_per_slice(pattern))
      return;
    pattern.swap(moved);
    order = std::move(other);
  }

  Sparse neighbours(const Mesh<Cell>& mesh) const {
    const Index size = std::ssize(node_of);
    const Buckets<int> around(size, [&](const auto& put) {
      for (const Vertices& cell : mesh.cells()) {
        const Vertices unknowns = unknowns_at(cell);
        for (int i = 0; i < Cell::num_vertices; ++i) {
          for (int j = 1; j < Cell::num_vertices; ++j)
            put(unknowns[i], unknowns[(i + j) % Cell::num_vertices]);
        }
      }
      for (const auto& [a, b] : mesh.lines().ends)
        put(unknown_of[a], unknown_of[b]), put(unknown_of[b], unknown_of[a]);
    });
    Buffer<int> columns;
    std::vector<int> seen_in(size, -1);
    return sparse_from_rows(size, size, size * (2 << Cell::dim), [&](Index row, const auto& put) {
      columns.clear();
      columns.push_back(static_cast<int>(row));
      seen_in[row] = static_cast<int>(row);
      for (const int column : around[row]) {
        if (std::exchange(seen_in[column], row) != row) columns.push_back(column);
      }
      std::sort(columns.data(), columns.data() + columns.size());
      for (const int column : columns) put(column, 0.0);
    });
  }
};

}  // namespace excita::detail
