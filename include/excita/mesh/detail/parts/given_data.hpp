#pragma once

#include <cstring>
#include <tuple>
#include <vector>

#include "excita/mesh/mesh.hpp"

namespace excita::detail {

/// A periodic space extends the part that it is given. For an array of that part's own, this finds the
/// extended one. All else is returned as it is.
template <MeshCell Cell, class Data>
const Data& fitted_to(const Mesh<Cell>& /*mesh*/, const Data& data) {
  return data;  // NOLINT(bugprone-return-const-ref-from-parameter)
}

template <MeshCell Cell, DataOn on>
EXCITA_RARE const DataArray<on>& fitted_to(const Mesh<Cell>& mesh, const DataArray<on>& data) {
  if (!mesh.is_part() || !mesh.part()->seams) return data;
  constexpr bool on_nodes = on == DataOn::nodes;
  const std::vector<int>& given =
      on_nodes ? mesh.part()->seams->given_nodes : mesh.part()->seams->given_cells;
  const Index width = data.components, items = on_nodes ? mesh.num_nodes() : mesh.num_cells();
  if (std::ssize(given) == items || std::ssize(data.values) != std::ssize(given) * width) return data;
  for (const auto& own :
       std::get<on_nodes ? 0 : 1>(std::tie(mesh.data().point_data, mesh.data().cell_data))) {
    bool is_same = own.name == data.name && own.components == width;
    for (Index k = 0; is_same && k < std::ssize(given); ++k)
      is_same =
          std::memcmp(&own.values[given[k] * width], &data.values[k * width], sizeof(double) * width) == 0;
    if (is_same) return own;
  }
  throw InvalidInput(
      "The ", data.kind, " \"", data.name, "\" fit the part that a periodic space was given, ",
      "which it has extended. Make them for space.mesh(), or add them to the mesh beforehand.");
}

}  // namespace excita::detail
