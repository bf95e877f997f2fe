#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <optional>
#include <utility>

#include "excita/io/detail/readers/companion_files.hpp"
#include "excita/io/detail/readers/triangle_table.hpp"

namespace excita::detail {

/// Reads the .node of Triangle, TetGen or Chaste, with the .ele and any .edge, .poly, .face, .cable, .ortho
/// or .axi beside it.
template <std::same_as<MeshFile> File = MeshFile>
class TriangleReader {
 public:
  explicit TriangleReader(const Scanner& nodes) : path_(nodes.file()->name()) {
    file_.format = "Triangle/TetGen";
    read_nodes({nodes, "nodes"});
    if (const std::optional<Scanner> cells = open_companion(path_, ".ele")) {
      read_cells({*cells, "cells"});
    } else {
      read_embedded_cells();
    }
    read_fibres(".ortho", {"ortho", coordinates_ * coordinates_});
    read_fibres(".axi", {"fibre", coordinates_});
    if (shape_.dim == 1) return;
    std::optional<Scanner> facets = open_companion(path_, shape_.dim == 3 ? ".face" : ".edge");
    if (!facets && coordinates_ == 2) facets = open_segments();
    if (facets) read_facets({*facets, "facets"});
    if (const std::optional<Scanner> cables = open_companion(path_, ".cable")) {
      TriangleTable table(*cables, "cable elements");
      file_.has_no_marks = true;
      read_elements(table, simplex_of(1), 2, table.header[1]);
    }
  }

  File file() && { return std::move(file_); }

 private:
  /// Unless asked for edges, Triangle lists the boundary in a .poly without nodes. One with nodes is its
  /// input.
  std::optional<Scanner> open_segments() const {
    const std::optional<Scanner> poly = open_companion(path_, ".poly");
    if (!poly) return std::nullopt;
    const TriangleTable nodes(*poly, "nodes");
    return nodes.rows == 0 ? std::optional(nodes.in) : std::nullopt;
  }

  void read_nodes(TriangleTable table) {
    const auto [coordinates, num_attributes] = table.header;
    if (coordinates < 1 || coordinates > 3)
      table.in.fail("the nodes have ", coordinates, " coordinates. Give 1, 2 or 3 in the header.");
    coordinates_ = coordinates;
    PointData attributes{"attributes", std::max(num_attributes, 0)};
    for (Index row = 0; row < table.rows; ++row, table.end_row()) {
      const std::int64_t number = table.start_row(row, Index{coordinates} + attributes.components, "a node");
      Vector3 x;
      for (int axis = 0; axis < coordinates; ++axis) x[axis] = table.real();
      file_.add_point(table.in, number, x);
      for (int k = 0; k < attributes.components; ++k) attributes.values.push_back(table.real());
    }
    table.expect_no_more();
    file_.index_points(table.in);
    if (attributes.components > 0) file_.point_data.push_back(std::move(attributes));
  }

  void read_cells(TriangleTable table) {
    const int nodes = table.header[0] == 0 ? coordinates_ + 1 : table.header[0];
    for (int dim = 1; dim <= coordinates_; ++dim) {
      if (nodes == dim + 1 || nodes == (dim + 1) * (dim + 2) / 2) shape_ = simplex_of(dim);
    }
    if (table.has_hexahedra && coordinates_ > 1 && nodes == 1 << coordinates_) shape_ = {coordinates_, nodes};
    if (shape_.dim == 0) refuse_cell_kind(table.in, "cells with ", nodes, " nodes");
    is_quadratic_ = nodes > shape_.corners;
    read_elements(table, shape_, nodes, table.header[1]);
  }

  /// Chaste keeps the cells of a surface in space in its .face, and those of a curve in its .edge.
  void read_embedded_cells() {
    for (int dim = coordinates_ - 1; dim >= 1; --dim) {
      const std::optional<Scanner> cells = open_companion(path_, dim == 2 ? ".face" : ".edge");
      if (!cells) continue;
      TriangleTable table(*cells, "cells");
      shape_ = simplex_of(dim);
      file_.note("no .ele file lies beside it, so its cells are those of the ", dim == 2 ? ".face" : ".edge",
                 " file. If that holds only the boundary, copy the missing .ele into the same folder.");
      return read_elements(table, shape_, dim + 1, table.header[0]);
    }
    refuse_missing(path_, ".ele", "cells");
  }

  void read_element(TriangleTable& table, std::int64_t number, Shape shape, int nodes) {
    file_.begin_record(table.in, number);
    file_.add_element(table.in, shape, nodes, [&] { return file_.point_of(table.in, table.whole()); });
  }

  void read_elements(TriangleTable& table, Shape shape, int nodes, int num_attributes) {
    CellData attributes{"attributes", std::max(num_attributes, 0)};
    const Index first_record = file_.num_records();
    table.find_width_of_attributes(nodes, attributes.components);
    for (Index row = 0; row < table.rows; ++row, table.end_row()) {
      read_element(table, table.start_row(row, Index{nodes} + attributes.components, "a cell"), shape, nodes);
      for (int k = 0; k < attributes.components; ++k) attributes.values.push_back(table.attribute());
    }
    table.expect_no_more();
    if (attributes.components == 0) return;
    // The meshers append the region to any other attributes. meshio puts it first, and says so in a comment.
    const bool is_first =
        table.in.file()->bytes().substr(0, 200).find("attribute names: tetgen:ref") != std::string_view::npos;
    const bool are_tags =
        take_tags(attributes, is_first ? 0 : attributes.components - 1, file_.elements[shape.dim]);
    if (attributes.components > 1 || !are_tags) file_.put_data(table.in, std::move(attributes), first_record);
  }

  /// For the last elements. A column of mostly fractions is data instead.
  bool take_tags(const CellData& attributes, int column, Elements& elements) {
    const int count = static_cast<int>(attributes.size());
    Index whole = 0, in_range = 0;
    for (int row = 0; row < count; ++row) {
      whole += is_whole<int>(attributes(row, column)) ? 1 : 0;
      in_range += is_whole<int>(std::trunc(attributes(row, column))) ? 1 : 0;
    }
    if (2 * whole < count || in_range < count) return false;
    if (whole < count)
      file_.note(count - whole, " of the attributes that give the regions are cut to whole numbers.");
    for (int row = 0; row < count; ++row)
      elements.tagged[static_cast<int>(attributes(row, column))].push_back(elements.size() - count + row);
    return true;
  }

  void read_facets(TriangleTable table) {
    const Shape shape = shape_.is_simplex() || shape_.dim == 2 ? simplex_of(shape_.dim - 1) : quadrilateral;
    const int quadratic_nodes = shape_.dim * (shape_.dim + 1) / 2;
    table.find_width_of_attributes(shape.corners, 1);
    for (Index row = 0; row < table.rows && table.header[0] > 0; ++row, table.end_row()) {
      const std::int64_t number = table.start_row(row, shape.corners + 1, "a facet");
      // Only some programs list the midpoints before the marker.
      const bool has_midpoints =
          is_quadratic_ && !table.is_binary && table.in.words_on_line() > quadratic_nodes;
      read_element(table, number, shape, has_midpoints ? quadratic_nodes : shape.corners);
      const double marker = table.attribute();
      if (!is_whole<int>(marker)) table.in.fail("a facet's marker is ", marker, ". Give it a whole number.");
      if (marker != 0) file_.tag(shape.dim, static_cast<int>(marker));
    }
  }

  void read_fibres(const std::string& extension, CellData array) {
    const std::optional<Scanner> in = open_companion(path_, extension);
    if (!in) return;
    TriangleTable table(*in, "fibres");
    const Index cells = file_.num_records();
    table.is_binary
        ? read_binary_fibres<double>(table.in, table.rows, cells, {&array, 1}, std::endian::little)
        : read_fibre_rows(table.in, cells, {&array, 1});
    file_.record_data.push_back(std::move(array));
  }

  Path path_;
  File file_;
  int coordinates_ = 0;
  Shape shape_{};
  bool is_quadratic_ = false;
};

}  // namespace excita::detail
