#pragma once

#include <algorithm>
#include <filesystem>
#include <new>
#include <span>
#include <string>
#include <string_view>
#include <tuple>
#include <utility>
#include <vector>

#include "excita/core/warning.hpp"
#include "excita/io/detail/split/split_file.hpp"
#include "excita/io/detail/to_mesh/cell_type.hpp"
#include "excita/io/detail/to_mesh/companions.hpp"
#include "excita/io/detail/to_mesh/doubled_points.hpp"
#include "excita/io/detail/to_mesh/mesh_builder.hpp"
#include "excita/io/detail/to_mesh/split_cells.hpp"
#include "excita/io/read_mesh_options.hpp"

namespace excita {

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

EXCITA_RARE inline void check_options(const ReadMeshOptions& options) {
  require_positive("The mesh's scale", options.scale, "It multiplies the coordinates.");
  require_positive("The cross-section of line elements", options.line_cross_section.value_or(1),
                   "It multiplies their conductivity.");
  if (options.time && !is_finite(*options.time))
    throw InvalidInput("The time to read is ", *options.time, ". Give one of the file's times.");
  if (options.merge_nodes && options.keep_doubled_nodes)
    throw InvalidInput(
        "Doubled nodes cannot be both merged and kept. Give only one of .merge_nodes and "
        ".keep_doubled_nodes.");
}

EXCITA_LAZY
void note_unused(MeshFile& file, const ReadMeshOptions& options) {
  if (options.time && !file.has_times) file.note("it has no times to choose from, so .time has no effect.");
  if (file.has_higher_order)
    return file.note(
        "its cells of higher order count as straight ones, without the nodes between their corners.");
  std::vector<bool> is_used(file.points.size());
  for (const Elements& elements : std::span(file.elements).subspan(1)) elements.mark_points(is_used);
  Index unused = std::count(is_used.begin(), is_used.end(), false);
  if (unused > 0 && file.piece_starts.size() > 1) {
    // A piece may list points that only another uses.
    const std::vector<int> first = first_at_place(file.points, 0);
    for (int point = 0; point < std::ssize(first); ++point) {
      if (is_used[point]) is_used[first[point]] = true;
    }
    unused = std::count_if(first.begin(), first.end(), [&](int point) { return !is_used[point]; });
  }
  if (unused > 0)
    file.note(unused, " of its nodes belong to no cell and are left out. The others keep their numbers.");
}

/// Reads a file as far as that does not depend on the Cell.
template <std::same_as<MeshFile> File = MeshFile>
EXCITA_ENTRY File open_mesh_file(const Path& path, const ReadMeshOptions& options) {
  check_options(options);
  return within_memory(path, [&] {
    const Scanner in(main_file(path));
    File file;
    if (is_split_list(in.file()->bytes())) {
      file.format = "VTK XML", file.source = in.file(), file.split_cell = split_cell_name(in.file(), options);
      return file;
    }
    file = parse_mesh_file<File>(in, options);
    if (file.dim() == 0) return file;
    note_unused(file, options);
    // Data may hold the tags, which in turn would replace the groups.
    for (const Path& companion : options.companions) {
      if (Companion<File>::holds_data(companion)) Companion<File>(file, companion).add_data();
    }
    take_tags(file, options.tags);
    for (const Path& companion : options.companions) {
      if (!Companion<File>::holds_data(companion)) Companion<File>(file, companion).add_groups();
    }
    const DoubledPoints<File> merged(file, options);
    split_cells(file);
    if (!options.companions.empty()) require_marks_on_cells(file);
    for (Vector3& x : file.points) x = options.scale * x;
    return file;
  });
}

template <MeshCell Cell>
EXCITA_ENTRY Mesh<Cell> build_mesh(MeshFile file, const ReadMeshOptions& options) {
  return within_memory(file.source->name(), [&] {
    if (int parts = 0; !file.split_cell.empty())
      return Mesh<Cell>(data_of<Cell>(read_split_share<Cell>(file.source, options, 0, 1, parts)));
    if (Cell::dim == 1 && file.dim() > 1) keep_network(file);
    check_cell_type(file, options, Cell::dim, Cell::space_dim, Cell::name);
    Mesh<Cell> mesh = MeshBuilder<Cell>(file, options).mesh();
    for (const std::string& note : file.notes) warn(file.source->name(), ": ", note);
    return mesh;
  });
}

template <class Visit>
void visit_mesh_file(MeshFile file, const ReadMeshOptions& options, Visit&& visit) {
  const std::string name(!file.split_cell.empty() ? file.split_cell
                         : file.dim() == 0        ? Tri::name
                                                  : cell_name(file));
  const auto build = [&]<class Cell>(Cell /*type*/) {
    if (name != Cell::name) return;
    const Mesh<Cell> mesh = build_mesh<Cell>(std::exchange(file, {}), options);
    visit(mesh);
  };
  std::apply([&](auto... cells) { (build(cells), ...); }, std::tuple<Segment, Tri, Tet, Cable, SurfaceTri>());
}

}  // namespace detail

/// Reads a mesh with its tags and data, in the format that the file's content shows. Cells are split into
/// straight simplices, and whatever is left out or chosen gives a warning. Cable and SurfaceTri also take
/// straight and planar meshes, and Cable the network of lines in a file of triangles or tetrahedra.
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
