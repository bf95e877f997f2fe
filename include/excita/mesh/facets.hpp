#pragma once

#include <algorithm>
#include <array>
#include <utility>
#include <vector>

#include "excita/core/detail/buckets.hpp"
#include "excita/mesh/mesh.hpp"

namespace excita {

namespace detail {

/// The vertices in increasing order. std::sort is slow on so few.
template <std::size_t Count>
std::array<int, Count> sorted(std::array<int, Count> vertices) {
  for (std::size_t i = 1; i < Count; ++i) {
    for (std::size_t j = i; j > 0 && vertices[j] < vertices[j - 1]; --j)
      std::swap(vertices[j], vertices[j - 1]);
  }
  return vertices;
}

/// A simplex with its vertices in increasing order. Sorting brings its copies together.
template <std::size_t Count>
struct Numbered {
  std::array<int, Count> vertices;
  int number;

  bool operator<(const Numbered& other) const {
    for (std::size_t k = 0; k < Count; ++k) {
      if (vertices[k] != other.vertices[k]) return vertices[k] < other.vertices[k];
    }
    return number < other.number;
  }
};

/// Facet k of a cell, with its vertices in increasing order. It has those that follow vertex k.
template <MeshCell Cell>
std::array<int, Cell::dim> facet_of(const std::array<int, Cell::num_vertices>& cell, int k) {
  std::array<int, Cell::dim> facet{};
  for (int& vertex : facet) vertex = cell[++k % Cell::num_vertices];
  return sorted(facet);
}

/// Calls visit(facet) for each facet of each cell.
template <MeshCell Cell, class Visit>
void for_each_facet(const std::vector<typename Mesh<Cell>::Vertices>& cells, const Visit& visit) {
  for (const auto& cell : cells) {
    for (int vertex = 0; vertex < Cell::num_vertices; ++vertex) visit(facet_of<Cell>(cell, vertex));
  }
}

/// Calls visit(cell, k) for each facet that belongs to one cell only.
template <MeshCell Cell, class Visit>
void for_each_outer_facet(const Mesh<Cell>& mesh, const Visit& visit) {
  using Sided = Numbered<Cell::dim>;  // by cell * num_vertices + k
  Buckets<Sided> by_first_vertex(mesh.num_nodes(), [&](const auto& put) {
    int side = 0;
    for_each_facet<Cell>(mesh.cells(), [&](const auto& facet) { put(facet[0], Sided{facet, side++}); });
  });
  for (Index node = 0; node < mesh.num_nodes(); ++node) {
    const std::span<Sided> sides = by_first_vertex[node];
    std::sort(sides.data(), sides.data() + sides.size());
    for (std::size_t k = 0; k < sides.size(); ++k) {
      const auto& [facet, side] = sides[k];
      if ((k > 0 && sides[k - 1].vertices == facet) ||
          (k + 1 < sides.size() && sides[k + 1].vertices == facet))
        continue;
      visit(side / Cell::num_vertices, side % Cell::num_vertices);
    }
  }
}

}  // namespace detail

/// The facets that belong to one cell only, tagged or not. Of a part, it gives those at this rank's own
/// nodes, and none where the part was cut off.
template <MeshCell Cell>
std::vector<typename Mesh<Cell>::Facet> outer_facets(const Mesh<Cell>& mesh) {
  std::vector<typename Mesh<Cell>::Facet> outer;
  detail::for_each_outer_facet(mesh, [&](Index cell, int vertex) {
    const auto facet = detail::facet_of<Cell>(mesh.cells()[cell], vertex);
    if (std::any_of(facet.begin(), facet.end(), [&](int node) { return mesh.owns_node(node); }))
      outer.push_back(facet);
  });
  return outer;
}

}  // namespace excita
