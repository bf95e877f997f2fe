#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <utility>

#include "excita/io/detail/readers/companion_files.hpp"

namespace excita::detail {

/// Reads the .node of Triangle, TetGen or Chaste, with the .ele and any .edge, .poly, .face, .ortho or .axi
/// beside it.
template <std::same_as<MeshFile> File = MeshFile>
class TriangleReader {
 public:
  explicit TriangleReader(Scanner& nodes) {
    file_.format = "Triangle/TetGen";
    const Path path = nodes.file()->name();
    nodes.allow_comments();
    read_nodes(nodes);
    Scanner cells = require_companion(path, ".ele", "cells");
    read_cells(cells);
    read_fibres(open_companion(path, ".ortho"), {"ortho", coordinates_ * coordinates_});
    read_fibres(open_companion(path, ".axi"), {"fibre", coordinates_});
    if (dim_ == 1) return;
    std::optional<Scanner> facets = open_companion(path, dim_ == 3 ? ".face" : ".edge");
    if (!facets && dim_ == 2 && coordinates_ == 2) facets = open_segments(path);
    if (facets) read_facets(*facets);
  }

  File file() && { return std::move(file_); }

 private:
  /// The count of rows, and the two numbers after it, which may be left out.
  static std::array<Index, 3> read_header(Scanner& in, std::string_view items) {
    const int words = in.start_row(1, "the header");
    if (Scanner(in).line().ends_with("BIN"))
      in.fail("Chaste's binary meshes cannot be read. Write the mesh as text.");
    std::array<Index, 3> header{in.count_of(items, 2)};
    for (int k = 1; k < std::min(words, 3); ++k) header[k] = in.number<int>();
    in.line();
    return header;
  }

  /// Unless asked for edges, Triangle lists the boundary in a .poly without nodes. One with nodes is its
  /// input.
  static std::optional<Scanner> open_segments(const Path& path) {
    std::optional<Scanner> poly = open_companion(path, ".poly");
    return poly && read_header(*poly, "nodes")[0] == 0 ? poly : std::nullopt;
  }

  template <DataOn on>
  static void read_attributes(Scanner& in, DataArray<on>& attributes) {
    for (int k = 0; k < attributes.components; ++k) attributes.values.push_back(in.number<double>());
  }

  void read_nodes(Scanner& in) {
    const auto [count, coordinates, num_attributes] = read_header(in, "nodes");
    if (coordinates < 1 || coordinates > 3)
      in.fail("the nodes have ", coordinates, " coordinates. Give 1, 2 or 3 in the header.");
    coordinates_ = static_cast<int>(coordinates);
    PointData attributes{"attributes", static_cast<int>(std::max<Index>(num_attributes, 0))};
    for (Index row = 0; row < count; ++row, in.line()) {
      in.start_row(1 + coordinates + attributes.components, "a node");
      file_.read_point(in, in.number<std::int64_t>(), coordinates_);
      read_attributes(in, attributes);
    }
    in.expect_no_more("nodes");
    file_.index_points(in);
    if (attributes.components > 0) file_.point_data.push_back(std::move(attributes));
  }

  void read_cells(Scanner& in) {
    const auto [count, declared_nodes, num_attributes] = read_header(in, "cells");
    const int nodes = declared_nodes == 0 ? coordinates_ + 1 : static_cast<int>(declared_nodes);
    for (int dim = 1; dim <= coordinates_; ++dim) {
      if (nodes == dim + 1 || nodes == (dim + 1) * (dim + 2) / 2) dim_ = dim;
    }
    if (dim_ == 0) refuse_cell_kind(in, "cells with ", nodes, " nodes");
    is_quadratic_ = nodes > dim_ + 1;
    CellData attributes{"attributes", static_cast<int>(std::max<Index>(num_attributes, 0))};
    for (Index row = 0; row < count; ++row, in.line()) {
      in.start_row(Index{1} + nodes + attributes.components, "a cell");
      file_.read_element(in, in.number<std::int64_t>(), dim_, nodes);
      read_attributes(in, attributes);
    }
    in.expect_no_more("cells");
    if (attributes.components == 0) return;
    // The meshers append the region to any other attributes. A column of mostly fractions is data instead.
    // meshio puts it first, and says so in a comment.
    const bool is_first =
        in.file()->bytes().substr(0, 200).find("attribute names: tetgen:ref") != std::string_view::npos;
    const int column = is_first ? 0 : attributes.components - 1;
    Index whole = 0, in_range = 0;
    for (int cell = 0; cell < count; ++cell) {
      whole += is_whole<int>(attributes(cell, column)) ? 1 : 0;
      in_range += is_whole<int>(std::trunc(attributes(cell, column))) ? 1 : 0;
    }
    const bool are_tags = 2 * whole >= count && in_range == count;
    for (int cell = 0; cell < count && are_tags; ++cell)
      file_.elements[dim_].tagged[static_cast<int>(attributes(cell, column))].push_back(cell);
    if (attributes.components > 1 || !are_tags) file_.record_data.push_back(std::move(attributes));
  }

  void read_facets(Scanner& in) {
    const auto [count, markers, unused] = read_header(in, "facets");
    const int quadratic_nodes = dim_ * (dim_ + 1) / 2;
    for (Index row = 0; row < count && markers > 0; ++row, in.line()) {
      // Only some programs list the midpoints before the marker.
      const bool has_midpoints = in.start_row(dim_ + 2, "a facet") >= quadratic_nodes + 2 && is_quadratic_;
      file_.read_element(in, in.number<std::int64_t>(), dim_ - 1, has_midpoints ? quadratic_nodes : dim_);
      if (const int marker = in.number<int>(); marker != 0) file_.tag(dim_ - 1, marker);
    }
  }

  void read_fibres(std::optional<Scanner> in, CellData array) {
    if (!in) return;
    read_header(*in, "fibres");
    read_fibre_rows(*in, file_.elements[dim_].size(), {&array, 1});
    file_.record_data.push_back(std::move(array));
  }

  File file_;
  int coordinates_ = 0, dim_ = 0;
  bool is_quadratic_ = false;
};

}  // namespace excita::detail
