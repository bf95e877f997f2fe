#pragma once

#include <string>
#include <utility>
#include <vector>

#include "excita/cluster/detail/parts/foreign_pieces.hpp"

// What `gmsh -part N -part_split` makes of name.msh: the files name_1.msh to name_N.msh, whose nodes and
// elements have the numbers of the whole.
namespace excita::detail {

inline Path gmsh_partition(const Path& path, Index number) {
  return path.parent_path() / text(path.stem().string(), "_", number, path.extension().string());
}

/// 0 unless the path stands for such a set.
EXCITA_LAZY
Index count_gmsh_partitions(const Path& path) {
  Index count = 0;
  if (path.extension() != ".msh" || is_file(main_file(path))) return 0;
  while (is_file(gmsh_partition(path, count + 1))) ++count;
  return count;
}

/// For a path that names the first file in place of the set.
EXCITA_LAZY
void warn_of_lone_partition(const Path& path) {
  const std::string stem = path.stem().string();
  if (path.extension() != ".msh" || !stem.ends_with("_1")) return;
  const Path set = path.parent_path() / text(stem.substr(0, stem.size() - 2), ".msh");
  if (is_file(gmsh_partition(set, 2)) && read_file(path).find("$PartitionedEntities") != std::string::npos)
    warn(path.string(), " is read alone. For all of Gmsh's partitions, ask for ", set.string(), ".");
}

/// Checks one of `count` files.
EXCITA_LAZY
void prepare_gmsh_partition(MeshFile& file, const ReadMeshOptions& options, Index count) {
  const std::string& name = file.source->name();
  if (file.format != "Gmsh") throw FileError(name, " is no file of Gmsh's. Name the mesh's own file.");
  if (file.num_partitions == 0 && count == 1)
    throw FileError(name, " is the only file of its set, and names no partitions. Read it by its own name.");
  if (file.num_partitions != 0 && file.num_partitions != count) {
    throw FileError(name, " is one of ", file.num_partitions, " partitions, but there are ", count,
                    " files in a row. Copy the missing ones, or remove those of another mesh.");
  }
  const auto is_no_mark = [](const LineRole& role) { return role.conducts || role.is_loose; };
  if (!has_only_simplices(file) || std::ranges::any_of(line_roles(file), is_no_mark) || options.merge_nodes ||
      !options.companions.empty()) {
    throw FileError(name,
                    ": Gmsh's split files are read only if they hold simplices and no line elements, and ",
                    "without .merge_nodes and .companions. Save the mesh as one file, and use split_mesh().");
  }
  if (file.source->bytes().find("$Periodic") != std::string_view::npos) {
    file.links.clear();
    file.note("periodic links are left out of split files. Use .periodic, or one file and split_mesh().");
  }
  if (file.has_higher_order) note_unused(file, options);
}

/// This rank's share. All ranks call together, inside a guard.
template <MeshCell Cell>
EXCITA_RARE MeshPiece read_gmsh_partitions(Communicator& ranks, const Path& path, Index count,
                                           const ReadMeshOptions& options) {
  std::vector<MeshPiece> pieces;
  const auto [first, end] = own_files(ranks, count);
  for (Index k = first; k < end; ++k) {
    auto file = parse_mesh_file<FileOf<Cell>>(Scanner(gmsh_partition(path, k + 1)), options);
    prepare_gmsh_partition(file, options, count);
    if (file.dim() == 0 && count > 1) continue;
    file.has_unsaved_surfaces = false;  // they may lie in other files
    pieces.push_back(piece_in<Cell>(file, options));
    for (const std::string& note : file.notes) warn(file.source->name(), ": ", note);
  }
  return ordered_by_numbers(ranks, std::move(pieces));
}

}  // namespace excita::detail
