#pragma once

#include <array>
#include <concepts>

#include "excita/cluster/detail/parts/grid_part.hpp"
#include "excita/cluster/mpi.hpp"

// Meshes of which each rank holds a part, for a Distributed space. All ranks make the same call.
namespace excita {

// As those of generators.hpp. Each rank makes only its own nodes and cells.

template <std::same_as<Segment> Cell = Segment>
Mesh<Cell> interval_mesh(double lower, double upper, Index cells, const Mpi& ranks) {
  return detail::grid_part<Cell>(Point<1>(lower), Point<1>(upper), {cells}, ranks.communicator());
}

template <std::same_as<Tri> Cell = Tri>
Mesh<Cell> rectangle_mesh(const Point<2>& lower, const Point<2>& upper, const std::array<Index, 2>& cells,
                          const Mpi& ranks) {
  return detail::grid_part<Cell>(lower, upper, cells, ranks.communicator());
}

template <std::same_as<Tet> Cell = Tet>
Mesh<Cell> box_mesh(const Point<3>& lower, const Point<3>& upper, const std::array<Index, 3>& cells,
                    const Mpi& ranks) {
  return detail::grid_part<Cell>(lower, upper, cells, ranks.communicator());
}

}  // namespace excita
