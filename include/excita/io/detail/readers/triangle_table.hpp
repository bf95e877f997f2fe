#pragma once

#include <array>
#include <bit>
#include <cstdint>
#include <string_view>
#include <utility>

#include "excita/io/detail/readers/scanner.hpp"

namespace excita::detail {

/// One file in Triangle's style: a line of counts, and then rows that start with their number. Where Chaste
/// ends that line with BIN, the rows are binary and have no numbers.
struct TriangleTable {
  TriangleTable(Scanner scanner, std::string_view what) : in(std::move(scanner)), items(what) {
    in.allow_comments();
    int words = in.start_row(1, "the header");
    std::string_view line = Scanner(in).line();
    line = trimmed(line.substr(0, line.find('#')));
    is_binary = line.ends_with("BIN");
    has_hexahedra = line.ends_with("HEX");
    words -= is_binary || has_hexahedra ? 1 : 0;
    rows = in.count_of(items, 2);
    for (int k = 1; k < std::min(words, 3); ++k) header[k - 1] = in.number<int>();
    in.line();
  }

  /// Returns the row's number.
  std::int64_t start_row(Index row, Index columns, std::string_view holding) {
    if (is_binary) return row;
    in.start_row(1 + columns, holding);
    return in.number<std::int64_t>();
  }

  void end_row() { is_binary ? void() : void(in.line()); }

  std::int64_t whole() {
    return is_binary ? in.binary<std::uint32_t>(std::endian::little) : in.number<std::int64_t>();
  }
  double real() { return is_binary ? in.binary<double>(std::endian::little) : in.number<double>(); }
  double attribute() { return has_narrow_attributes ? static_cast<double>(whole()) : real(); }

  /// Binary attributes are doubles, unless the file ends as it would with whole numbers of four bytes.
  void find_width_of_attributes(int nodes, int attributes) {
    const auto ends_after = [&](double width) {
      const double size = static_cast<double>(rows) * (4.0 * nodes + width * attributes);
      if (size > static_cast<double>(in.rest().size())) return false;
      const std::string_view rest = trimmed(in.rest().substr(static_cast<std::size_t>(size)));
      return rest.empty() || (rest.starts_with('#') && rest.find('\0') == std::string_view::npos);
    };
    has_narrow_attributes = is_binary && ends_after(4);
  }

  void expect_no_more() { in.expect_no_more(items); }

  Scanner in;
  std::string_view items;
  Index rows = 0;
  std::array<int, 2> header{};  ///< The numbers after the count of rows, which may be left out.
  bool is_binary = false, has_hexahedra = false, has_narrow_attributes = false;
};

}  // namespace excita::detail
