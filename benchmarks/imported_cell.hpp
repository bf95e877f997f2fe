#pragma once

// Ten Tusscher's cell from its CellML file, where the build has that. Elsewhere the built-in one stands in.
#if __has_include("ImportedTenTusscher.hpp")
#include "ImportedTenTusscher.hpp"
inline constexpr bool has_imported_cell = true;
#else
#include <excita/model/ten_tusscher.hpp>
using ImportedTenTusscher = excita::TenTusscher2006;
inline constexpr bool has_imported_cell = false;
#endif
