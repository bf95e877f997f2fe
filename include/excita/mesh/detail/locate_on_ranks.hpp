#pragma once

#include <limits>
#include <optional>

#include "excita/mesh/mesh.hpp"

namespace excita::detail {

/// Where x lies, on exactly one of the ranks that hold a mesh's parts: that which finds the nearest place.
/// All call together, and all throw if x lies outside. A whole mesh always has the place.
template <MeshCell Cell>
std::optional<Location<Cell>> locate_on_one_rank(const Mesh<Cell>& mesh, const Point<Cell::space_dim>& x) {
  if (!mesh.is_part()) return mesh.locate(x);
  Communicator& ranks = *mesh.part()->ranks;
  if (const Vector3 asked = padded(x); !ranks.agree_on({asked.x, asked.y, asked.z})) {
    throw InvalidInput(
        "The ranks ask for different points of a mesh in parts. Let all ask for the same, or read ",
        "this rank's own values with mesh.find(x) and field.at().");
  }
  const std::optional<Location<Cell>> own = mesh.find(x);
  constexpr double nowhere = std::numeric_limits<double>::lowest();
  const double nearness = own ? -norm(padded(mesh.position(*own)) - padded(x)) : nowhere;
  double nearest = nearness;
  ranks.combine(Combination::max, {&nearest, 1});
  if (nearest == nowhere) {
    throw InvalidInput("The point ", coordinates(x), " lies outside the mesh, which spans ",
                       mesh.bounds().describe(), ". Check its units.");
  }
  double finder = nearness == nearest ? ranks.rank() : -1;
  ranks.combine(Combination::max, {&finder, 1});
  return finder == ranks.rank() ? own : std::nullopt;
}

}  // namespace excita::detail
