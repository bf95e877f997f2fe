#pragma once

#include <algorithm>
#include <array>
#include <map>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "excita/io/detail/readers/mesh_file.hpp"

// Some formats have no tags. Programs keep them in an array of cell data, each under a name of its own.
namespace excita::detail {

/// In lower case, the most telling first. We write the first, and VTK numbers connected parts in "regionid".
inline constexpr auto tag_array_names = std::to_array<std::string_view>(
    {"region",       "gmsh:physical", "cellentityids", "regions",     "region_id",   "label",
     "labels",       "material",      "materialid",    "materialids", "material_id", "mat_id",
     "elemtag",      "tag",           "tags",          "cell_tags",   "medit:ref",   "tetgen:ref",
     "triangle:ref", "attribute",     "attributes",    "subdomains",  "marker",      "markers",
     "regionid",     "modelregionid", "cell_region",   "name_to_read"});

inline bool holds_tags(const CellData& array) {
  return array.components == 1 && std::all_of(array.values.begin(), array.values.end(), [](double value) {
           return !is_finite(value) || is_whole<int>(value);
         });
}

/// The elements with each of the array's numbers.
EXCITA_LAZY
std::map<int, std::vector<int>> tags_in(const CellData& array, const Elements& elements) {
  // Gmsh's words for no group.
  const double untagged = array.name == "gmsh:physical" ? 0 : array.name == "CellEntityIds" ? -1 : 0.5;
  std::map<int, std::vector<int>> tagged;
  for (int element = 0; element < elements.size(); ++element) {
    const double tag = elements.records[element] < array.size() ? array(elements.records[element]) : untagged;
    if (is_finite(tag) && tag != untagged) tagged[static_cast<int>(tag)].push_back(element);
  }
  return tagged;
}

/// The arrays that may hold the tags, the most telling first.
EXCITA_LAZY
std::vector<const CellData*> usual_tag_arrays(const MeshFile& file) {
  std::vector<std::string> names(tag_array_names.begin(), tag_array_names.end());
  if (!file.keeps_tags_in_data) names.clear();
  for (const std::string& name : file.tag_arrays) names.push_back(lower_case(name));
  std::vector<const CellData*> found;
  for (const std::string& name : names) {
    const auto array =
        std::find_if(file.record_data.begin(), file.record_data.end(),
                     [&](const CellData& one) { return lower_case(one.name) == name && holds_tags(one); });
    if (array != file.record_data.end() && std::find(found.begin(), found.end(), &*array) == found.end())
      found.push_back(&*array);
  }
  return found;
}

EXCITA_LAZY
const CellData& chosen_tag_array(const MeshFile& file, const std::string& name) {
  try {
    const CellData& array = find_array(file.record_data, name);
    if (holds_tags(array)) return array;
  } catch (const InvalidInput& cause) {
    throw FileError(file.source->name(), ": ", cause.what());
  }
  throw FileError(file.source->name(), ": the cell data \"", name,
                  "\" are no tags. Name an array with one whole number per cell.");
}

/// In each dimension, the first array that has numbers there replaces the file's tags. The user's comes
/// first.
EXCITA_LAZY
void take_tags(MeshFile& file, const std::string& chosen) {
  std::vector<const CellData*> arrays = usual_tag_arrays(file);
  if (!chosen.empty()) arrays.insert(arrays.begin(), &chosen_tag_array(file, chosen));
  for (Elements& elements : file.elements) {
    const CellData* holder = nullptr;
    for (const CellData* array : arrays) {
      // Only FEniCS's own grids of tags stand beside another array.
      const bool has_own_grid = std::count(file.tag_arrays.begin(), file.tag_arrays.end(), array->name) > 0;
      if (holder == nullptr && array != arrays[0] && !has_own_grid) continue;
      std::map<int, std::vector<int>> tagged = tags_in(*array, elements);
      if (tagged.empty()) continue;
      if (holder == nullptr) {
        holder = array;
        elements.tagged = std::move(tagged);
        elements.tag_names.clear();
      } else if (chosen.empty() && tagged != elements.tagged) {
        file.note("its tags are taken from the cell data \"", excerpt(holder->name), "\", and not from \"",
                  excerpt(array->name), "\". Choose with {.tags = ...}.");
      }
    }
  }
}

}  // namespace excita::detail
