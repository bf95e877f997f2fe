#pragma once

#if defined(EXCITA_HAS_PUGIXML)
#include <pugixml.hpp>
#endif

#include "excita/core/error.hpp"

namespace excita::detail {

inline void require_xml() {
#if !defined(EXCITA_HAS_PUGIXML)
  throw MissingPackage("A VTU file", "pugixml (libpugixml-dev)", "-DEXCITA_HAS_PUGIXML -lpugixml");
#endif
}

}  // namespace excita::detail
