#pragma once

#include <algorithm>
#include <array>
#include <span>
#include <utility>
#include <vector>

#include "excita/core/detail/borrowed.hpp"
#include "excita/core/detail/buckets.hpp"
#include "excita/linalg/detail/sparse/sparse_product.hpp"
#include "excita/mesh/detail/cables.hpp"
#include "excita/mesh/detail/named_parts.hpp"
#include "excita/space/spatial_operator.hpp"
#include "excita/space/transport.hpp"

// A mesh's line elements as resistors between the values at their ends, on any space.
namespace excita::detail {

/// At each node where a line ends, the corners of the cells among `counted`, or of all cells if that is
/// empty.
template <MeshCell Cell>
EXCITA_RARE Buckets<std::array<int, 2>> corners_at_line_ends(const Mesh<Cell>& mesh,
                                                             const std::vector<bool>& counted) {
  std::vector<int> nodes;
  for (const auto& [a, b] : mesh.lines().ends) nodes.push_back(a), nodes.push_back(b);
  const Buffer<std::array<int, 2>> corners = corners_at(mesh, nodes);
  return {nodes.empty() ? 0 : mesh.num_nodes(), [&](const auto& put) {
            for (const auto& [cell, vertex] : corners) {
              if (counted.empty() || counted[cell]) put(mesh.cells()[cell][vertex], {cell, vertex});
            }
          }};
}

/// What a conductivity gives along a line, in the mean over the cells at one of its ends.
template <MeshCell Cell>
EXCITA_RARE double conductivity_at_end(const Mesh<Cell>& mesh, const CellTensors<Cell::space_dim>& tensors,
                                       Index line, std::span<const std::array<int, 2>> corners) {
  const Corners<2> x = mesh.corners(mesh.lines().ends[line]);
  const Vector3 direction = 1 / norm(x[1] - x[0]) * (x[1] - x[0]);
  const auto middle = unpadded<Cell::space_dim>(0.5 * (x[0] + x[1]));
  double along = 0, size = 0;
  for (const auto& corner : corners) {
    const auto tensor = tensors.at_site({corner[0], &middle, line});
    along += dot(direction, times(tensor, direction)) / static_cast<double>(corners.size());
    for (int axis = 0; axis < Cell::space_dim; ++axis) size = std::max(size, tensor(axis, axis));
  }
  if (is_finite(along) && along > 1e-12 * size) return along;
  throw InvalidInput("The conductivity along the line element at ", coordinates(middle), " is ", along,
                     ", but must be positive. Give the lines' region one of its own with by_region().");
}

/// Along each line; 0 if an end touches neither a counted cell nor a cable. Where neither the line nor the
/// conductivity has a value for it, each half takes the mean over the cells at its end, and the halves are in
/// series.
template <MeshCell Cell>
EXCITA_RARE std::vector<double> line_conductivities(const Mesh<Cell>& mesh,
                                                    const Conductivity<Cell>& conductivity,
                                                    const std::vector<bool>& counted = {}) {
  const LineElements& lines = mesh.lines();
  std::vector<double> along(lines.size());
  if (along.empty()) return along;
  const auto corners = corners_at_line_ends(mesh, counted);
  const std::vector<double> on_cables = cable_measures(mesh);
  const auto tensors = conductivity.on(mesh);
  constexpr std::array<std::array<int, 2>, 1> any_cell{};
  for (Index line = 0; line < lines.size(); ++line) {
    const auto is_cut_off = [&](int node) { return corners[node].empty() && on_cables[node] == 0; };
    if (std::ranges::any_of(lines.ends[line], is_cut_off)) continue;
    along[line] = lines.conductivities.empty() ? 0 : lines.conductivities[line];
    if (along[line] > 0) tensors.at_site({.line = line, .own = &along[line]});
    if (along[line] > 0) continue;
    double resistivity = 0;
    for (const int node : lines.ends[line])
      resistivity +=
          0.5 / conductivity_at_end(
                    mesh, tensors, line,
                    corners[node].empty() ? std::span<const std::array<int, 2>>(any_cell) : corners[node]);
    along[line] = 1 / resistivity;
  }
  return along;
}

template <MeshCell Cell>
EXCITA_RARE std::vector<double> line_conductances(const Mesh<Cell>& mesh,
                                                  const Conductivity<Cell>& conductivity,
                                                  const std::vector<bool>& counted) {
  std::vector<double> conductances = line_conductivities(mesh, conductivity, counted);
  for (Index line = 0; line < mesh.lines().size(); ++line)
    conductances[line] *=
        mesh.lines().cross_sections[line] / simplex_measure(mesh.corners(mesh.lines().ends[line]));
  return conductances;
}

/// matrix += the sum over the lines of conductance w w^T, where w . u is the difference of u between the
/// ends. Where cells have values of their own, that at a node is their mean by measure. For a node outside
/// the cells, unknown_at() gets the cell -1 and the node.
template <MeshCell Cell>
EXCITA_ENTRY void add_conductances(const Mesh<Cell>& mesh, const Transport<Cell>& transport,
                                   const Borrowed<int(Index, int)>& unknown_at, Sparse& matrix) {
  const std::vector<double> conductances = line_conductances(mesh, transport.conductivity, transport.cells);
  const auto corners = corners_at_line_ends(mesh, transport.cells);
  const auto add_mean_at = [&](int node, double sign, Buffer<Keyed>& weights) {
    const Index first = weights.size();
    double total = 0;
    for (const auto& [cell, vertex] : corners[node]) {
      const int unknown = unknown_at(cell, vertex);
      if (weights.size() == first || weights.back().item != unknown) weights.push_back({0, unknown});
      weights.back().key += mesh.cell_measure(cell);
      total += mesh.cell_measure(cell);
    }
    if (total == 0 && mesh.lines().has_membrane.size() > 0)
      return weights.push_back({sign, unknown_at(-1, node)});
    for (Index k = first; k < weights.size(); ++k) weights[k].key /= sign * total;
  };
  Buffer<Keyed> w;
  Buckets<Keyed> terms(matrix.rows(), [&](const auto& put) {
    for (Index line = 0; line < mesh.lines().size(); ++line) {
      w.clear();
      add_mean_at(mesh.lines().ends[line][0], 1, w);
      add_mean_at(mesh.lines().ends[line][1], -1, w);
      for (const Keyed& i : w) {
        for (const Keyed& j : w)
          put(i.item, {transport.diffusivity * conductances[line] * (i.key * j.key), j.item});
      }
    }
  });
  const Sparse of_lines =
      sparse_from_terms(matrix.rows(), matrix.cols(), matrix.rows(), [&](Index row, const auto& add) {
        for (const auto& [value, column] : terms[row]) add(column, value);
      });
  // Unlike sum(), this keeps the zeros of the space's pattern.
  Sparse both =
      sparse_from_rows(matrix.rows(), matrix.cols(), matrix.nonZeros(), [&](Index row, const auto& put) {
        for_each_pair(matrix, of_lines, row, [&](int column, double a, double b) { put(column, a + b); });
      });
  matrix.swap(both);
}

/// Its mass matrix holds the membranes of cables.
template <class Space>
concept WeighsCables = Space::weighs_cables;

/// Unless the operator has them already.
template <class Space, MeshCell Cell>
void add_line_elements(const Space& space, const Transport<Cell>& transport,
                       SpatialOperator<Cell::space_dim>& result) {
  if (space.mesh().lines().empty() || std::exchange(result.has_line_elements, true)) return;
  if (!WeighsCables<Space> && space.mesh().lines().has_cables()) {
    throw InvalidInput(
        "The mesh has cables, such as a Purkinje network, and this space has no unknowns on them. ",
        "Use P1.");
  }
  const auto unknown_at = [&](Index cell, int vertex) -> int {
    return space.unknown_of()[cell < 0 ? vertex : space.values_on_cell(cell)[vertex]];
  };
  add_conductances(space.mesh(), transport, unknown_at, result.matrix);
}

}  // namespace excita::detail
