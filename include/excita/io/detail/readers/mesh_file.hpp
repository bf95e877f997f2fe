#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <limits>
#include <map>
#include <memory>
#include <set>
#include <span>
#include <string>
#include <string_view>
#include <tuple>
#include <vector>

#include "excita/io/detail/readers/elements.hpp"
#include "excita/io/detail/readers/number_index.hpp"
#include "excita/io/detail/readers/scanner.hpp"
#include "excita/mesh/data_array.hpp"
#include "excita/mesh/detail/vector3.hpp"

namespace excita::detail {

/// What a mesh file holds, in any format, before a cell type is chosen. A *record* is a cell as the file
/// lists it. It gives one element, or several if it is a polyline or strip.
struct MeshFile {
  /// The relative rounding of coordinates in single precision, and of those printed with its six digits.
  static constexpr double single_precision = 2.4e-7, six_digits = 5e-6;

  /// The highest dimension that has elements; 0 if none has.
  int dim() const {
    int highest = 3;
    while (highest > 0 && elements[highest].size() == 0) --highest;
    return highest;
  }

  Index num_records() const { return std::ssize(record_numbers); }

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

  /// After the last point, and before elements name them by their numbers.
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
    check_limit(in, num_records(), "cells");
    if (sources.empty() || sources.back().file != in.file()) sources.push_back({num_records(), in.file()});
    record_numbers.push_back(number);
    record_offsets.push_back(in.offset());
  }

  /// The position of a node that the last record names.
  int point_of(const Scanner& in, std::int64_t number) const {
    const int position = point_index.find(number);
    if (position != NumberIndex::absent) return position;
    refuse_node(in, number, points.size(), points.empty() ? 0 : point_numbers[0]);
  }

  /// Likewise, where nodes count from 0 among the `count` points from `first` on.
  int point_among(const Scanner& in, std::int64_t number, Index first, Index count) const {
    if (number < 0 || number >= count) refuse_node(in, number, count, 0);
    return static_cast<int>(first + number);
  }

  [[noreturn]] EXCITA_RARE void refuse_node(const Scanner& in, std::int64_t number, Index count,
                                            std::int64_t first_number) const {
    // The number may have lost its last digits.
    const std::string_view bytes = in.file()->bytes();
    if (in.offset() == bytes.size() && is_digit(bytes.back())) in.file()->fail_at_end();
    in.fail("node index out of range: element ", record_numbers.back(), " names node ", number,
            ", which is not among the ", count, " nodes",
            count == 0 ? "" : text(", numbered from ", first_number), ". Export the file again.");
  }

  /// An element of the last record. next_point() gives the positions of its `nodes` nodes, the corners first.
  template <class NextPoint>
  void add_element(const Scanner& in, Shape shape, Index nodes, const NextPoint& next_point) {
    Elements& list = elements[shape.dim];
    check_limit(in, list.size(), "cells");
    if (!shape.is_simplex()) list.compounds.push_back({list.size(), shape.corners, list.corners.size()});
    for (Index k = 0; k < nodes; ++k) {
      const int position = next_point();
      if (k <= shape.dim) list.vertices.push_back(position);
      if (!shape.is_simplex() && k < shape.corners) list.corners.push_back(position);
    }
    list.records.push_back(static_cast<int>(num_records()) - 1);
    has_higher_order = has_higher_order || nodes > shape.corners;
  }

  /// An element of the last record, on the positions of its corners.
  void add_element(const Scanner& in, int dim, std::span<const int> corners) {
    const int* next = corners.data();
    add_element(in, {dim, static_cast<int>(corners.size())}, std::ssize(corners), [&] { return *next++; });
  }

  /// A record that only puts a tag on what is there: a point, an edge, a face or a cell.
  void add_mark(const Scanner& in, int dim, std::span<const int> corners, int value) {
    first_mark = std::min(first_mark, num_records());
    begin_record(in, num_records());
    add_element(in, dim, corners);
    tag(dim, value);
  }

  /// A record that is one element, in text.
  void read_element(Scanner& in, std::int64_t number, Shape shape, int nodes) {
    in.at_end();
    begin_record(in, number);
    add_element(in, shape, nodes, [&] { return point_of(in, in.number<std::int64_t>()); });
  }

  /// Tags the last element of a dimension.
  void tag(int dim, int value) { elements[dim].tagged[value].push_back(elements[dim].size() - 1); }

  /// Fills an array from the item `first` on, and makes it if need be. True if it had that item before.
  template <DataOn on>
  bool put_data(const Scanner& in, DataArray<on> part, Index first) {
    std::vector<DataArray<on>>& arrays =
        std::get < on == DataOn::nodes ? 0 : 1 > (std::tie(point_data, record_data));
    const auto [known, is_new] = array_of.try_emplace({on, part.components, part.name}, arrays.size());
    if (is_new) arrays.push_back({part.name, part.components});
    std::vector<double>& all = arrays[known->second].values;
    const Index start = first * part.components, gap = start - std::ssize(all);
    if (all.empty() && first == 0) return all.swap(part.values), false;
    in.claim(8.0 * static_cast<double>(std::max<Index>(gap, 0)));
    all.resize(std::max(all.size(), start + part.values.size()), std::numeric_limits<double>::quiet_NaN());
    std::copy(part.values.begin(), part.values.end(), all.begin() + start);
    return gap < 0;
  }

  /// Keeps a warning of something that was left out or chosen, to be given once the mesh is made.
  template <class... Parts>
  void note(const Parts&... parts) {
    add_note(text(parts...));
  }

  template <class... Parts>
  [[noreturn]] void fail_at_record(Index record, const Parts&... parts) const {
    const Source* holder = sources.data();
    while (holder != &sources.back() && holder[1].first_record <= record) ++holder;
    holder->file->fail(record_offsets[record], parts...);
  }

  struct Source {
    Index first_record;
    std::shared_ptr<InputFile> file;
  };

  std::string_view format;
  std::shared_ptr<InputFile>
      source;                   ///< The file that stands for all: that of the nodes, or a list of pieces.
  std::vector<Source> sources;  ///< Of the records.
  Buffer<Vector3> points;
  std::vector<std::int64_t> point_numbers, record_numbers;
  NumberIndex point_index;
  Buffer<std::size_t> record_offsets;
  std::array<Elements, 4> elements{Elements(0), Elements(1), Elements(2), Elements(3)};
  std::vector<PointData> point_data;  ///< They may stop short of the last point,
  std::vector<CellData> record_data;  ///< and these of the last record.
  std::map<std::tuple<DataOn, int, std::string>, std::size_t> array_of;  ///< For put_data().
  Buffer<std::array<int, 2>> links;                                      ///< Periodic, between points.
  std::vector<std::string> notes;
  Index first_mark = Scanner::most_items;  ///< The records from here on are those of add_mark().

  // What the format or the file says of itself.
  double precision = 0;                 ///< Of the coordinates, if it is less than double.
  std::vector<Index> piece_starts;      ///< Each piece has its own copies of the points that it shares.
  std::vector<std::string> tag_arrays;  ///< The record data that hold tags, the most telling first.
  std::set<int> patch_tags;             ///< Those groups of points that stand for a patch between them.
  bool keeps_tags_in_data = false;      ///< Under some usual name.
  bool shares_no_points = false;
  bool repeats_cells = false;  ///< As its way to put a cell into several groups or pieces.
  bool has_no_marks = false;   ///< Every line in it is meant to conduct.
  bool has_normals = false, has_higher_order = false, has_times = false;
  Index num_partitions = 0;  ///< Gmsh's, of which the file may hold only one.
  std::string split_cell;    ///< The type of cell if split_mesh() wrote it. Only the list is read then.

  // Of the geometry that was meshed.
  int geometry_dim = 0;
  bool has_unsaved_surfaces = false;

 private:
  static void check_limit(const Scanner& in, Index count, std::string_view items) {
    if (count >= Scanner::most_items)
      in.fail("the file has more ", items, " than the limit of 2^29. Use a coarser mesh.");
  }

  EXCITA_RARE void add_note(std::string words) {
    constexpr std::size_t most_notes = 100;
    if (notes.size() < most_notes && std::find(notes.begin(), notes.end(), words) == notes.end())
      notes.push_back(std::move(words));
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
  in.fail(
      "unsupported cell kind: ", kind...,
      ". Segments, polygons, tetrahedra, pyramids, prisms and hexahedra can be read from a list of cells. ",
      "Mesh with those, or convert the cells (in ParaView: Tetrahedralize).");
}

}  // namespace excita::detail
