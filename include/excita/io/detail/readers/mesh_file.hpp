#pragma once

#include <array>
#include <cstdint>
#include <map>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "excita/core/detail/buffer.hpp"
#include "excita/io/detail/readers/number_index.hpp"
#include "excita/io/detail/readers/scanner.hpp"
#include "excita/mesh/data_array.hpp"
#include "excita/mesh/detail/vector3.hpp"

namespace excita::detail {

/// What a mesh file holds, in any format, before a cell type is chosen. A *record* is a cell as the file
/// lists it. It gives one simplex, or several if it is a polyline or strip.
struct MeshFile {
  /// The simplices of one dimension, which may repeat.
  struct Elements {
    int size() const { return static_cast<int>(records.size()); }

    Buffer<int> vertices;                    ///< Positions among the points; dimension + 1 for each element.
    Buffer<int> records;                     ///< That of each element.
    std::map<int, std::vector<int>> tagged;  ///< The elements with each tag.
    std::map<int, std::string> tag_names;
  };

  /// The highest dimension that has elements; 0 if none has.
  int dim() const {
    int highest = 3;
    while (highest > 0 && elements[highest].size() == 0) --highest;
    return highest;
  }

  void add_point(const Scanner& in, std::int64_t number, const Vector3& x) {
    if (!is_finite(x.x) || !is_finite(x.y) || !is_finite(x.z)) {
      in.fail("a coordinate is not finite: node ", number, " lies at ", coordinates(unpadded<3>(x)),
              ". Mend it, or mesh again.");
    }
    check_limit(in, points.size(), "nodes");
    points.push_back(x);
    point_numbers.push_back(number);
  }

  void read_point(Scanner& in, std::int64_t number, int coordinates) {
    Vector3 x;
    for (int axis = 0; axis < coordinates; ++axis) x[axis] = in.number<double>();
    add_point(in, number, x);
  }

  /// After the last point, and before elements name them.
  void index_points(const Scanner& in) {
    in.claim(32.0 * static_cast<double>(points.size()));  // a file could ask for this again and again
    point_index = NumberIndex(point_numbers);
    if (point_index.repeated() != NumberIndex::absent)
      in.fail("two nodes have the number ", point_numbers[point_index.repeated()],
              ". Renumber them in the mesher.");
  }

  void reserve_records(Index count) {
    record_numbers.reserve(count);
    record_offsets.reserve(count);
  }

  void begin_record(const Scanner& in, std::int64_t number) {
    check_limit(in, std::ssize(record_numbers), "cells");
    if (!source) source = in.file();
    record_numbers.push_back(number);
    record_offsets.push_back(in.offset());
  }

  /// The position of a node that the last record names.
  int point_of(const Scanner& in, std::int64_t number) const {
    const int position = point_index.find(number);
    if (position != NumberIndex::absent) return position;
    if (in.offset() == in.file()->bytes().size()) in.file()->fail_at_end();
    in.fail("node index out of range: element ", record_numbers.back(), " names node ", number,
            ", which is not among the ", points.size(), " nodes",
            points.empty() ? "" : text(", numbered from ", point_numbers[0]), ". Export the file again.");
  }

  /// A simplex of the last record. next_node() gives the numbers of its `nodes` nodes, the vertices first.
  template <class NextNode>
  void add_element(const Scanner& in, int dim, Index nodes, const NextNode& next_node) {
    check_limit(in, elements[dim].size(), "cells");
    for (Index k = 0; k < nodes; ++k) {
      const int position = point_of(in, next_node());
      if (k <= dim) elements[dim].vertices.push_back(position);
    }
    elements[dim].records.push_back(static_cast<int>(record_numbers.size()) - 1);
  }

  /// A record that is one simplex, in text.
  void read_element(Scanner& in, std::int64_t number, int dim, int nodes) {
    in.at_end();
    begin_record(in, number);
    add_element(in, dim, nodes, [&] { return in.number<std::int64_t>(); });
  }

  /// Tags the last element of a dimension.
  void tag(int dim, int value) { elements[dim].tagged[value].push_back(elements[dim].size() - 1); }

  std::string_view format;
  std::shared_ptr<InputFile> source;  ///< Of the first record.
  Buffer<Vector3> points;
  std::vector<std::int64_t> point_numbers, record_numbers;
  NumberIndex point_index;
  Buffer<std::size_t> record_offsets;
  std::array<Elements, 4> elements;
  std::vector<PointData> point_data;
  std::vector<CellData> record_data;  ///< They may stop short of the last record.
  Buffer<std::array<int, 2>> links;   ///< Periodic, between points.

  bool has_pieces = false;  ///< Each with its own copy of the points that it shares.

  // Of the geometry that was meshed, if the file says.
  int geometry_dim = 0;
  bool has_unsaved_surfaces = false;

 private:
  static void check_limit(const Scanner& in, Index count, std::string_view items) {
    if (count >= Scanner::most_items)
      in.fail("the file has more ", items, " than the limit of 2^29. Use a coarser mesh.");
  }
};

/// MeshFile, whatever T is. The readers are templates over it, so that only programs that read meshes compile
/// them.
template <class T>
using FileOf = std::conditional_t<std::is_void_v<T>, T, MeshFile>;

/// Whether a simplex of order 1 to 5 has so many nodes, or so many on its edges alone.
constexpr bool is_node_count(int dim, Index nodes) {
  for (Index order = 1, count = 1; order <= 5; ++order) {
    count = count * (order + dim) / order;
    if (nodes == count || nodes == dim + 1 + (order - 1) * dim * (dim + 1) / 2) return true;
  }
  return false;
}

template <class... Parts>
[[noreturn]] void refuse_cell_kind(const Scanner& in, const Parts&... kind) {
  in.fail("unsupported cell kind: ", kind...,
          ". Only segments, triangles and tetrahedra can be read: mesh with those ",
          "(in Gmsh, without Recombine), or split the cells (in ParaView: Tetrahedralize).");
}

}  // namespace excita::detail
