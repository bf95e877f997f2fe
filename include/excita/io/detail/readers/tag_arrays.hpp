#pragma once

#include <array>
#include <string>
#include <string_view>

#include "excita/io/detail/readers/mesh_file.hpp"

// VTK's formats have no tags. Programs keep them in an array of cell data, each under a name of its own.
namespace excita::detail {

/// In lower case, the most telling first. We write the first, and VTK numbers connected parts in the last.
inline constexpr auto tag_array_names = std::to_array<std::string_view>(
    {"region",     "gmsh:physical", "cellentityids", "regions",     "region_id",    "label",     "labels",
     "material",   "materialid",    "materialids",   "material_id", "mat_id",       "elemtag",   "tag",
     "tags",       "cell_tags",     "medit:ref",     "tetgen:ref",  "triangle:ref", "attribute", "attributes",
     "subdomains", "marker",        "markers",       "regionid"});

inline bool holds_tags(const CellData& array) {
  return array.components == 1 && std::all_of(array.values.begin(), array.values.end(), [](double value) {
           return !is_finite(value) || is_whole<int>(value);
         });
}

/// Replaces the file's tags by the array's numbers.
EXCITA_LAZY
void take_tags(MeshFile& file, const CellData& array) {
  // Gmsh's words for no group.
  const double untagged = array.name == "gmsh:physical" ? 0 : array.name == "CellEntityIds" ? -1 : 0.5;
  for (MeshFile::Elements& elements : file.elements) {
    const auto tag_of = [&](int element) {
      return elements.records[element] < array.size() ? array(elements.records[element]) : untagged;
    };
    std::map<int, std::vector<int>> tagged;
    for (int element = 0; element < elements.size(); ++element) {
      if (is_finite(tag_of(element)) && tag_of(element) != untagged)
        tagged[static_cast<int>(tag_of(element))].push_back(element);
    }
    if (tagged.empty()) continue;
    elements.tagged = std::move(tagged);
    elements.tag_names.clear();
  }
}

EXCITA_LAZY
const CellData* usual_tag_array(const MeshFile& file) {
  for (const std::string_view name : tag_array_names) {
    for (const CellData& array : file.record_data) {
      if (lower_case(array.name) == name && holds_tags(array)) return &array;
    }
  }
  return nullptr;
}

}  // namespace excita::detail
