#pragma once

#include <string>
#include <vector>

#include "excita/solver/stimulus.hpp"
#include "excita/space/transport.hpp"

namespace excita {

/// What the equations say about the domain, beyond the model's kinetics.
template <MeshCell Cell>
struct Medium {
  /// A number, a matrix, a function of place, per-cell values or fibres(). Each field's diffusivity scales
  /// it.
  Conductivity<Cell> conductivity{};
  /// Only a bidomain model reads it, and takes the one above for the inside of the cells.
  Conductivity<Cell> extracellular{};
  /// A vector, a function of place or a darcy_flow(). It carries the fields in `advected`.
  Velocity<Cell> velocity{};
  /// dirichlet(), neumann() and robin(). Elsewhere nothing diffuses through the boundary.
  std::vector<BoundaryCondition<Cell::space_dim>> boundary{};
  std::vector<Stimulus<Cell::space_dim>> stimuli{};
  /// Regions of a bidomain model that hold no cells, and conduct by `extracellular` alone.
  std::vector<GroupId> bath{};
  /// None named: the first field, and all that diffuse.
  std::vector<std::string> advected{};
  /// No warning if the mesh is too coarse for the fronts, as when the conductivity has been tuned for it.
  bool allow_coarse_mesh = false;
};

namespace detail {

template <MeshCell Cell>
std::vector<bool> cells_outside(const Mesh<Cell>& mesh, const std::vector<GroupId>& regions) {
  std::vector<bool> is_outside(mesh.num_cells(), true);
  for (const GroupId& region : regions) {
    for (const int cell : mesh.region(region).members) is_outside[cell] = false;
  }
  return is_outside;
}

}  // namespace detail

}  // namespace excita
