#pragma once

#include <vector>

#include "excita/space/boundary.hpp"
#include "excita/space/conductivity.hpp"
#include "excita/space/velocity.hpp"

namespace excita {

/// What moves one field: div(velocity u - diffusivity conductivity grad u), under boundary boundary. Where
/// those that fix values overlap, the last holds; fluxes add up.
template <MeshCell Cell>
struct Transport {
  double diffusivity = 1;
  Conductivity<Cell> conductivity{};
  std::vector<BoundaryCondition<Cell::space_dim>> boundary{};
  Velocity<Cell> velocity{};
  std::vector<bool> cells{};  ///< Those on which it holds; empty for all.

  bool holds_on(Index cell) const { return cells.empty() || cells[cell]; }
};

}  // namespace excita
