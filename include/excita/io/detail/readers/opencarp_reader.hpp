#pragma once

#include <string>

#include "excita/io/detail/readers/companion_files.hpp"

namespace excita::detail {

/// Reads openCARP's .pts, with the .elem and any .lon beside it. Nodes count from 0.
template <std::same_as<MeshFile> File = MeshFile>
File read_opencarp(Scanner& points) {
  File file;
  file.format = "openCARP";
  const Path path = points.file()->name();
  points.allow_comments();
  const Index num_points = points.count_of("nodes", 3);
  for (Index number = 0; number < num_points; ++number) {
    points.line();
    points.start_row(3, "a node");
    file.read_point(points, number, 3);
  }
  points.line();
  points.expect_no_more("nodes");
  file.index_points(points);

  Scanner cells = require_companion(path, ".elem", "cells");
  const Index num_cells = cells.count_of("elements", 3);
  for (Index number = 0; number < num_cells; ++number, cells.line()) {
    const std::string_view kind = cells.word();
    const int dim = kind == "Ln" || kind == "cH" ? 1 : kind == "Tr" ? 2 : kind == "Tt" ? 3 : 0;
    if (dim == 0) refuse_cell_kind(cells, "elements of type \"", excerpt(kind), '"');
    const bool has_tag = cells.start_row(dim + 1, "an element's nodes") > dim + 1;
    file.read_element(cells, number, dim, dim + 1);
    if (has_tag) file.tag(dim, cells.number<int>());
  }
  cells.expect_no_more("elements");

  if (auto fibres = open_companion(path, ".lon")) {
    // The line that says how many vectors a row has may be left out.
    const int columns = fibres->start_row(1, "fibres");
    const bool has_sheets = columns == 1 ? fibres->number<int>() == 2 : columns >= 6;
    file.record_data.push_back({"fibre", 3});
    if (has_sheets) file.record_data.push_back({"sheet", 3});
    read_fibre_rows(*fibres, num_cells, file.record_data);
  }
  return file;
}

}  // namespace excita::detail
