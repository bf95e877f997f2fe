#pragma once

#include "excita/io/detail/readers/mesh_file.hpp"

namespace excita::detail {

/// Reads FreeFem++'s .msh: three counts, then rows of vertices, cells and facets that each end in a label.
/// The widths of the rows tell a planar mesh from a surface and a solid.
template <std::same_as<MeshFile> File = MeshFile>
File read_freefem(Scanner& in) {
  File file;
  file.format = "FreeFem++";
  const Index points = in.count_of("vertices", 3), cells = in.count_of("cells", 3),
              facets = in.count_of("facets", 2);
  const int coordinates = std::min(in.start_row(3, "a vertex") - 1, 3);
  for (Index number = 1; number <= points; ++number, in.line()) {
    in.start_row(coordinates + 1, "a vertex");
    file.read_point(in, number, coordinates);
  }
  file.index_points(in);
  const int dim = cells > 0 ? in.start_row(3, "a cell") - 2 : coordinates;
  if (dim > coordinates) refuse_cell_kind(in, "cells with ", dim + 1, " vertices");
  for (const auto& [rows, row_dim] : {std::pair(cells, dim), std::pair(facets, dim - 1)}) {
    for (Index number = 1; number <= rows; ++number, in.line()) {
      in.start_row(row_dim + 2, row_dim == dim ? "a cell" : "a facet");
      file.read_element(in, number, simplex_of(row_dim), row_dim + 1);
      file.tag(row_dim, in.number<int>());
    }
  }
  in.expect_no_more("rows");
  return file;
}

}  // namespace excita::detail
