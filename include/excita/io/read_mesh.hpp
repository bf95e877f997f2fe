#pragma once

#include <algorithm>
#include <array>
#include <filesystem>
#include <new>
#include <string>
#include <string_view>
#include <tuple>
#include <utility>

#include "excita/io/detail/readers/merge_nodes.hpp"
#include "excita/io/detail/readers/mesh_builder.hpp"
#include "excita/io/detail/readers/mesh_formats.hpp"
#include "excita/io/detail/readers/tag_arrays.hpp"

namespace excita {

struct ReadMeshOptions {
  double scale = 1;  ///< Multiplies the coordinates: 1e-3 turns micrometres into millimetres.
  std::string
      tags{};  ///< The cell data that hold regions and boundaries. Empty: the file's tags, or a usual name.
  bool boundary_only = false;  ///< Accepts a Gmsh file that holds only the boundary of its geometry.
  bool merge_nodes =
      false;  ///< Joins nodes that lie at one place, as in surfaces that were split for shading.
};

namespace detail {

template <class Action>
auto within_memory(const Path& path, const Action& action) {
  try {
    return action();
  } catch (const std::bad_alloc&) {  // both are refused below
  } catch (const OutOfMemory&) {
  }
  throw FileError(path.string(), ": reading it needs more memory than is left of this program's ",
                  in_bytes(memory_limit()), ". Give it more, or use a coarser mesh.");
}

template <std::same_as<MeshFile> File = MeshFile>
EXCITA_ENTRY File open_mesh_file(const Path& path, const ReadMeshOptions& options) {
  require_positive("The mesh's scale", options.scale, "It multiplies the coordinates.");
  return within_memory(path, [&] {
    File file = parse_mesh_file<File>(path);
    if (file.has_pieces || options.merge_nodes) merge_nodes(file);
    for (Vector3& x : file.points) x = options.scale * x;
    const CellData* tags =
        file.format.find("VTK") != std::string_view::npos ? usual_tag_array(file) : nullptr;
    try {
      if (!options.tags.empty()) tags = &find_array(file.record_data, options.tags);
    } catch (const InvalidInput& cause) {
      throw FileError(path.string(), ": ", cause.what());
    }
    if (tags != nullptr && !holds_tags(*tags))
      throw FileError(path.string(), ": the cell data \"", tags->name,
                      "\" are no tags. Name an array with one whole number per cell.");
    if (tags != nullptr) take_tags(file, *tags);
    return file;
  });
}

/// How many coordinates the file's cells need: the others are zero but for rounding.
EXCITA_LAZY
int coordinates_in_use(const MeshFile& file) {
  Buffer<bool> used(file.points.size());
  for (const int point : file.elements[file.dim()].vertices) used[point] = true;
  BoundingBox<3> bounds;
  for (Index point = 0; point < used.size(); ++point) {
    if (used[point]) bounds.include(unpadded<3>(file.points[point]));
  }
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
  constexpr std::array<std::string_view, 4> simplices{"points", "segments", "triangles", "tetrahedra"};
  constexpr std::array<std::string_view, 4> entities{"Point", "Curve", "Surface", "Volume"};
  const int found = file.dim();
  const std::size_t offset =
      found > 0 ? file.record_offsets[file.elements[found].records[0]] : file.source->bytes().size();
  if (found == 0) {
    file.source->fail(offset, "no ", simplices[std::max(dim, file.geometry_dim)],
                      " were saved, nor any other cells. ",
                      "The file ends early, or was saved before meshing: export it again.");
  }
  if ((lacks_its_interior(file) && !options.boundary_only) || (found < dim && file.geometry_dim >= dim)) {
    const int wanted = found < dim && dim <= file.geometry_dim ? dim : file.geometry_dim;
    file.source->fail(offset, "no ", simplices[wanted], " were saved, only ", simplices[found],
                      ". Add a Physical ", entities[wanted], " in Gmsh and mesh with -", wanted,
                      ", or, if these are meant, use read_mesh<", cell_name(file),
                      ">(path, {.boundary_only = true}).");
  }
  if (found != dim || coordinates_in_use(file) > space_dim) {
    file.source->fail(offset, "wrong cell type. The file holds ", simplices[found], " with ",
                      coordinates_in_use(file), " coordinates, which is no mesh of ", name,
                      ". Use read_mesh<", cell_name(file), ">.");
  }
}

template <MeshCell Cell>
EXCITA_ENTRY Mesh<Cell> build_mesh(const MeshFile& file, const ReadMeshOptions& options) {
  check_cell_type(file, options, Cell::dim, Cell::space_dim, Cell::name);
  return within_memory(file.source->name(), [&] { return MeshBuilder<Cell>(file).mesh(); });
}

template <class Visit>
void visit_mesh_file(MeshFile file, const ReadMeshOptions& options, Visit&& visit) {
  const std::string_view name = file.dim() == 0 ? Tri::name : cell_name(file);
  const auto build = [&]<class Cell>(Cell /*type*/) {
    if (name != Cell::name) return;
    const Mesh<Cell> mesh = build_mesh<Cell>(std::exchange(file, {}), options);
    visit(mesh);
  };
  std::apply([&](auto... cells) { (build(cells), ...); }, std::tuple<Segment, Tri, Tet, Cable, SurfaceTri>());
}

}  // namespace detail

/// Reads a mesh with its tags and data, in the format that the file's content shows. Cells of higher order
/// count as straight ones. Cable and SurfaceTri also take straight and planar meshes.
template <MeshCell Cell>
Mesh<Cell> read_mesh(const std::filesystem::path& path, const ReadMeshOptions& options = {}) {
  static_assert(SimplexCell<Cell>,
                "Files are read as simplices. Make rectangles with rectangle_mesh<Quad>() or from MeshData.");
  return detail::build_mesh<Cell>(detail::open_mesh_file<detail::FileOf<Cell>>(path, options), options);
}

/// Reads a mesh of whichever cell type fits the file, and calls visit(mesh).
template <class Visit>
void visit_mesh(const std::filesystem::path& path, Visit&& visit, const ReadMeshOptions& options = {}) {
  detail::visit_mesh_file(detail::open_mesh_file<detail::FileOf<Visit>>(path, options), options, visit);
}

}  // namespace excita
