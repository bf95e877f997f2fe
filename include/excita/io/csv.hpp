#pragma once

#include <array>
#include <charconv>
#include <filesystem>
#include <string>
#include <string_view>
#include <vector>

#include "excita/io/files.hpp"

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
  for (const char c : words) quoted.append(c == '"' ? 2 : 1, c);
  return quoted + '"';
}

}  // namespace detail

/// Writes columns of equal length under their names. Numbers read back exactly; NaN is an empty cell.
inline void write_csv(const std::filesystem::path& path, const std::vector<Column>& columns) {
  if (columns.empty())
    throw InvalidInput("The table for ", path.string(), " has no columns. Give at least one.");
  std::string out;
  for (const Column& column : columns) {
    if (column.values.size() != columns[0].values.size()) {
      throw InvalidInput("The column \"", column.name, "\" has ", column.values.size(),
                         " values, but the first has ", columns[0].values.size(),
                         ". Give columns of equal length.");
    }
    out += detail::csv_text(column.name) + (&column == &columns.back() ? '\n' : ',');
  }
  for (std::size_t row = 0; row < columns[0].values.size(); ++row) {
    for (const Column& column : columns) {
      std::array<char, 32> digits{};
      const std::string_view number(
          digits.data(), std::to_chars(digits.data(), digits.data() + digits.size(), column.values[row]).ptr);
      // A lone empty cell would be a blank line, which readers skip.
      out += !number.ends_with("nan") ? number : columns.size() == 1 ? "\"\"" : "";
      out += &column == &columns.back() ? '\n' : ',';
    }
  }
  detail::write_file(path, out);
}

}  // namespace excita
