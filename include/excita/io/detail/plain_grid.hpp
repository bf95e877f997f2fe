#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <limits>
#include <span>
#include <vector>

#include "excita/space/finite_element_space.hpp"

namespace excita::detail {

/// A mesh as result files hold it, whatever their format.
struct PlainGrid {
  int dim = 0;  ///< Of the cells.
  bool is_simplicial = true;
  int points_per_cell = 0;
  std::vector<double> points{};              ///< Three coordinates of each.
  std::vector<std::int64_t> connectivity{};  ///< Each cell's points, in VTK's order.
  // Each of these is empty if the mesh has none.
  std::vector<std::int32_t> regions{};
  std::vector<std::int64_t> cell_numbers{}, node_numbers{};
  /// Only beside a mesh without fields. They follow the cells, also in `regions` and `cell_numbers`.
  std::vector<std::array<int, 2>> lines{};

  Index num_points() const { return std::ssize(points) / 3; }
  Index num_cells() const { return std::ssize(connectivity) / points_per_cell; }

  /// Of the polynomials that a cell's points define.
  int degree() const {
    int found = 1;
    for (int count = dim + 1; is_simplicial && count < points_per_cell; count = count * (dim + found) / found)
      ++found;
    return found;
  }
};

/// Whether single precision moves no coordinate by more than a thousandth of a cell's least distance between
/// two points. It does on a fine mesh that lies far from the origin.
EXCITA_LAZY
bool floats_resolve(const PlainGrid& grid) {
  double largest = 0;
  for (const double x : grid.points) largest = std::max(largest, std::abs(x));
  if (largest > std::numeric_limits<float>::max()) return false;
  const double rounding = std::max(0x1p-24 * largest, double{std::numeric_limits<float>::min()});
  const auto point = [&](Index k) {
    const double* x = &grid.points[3 * grid.connectivity[k]];
    return Vector3{x[0], x[1], x[2]};
  };
  for (Index k = 0; k < std::ssize(grid.connectivity); ++k) {
    for (Index earlier = k - k % grid.points_per_cell; earlier < k; ++earlier) {
      if (norm(point(k) - point(earlier)) < 1000 * rounding) return false;
    }
  }
  return true;
}

/// VTK's volumes have a sign. For a tetrahedron with a negative one: its points with vertices 0 and 1
/// exchanged.
template <MeshCell Cell>
std::span<const int> vtk_order(const Mesh<Cell>& mesh, Index cell, std::size_t points) {
  if constexpr (Cell::dim == 3) {
    static constexpr std::array quadratic{1, 0, 2, 3, 4, 6, 5, 8, 7, 9};
    static constexpr std::array cubic{1, 0, 2, 3, 5, 4, 9, 8, 7, 6, 12, 13, 10, 11, 14, 15, 16, 18, 17, 19};
    const auto p = mesh.corners(mesh.cells()[cell]);
    if (dot(cross(p[1] - p[0], p[2] - p[0]), p[3] - p[0]) > 0) return {};
    return {points == cubic.size() ? cubic.data() : quadratic.data(), points};
  }
  return {};
}

/// Of each cell; empty for a mesh without regions.
template <MeshCell Cell>
std::vector<std::int32_t> region_tags(const Mesh<Cell>& mesh) {
  std::vector<std::int32_t> tags(mesh.regions().empty() ? 0 : mesh.num_cells());
  for (const Group<int>& region : mesh.regions()) {
    for (const int cell : region.members) tags[cell] = region.tag;
  }
  return tags;
}

EXCITA_LAZY
void add_lines(PlainGrid& grid, const LineElements& lines) {
  const Index first = grid.num_cells(), total = first + lines.size();
  grid.lines = lines.ends;
  if (!grid.cell_numbers.empty()) grid.cell_numbers.resize(total, -1);
  if (!grid.regions.empty() || !lines.regions.empty()) grid.regions.resize(total);
  for (const Group<int>& region : lines.regions) {
    for (const int line : region.members) grid.regions[first + line] = region.tag;
  }
}

/// The data of the cells and then of the lines, with the latter's "cross_section". What either lacks is NaN.
EXCITA_LAZY
std::vector<CellData> with_line_data(std::vector<CellData> arrays, Index cells, const LineElements& lines,
                                     bool has_cables) {
  std::vector<CellData> of_lines = lines.data;
  of_lines.emplace_back("cross_section", 1, lines.cross_sections);
  if (has_cables)
    of_lines.emplace_back("has_membrane", 1,
                          std::vector<double>(lines.has_membrane.begin(), lines.has_membrane.end()));
  const auto widen = [&](CellData& array) {
    array.values.resize((cells + lines.size()) * array.components, std::numeric_limits<double>::quiet_NaN());
  };
  for (CellData& array : arrays) widen(array);
  for (const CellData& part : of_lines) {
    auto whole = std::find_if(arrays.begin(), arrays.end(), [&](const CellData& array) {
      return array.name == part.name && array.components == part.components;
    });
    if (whole == arrays.end()) widen(*(whole = arrays.emplace(whole, part.name, part.components)));
    std::copy(part.values.begin(), part.values.end(), whole->values.begin() + cells * part.components);
  }
  return arrays;
}

/// The parts of a mesh get the same arrays, also those without a line. All their ranks call together.
template <MeshCell Cell>
std::vector<CellData> with_line_data(const Mesh<Cell>& mesh) {
  if (!holds_anywhere(mesh, !mesh.lines().empty())) return mesh.data().cell_data;
  return with_line_data(mesh.data().cell_data, mesh.num_cells(), mesh.lines(),
                        holds_anywhere(mesh, mesh.lines().has_cables()));
}

/// A mesh's cells on the points position(0), position(1), ..., with each cell's region and its number in the
/// file.
template <MeshCell Cell, class Position, class PointsOf>
PlainGrid plain_grid(const Mesh<Cell>& mesh, Index num_points, const Position& position,
                     const PointsOf& points_of) {
  PlainGrid grid{.dim = Cell::dim,
                 .is_simplicial = SimplexCell<Cell>,
                 .points_per_cell = static_cast<int>(points_of(0).size()),
                 .points = std::vector<double>(3 * num_points),
                 .regions = region_tags(mesh),
                 .cell_numbers = mesh.data().cell_numbers};
  for (Index k = 0; k < num_points; ++k)
    std::copy_n(position(k).data(), Cell::space_dim, &grid.points[3 * k]);
  for (Index cell = 0; cell < mesh.num_cells(); ++cell) {
    const auto own = points_of(cell);
    const std::span<const int> order = vtk_order(mesh, cell, own.size());
    for (std::size_t k = 0; k < own.size(); ++k)
      grid.connectivity.push_back(own[order.empty() ? k : order[k]]);
  }
  return grid;
}

template <MeshCell Cell>
PlainGrid plain_grid(const Mesh<Cell>& mesh) {
  PlainGrid grid = plain_grid(
      mesh, mesh.num_nodes(), [&](Index node) { return mesh.nodes()[node]; },
      [&](Index cell) { return mesh.cells()[cell]; });
  grid.node_numbers = mesh.data().node_numbers;
  return grid;
}

/// Cells that have values of their own get points of their own.
template <FiniteElementSpace Space>
PlainGrid plain_grid(const Space& space) {
  if constexpr (Space::values_lie_on == ValuesOn::nodes_of_each_cell) {
    return plain_grid(
        space.mesh(), space.num_unknowns(), [&](Index value) { return space.position(value); },
        [&](Index cell) { return space.values_on_cell(cell); });
  } else {
    return plain_grid(space.mesh());
  }
}

}  // namespace excita::detail
