#pragma once

#include <algorithm>
#include <span>
#include <utility>
#include <vector>

#include "excita/mesh/detail/cell_neighbours.hpp"
#include "excita/mesh/detail/named_parts.hpp"
#include "excita/space/transport.hpp"

namespace excita::detail {

/// What a Transport puts across each side of each cell: a neighbour, or boundary conditions.
template <MeshCell Cell>
class SideConditions {
 public:
  static constexpr int none = CellNeighbours<Cell>::none;

  struct Conditions {
    int fixing = none;          ///< The last that fixes the value. It overrules the others.
    std::vector<int> fluxes{};  ///< The others.
    double coefficient = 0;     ///< The sum of theirs.
  };

  SideConditions(const Mesh<Cell>& mesh, const CellNeighbours<Cell>& neighbours,
                 const Transport<Cell>& transport)
      : neighbours_(neighbours), transport_(transport) {
    for (int k = 0; k < std::ssize(transport.boundary); ++k) {
      for (const int side : sides_of(mesh, transport.boundary[k].where)) conditioned_.emplace_back(side, k);
    }
    std::sort(conditioned_.begin(), conditioned_.end());
  }

  static Index cell_of(Index side) { return side / Cell::num_vertices; }
  static int facet_of(Index side) { return static_cast<int>(side % Cell::num_vertices); }

  /// The side across, unless there is none or its cell does not count.
  int across(Index side) const {
    const int other = neighbours_.across(side);
    return other != none && transport_.holds_on(cell_of(other)) ? other : none;
  }

  Conditions on(Index side) const {
    Conditions found;
    for (auto at =
             std::lower_bound(conditioned_.begin(), conditioned_.end(), std::pair(static_cast<int>(side), 0));
         at != conditioned_.end() && at->first == side; ++at) {
      if (transport_.boundary[at->second].fixes_value) found.fixing = at->second;
      found.fluxes.push_back(at->second);
      found.coefficient += transport_.boundary[at->second].coefficient;
    }
    return found.fixing == none ? found : Conditions{found.fixing};
  }

 private:
  std::vector<int> sides_of(const Mesh<Cell>& mesh, const BoundaryId& where) const {
    std::vector<int> sides;
    if (where.group) {
      for (const auto& facet : boundary_facets(mesh, *where.group)) {
        for (const int side : neighbours_.sides_of(facet)) sides.push_back(side);
      }
    } else {
      for (int side = 0; side < mesh.num_cells() * Cell::num_vertices; ++side) sides.push_back(side);
    }
    std::erase_if(sides, [&](int side) { return neighbours_.across(side) != none; });
    if (!sides.empty()) return sides;
    throw InvalidInput("A condition is set on ", where.describe(),
                       ", which is empty, periodic or inside the domain. ",
                       "FiniteVolume and DG take conditions on outer facets: choose another boundary.");
  }

  const CellNeighbours<Cell>& neighbours_;
  const Transport<Cell>& transport_;
  std::vector<std::pair<int, int>> conditioned_;  // sides with their conditions, in order
};

}  // namespace excita::detail
