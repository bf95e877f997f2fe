#pragma once

#include <filesystem>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "excita/io/detail/readers/mesh_file.hpp"

// For formats that spread a mesh over several files.
namespace excita::detail {

inline bool is_file(const Path& path) {
  std::error_code absent;
  return std::filesystem::is_regular_file(path, absent);
}

/// "a.pts" for "a.pts.gz".
inline Path unzipped_name(Path path) {
  return lower_case(path.extension().string()) == ".gz" ? path.replace_extension() : path;
}

/// In lower case, and without a ".gz" after it.
inline std::string extension_of(const Path& path) {
  return lower_case(unzipped_name(path).extension().string());
}

/// The file of the same name with another extension, which may be in capitals or followed by ".gz".
EXCITA_LAZY
std::optional<Scanner> open_companion(const Path& path, const std::string& extension) {
  const std::string stem = unzipped_name(path).replace_extension().string();
  std::string capitals = extension;
  for (char& c : capitals) c = c >= 'a' && c <= 'z' ? static_cast<char>(c - 'a' + 'A') : c;
  for (const std::string& name : {stem + extension, stem + capitals, stem + extension + ".gz"}) {
    if (std::error_code absent; !std::filesystem::exists(name, absent)) continue;
    Scanner in(name);
    in.allow_comments();
    return in;
  }
  return std::nullopt;
}

[[noreturn]] inline void refuse_missing(const Path& path, const std::string& extension,
                                        std::string_view holding) {
  throw FileError(path.string(), ": missing file ",
                  unzipped_name(path).replace_extension(extension).filename().string(), ", which holds the ",
                  holding, ". Copy it into the same folder.");
}

inline Scanner require_companion(const Path& path, const std::string& extension, std::string_view holding) {
  if (auto in = open_companion(path, extension)) return *in;
  refuse_missing(path, extension, holding);
}

/// A file that another names at `place`, from its own folder. If the name leads nowhere, as after a move
/// from another machine, a file of that name beside it serves.
EXCITA_LAZY
Path referenced_file(const Scanner& place, std::string name) {
  const Path folder = Path(place.file()->name()).parent_path();
  if (!is_file(folder / name)) std::replace(name.begin(), name.end(), '\\', '/');
  for (const Path& path : {folder / name, folder / Path(name).filename()}) {
    std::error_code absent;
    if (is_file(path)) return std::filesystem::weakly_canonical(path, absent);
  }
  place.fail("missing file \"", as_utf8(name.substr(0, 200)),
             "\", which this one names. Copy it to that place.");
}

[[noreturn]] inline void refuse_fibre_count(const Scanner& in, Index fibres, Index cells) {
  in.fail("the fibre count differs from the cell count: ", fibres, " fibres for ", cells,
          " cells. The file is cut short or belongs to another mesh: replace it, or move it away.");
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
  if (rows != cells) refuse_fibre_count(in, rows, cells);
}

/// Likewise from binary numbers of the type T.
template <std::floating_point T>
void read_binary_fibres(Scanner& in, Index declared, Index cells, std::span<CellData> arrays,
                        std::endian order) {
  if (declared != cells) refuse_fibre_count(in, declared, cells);
  for (Index row = 0; row < cells; ++row) {
    for (CellData& array : arrays) {
      for (int k = 0; k < array.components; ++k) array.values.push_back(in.binary<T>(order));
    }
  }
}

}  // namespace excita::detail
