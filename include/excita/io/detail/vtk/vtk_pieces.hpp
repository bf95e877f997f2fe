#pragma once

#include <algorithm>
#include <cstdint>
#include <filesystem>
#include <span>
#include <string>
#include <vector>

#include "excita/io/detail/ranks/grid_of_part.hpp"
#include "excita/io/detail/store/checksum.hpp"
#include "excita/io/detail/vtk/vtk_grid.hpp"

// A .vtu file for each rank, and the .pvtu file that lists them.
namespace excita::detail {

inline std::string vtk_type(const RawArray& array) {
  return text(array.is_real ? "Float" : "Int", 8 * array.number_size);
}

inline std::string vtk_opening(std::string_view type) {
  return text("<?xml version=\"1.0\"?>\n<VTKFile type=\"", type, "\" version=\"1.0\" byte_order=\"",
              vtk_byte_order, "\" header_type=\"UInt64\">\n");
}

EXCITA_LAZY
VtkArray rows_of(const RawArray& array, const std::vector<Index>& rows) {
  std::string kept;
  kept.reserve(rows.size() * array.row_size());
  for (const Index row : rows) kept.append(array.bytes, row * array.row_size(), array.row_size());
  VtkArray encoded(array.name, std::span<const char>(kept), array.components);
  encoded.type = vtk_type(array);
  return encoded;
}

/// They replace data of their name, which a mesh that was read from pieces may have.
EXCITA_LAZY
void add_global_ids(std::vector<VtkArray>& arrays, const std::string& name, const std::vector<Index>& ids,
                    const std::vector<Index>& rows) {
  std::erase_if(arrays, [&](const VtkArray& array) { return array.name == name; });
  arrays.emplace_back(rows_of({name, std::span(ids)}, rows)).is_global_ids = true;
}

/// A rank's own cells and nodes, and the other nodes of those cells.
EXCITA_LAZY
VtkGrid vtk_piece(const GridPart& grid) {
  const PlainGrid& plain = grid.plain;
  std::vector<Index> cells, points;
  std::vector<std::int64_t> connectivity, ends, place(plain.num_points());
  std::vector<std::uint8_t> types;
  for (Index cell = 0; cell < std::ssize(grid.cell_rows); ++cell) {
    if (grid.cell_rows[cell] < 0) continue;
    const Index line = cell - plain.num_cells();
    for (int k = 0; k < (line < 0 ? plain.points_per_cell : 2); ++k)
      connectivity.push_back(line < 0 ? plain.connectivity[cell * plain.points_per_cell + k]
                                      : plain.lines[line][k]);
    cells.push_back(cell), ends.push_back(std::ssize(connectivity));
    types.push_back(line < 0 ? vtk_type(plain) : vtk_segment_type);
  }
  std::vector<bool> is_kept = grid.part->owns_node;
  for (const std::int64_t node : connectivity) is_kept[node] = true;
  for (Index node = 0; node < plain.num_points(); ++node) {
    if (is_kept[node]) place[node] = std::ssize(points), points.push_back(node);
  }
  for (std::int64_t& node : connectivity) node = place[node];

  VtkGrid piece;
  piece.num_points = std::ssize(points);
  piece.points.push_back(rows_of(grid.points(), points));
  set_cells(piece, connectivity, ends, types);
  for (const RawArray& array : grid.point_data) piece.point_data.push_back(rows_of(array, points));
  for (const RawArray& array : grid.cell_data) piece.cell_data.push_back(rows_of(array, cells));
  add_global_ids(piece.point_data, "GlobalPointIds", grid.part->whole_nodes, points);
  add_global_ids(piece.cell_data, "GlobalCellIds", grid.cell_rows, cells);
  return piece;
}

EXCITA_LAZY
std::string list_of_pieces(const VtkGrid& piece, const std::string& folder,
                           const std::vector<std::string>& names) {
  std::string out = vtk_opening("PUnstructuredGrid") + " <PUnstructuredGrid GhostLevel=\"0\">\n";
  for (const auto& [section, arrays] :
       {std::pair("PPointData", &piece.point_data), std::pair("PCellData", &piece.cell_data),
        std::pair("PPoints", &piece.points)}) {
    out += text("  <", section);
    if (arrays->front().components == 1 && !arrays->front().is_global_ids)
      out += text(" Scalars=\"", xml_attribute(arrays->front().name), '"');
    if (arrays->back().is_global_ids) out += text(" GlobalIds=\"", arrays->back().name, '"');
    out += ">\n";
    for (const VtkArray& array : *arrays) {
      out += text("   <PDataArray type=\"", array.type, "\" Name=\"", xml_attribute(array.name),
                  "\" NumberOfComponents=\"", array.components, array.is_global_ids ? "\" IdType=\"1" : "",
                  "\"/>\n");
    }
    out += text("  </", section, ">\n");
  }
  for (const std::string& name : names)
    out += text("  <Piece Source=\"", xml_attribute(text(folder, "/", name)), "\"/>\n");
  return out + " </PUnstructuredGrid>\n</VTKFile>\n";
}

EXCITA_LAZY
std::uint32_t checksum_of(const VtkGrid& piece) {
  std::string sums;
  for (const auto* arrays : {&piece.points, &piece.cells, &piece.point_data, &piece.cell_data}) {
    for (const VtkArray& array : *arrays) append_bytes(sums.append(array.name), crc32_of(array.encoded));
  }
  return crc32_of(sums);
}

/// Removes all but the `listed` pieces.
EXCITA_LAZY
void remove_other_pieces(const Path& folder, std::vector<std::string> listed) {
  std::sort(listed.begin(), listed.end());
  std::error_code ignored;
  for (const auto& file : std::filesystem::directory_iterator(folder, ignored)) {
    const std::string name = file.path().filename().string();
    if (name.starts_with("piece_") && name.ends_with(".vtu") &&
        !std::binary_search(listed.begin(), listed.end(), name))
      std::filesystem::remove(file.path(), ignored);
  }
}

/// Writes NAME_pieces/piece_RANK_CHECKSUM.vtu, and then the list NAME.pvtu. So the pieces of an earlier list
/// stay as they are until that is replaced. All ranks call together, inside a guard.
EXCITA_LAZY
void write_pieces(const Path& path, const GridPart& grid) {
  Communicator& ranks = grid.ranks();
  require_one_path(ranks, path);
  grid.require_same_arrays();
  const Path folder = path.parent_path() / (path.stem().string() + "_pieces");
  std::error_code ignored;  // writing tells of it
  if (ranks.rank() == 0) std::filesystem::create_directory(folder, ignored);
  const VtkGrid piece = vtk_piece(grid);
  const std::string name = frame_name(text("piece_", ranks.rank()), checksum_of(piece), ".vtu");
  const std::vector<std::string> names = to_first_rank(ranks, name);
  ranks.guard([&] { write_grid(folder / name, piece); });
  if (ranks.rank() != 0) return;
  write_file(path, list_of_pieces(piece, folder.filename().string(), names));
  remove_other_pieces(folder, names);
}

}  // namespace excita::detail
