#pragma once

#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "excita/core/types.hpp"

namespace excita {

enum class DataOn { nodes, cells };

/// Named numbers on each node or each cell of a mesh. NaN marks one that the mesh's file left out.
template <DataOn on>
struct DataArray {
  static constexpr std::string_view kind = on == DataOn::nodes ? "point data" : "cell data";

  DataArray(std::string array_name, int per_item = 1, std::vector<double> numbers = {})
      : name(std::move(array_name)), components(per_item), values(std::move(numbers)) {}

  std::string name;
  int components;
  std::vector<double> values;  ///< Item after item.

  Index size() const { return std::ssize(values) / components; }
  double operator()(Index item, int component = 0) const { return values[item * components + component]; }

  template <class Mesh>
  void require_fit(const Mesh& mesh) const {
    const Index items = on == DataOn::nodes ? mesh.num_nodes() : mesh.num_cells();
    if (components >= 1 && std::ssize(values) == items * components) return;
    throw InvalidInput("The ", kind, " \"", name, "\" has ", values.size(), " values, but the mesh needs ",
                       components, " for each of ", items, ". Take the data from the same mesh.");
  }
};

using PointData = DataArray<DataOn::nodes>;
using CellData = DataArray<DataOn::cells>;

namespace detail {

template <DataOn on>
const DataArray<on>& find_array(const std::vector<DataArray<on>>& arrays, std::string_view name) {
  std::vector<std::string> known;
  for (const DataArray<on>& array : arrays) {
    if (array.name == name) return array;
    known.push_back(text('"', array.name, '"'));
  }
  throw InvalidInput("The mesh has no ", DataArray<on>::kind, " \"", name, "\". ",
                     known.empty() ? "It has none at all: inspect_mesh() lists what a file holds."
                                   : text("Use one of: ", listed(known), "."));
}

}  // namespace detail

}  // namespace excita
