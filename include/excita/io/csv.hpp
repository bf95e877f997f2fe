#pragma once

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <filesystem>
#include <string>
#include <string_view>
#include <vector>

#include "excita/core/detail/numbers_of.hpp"
#include "excita/io/detail/files.hpp"
#include "excita/io/detail/unicode.hpp"
#include "excita/io/named_field.hpp"
#include "excita/observe/time_series.hpp"

namespace excita {

struct Column {
  std::string name;
  std::vector<double> values{};
};

namespace detail {

/// Quoted, and with an apostrophe before anything that a spreadsheet would run as a formula.
inline std::string csv_text(std::string_view words) {
  const std::size_t first = words.find_first_not_of(' ');
  const bool is_formula = first != std::string_view::npos &&
                          std::string_view("=+-@\t\r\n").find(words[first]) != std::string_view::npos;
  std::string quoted = is_formula ? "\"'" : "\"";
  for (const char c : as_utf8(words)) quoted.append(c == '"' ? 2 : 1, c);
  return quoted + '"';
}

/// The shortest form that reads back exactly, but a whole number in full.
inline std::string csv_number(double value) {
  std::array<char, 32> digits{};
  char *first = digits.data(), *last = first + digits.size();
  const bool is_whole = is_finite(value) && value == std::floor(value) && std::abs(value) < 1e16;
  return {first, is_whole ? std::to_chars(first, last, value, std::chars_format::fixed).ptr
                          : std::to_chars(first, last, value).ptr};
}

/// A name that an earlier column has gets the first free one of "_2", "_3" and so on.
EXCITA_RARE inline std::vector<std::string> distinct_names(const std::vector<Column>& columns) {
  std::vector<std::string> given, names;
  for (const Column& column : columns) given.push_back(column.name);
  std::sort(given.begin(), given.end());
  std::vector<int> last_suffix(given.size());  // of each name, where it first stands among those
  for (const Column& column : columns) {
    int& suffix = last_suffix[std::lower_bound(given.begin(), given.end(), column.name) - given.begin()];
    std::string name = column.name;
    if (suffix == 0) {
      suffix = 1;
    } else {
      while (std::binary_search(given.begin(), given.end(), name)) name = text(column.name, "_", ++suffix);
    }
    names.push_back(name);
  }
  return names;
}

}  // namespace detail

/// Writes columns of equal length under their names; a second "x" becomes "x_2". Numbers read back exactly,
/// and NaN is an empty cell.
inline void write_csv(const std::filesystem::path& path, const std::vector<Column>& columns) {
  if (columns.empty())
    throw InvalidInput("The table for ", path.string(), " has no columns. Give at least one.");
  std::string out;
  const std::vector<std::string> names = detail::distinct_names(columns);
  for (const Column& column : columns) {
    if (column.values.size() != columns[0].values.size()) {
      throw InvalidInput("The column \"", column.name, "\" has ", column.values.size(),
                         " values, but the first has ", columns[0].values.size(),
                         ". Give columns of equal length.");
    }
    out += detail::csv_text(names[&column - columns.data()]) + (&column == &columns.back() ? '\n' : ',');
  }
  for (std::size_t row = 0; row < columns[0].values.size(); ++row) {
    for (const Column& column : columns) {
      const std::string number = detail::csv_number(column.values[row]);
      // A lone empty cell would be a blank line, which readers skip.
      out += !number.ends_with("nan") ? number : columns.size() == 1 ? "\"\"" : "";
      out += &column == &columns.back() ? '\n' : ',';
    }
  }
  detail::write_file(path, out);
}

/// The column "t", then one for each channel.
inline void write_csv(const std::filesystem::path& path, const TimeSeries& series,
                      const std::vector<std::string>& names = {}) {
  if (!names.empty() && std::ssize(names) != series.num_channels()) {
    throw InvalidInput("The series has ", series.num_channels(), " channels, but ", names.size(),
                       " names. Give one for each, or none.");
  }
  std::vector<Column> columns{{"t", series.times()}};
  for (Index k = 0; k < series.num_channels(); ++k)
    columns.push_back({names.empty() ? detail::text("channel ", k) : names[k], series.channel(k)});
  write_csv(path, columns);
}

/// A row for each value: the number of its node or cell in the mesh's file, its coordinates, and the fields.
template <FieldSource First, FieldSource... Others>
void write_csv(const std::filesystem::path& path, const First& first, const Others&... others) {
  const auto fields = detail::collect_fields(first, others...);
  const auto& space = fields[0].field.space();
  const Index rows = std::ssize(space.unknown_of());
  constexpr bool on_cells = std::remove_cvref_t<decltype(space)>::values_lie_on != ValuesOn::nodes;
  std::vector<Column> columns{{on_cells ? "cell" : "node"}};
  for (Index row = 0; row < rows; ++row)
    columns[0].values.push_back(
        static_cast<double>(on_cells ? space.mesh().cell_number(row / (rows / space.mesh().num_cells()))
                                     : space.mesh().node_number(row)));
  for (int axis = 0; axis < space.position(0).size(); ++axis) {
    columns.push_back({detail::text("xyz"[axis])});
    for (Index row = 0; row < rows; ++row) columns.back().values.push_back(space.position(row)[axis]);
  }
  for (const auto& [name, field] : fields) columns.push_back({name, detail::numbers_of(field.values())});
  write_csv(path, columns);
}

}  // namespace excita
