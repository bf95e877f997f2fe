#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <optional>
#include <utility>
#include <vector>

#include "excita/core/detail/memory.hpp"
#include "excita/mesh/detail/cell_smoother.hpp"
#include "excita/mesh/detail/fitted_lattice.hpp"
#include "excita/mesh/facets.hpp"

namespace excita {

/// Two ventricles of human size, in mm. Each wall lies between two ellipsoids, cut off at the base z = 0. The
/// left ventricle's axis is the z axis, and its apex lies below. The right ventricle's ellipsoids are centred
/// at x = -left_radius, and its cavity is the crescent that the left ventricle leaves of the inner one.
struct HeartShape {
  double left_radius = 25;   ///< The left cavity's short semi-axes,
  double left_length = 55;   ///< and its long one.
  double left_wall = 10;     ///< What the outer ellipsoid adds to each. The septum is as thick.
  double right_width = 30;   ///< Of the right cavity, from the septum to the free wall.
  double right_radius = 32;  ///< Its ellipsoid's semi-axis from front to back,
  double right_length = 52;  ///< and that towards the apex.
  double right_wall = 4.5;
  double base = 10;     ///< The height of the cut above the ellipsoids' centres.
  double rounding = 3;  ///< The radius of the crescent's tips, and of the grooves between the ventricles.
};

namespace detail {

class HeartSolid {
 public:
  enum Surface { left_endocardium, right_endocardium, epicardium, base };
  enum Region { left_ventricle, septum, right_ventricle };

  explicit HeartSolid(const HeartShape& shape)
      : left_inner_{{0, 0, -shape.base}, {shape.left_radius, shape.left_radius, shape.left_length}},
        right_inner_{{-shape.left_radius, 0, -shape.base},
                     {shape.left_wall + shape.right_width, shape.right_radius, shape.right_length}},
        left_outer_{left_inner_.centre, left_inner_.semi_axes + shape.left_wall * Vector3{1, 1, 1}},
        right_outer_{right_inner_.centre, right_inner_.semi_axes + shape.right_wall * Vector3{1, 1, 1}},
        rounding_(shape.rounding) {}

  Depth depth(int surface, const Vector3& x) const {
    if (surface == left_endocardium) return -left_inner_.depth(x);
    return -rounded_intersection(-left_outer_.depth(x),
                                 surface == epicardium ? -right_outer_.depth(x) : right_inner_.depth(x),
                                 rounding_);
  }

  std::pair<int, double> nearest(const Vector3& x) const {
    std::pair<int, double> least{epicardium, depth(epicardium, x).value};
    for (const int cavity : {left_endocardium, right_endocardium}) {
      if (const double value = depth(cavity, x).value; value < least.second) least = {cavity, value};
    }
    return least;
  }

  /// The septum is the part of the left wall that has the right cavity behind it.
  Region region(const Vector3& x) const {
    const Depth left = left_outer_.depth(x);
    if (left.value < 0) return right_outer_.depth(x).value > left.value ? right_ventricle : left_ventricle;
    return right_inner_.scale_at(x - left.value * left.inward) < 1 ? septum : left_ventricle;
  }

  BoundingBox<3> bounds() const {
    BoundingBox<3> box;
    for (const Ellipsoid& body : {left_outer_, right_outer_}) {
      const Vector3 reach = body.semi_axes + rounding_ * Vector3{1, 1, 1};
      box.include(unpadded<3>(body.centre - reach));
      box.include({body.centre.x + reach.x, reach.y, 0});
    }
    return box;
  }

 private:
  Ellipsoid left_inner_, right_inner_, left_outer_, right_outer_;
  double rounding_;
};

EXCITA_LAZY
EXCITA_RARE void check(const HeartShape& shape, double edge) {
  require_positive("The heart's edge length", edge, "Usual values are 0.5 to 2.5 mm.");
  for (const double size : {shape.left_radius, shape.left_length, shape.left_wall, shape.right_width,
                            shape.right_radius, shape.right_length, shape.right_wall, shape.rounding})
    require_positive("A size of the heart", size, "HeartShape{} has those of a human heart, in mm.");
  require_finite("The heart's .base", shape.base);
  if (std::abs(shape.base) > std::min(shape.left_length, shape.right_length) / 2)
    throw InvalidInput("The heart's .base is ", shape.base, ". Keep it within half of each cavity's length.");
  if (shape.right_width < 3 * shape.rounding)
    throw InvalidInput(
        "The rounding closes the heart's right cavity. Make .right_width at least 3 times it.");
  if (shape.right_width + shape.right_wall > 2 * shape.left_radius) {
    throw InvalidInput("The heart's right ventricle would enclose the left one. Keep .right_width + ",
                       ".right_wall within twice .left_radius.");
  }
  const double wall = std::min(shape.left_wall, shape.right_wall);
  if (const double longest = std::min(wall / 1.5, shape.rounding); edge > longest) {
    throw InvalidInput("Edges of ", edge, " cannot resolve a heart with a wall of ", wall,
                       " and a rounding of ", shape.rounding, ". Ask for at most ", longest,
                       ", or thicken the wall and raise .rounding.");
  }
}

/// The facets of each surface and of the base. Nothing, unless they make one closed surface without handles.
EXCITA_LAZY
std::optional<std::vector<Group<std::array<int, 3>>>> heart_boundaries(const SolidCells& made) {
  const auto is_on_base = [&](int node) { return made.nodes[node].z == 0; };
  const auto is_outer = [&](int node) {
    return made.surfaces[node] != SolidCells::inside || is_on_base(node);
  };
  std::vector<std::array<int, 3>> facets;
  for_each_facet<Tet>(made.cells, [&](const std::array<int, 3>& facet) {
    if (std::all_of(facet.begin(), facet.end(), is_outer)) facets.push_back(facet);
  });
  std::sort(facets.begin(), facets.end());
  std::vector<Group<std::array<int, 3>>> groups{
      {1, "left_endocardium"}, {2, "right_endocardium"}, {3, "epicardium"}, {4, "base"}};
  std::vector<std::array<int, 2>> edges;
  for (std::size_t k = 0; k < facets.size(); ++k) {
    if (k + 1 < facets.size() && facets[k + 1] == facets[k]) {
      ++k;
      continue;
    }
    const auto [a, b, c] = facets[k];
    const int surface = made.surfaces[a];
    if (is_on_base(a) && is_on_base(b) && is_on_base(c))
      groups[HeartSolid::base].members.push_back(facets[k]);
    else if (surface != SolidCells::inside && made.surfaces[b] == surface && made.surfaces[c] == surface)
      groups[surface].members.push_back(facets[k]);
    else
      return std::nullopt;
    edges.insert(edges.end(), {{a, b}, {a, c}, {b, c}});
  }
  std::sort(edges.begin(), edges.end());
  const Index distinct = std::unique(edges.begin(), edges.end()) - edges.begin();
  Index euler = std::ssize(edges) / 3 - distinct;
  for (int node = 0; node < std::ssize(made.nodes); ++node) euler += is_outer(node) ? 1 : 0;
  const auto is_empty = [](const auto& group) { return group.members.empty(); };
  if (2 * distinct != std::ssize(edges) || euler != 2 || std::any_of(groups.begin(), groups.end(), is_empty))
    return std::nullopt;
  return groups;
}

/// Nothing, if this lattice does not give a sound mesh.
EXCITA_LAZY
std::optional<MeshData<Tet>> heart_on_lattice(const HeartSolid& solid, const BoundingBox<3>& box,
                                              double side) {
  SolidCells made = FittedLattice(solid, box, side).cells();
  auto boundaries = heart_boundaries(made);
  if (!boundaries) return std::nullopt;
  CellSmoother smoother(solid, made);
  for (int sweep = 0; sweep < 8; ++sweep) smoother.sweep();
  MeshData<Tet> data{.cells = std::move(made.cells),
                     .regions = {{1, "left_ventricle"}, {2, "septum"}, {3, "right_ventricle"}},
                     .boundaries = std::move(*boundaries)};
  for (const Vector3& x : made.nodes) data.nodes.push_back(unpadded<3>(x));
  for (int cell = 0; cell < std::ssize(data.cells); ++cell) {
    const Corners<4> p = corners_of(data.nodes, data.cells[cell]);
    if (roundness(p) < 0.3) return std::nullopt;
    data.regions[solid.region(0.25 * (p[0] + p[1] + p[2] + p[3]))].members.push_back(cell);
  }
  return data;
}

}  // namespace detail

/// An idealised heart whose edges are about `edge` long. Its boundaries are "left_endocardium",
/// "right_endocardium", "epicardium" and "base", and its regions "left_ventricle", "septum" and
/// "right_ventricle". Meshes of different edges are not nested.
template <std::same_as<Tet> Cell = Tet>
EXCITA_ENTRY Mesh<Cell> heart_mesh(double edge, const HeartShape& shape = {}) {
  detail::check(shape, edge);
  const detail::HeartSolid solid(shape);
  BoundingBox<3> box = solid.bounds();
  const double side = 1.083 * edge;  // of the lattice's cubes, whose mean edge is 0.923 sides
  const detail::Vector3 cubes = 1 / side * (detail::padded(box.upper) - detail::padded(box.lower));
  if (24 * cubes.x * cubes.y * cubes.z > std::numeric_limits<int>::max())
    throw InvalidInput("A heart with edges of ", edge,
                       " is too large for 32-bit indices. Ask for longer ones.");
  // The left wall alone has more cells than this.
  const Index cells = std::llround(48 * shape.left_radius * (shape.left_length + shape.base) *
                                   shape.left_wall / (side * side * side));
  return detail::allocating(detail::need_of_mesh<Cell>(cells), [&] {
    // Where a lattice pinches a tight curve, a shifted one will not.
    for (int attempt = 0; attempt < 8; ++attempt) {
      if (auto data = detail::heart_on_lattice(solid, box, side)) return Mesh<Cell>(std::move(*data));
      for (int axis = 0; axis < 2; ++axis) box.lower[axis] -= side * detail::oblique[axis];
    }
    throw InvalidInput("Edges of ", edge,
                       " give no sound mesh of this heart. Ask for shorter ones, and check ",
                       "that its shape has one right cavity, which opens at the base.");
  });
}

}  // namespace excita
