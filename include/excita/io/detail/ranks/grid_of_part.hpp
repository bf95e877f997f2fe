#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

#include "excita/io/detail/plain_grid.hpp"
#include "excita/io/detail/ranks/first_rank.hpp"
#include "excita/io/detail/ranks/row_blocks.hpp"

namespace excita::detail {

/// A row of numbers for each node or cell, whatever their type.
struct RawArray {
  template <class Number>
  RawArray(std::string array_name, std::span<const Number> numbers, int per_row = 1)
      : name(std::move(array_name)),
        is_real(std::is_floating_point_v<Number>),
        number_size(sizeof(Number)),
        components(per_row),
        bytes(bytes_in(numbers)) {}

  Index row_size() const { return Index{number_size} * components; }

  std::string name;
  bool is_real;
  int number_size, components;
  std::string bytes;
};

/// One rank's part of a mesh with its data, as result files hold it. Line elements follow the cells.
struct GridPart {
  const MeshPart* part;  ///< The mesh must outlive this.
  PlainGrid plain;
  /// Where each cell and line stands among those of all ranks, or -1 if another rank owns it.
  std::vector<Index> cell_rows{};
  Index total_rows = 0;
  bool has_float_points = false;
  std::vector<RawArray> point_data{}, cell_data{};

  Communicator& ranks() const { return *part->ranks; }

  RawArray points() const {
    if (!has_float_points) return {"Points", std::span(plain.points), 3};
    return {"Points", std::span<const float>(std::vector<float>(plain.points.begin(), plain.points.end())),
            3};
  }

  /// The nodes of each cell in the whole mesh. Those of a line are filled up to as many.
  RawArray whole_cells() const {
    std::vector<std::int64_t> nodes;
    nodes.reserve(cell_rows.size() * plain.points_per_cell);
    for (const std::int64_t node : plain.connectivity) nodes.push_back(part->whole_nodes[node]);
    for (const auto& [from, to] : plain.lines) {
      nodes.push_back(part->whole_nodes[from]);
      nodes.insert(nodes.end(), plain.points_per_cell - 1, part->whole_nodes[to]);
    }
    return {"cells", std::span<const std::int64_t>(nodes), plain.points_per_cell};
  }

  /// All ranks ask together, inside a guard.
  EXCITA_LAZY
  void require_same_arrays() const {
    std::string own = has_float_points ? "rounded points" : "points";
    for (const auto* arrays : {&point_data, &cell_data}) {
      for (const RawArray& array : *arrays) own += text(", ", array.name, " (", array.row_size(), " bytes)");
    }
    if (const std::string first = from_first_rank(ranks(), own); first != own) {
      throw InvalidInput("This rank would write ", own, ", and the first rank ", first,
                         ". Make the same call on all ranks.");
    }
  }
};

/// All ranks call together, inside a guard.
template <MeshCell Cell>
EXCITA_RARE GridPart grid_of_part(const Mesh<Cell>& mesh, bool with_lines = false) {
  GridPart grid{mesh.part(), plain_grid(mesh)};
  for (Index cell = 0; cell < mesh.num_cells(); ++cell) grid.cell_rows.push_back(row_of_cell(mesh, cell));
  grid.total_rows = mesh.total_cells();
  if (with_lines) {
    add_lines(grid.plain, mesh.lines());
    for (Index line = 0; line < mesh.lines().size(); ++line) {
      const Index row = row_of_line(mesh, line);
      grid.cell_rows.push_back(row < 0 ? -1 : mesh.total_cells() + row);
    }
    grid.total_rows += total_lines(mesh);
  }
  const PlainGrid& plain = grid.plain;
  if (!plain.regions.empty()) grid.cell_data.emplace_back("region", std::span(plain.regions));
  if (!plain.cell_numbers.empty()) grid.cell_data.emplace_back("cell_number", std::span(plain.cell_numbers));
  if (!plain.node_numbers.empty()) grid.point_data.emplace_back("node_number", std::span(plain.node_numbers));
  return grid;
}

}  // namespace excita::detail
