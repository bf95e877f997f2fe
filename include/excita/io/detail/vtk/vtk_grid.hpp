#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <span>
#include <vector>

#include "excita/io/detail/vtk/vtk_xml_writer.hpp"
#include "excita/space/finite_element_space.hpp"

namespace excita::detail {

/// VTK's number for a cell with so many points: linear, quadratic, or of Lagrange's family.
template <MeshCell Cell>
constexpr std::uint8_t vtk_type(std::size_t points) {
  constexpr std::uint8_t quad = 9;
  constexpr std::array<std::uint8_t, 3> linear{3, 5, 10}, quadratic{21, 22, 24}, lagrange{68, 69, 71};
  constexpr std::size_t vertices = Cell::num_vertices;
  if (!SimplexCell<Cell>) return quad;
  return (points == vertices                        ? linear
          : points == vertices * (vertices + 1) / 2 ? quadratic
                                                    : lagrange)[Cell::dim - 1];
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

/// A mesh's cells on the points position(0), position(1), ..., with each cell's region and its number in the
/// file.
template <MeshCell Cell, class Position, class PointsOf>
VtkGrid vtk_grid(const Mesh<Cell>& mesh, Index num_points, const Position& position,
                 const PointsOf& points_of) {
  VtkGrid grid;
  grid.num_points = num_points;
  grid.num_cells = mesh.num_cells();
  std::vector<double> points(3 * num_points);
  for (Index k = 0; k < num_points; ++k) std::copy_n(position(k).data(), Cell::space_dim, &points[3 * k]);
  grid.points.emplace_back("Points", std::span<const double>(points), 3);

  std::vector<std::int64_t> connectivity, offsets;
  for (Index cell = 0; cell < mesh.num_cells(); ++cell) {
    const auto own = points_of(cell);
    const std::span<const int> order = vtk_order(mesh, cell, own.size());
    for (std::size_t k = 0; k < own.size(); ++k) connectivity.push_back(own[order.empty() ? k : order[k]]);
    offsets.push_back(std::ssize(connectivity));
  }
  const std::vector<std::uint8_t> types(mesh.num_cells(), vtk_type<Cell>(points_of(0).size()));
  grid.cells.emplace_back("connectivity", std::span<const std::int64_t>(connectivity));
  grid.cells.emplace_back("offsets", std::span<const std::int64_t>(offsets));
  grid.cells.emplace_back("types", std::span<const std::uint8_t>(types));

  if (const std::vector<std::int32_t> tags = region_tags(mesh); !tags.empty())
    grid.cell_data.emplace_back("region", std::span(tags));
  if (!mesh.data().cell_numbers.empty())
    grid.cell_data.emplace_back("cell_number", std::span(mesh.data().cell_numbers));
  return grid;
}

template <MeshCell Cell>
EXCITA_ENTRY VtkGrid vtk_grid(const Mesh<Cell>& mesh) {
  VtkGrid grid = vtk_grid(
      mesh, mesh.num_nodes(), [&](Index node) { return mesh.nodes()[node]; },
      [&](Index cell) { return mesh.cells()[cell]; });
  if (!mesh.data().node_numbers.empty())
    grid.point_data.emplace_back("node_number", std::span(mesh.data().node_numbers));
  return grid;
}

/// Cells that have values of their own get points of their own.
template <FiniteElementSpace Space>
VtkGrid vtk_grid(const Space& space) {
  if constexpr (Space::values_lie_on == ValuesOn::nodes_of_each_cell) {
    return vtk_grid(
        space.mesh(), space.num_unknowns(), [&](Index value) { return space.position(value); },
        [&](Index cell) { return space.values_on_cell(cell); });
  } else {
    return vtk_grid(space.mesh());
  }
}

}  // namespace excita::detail
