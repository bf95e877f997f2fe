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
#include "excita/io/detail/ranks/row_blocks.hpp"
#include "excita/io/detail/ranks/shared_file.hpp"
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

EXCITA_RARE inline std::string csv_header(const std::vector<Column>& columns) {
  std::string out;
  for (const std::string& name : distinct_names(columns)) out += csv_text(name) + ',';
  out.back() = '\n';
  return out;
}

inline void append_csv_rows(std::string& out, const std::vector<Column>& columns) {
  for (std::size_t row = 0; row < columns[0].values.size(); ++row) {
    for (const Column& column : columns) {
      const std::string number = csv_number(column.values[row]);
      // A lone empty cell would be a blank line, which readers skip.
      out += !number.ends_with("nan") ? number : columns.size() == 1 ? "\"\"" : "";
      out += &column == &columns.back() ? '\n' : ',';
    }
  }
}

/// The columns have a row for each node of the part. All ranks call together, inside a guard.
EXCITA_LAZY
void write_csv_of_parts(const Path& path, std::vector<Column> columns, const MeshPart& part) {
  const RowBlocks blocks = blocks_of_own_nodes(part);
  for (Column& column : columns) column.values = block_of(blocks, column.values);
  std::string out = part.ranks->rank() == 0 ? csv_header(columns) : "";
  append_csv_rows(out, columns);
  write_in_order(*part.ranks, path, out);
}

template <FiniteElementSpace Space>
std::vector<Column> field_columns(const std::vector<NamedField<Space>>& fields) {
  const Space& space = fields[0].field.space();
  const Index rows = std::ssize(space.unknown_of());
  constexpr bool on_cells = Space::values_lie_on != ValuesOn::nodes;
  std::vector<Column> columns{{on_cells ? "cell" : "node"}};
  for (Index row = 0; row < rows; ++row)
    columns[0].values.push_back(
        static_cast<double>(on_cells ? space.mesh().cell_number(row / (rows / space.mesh().num_cells()))
                                     : space.mesh().node_number(row)));
  for (int axis = 0; axis < space.position(0).size(); ++axis) {
    columns.push_back({text("xyz"[axis])});
    for (Index row = 0; row < rows; ++row) columns.back().values.push_back(space.position(row)[axis]);
  }
  for (const auto& [name, field] : fields) columns.push_back({name, numbers_of(field.values())});
  return columns;
}

}  // namespace detail

/// Writes columns of equal length under their names; a second "x" becomes "x_2". Numbers read back exactly,
/// and NaN is an empty cell.
inline void write_csv(const std::filesystem::path& path, const std::vector<Column>& columns) {
  if (columns.empty())
    throw InvalidInput("The table for ", path.string(), " has no columns. Give at least one.");
  for (const Column& column : columns) {
    if (column.values.size() != columns[0].values.size()) {
      throw InvalidInput("The column \"", column.name, "\" has ", column.values.size(),
                         " values, but the first has ", columns[0].values.size(),
                         ". Give columns of equal length.");
    }
  }
  std::string out = detail::csv_header(columns);
  detail::append_csv_rows(out, columns);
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
/// The ranks of a Distributed space write one file together.
template <FieldSource First, FieldSource... Others>
void write_csv(const std::filesystem::path& path, const First& first, const Others&... others) {
  detail::with_fields(
      [&]<class Space>(const std::vector<NamedField<Space>>& fields) {
        if constexpr (detail::SpreadOverRanks<Space>)
          detail::write_csv_of_parts(path, detail::field_columns(fields),
                                     *fields[0].field.space().mesh().part());
        else
          write_csv(path, detail::field_columns(fields));
      },
      first, others...);
}

}  // namespace excita
