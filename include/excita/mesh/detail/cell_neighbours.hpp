#pragma once

#include <algorithm>
#include <vector>

#include "excita/mesh/detail/periodicity.hpp"

namespace excita::detail {

/// Which cells meet at each facet, across periodic seams too. Facet k of a cell is its *side* cell *
/// num_vertices + k.
template <MeshCell Cell>
class CellNeighbours {
 public:
  using Facet = typename Mesh<Cell>::Facet;
  static constexpr int none = -1;

  CellNeighbours(const Mesh<Cell>& mesh, const Periodicity<Cell>& periodicity)
      : across_(mesh.num_cells() * Cell::num_vertices, none) {
    for_each_facet<Cell>(mesh.cells(), [&](const Facet& facet) {
      sides_.push_back({facet, static_cast<int>(sides_.size())});
    });
    join(mesh, sides_, "more than two cells meet there. Use P1 on networks");
    Buffer<Numbered<Cell::dim>> seams;
    for (auto [facet, side] : sides_) {
      if (across_[side] != none || !periodicity.is_glued(facet)) continue;
      for (int& node : facet) node = periodicity.original(node);
      seams.push_back({sorted(facet), side});
    }
    join(mesh, seams,
         "the period is too short to tell its neighbours apart. Use three cells or more along it");
  }

  /// The neighbour's side, or `none` on the boundary.
  int across(Index side) const { return across_[side]; }

  /// Those that are this facet.
  std::vector<int> sides_of(const Facet& facet) const {
    std::vector<int> found;
    const Numbered<Cell::dim> key{sorted(facet), 0};
    for (auto* at = std::lower_bound(sides_.begin(), sides_.end(), key);
         at != sides_.end() && at->vertices == key.vertices; ++at)
      found.push_back(at->number);
    return found;
  }

 private:
  void join(const Mesh<Cell>& mesh, Buffer<Numbered<Cell::dim>>& sides, std::string_view trouble) {
    std::sort(sides.begin(), sides.end());
    for (Index k = 1; k < sides.size(); ++k) {
      if (sides[k].vertices != sides[k - 1].vertices) continue;
      const int side = sides[k].number, other = sides[k - 1].number;
      if (across_[other] != none)
        throw InvalidInput("A facet at node ", mesh.node_number(sides[k].vertices[0]),
                           " has no one neighbour: ", trouble, ".");
      across_[side] = other;
      across_[other] = side;
    }
  }

  Buffer<Numbered<Cell::dim>> sides_;  // in order
  std::vector<int> across_;
};

}  // namespace excita::detail
