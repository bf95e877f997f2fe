#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <span>
#include <string_view>

#include "excita/io/detail/readers/mesh_file.hpp"

// VTK's cells, as its legacy and XML files share them.
namespace excita::detail {

enum VtkCellType : std::uint8_t {
  vtk_poly_vertex = 2,
  vtk_line = 3,
  vtk_poly_line = 4,
  vtk_triangle = 5,
  vtk_strip = 6,
  vtk_polygon = 7,
  vtk_tetra = 10
};

/// That of a simplex of any order, or of a chain of them; -1 for other shapes.
constexpr int vtk_dimension(std::int64_t type) {
  const auto among = [&](std::initializer_list<int> types) {
    return std::find(types.begin(), types.end(), type) != types.end();
  };
  if (among({vtk_triangle, vtk_strip, vtk_polygon, 22, 34, 69, 76})) return 2;
  if (among({vtk_tetra, 24, 71, 78})) return 3;
  if (among({vtk_line, vtk_poly_line, 21, 35, 68, 75})) return 1;
  return among({0, 1, vtk_poly_vertex}) ? 0 : -1;
}

constexpr std::string_view vtk_shape_name(std::int64_t type) {
  if (type == 8 || type == 9 || type == 23 || type == 28) return "quadrilaterals";
  if (type == 11 || type == 12 || type == 25 || type == 29) return "hexahedra";
  return type == 13 ? "prisms" : type == 14 ? "pyramids" : "another shape";
}

/// An index that was stored as a number of any type.
inline std::int64_t vtk_index(const Scanner& in, double value) {
  if (!is_whole<std::int64_t>(value))
    in.fail("an index of the cells is ", value, ". The file is damaged: export it again.");
  return static_cast<std::int64_t>(value);
}

/// The nodes of a cell, between two offsets into the connectivity.
inline std::span<const double> vtk_cell_nodes(const Scanner& in, std::span<const double> connectivity,
                                              double begin, double end) {
  const std::int64_t first = vtk_index(in, begin), last = vtk_index(in, end);
  if (first < 0 || last < first || last > std::ssize(connectivity)) {
    in.fail("a cell takes the entries ", first, " to ", last, " of a connectivity with ", connectivity.size(),
            ". The file is damaged: export it again.");
  }
  return connectivity.subspan(first, last - first);
}

/// Adds a record. node_number(k) is the number of the point that the connectivity calls k.
template <class NodeNumber>
void add_vtk_cell(MeshFile& file, const Scanner& in, std::int64_t type, std::span<const double> nodes,
                  const NodeNumber& node_number) {
  const int dim = vtk_dimension(type);
  if (dim < 0) refuse_cell_kind(in, vtk_shape_name(type), " (VTK type ", type, ")");
  if (type == vtk_polygon && nodes.size() > 3) refuse_cell_kind(in, "polygons with ", nodes.size(), " sides");
  file.begin_record(in, std::ssize(file.record_numbers));
  const bool is_chain = type == vtk_poly_vertex || type == vtk_poly_line || type == vtk_strip;
  const bool is_linear = type == vtk_line || type == vtk_triangle || type == vtk_tetra;
  if (type == 0 || (is_chain && std::ssize(nodes) <= dim)) return;
  if (std::ssize(nodes) <= dim || (is_linear && !is_node_count(dim, std::ssize(nodes)))) {
    in.fail("cell ", file.record_numbers.back(), " of VTK type ", type, " has ", nodes.size(),
            " nodes. The file is damaged: export it again.");
  }
  const Index count = is_chain ? dim + 1 : std::ssize(nodes);
  for (const double* first = nodes.data(); first + count <= nodes.data() + nodes.size(); ++first) {
    // A strip repeats a node to turn a corner.
    if (is_chain && dim > 0 &&
        (first[0] == first[1] || first[0] == first[dim] || first[dim - 1] == first[dim]))
      continue;
    const double* next = first;
    file.add_element(in, dim, count, [&] { return node_number(vtk_index(in, *next++)); });
  }
}

}  // namespace excita::detail
