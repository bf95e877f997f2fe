#pragma once

#include <algorithm>
#include <array>
#include <string_view>

#include "excita/io/detail/to_mesh/line_roles.hpp"
#include "excita/io/read_mesh_options.hpp"
#include "excita/mesh/bounding_box.hpp"
#include "excita/mesh/cells.hpp"

// Which Cell fits a file.
namespace excita::detail {

/// How many coordinates the file's cells need: the others are zero but for rounding.
EXCITA_LAZY
int coordinates_in_use(const MeshFile& file, double precision = 0) {
  Buffer<bool> used(file.points.size());
  for (const int point : file.elements[file.dim()].vertices) used[point] = true;
  BoundingBox<3> bounds;
  for (Index point = 0; point < used.size(); ++point) {
    if (used[point]) bounds.include(unpadded<3>(file.points[point]));
  }
  int count = 3;
  while (count > file.dim() && std::max(-bounds.lower[count - 1], bounds.upper[count - 1]) <=
                                   std::max(precision, 1e-12) * bounds.longest_extent())
    --count;
  return count;
}

/// The name of the cell type that fits a file best.
inline std::string_view cell_name(const MeshFile& file) {
  const bool embedded = coordinates_in_use(file) > file.dim();
  if (file.dim() == 1) return embedded ? Cable::name : Segment::name;
  if (file.dim() == 2) return embedded ? SurfaceTri::name : Tri::name;
  return Tet::name;
}

/// Once a model has any physical group, Gmsh saves only the elements that are in one. A solid that was drawn
/// for the sake of its surface is told from a forgotten volume by having no tagged patches with gaps between
/// them.
inline bool lacks_its_interior(const MeshFile& file) {
  return file.geometry_dim > file.dim() &&
         (file.dim() < 2 || (file.has_unsaved_surfaces && file.elements[2].tagged.size() > 1));
}

/// Throws unless the file holds cells of this kind.
EXCITA_LAZY
void check_cell_type(const MeshFile& file, const ReadMeshOptions& options, int dim, int space_dim,
                     std::string_view name) {
  constexpr std::array<std::string_view, 4> entities{"Point", "Curve", "Surface", "Volume"};
  const int found = file.dim();
  if (found == 0) {
    const bool is_scan = !file.points.empty() && (file.format == "PLY" || file.format == "OBJ");
    file.source->fail(file.source->bytes().size(), "no ", simplex_names[std::max(dim, file.geometry_dim)],
                      " were saved, nor any other cells. ",
                      is_scan ? "It is a cloud of points: reconstruct a surface from them, as MeshLab can."
                              : "The file ends early, or was saved before meshing: export it again.");
  }
  if ((lacks_its_interior(file) && !options.boundary_only) || (found < dim && file.geometry_dim >= dim)) {
    const int wanted = found < dim && dim <= file.geometry_dim ? dim : file.geometry_dim;
    file.fail_at_record(file.elements[found].records[0], "no ", simplex_names[wanted], " were saved, only ",
                        simplex_names[found], ". Add a Physical ", entities[wanted],
                        " in Gmsh and mesh with -", wanted, ", or, if these are meant, use read_mesh<",
                        cell_name(file), ">(path, {.boundary_only = true}).");
  }
  if (found != dim ||
      coordinates_in_use(file, std::min(file.precision, MeshFile::single_precision)) > space_dim) {
    file.fail_at_record(file.elements[found].records[0], "wrong cell type. The file holds ",
                        simplex_names[found], " with ", coordinates_in_use(file),
                        " coordinates, which is no mesh of ", name, ". Use read_mesh<", cell_name(file),
                        ">.");
  }
}

}  // namespace excita::detail
