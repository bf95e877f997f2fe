#pragma once

#include <algorithm>
#include <array>
#include <filesystem>
#include <string>
#include <string_view>
#include <tuple>
#include <utility>

#include "excita/io/files.hpp"
#include "excita/io/gmsh_reader.hpp"
#include "excita/io/mesh_builder.hpp"

namespace excita {

namespace detail {

inline MeshFile parse_mesh_file(const Path& path) {
  const std::string bytes = read_file(path);
  Scanner in(path.string(), bytes);
  if (in.at_end()) in.fail("empty file. Export the mesh again.");
  if (in.rest().starts_with("version https://git-lfs")) {
    in.fail("this is a Git LFS pointer, not the mesh itself. Fetch it with: git lfs pull.");
  }
  if (!in.rest().starts_with("$MeshFormat") && !in.rest().starts_with("$Comments")) {
    in.fail("unknown mesh format, starting \"", Scanner::excerpt(in.rest()),
            "\". Save it as Gmsh 4.1 or 2.2.");
  }
  MeshFile file = GmshReader(in).read();
  file.name = path.string();
  return file;
}

/// How many coordinates the file's cells need: the others are zero but for rounding.
inline int coordinates_in_use(const MeshFile& file) {
  BoundingBox<3> bounds;
  for (const int point : file.elements[file.dim()].vertices) bounds.include(unpadded<3>(file.points[point]));
  int count = 3;
  while (count > file.dim() &&
         std::max(-bounds.lower[count - 1], bounds.upper[count - 1]) <= 1e-12 * bounds.longest_extent())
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

inline constexpr std::array<std::string_view, 4> simplex_names{"points", "segments", "triangles",
                                                               "tetrahedra"};

/// Once a model has any physical group, Gmsh saves only the elements that are in one.
[[noreturn]] inline void refuse_unsaved_cells(const MeshFile& file, int dim) {
  constexpr std::array<std::string_view, 4> entities{"Point", "Curve", "Surface", "Volume"};
  throw FileError(
      file.name, ": no ", simplex_names[dim], " were saved", file.dim() == 0 ? "" : ", only ",
      file.dim() == 0 ? "" : simplex_names[file.dim()], ". Add a Physical ", entities[dim],
      " in Gmsh and mesh with -", dim,
      file.dim() == 0 ? "." : text(", or, if these are meant, use read_mesh<", cell_name(file), ">."));
}

template <MeshCell Cell>
Mesh<Cell> build_mesh(const MeshFile& file) {
  if (file.dim() < Cell::dim && (file.dim() == 0 || file.geometry_dim >= Cell::dim))
    refuse_unsaved_cells(file, Cell::dim);
  if (file.dim() != Cell::dim || coordinates_in_use(file) > Cell::space_dim) {
    if (file.geometry_dim > file.dim() && file.dim() != Cell::dim)
      refuse_unsaved_cells(file, file.geometry_dim);
    throw FileError(file.name, ": wrong cell type. It holds ", simplex_names[file.dim()], " with ",
                    coordinates_in_use(file), " coordinates, which is no mesh of ", Cell::name,
                    ". Use read_mesh<", cell_name(file), ">.");
  }
  try {
    return Mesh<Cell>(MeshBuilder<Cell>(file).data());
  } catch (const InvalidInput& cause) {
    throw FileError(file.name, ": ", cause.what());
  }
}

}  // namespace detail

/// Reads a Gmsh file, 2.2 or 4.1. Physical groups become regions and boundaries. Cells of higher
/// order count as straight ones. Cable and SurfaceTri also take straight and planar meshes.
template <MeshCell Cell>
Mesh<Cell> read_mesh(const std::filesystem::path& path) {
  return detail::build_mesh<Cell>(detail::parse_mesh_file(path));
}

/// Reads a mesh of whichever cell type fits the file, and calls visit(mesh).
template <class Visit>
void visit_mesh(const std::filesystem::path& path, Visit&& visit) {
  detail::MeshFile file = detail::parse_mesh_file(path);
  if (file.dim() == 0) detail::refuse_unsaved_cells(file, std::max(file.geometry_dim, 1));
  const std::string_view name = detail::cell_name(file);
  const auto build = [&]<class Cell>(Cell /*type*/) {
    if (name != Cell::name) return;
    const Mesh<Cell> mesh = detail::build_mesh<Cell>(std::exchange(file, {}));
    visit(mesh);
  };
  std::apply([&](auto... cells) { (build(cells), ...); }, std::tuple<Segment, Tri, Tet, Cable, SurfaceTri>());
}

}  // namespace excita
