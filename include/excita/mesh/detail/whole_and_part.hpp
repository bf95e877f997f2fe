#pragma once

#include <algorithm>
#include <string_view>
#include <vector>

#include "excita/mesh/bounding_box.hpp"
#include "excita/mesh/mesh_data.hpp"

namespace excita {
template <MeshCell CellType>
class Mesh;
}  // namespace excita

// For code that gets a whole mesh or one rank's part alike.
namespace excita::detail {

/// Whether something holds on any part of a mesh. All ranks ask together.
template <MeshCell Cell>
bool holds_anywhere(const Mesh<Cell>& mesh, bool holds_here) {
  double holds = holds_here ? 1 : 0;
  if (mesh.is_part()) mesh.part()->ranks->combine(Combination::max, {&holds, 1});
  return holds > 0;
}

/// Whether this rank gives the warnings that all have found together.
template <MeshCell Cell>
bool speaks_for_all(const Mesh<Cell>& mesh) {
  return !mesh.is_part() || mesh.part()->ranks->rank() == 0;
}

/// Where a cell of the whole mesh stands in this part, or -1 unless this rank owns it.
template <MeshCell Cell>
Index own_cell(const Mesh<Cell>& mesh, Index whole_cell) {
  if (!mesh.is_part()) return whole_cell;
  const std::vector<Index>& held = mesh.part()->whole_cells;
  const Index cell = std::lower_bound(held.begin(), held.end(), whole_cell) - held.begin();
  return cell < mesh.num_cells() && held[cell] == whole_cell && mesh.owns_cell(cell) ? cell : -1;
}

/// The box around the nodes that this rank holds.
template <MeshCell Cell>
BoundingBox<Cell::space_dim> own_bounds(const Mesh<Cell>& mesh) {
  if (!mesh.is_part()) return mesh.bounds();
  BoundingBox<Cell::space_dim> box;
  for (const auto& node : mesh.nodes()) box.include(node);
  return box;
}

/// For what would take one rank's part for all there is. `what` is a function's name.
template <MeshCell Cell>
void require_whole(const Mesh<Cell>& mesh, std::string_view what,
                   std::string_view remedy = "Make the mesh without an Mpi for that.") {
  if (mesh.is_part()) throw InvalidInput(what, " needs a whole mesh, and this is one rank's part. ", remedy);
}

/// The remedy for what prepares a mesh.
inline constexpr std::string_view prepare_before_spreading =
    "Call it on the whole mesh, inside the function that distribute() takes or before split_mesh().";

}  // namespace excita::detail
