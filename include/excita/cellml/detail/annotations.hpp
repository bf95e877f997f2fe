#pragma once

#include <set>
#include <string>
#include <string_view>

#include "excita/cellml/detail/source_file.hpp"

namespace excita::cellml::detail {

/// The ids that RDF anywhere in a file says are a term of Oxford's ontology, such as "membrane_voltage". If
/// it says so of none, the term itself is the customary id.
inline std::set<std::string, std::less<>> annotated_ids(const SourceFile& file, std::string_view term) {
  const std::string ending = text("oxford-metadata#", term);
  std::set<std::string, std::less<>> ids;
  file.model().find_node([&](Element element) {
    const bool names_term = prefixed_attribute(element, "resource").ends_with(ending) ||
                            prefixed_attribute(element, "about").ends_with(ending);
    // The term may stand in the predicate itself, or in a list or a description inside it.
    Element predicate = names_term ? element : Element();
    for (int level = 0; predicate && level < 3; ++level, predicate = predicate.parent()) {
      const std::string_view subject = prefixed_attribute(predicate.parent(), "about");
      if (!subject.empty() && (tag_of(predicate) == "is" || tag_of(predicate) == "isVersionOf"))
        ids.emplace(subject.substr(subject.rfind('#') + 1));
    }
    return false;
  });
  if (ids.empty()) ids.emplace(term);
  return ids;
}

}  // namespace excita::cellml::detail
