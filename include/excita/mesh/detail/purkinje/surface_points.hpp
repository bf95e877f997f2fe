#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <vector>

#include "excita/mesh/detail/named_parts.hpp"
#include "excita/mesh/detail/near_points.hpp"

namespace excita::detail {

/// Points that cover a boundary evenly, `spacing` or a little more apart. Each of many quasi-random
/// candidates is kept unless an earlier one is too near.
template <std::same_as<Tet> Cell>
std::vector<Point<3>> scattered_on(const Mesh<Cell>& mesh, const GroupId& boundary, double spacing,
                                   std::uint64_t seed) {
  const std::vector<std::array<int, 3>> facets = boundary_facets(mesh, boundary);
  std::vector<double> areas{0};
  for (const auto& facet : facets) areas.push_back(areas.back() + simplex_measure(mesh.corners(facet)));
  const double room = areas.back() / (spacing * spacing);
  if (room < 4 || room > 1e6) {
    throw InvalidInput("The boundary ", boundary.describe(), " has the area ", areas.back(),
                       ", which does not suit a .spacing of ", spacing, ". Give that in the mesh's units.");
  }
  // The powers of the inverse of the root of x^4 = x + 1 make the most even sequence in a cube.
  constexpr std::array steps{0.8191725133961645, 0.6710436067037893, 0.5497004779019703};
  const double start = static_cast<double>((seed * 0x9E3779B97F4A7C15) >> 40);
  std::vector<Point<3>> candidates(static_cast<std::size_t>(15 * room));
  for (std::size_t k = 0; k < candidates.size(); ++k) {
    const auto lot = [&](int axis) { return std::fmod((start + static_cast<double>(k)) * steps[axis], 1.0); };
    const auto after = std::upper_bound(areas.begin() + 1, areas.end() - 1, lot(0) * areas.back());
    const Corners<3> p = mesh.corners(facets[after - areas.begin() - 1]);
    const double out = std::sqrt(lot(1));
    candidates[k] = unpadded<3>(p[0] + out * (p[1] - p[0] + lot(2) * (p[2] - p[1])));
  }
  const NearPoints<3> near(candidates);
  std::vector<bool> is_covered(candidates.size());
  std::vector<Point<3>> kept;
  for (std::size_t k = 0; k < candidates.size(); ++k) {
    if (is_covered[k]) continue;
    kept.push_back(candidates[k]);
    for (const int other : near.within(candidates[k], spacing)) is_covered[other] = true;
  }
  return kept;
}

/// The vertices of a boundary's facets, each once.
template <std::same_as<Tet> Cell>
std::vector<int> nodes_on(const Mesh<Cell>& mesh, const GroupId& boundary) {
  std::vector<int> nodes;
  for (const auto& facet : boundary_facets(mesh, boundary))
    nodes.insert(nodes.end(), facet.begin(), facet.end());
  if (nodes.empty()) throw InvalidInput("The boundary ", boundary.describe(), " is empty. Name another.");
  std::sort(nodes.begin(), nodes.end());
  nodes.erase(std::unique(nodes.begin(), nodes.end()), nodes.end());
  return nodes;
}

}  // namespace excita::detail
