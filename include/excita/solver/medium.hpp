#pragma once

#include <vector>

#include "excita/solver/stimulus.hpp"
#include "excita/space/boundary.hpp"
#include "excita/space/conductivity.hpp"

namespace excita {

/// What the equations say about the domain, beyond the model's kinetics.
template <MeshCell Cell>
struct Medium {
  /// A number, a matrix, a function of place, per-cell values or fibres(). Each field's diffusivity scales
  /// it.
  Conductivity<Cell> conductivity{};
  /// dirichlet(), neumann() and robin(). Elsewhere nothing flows through the boundary.
  std::vector<BoundaryCondition<Cell::space_dim>> boundary{};
  std::vector<Stimulus<Cell::space_dim>> stimuli{};
};

}  // namespace excita
