#pragma once

#include <map>
#include <string>
#include <string_view>

#include "excita/io/detail/readers/mesh_file.hpp"

namespace excita::detail {

/// Tags for a format whose groups have only names. They count from 1, in the order in which the names come.
class NamedTags {
 public:
  EXCITA_LAZY
  int of(std::string_view name) {
    return tag_of_.try_emplace(as_utf8(name), static_cast<int>(tag_of_.size()) + 1).first->second;
  }

  std::size_t size() const { return tag_of_.size(); }

  /// After the last element has its tags.
  EXCITA_LAZY
  void name_groups(MeshFile& file) const {
    for (Elements& elements : file.elements) {
      for (const auto& [name, tag] : tag_of_) {
        if (elements.tagged.contains(tag)) elements.tag_names[tag] = name;
      }
    }
  }

 private:
  std::map<std::string, int> tag_of_;
};

}  // namespace excita::detail
