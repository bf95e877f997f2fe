#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>
#include <optional>
#include <utility>
#include <vector>

#include "excita/mesh/detail/connected_nodes.hpp"
#include "excita/mesh/detail/selection.hpp"
#include "excita/space/conductivity.hpp"
#include "excita/space/detail/principal_axes.hpp"

// Strips that are cut out of a mesh, to measure how fast waves run on its own cells.
namespace excita::detail {

template <MeshCell Cell>
struct TestStrip {
  Mesh<Cell> mesh;
  Vector3 fibre, heading;  ///< The wave runs along the latter,
  double begin, end;       ///< over this range of x . heading.
};

/// The connected cells around one that lie wholly within a cylinder. It is 24 cells long, and at least
/// `length`.
template <MeshCell Cell>
EXCITA_RARE std::optional<TestStrip<Cell>> strip_around(const Mesh<Cell>& mesh, Index middle,
                                                        const Vector3& fibre, const Vector3& heading,
                                                        double length) {
  const double spacing = std::pow((Cell::dim == 3 ? 6 : 2) * mesh.cell_measure(middle), 1.0 / Cell::dim);
  const Vector3 centre = padded(mesh.centroid(middle));
  std::vector<bool> is_kept(mesh.num_nodes());
  for (Index node = 0; node < mesh.num_nodes(); ++node) {
    const Vector3 x = padded(mesh.nodes()[node]) - centre;
    is_kept[node] = std::abs(dot(x, heading)) <= std::max(12 * spacing, length / 2) &&
                    norm(cross(x, heading)) <= (Cell::dim == 3 ? 5 : 10) * spacing;
  }
  MeshData<Cell> data;
  for (const auto& cell : mesh.cells()) {
    if (std::ranges::all_of(cell, [&](int node) -> bool { return is_kept[node]; }))
      data.cells.push_back(cell);
  }
  const std::vector<int> part = lowest_connected(mesh.num_nodes(), data.cells);
  for (Index node = 0; node < mesh.num_nodes(); ++node)
    is_kept[node] = part[node] == part[mesh.cells()[middle][0]];
  const Selection nodes(is_kept);
  data.cells = nodes.renumbered(data.cells);
  double begin = dot(centre, heading), end = begin;
  for (const int node : nodes.items) {
    const double reach = dot(padded(data.nodes.emplace_back(mesh.nodes()[node])), heading);
    begin = std::min(begin, reach), end = std::max(end, reach);
  }
  if (end - begin < std::max(10 * spacing, length / 2)) return std::nullopt;
  return TestStrip<Cell>{Mesh<Cell>(std::move(data)), fibre, heading, begin, end};
}

/// Up to three strips along the fibres, or across them: the fullest of some that are spread over the mesh.
/// The fibres are the direction in which `marked` conducts best.
template <MeshCell Cell>
EXCITA_RARE std::vector<TestStrip<Cell>> test_strips(const Mesh<Cell>& mesh, const Conductivity<Cell>& marked,
                                                     bool is_across, double length) {
  const auto tensors = marked.on(mesh);
  const auto is_fuller = [](const TestStrip<Cell>& a, const TestStrip<Cell>& b) {
    return a.mesh.num_cells() > b.mesh.num_cells();
  };
  std::vector<TestStrip<Cell>> strips;
  for (Index k = 1; k <= 16; ++k) {
    const Index cell = spread_over(mesh.num_cells(), k);
    auto axes = principal_axes(mesh, cell, tensors.at(cell));
    std::swap(axes[0], *std::ranges::max_element(axes, {}, &PrincipalAxis::conductivity));
    std::optional<TestStrip<Cell>> best;
    for (int turn = 0; turn < (is_across && Cell::dim == 3 ? 6 : 1); ++turn) {
      const double angle = turn * std::numbers::pi / 6;
      const Vector3 across = std::cos(angle) * axes[1].direction + std::sin(angle) * axes.back().direction;
      auto strip =
          strip_around(mesh, cell, axes[0].direction, is_across ? across : axes[0].direction, length);
      if (strip && (!best || is_fuller(*strip, *best))) best = std::move(strip);
    }
    if (best) strips.push_back(*best);
  }
  if (strips.empty()) {
    throw InvalidInput("The mesh is too small to measure a wave ", is_across ? "across" : "along",
                       " its fibres. Tune on a larger mesh of the same cells, or use tuned_conductivity().");
  }
  std::stable_sort(strips.begin(), strips.end(), is_fuller);
  strips.erase(strips.begin() + std::min<Index>(3, std::ssize(strips)), strips.end());
  return strips;
}

}  // namespace excita::detail
