#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <vector>

#include "excita/io/detail/plain_grid.hpp"
#include "excita/io/detail/vtk/vtk_xml_writer.hpp"

namespace excita::detail {

inline constexpr std::uint8_t vtk_segment_type = 3;

/// VTK's number for the grid's cells: linear, quadratic, or of Lagrange's family.
inline std::uint8_t vtk_type(const PlainGrid& grid) {
  constexpr std::uint8_t quad = 9;
  constexpr std::array<std::uint8_t, 3> linear{3, 5, 10}, quadratic{21, 22, 24}, lagrange{68, 69, 71};
  if (!grid.is_simplicial) return quad;
  return (grid.degree() == 1 ? linear : grid.degree() == 2 ? quadratic : lagrange)[grid.dim - 1];
}

/// `ends` has the place in `connectivity` after each cell's last point.
EXCITA_LAZY
void set_cells(VtkGrid& grid, std::span<const std::int64_t> connectivity, std::span<const std::int64_t> ends,
               std::span<const std::uint8_t> types) {
  grid.num_cells = std::ssize(types);
  grid.cells = {{"connectivity", connectivity}, {"offsets", ends}, {"types", types}};
}

EXCITA_LAZY
VtkGrid vtk_grid(const PlainGrid& plain, bool has_float_points = false) {
  VtkGrid grid;
  grid.num_points = plain.num_points();
  if (has_float_points) {
    const std::vector<float> rounded(plain.points.begin(), plain.points.end());
    grid.points.emplace_back("Points", std::span(rounded), 3);
  } else {
    grid.points.emplace_back("Points", std::span(plain.points), 3);
  }
  std::vector<std::int64_t> ends(plain.num_cells());
  for (Index cell = 0; cell < plain.num_cells(); ++cell) ends[cell] = (cell + 1) * plain.points_per_cell;
  std::vector<std::uint8_t> types(ends.size(), vtk_type(plain));
  std::vector<std::int64_t> connectivity = plain.connectivity;
  for (const std::array<int, 2>& line : plain.lines) {
    connectivity.insert(connectivity.end(), line.begin(), line.end());
    ends.push_back(std::ssize(connectivity));
    types.push_back(vtk_segment_type);
  }
  set_cells(grid, connectivity, ends, types);
  if (!plain.regions.empty()) grid.cell_data.emplace_back("region", std::span(plain.regions));
  if (!plain.cell_numbers.empty()) grid.cell_data.emplace_back("cell_number", std::span(plain.cell_numbers));
  if (!plain.node_numbers.empty()) grid.point_data.emplace_back("node_number", std::span(plain.node_numbers));
  return grid;
}

template <MeshCell Cell>
EXCITA_ENTRY VtkGrid vtk_grid(const Mesh<Cell>& mesh) {
  PlainGrid plain = plain_grid(mesh);
  add_lines(plain, mesh.lines());
  return vtk_grid(plain);
}

}  // namespace excita::detail
