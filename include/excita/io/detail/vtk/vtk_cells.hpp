#pragma once

#include <algorithm>
#include <cstdint>
#include <span>

#include "excita/io/detail/readers/mesh_file.hpp"

// VTK's cells, as its legacy and XML files share them.
namespace excita::detail {

enum VtkCellType : std::uint8_t {
  vtk_vertex = 1,
  vtk_poly_vertex = 2,
  vtk_line = 3,
  vtk_poly_line = 4,
  vtk_triangle = 5,
  vtk_strip = 6,
  vtk_polygon = 7,
  vtk_pixel = 8,
  vtk_quad = 9,
  vtk_tetra = 10,
  vtk_voxel = 11
};

/// The shape of a cell of any order, or of the links of a chain. A polygon has as many corners as nodes.
inline Shape vtk_shape(const Scanner& in, std::int64_t type, int nodes) {
  const auto among = [&](std::initializer_list<int> types) {
    return std::find(types.begin(), types.end(), type) != types.end();
  };
  if (among({vtk_triangle, vtk_strip, 22, 34, 69, 76})) return simplex_of(2);
  if (among({vtk_tetra, 24, 71, 78})) return simplex_of(3);
  if (among({vtk_line, vtk_poly_line, 21, 35, 68, 75})) return simplex_of(1);
  if (among({0, vtk_vertex, vtk_poly_vertex})) return simplex_of(0);
  if (among({vtk_polygon, 36})) return {2, std::max(type == vtk_polygon ? nodes : nodes / 2, 3)};
  if (among({vtk_pixel, vtk_quad, 23, 28, 30, 70, 77})) return quadrilateral;
  if (among({vtk_voxel, 12, 25, 29, 33, 72, 79})) return hexahedron;
  if (among({13, 26, 31, 32, 73, 80})) return prism;
  if (among({14, 27, 37, 74, 81})) return pyramid;
  refuse_cell_kind(in, among({15, 16, 41, 42}) ? "general polyhedra" : "an unknown shape", " (VTK type ",
                   type, ")");
}

/// The nodes of a cell, between two offsets into the connectivity.
inline std::span<const double> vtk_cell_nodes(const Scanner& in, std::span<const double> connectivity,
                                              double begin, double end) {
  const std::int64_t first = as_index(in, begin), last = as_index(in, end);
  if (first < 0 || last < first || last > std::ssize(connectivity)) {
    in.fail("a cell takes the entries ", first, " to ", last, " of a connectivity with ", connectivity.size(),
            ". The file is damaged: export it again.");
  }
  return connectivity.subspan(first, last - first);
}

/// Adds a record, whose nodes count from 0 among `num_points` points from `first_point` on.
EXCITA_LAZY
void add_vtk_cell(MeshFile& file, const Scanner& in, std::int64_t type, std::span<const double> nodes,
                  Index first_point, Index num_points) {
  const Shape shape = vtk_shape(in, type, static_cast<int>(nodes.size()));
  const int dim = shape.dim;
  file.begin_record(in, file.num_records());
  const bool is_chain = type == vtk_poly_vertex || type == vtk_poly_line || type == vtk_strip;
  const bool is_linear = type == vtk_line || type == vtk_triangle || type == vtk_tetra;
  const bool is_short = std::ssize(nodes) < shape.corners;
  if (type == 0 || (is_chain && is_short)) return;
  if (type == vtk_polygon && is_short)
    return file.note("polygons with fewer than three corners are left out.");
  if (is_short || (is_linear && !is_node_count(dim, std::ssize(nodes)))) {
    in.fail("cell ", file.record_numbers.back(), " of VTK type ", type, " has ", nodes.size(),
            " nodes. The file is damaged: export it again.");
  }
  const Index count = is_chain ? dim + 1 : std::ssize(nodes);
  const bool is_in_rows = type == vtk_pixel || type == vtk_voxel;
  for (const double* first = nodes.data(); first + count <= nodes.data() + nodes.size(); ++first) {
    // A strip repeats a node to turn a corner.
    if (is_chain && dim > 0 &&
        (first[0] == first[1] || first[0] == first[dim] || first[dim - 1] == first[dim]))
      continue;
    int k = -1;
    file.add_element(in, shape, count, [&] {
      const int place = ++k < shape.corners && is_in_rows ? place_in_rows(k) : k;
      return file.point_among(in, as_index(in, first[place]), first_point, num_points);
    });
  }
}

}  // namespace excita::detail
