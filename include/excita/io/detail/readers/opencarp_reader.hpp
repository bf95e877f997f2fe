#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <limits>
#include <optional>
#include <string>
#include <vector>

#include "excita/io/detail/readers/companion_files.hpp"

namespace excita::detail {

struct CarpType {
  std::string_view name;
  int code;  ///< In a binary file.
  Shape shape;
};

inline constexpr auto carp_types = std::to_array<CarpType>({{"Tt", 0, simplex_of(3)},
                                                            {"Tr", 6, simplex_of(2)},
                                                            {"Ln", 7, simplex_of(1)},
                                                            {"Hx", 1, hexahedron},
                                                            {"Py", 3, pyramid},
                                                            {"Pr", 4, prism},
                                                            {"Qd", 5, quadrilateral},
                                                            {"cH", 7, simplex_of(1)},
                                                            {"Cx", 7, simplex_of(1)}});

/// Reads the word that starts a row of an .elem or .surf file.
inline Shape read_carp_shape(Scanner& in) {
  const std::string_view name = in.word();
  for (const CarpType& type : carp_types) {
    if (type.name == name) return type.shape;
  }
  refuse_cell_kind(in, "elements of type \"", excerpt(name), '"');
}

/// Reads openCARP's .pts, with the .elem and any .lon beside it, or their binary forms .bpts, .belem and
/// .blon. Nodes count from 0.
template <std::same_as<MeshFile> File = MeshFile>
class OpenCarpReader {
 public:
  /// `path` is any file of the set. Where both forms of a file are there, the one like it holds.
  OpenCarpReader(const Path& path, const Scanner& given)
      : path_(path), prefers_binary_(is_binary_name(extension_of(path))) {
    file_.format = "openCARP";
    file_.has_no_marks = true;
    const std::string extension = extension_of(path);
    const bool is_of_nodes =
        extension != ".elem" && extension != ".lon" && extension != ".belem" && extension != ".blon";
    std::optional<Scanner> points = is_of_nodes ? given : open("pts"), cells = open("elem"),
                           fibres = open("lon");
    if (!points) refuse_missing(path, prefers_binary_ ? ".bpts" : ".pts", "nodes");
    points->allow_comments();
    is_binary(*points) ? read_binary_points(*points) : read_points(*points);
    file_.index_points(*points);
    if (!cells) refuse_missing(path, prefers_binary_ ? ".belem" : ".elem", "cells");
    is_binary(*cells) ? read_binary_cells(*cells) : read_cells(*cells);
    if (fibres) read_fibres(*fibres);
    align_tops();
  }

  File file() && { return std::move(file_); }

  static bool is_binary_name(const std::string& extension) {
    return extension == ".bpts" || extension == ".belem" || extension == ".blon";
  }

 private:
  /// The counts as text, then 1 if the numbers are big-endian, and a checksum, filled up with zero bytes.
  struct Header {
    std::array<std::int64_t, 2> counts;
    std::endian order;
  };
  static constexpr std::size_t header_size = 1024;

  static bool is_binary(const Scanner& in) { return is_binary_name(extension_of(in.file()->name())); }

  std::optional<Scanner> open(const std::string& kind) const {
    std::optional<Scanner> in = open_companion(path_, (prefers_binary_ ? ".b" : ".") + kind);
    return in ? in : open_companion(path_, (prefers_binary_ ? "." : ".b") + kind);
  }

  static Header read_header(Scanner& in, int num_counts) {
    in = Scanner(in.file());
    const std::string_view bytes = in.bytes(header_size);
    Scanner words(in.file(), bytes.substr(0, bytes.find('\0')), 0);
    Header header{};
    for (int k = 0; k < num_counts; ++k) header.counts[k] = words.number<std::int64_t>();
    header.order = !words.at_end() && words.number<int>() == 1 ? std::endian::big : std::endian::little;
    return header;
  }

  static void expect_end(const Scanner& in, std::string_view items) {
    if (!in.rest().empty())
      in.fail("there are more ", items,
              " than the file declares, or they are not of four bytes. Export it again.");
  }

  void read_points(Scanner& in) {
    const Index count = in.count_of("nodes", 3);
    for (Index number = 0; number < count; ++number) {
      in.line();
      in.start_row(3, "a node");
      file_.read_point(in, number, 3);
    }
    in.line();
    in.expect_no_more("nodes");
  }

  void read_binary_points(Scanner& in) {
    const Header header = read_header(in, 1);
    const auto next = [&] { return in.binary<float>(header.order); };
    file_.precision = File::single_precision;
    for (Index left = in.checked_count(header.counts[0], 12, "nodes"); left > 0; --left)
      file_.add_point(in, file_.points.size(), {next(), next(), next()});
    expect_end(in, "nodes");
  }

  void read_cells(Scanner& in) {
    const Index count = in.count_of("elements", 3);
    for (Index number = 0; number < count; ++number, in.line()) {
      const Shape shape = read_carp_shape(in);
      const bool has_tag = in.start_row(shape.corners, "an element's nodes") > shape.corners;
      file_.read_element(in, number, shape, shape.corners);
      if (has_tag) file_.tag(shape.dim, in.number<int>());
    }
    in.expect_no_more("elements");
  }

  void read_binary_cells(Scanner& in) {
    const Header header = read_header(in, 1);
    const auto next = [&] { return in.binary<std::int32_t>(header.order); };
    for (Index left = in.checked_count(header.counts[0], 16, "elements"); left > 0; --left) {
      file_.begin_record(in, file_.num_records());
      const int code = next();
      const auto* type = std::find_if(carp_types.begin(), carp_types.end(),
                                      [&](const CarpType& one) { return one.code == code; });
      if (type == carp_types.end()) refuse_cell_kind(in, "elements of type ", code);
      file_.add_element(in, type->shape, type->shape.corners, [&] { return file_.point_of(in, next()); });
      file_.tag(type->shape.dim, next());
    }
    expect_end(in, "elements");
  }

  void read_fibres(Scanner& in) {
    const Header header = is_binary(in) ? read_header(in, 2) : Header{};
    // In text, the line that says how many vectors a row has may be left out.
    const int columns = is_binary(in) ? 3 * (header.counts[0] == 2 ? 2 : 1) : in.start_row(1, "fibres");
    const bool has_sheets = columns == 1 ? in.number<int>() == 2 : columns >= 6;
    file_.record_data.push_back({"fibre", 3});
    if (has_sheets) file_.record_data.push_back({"sheet", 3});
    if (!is_binary(in)) return read_fibre_rows(in, file_.num_records(), file_.record_data);
    read_binary_fibres<float>(in, header.counts[1], file_.num_records(), file_.record_data, header.order);
    expect_end(in, "fibres");
  }

  /// The programs that write these files differ in where the top of a prism or hexahedron starts, and in
  /// which way it goes round. The right way is the one with the shortest sides.
  void align_tops() {
    Elements& solids = file_.elements[3];
    for (const Elements::Compound& cell : solids.compounds) {
      if (cell.count == pyramid.corners) continue;
      const int sides = cell.count / 2;
      int *base = &solids.corners[cell.first], *top = base + sides;
      std::array<int, 4> best{top[0], top[1], top[2], top[sides - 1]};
      double least = std::numeric_limits<double>::max();
      for (int way = 0; way < 2 * sides; ++way) {
        std::array<int, 4> turned{};
        double squares = 0;
        for (int k = 0; k < sides; ++k) {
          turned[k] = top[(way < sides ? way + k : way - k) % sides];
          const Vector3 side = file_.points[turned[k]] - file_.points[base[k]];
          squares += dot(side, side);
        }
        if (squares < least) least = squares, best = turned;
      }
      std::copy_n(best.begin(), sides, top);
    }
  }

  Path path_;
  bool prefers_binary_;
  File file_;
};

}  // namespace excita::detail
