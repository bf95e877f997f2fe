#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "excita/cellml/options.hpp"
#include "excita/core/error.hpp"

#if defined(EXCITA_HAS_PUGIXML)
#include "excita/cellml/detail/prepare.hpp"
#include "excita/cellml/detail/write_header.hpp"
#endif

namespace excita::cellml {

struct Translation {
  std::string header;                        ///< C++ with one global struct, which is an IonicCell.
  std::vector<std::filesystem::path> files;  ///< The file and all that it imports.
  std::vector<std::string> warnings;         ///< What had to be assumed. The header's comment repeats them.
};

/// Turns a cell in CellML 1.0, 1.1 or 2.0 into a header. A file that is damaged or cannot be translated gives
/// a FileError with the line, and an unusable option an InvalidInput.
inline Translation translate([[maybe_unused]] const std::filesystem::path& file,
                             [[maybe_unused]] const Options& options = {}) {
#if defined(EXCITA_HAS_PUGIXML)
  if (!detail::is_safe_identifier(options.name) || options.name == "V") {
    throw InvalidInput("The name \"", options.name,
                       "\" is no identifier in C++, or is reserved. Choose one like AtrialCell.");
  }
  detail::Cell cell = detail::prepared_cell(file, options);
  return {detail::write_header(cell, options.name), cell.files, cell.warnings};
#else
  throw MissingPackage("A CellML file", "pugixml (libpugixml-dev)", "-DEXCITA_HAS_PUGIXML -lpugixml");
#endif
}

}  // namespace excita::cellml
