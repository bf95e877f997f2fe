#pragma once

#include <algorithm>
#include <cmath>
#include <iterator>
#include <numbers>
#include <vector>

#include "excita/mesh/detail/cables.hpp"
#include "excita/mesh/detail/purkinje/surface_points.hpp"
#include "excita/mesh/purkinje_options.hpp"

namespace excita::detail {

/// Cylindrical coordinates around the axis of the left ventricle, found from the tagged surfaces alone.
struct VentricleFrame {
  Vector3 base{}, apex{};       ///< The middle of the cavity's opening, and its lowest point.
  Vector3 right{}, anterior{};  ///< Unit vectors at right angles to the axis.

  /// `depth` runs from 0 at the base to 1 at the apex, and the angle in degrees from right to anterior.
  Point<3> at(double depth, double angle, double radius) const {
    const double turn = angle * std::numbers::pi / 180;
    return unpadded<3>(base + depth * (apex - base) +
                       radius * (std::cos(turn) * right + std::sin(turn) * anterior));
  }
};

template <std::same_as<Tet> Cell>
Vector3 mean_position(const Mesh<Cell>& mesh, const std::vector<int>& nodes) {
  Vector3 sum;
  for (const int node : nodes) sum = sum + padded(mesh.nodes()[node]);
  return 1.0 / static_cast<double>(nodes.size()) * sum;
}

/// The left bundle ends where Durrer et al. (1970) found the first activation: in the middle of the septum,
/// high on the anterior wall and low on the posterior one. The right one ends near the anterior papillary
/// muscle and on the free wall.
template <std::same_as<Tet> Cell>
PurkinjeGrowth with_usual_branches(const Mesh<Cell>& mesh, PurkinjeGrowth growth) {
  const std::vector<int> left = nodes_on(mesh, "left_endocardium"),
                         right = nodes_on(mesh, "right_endocardium");
  std::vector<int> rim;
  std::ranges::set_intersection(left, nodes_on(mesh, growth.base), std::back_inserter(rim));
  if (rim.empty()) {
    throw InvalidInput("The left endocardium does not meet the boundary ", growth.base.describe(),
                       ", so the heart's axis is unknown. Give .branches and .his yourself.");
  }
  const auto unit = [](const Vector3& v) { return 1 / norm(v) * v; };
  VentricleFrame frame{mean_position(mesh, rim)};
  const auto from_base = [&](int node) { return norm(padded(mesh.nodes()[node]) - frame.base); };
  frame.apex = padded(mesh.nodes()[std::ranges::max(left, {}, from_base)]);
  const Vector3 up = unit(frame.base - frame.apex);
  frame.anterior = unit(cross(up, mean_position(mesh, right) - frame.base));
  frame.right = cross(frame.anterior, up);
  double radius = 0;
  for (const int node : rim) radius += from_base(node) / static_cast<double>(rim.size());

  if (!growth.his) growth.his = frame.at(0, 0, 1.2 * radius);
  growth.branches = {{"left_endocardium",
                      {frame.at(0.5, 0, radius), frame.at(0.4, 80, radius), frame.at(0.6, -100, radius)}},
                     {"right_endocardium", {frame.at(0.65, 30, radius), frame.at(0.5, 15, 2.5 * radius)}}};
  return growth;
}

}  // namespace excita::detail
