#pragma once

#include <string>
#include <string_view>

#if defined(EXCITA_HAS_PUGIXML)
#include <pugixml.hpp>
#endif

#include "excita/core/error.hpp"
#include "excita/io/detail/unicode.hpp"

namespace excita::detail {

inline void require_xml([[maybe_unused]] std::string_view feature = "A VTU file") {
#if !defined(EXCITA_HAS_PUGIXML)
  throw MissingPackage(feature, "pugixml (libpugixml-dev)", "-DEXCITA_HAS_PUGIXML -lpugixml");
#endif
}

/// Text as the value of an attribute. pugixml would leave a '>' as it is, which VTK takes for the end of the
/// tag. Most control characters have no place in XML at all.
inline std::string xml_attribute(std::string_view value) {
  std::string escaped;
  for (const char c : as_utf8(value)) {
    const bool is_markup = std::string_view("<>&\"\t\n\r").find(c) != std::string_view::npos;
    is_markup ? escaped += text("&#", int{c}, ";") : escaped += static_cast<unsigned char>(c) < ' ' ? ' ' : c;
  }
  return escaped;
}

}  // namespace excita::detail
