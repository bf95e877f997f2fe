#pragma once

#include <filesystem>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "excita/io/detail/readers/mesh_file.hpp"

// For formats that spread a mesh over files of one name and several extensions.
namespace excita::detail {

/// The extension may also be in capitals.
EXCITA_LAZY
std::optional<Scanner> open_companion(Path path, std::string extension) {
  for (int attempt = 0; attempt < 2; ++attempt) {
    if (std::error_code absent; std::filesystem::exists(path.replace_extension(extension), absent)) {
      Scanner in(path);
      in.allow_comments();
      return in;
    }
    for (char& c : extension) c = c >= 'a' && c <= 'z' ? static_cast<char>(c - 'a' + 'A') : c;
  }
  return std::nullopt;
}

inline Scanner require_companion(Path path, const std::string& extension, std::string_view holding) {
  if (auto in = open_companion(path, extension)) return *in;
  const std::string given = path.string();
  throw FileError(given, ": missing file ", path.replace_extension(extension).filename().string(),
                  ", which holds the ", holding, ". Copy it into the same folder.");
}

/// Reads a row of fibres for each cell, up to the file's end, and deals its columns out to the arrays.
EXCITA_LAZY
void read_fibre_rows(Scanner& in, Index cells, std::span<CellData> arrays) {
  int columns = 0;
  for (const CellData& array : arrays) columns += array.components;
  Index rows = 0;
  for (; !in.at_end(); ++rows, in.line()) {
    in.start_row(columns, "a cell's fibre");
    for (CellData& array : arrays) {
      for (int k = 0; k < array.components; ++k) array.values.push_back(in.number<double>());
    }
  }
  if (rows == cells) return;
  in.fail("the fibre count differs from the cell count: ", rows, " fibres for ", cells,
          " cells. The file is cut short or belongs to another mesh: replace it, or move it away.");
}

}  // namespace excita::detail
