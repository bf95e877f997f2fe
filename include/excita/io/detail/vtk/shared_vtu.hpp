#pragma once

#include <algorithm>
#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "excita/io/detail/ranks/shared_file.hpp"
#include "excita/io/detail/vtk/vtk_pieces.hpp"

namespace excita::detail {

/// One .vtu file of the whole mesh, in its order, written by all ranks. Its arrays are appended raw, so each
/// rank can tell where its rows belong. All ranks use it together, inside a guard.
class SharedVtu {
 public:
  EXCITA_LAZY
  explicit SharedVtu(const GridPart& grid)
      : grid_(&grid), points_(grid.points()), xml_(vtk_opening("UnstructuredGrid")) {
    const Index nodes = grid.part->total_nodes, cells = grid.total_rows;
    xml_ +=
        text(" <UnstructuredGrid>\n  <Piece NumberOfPoints=\"", nodes, "\" NumberOfCells=\"", cells, "\">\n");
    list_section("PointData", grid.point_data, nodes);
    list_section("CellData", grid.cell_data, cells);
    list_section("Points", {&points_, 1}, nodes);
    xml_ += "   <Cells>\n";
    list("connectivity", "Int64", 1, 8 * start_of(cells));
    list("offsets", "Int64", 1, 8 * cells);
    list("types", "UInt8", 1, cells);
    xml_ += "   </Cells>\n  </Piece>\n </UnstructuredGrid>\n <AppendedData encoding=\"raw\">\n_";
  }

  EXCITA_LAZY
  void write(const Path& path) const {
    constexpr std::string_view closing = "\n </AppendedData>\n</VTKFile>\n";
    Communicator& ranks = grid_->ranks();
    grid_->require_same_arrays();
    const RowBlocks nodes = blocks_of_own_nodes(*grid_->part),
                    cells(ranks, grid_->total_rows, grid_->cell_rows);
    const Index end = std::ssize(xml_) + starts_.back();
    SharedFile file(ranks, path, end + std::ssize(closing));
    if (ranks.rank() == 0) file.write(0, xml_), file.write(end, closing);
    std::size_t next = 0;
    const auto put = [&](Index offset, std::string_view bytes) {
      const Index start = std::ssize(xml_) + starts_[next], size = starts_[next + 1] - starts_[next] - 8;
      if (ranks.rank() == 0) file.write(start, bytes_in(std::span(&size, 1)));
      file.write(start + 8 + offset, bytes);
      ++next;
    };
    const auto put_rows = [&](const RowBlocks& blocks, const RawArray& array) {
      put(blocks.first() * array.row_size(), blocks.collected(array.bytes, array.row_size()));
    };
    for (const RawArray& array : grid_->point_data) put_rows(nodes, array);
    for (const RawArray& array : grid_->cell_data) put_rows(cells, array);
    put_rows(nodes, points_);

    const Index row = Index{8} * grid_->plain.points_per_cell;
    const std::string filled = cells.collected(grid_->whole_cells().bytes, row);
    std::string connectivity, ends, types;
    for (Index k = 0, cell = cells.first(); k < cells.size(); ++k, ++cell) {
      connectivity.append(filled, k * row, 8 * (start_of(cell + 1) - start_of(cell)));
      append_bytes(ends, std::int64_t{start_of(cell + 1)}, std::endian::native);
      append_bytes(types, cell < grid_->part->total_cells ? vtk_type(grid_->plain) : vtk_segment_type);
    }
    put(8 * start_of(cells.first()), connectivity);
    put(8 * cells.first(), ends);
    put(cells.first(), types);
    file.finish();
  }

 private:
  /// Of a cell or line in the connectivity.
  Index start_of(Index cell) const {
    const Index cells = std::min(cell, grid_->part->total_cells);
    return cells * grid_->plain.points_per_cell + 2 * (cell - cells);
  }

  EXCITA_LAZY
  void list(std::string_view name, std::string_view type, int components, Index bytes) {
    xml_ += text("    <DataArray type=\"", type, "\" Name=\"", xml_attribute(name),
                 components > 1 ? text("\" NumberOfComponents=\"", components) : "",
                 "\" format=\"appended\" offset=\"", starts_.back(), "\"/>\n");
    starts_.push_back(starts_.back() + 8 + bytes);
  }

  EXCITA_LAZY
  void list_section(std::string_view section, std::span<const RawArray> arrays, Index rows) {
    const bool has_scalars = !arrays.empty() && arrays[0].components == 1;
    xml_ += text("   <", section, has_scalars ? text(" Scalars=\"", xml_attribute(arrays[0].name), '"') : "",
                 ">\n");
    for (const RawArray& array : arrays)
      list(array.name, vtk_type(array), array.components, rows * array.row_size());
    xml_ += text("   </", section, ">\n");
  }

  const GridPart* grid_;
  RawArray points_;
  std::string xml_;
  std::vector<Index> starts_{0};  // of each array, with the 8 bytes that give its size
};

/// The name chooses between pieces and one file.
EXCITA_LAZY
void write_grid(const Path& path, const GridPart& grid) {
  require_xml();
  require_one_path(grid.ranks(), path);
  path.extension() == ".pvtu" ? write_pieces(path, grid) : SharedVtu(grid).write(path);
}

}  // namespace excita::detail
