#pragma once

#include <array>
#include <cmath>
#include <numbers>
#include <vector>

#include "excita/core/detail/memory.hpp"
#include "excita/mesh/detail/named_parts.hpp"
#include "excita/space/detail/steady_diffusion.hpp"
#include "excita/space/p1.hpp"

namespace excita {

struct FibreRule {
  GroupId endocardium = "endocardium";
  GroupId epicardium = "epicardium";
  double inner_angle = 60;  ///< Of the helix, in degrees.
  double outer_angle = -60;
  std::array<double, 3> axis{0, 0, 1};  ///< From the apex to the base.
};

/// The harmonic function that is 0 on the endocardium and 1 on the epicardium, with no flux elsewhere.
template <std::same_as<Tet> Cell>
Field<P1<Cell>> transmural_depth(const Mesh<Cell>& mesh, const FibreRule& rule = {}) {
  if (detail::boundary_part(mesh, rule.endocardium) == detail::boundary_part(mesh, rule.epicardium))
    throw InvalidInput(
        "The endocardium and the epicardium are one boundary. Name the two sides of the wall.");
  return detail::steady_diffusion(
      P1<Cell>(mesh), {1, {}, {dirichlet(rule.endocardium, 0.0), dirichlet(rule.epicardium, 1.0)}},
      "depth in the wall", "Tag both sides of every part, or remove the loose parts.");
}

namespace detail {

/// Of each cell. One whose vertices all lie on one surface has no gradient, and takes that around it.
template <std::same_as<Tet> Cell>
std::vector<Vector3> transmural_directions(const Field<P1<Cell>>& depth) {
  const Mesh<Cell>& mesh = depth.space().mesh();
  std::vector<Vector3> directions(mesh.num_cells()), around(mesh.num_nodes());
  for (Index cell = 0; cell < mesh.num_cells(); ++cell) {
    const auto gradients = barycentric_gradients(mesh.corners(mesh.cells()[cell]));
    const std::array<double, 4> values = depth.at_vertices(cell);
    for (int k = 1; k < 4; ++k) directions[cell] = directions[cell] + (values[k] - values[0]) * gradients[k];
    for (const int node : mesh.cells()[cell])
      around[node] = around[node] + mesh.cell_measure(cell) * directions[cell];
  }
  for (Index cell = 0; cell < mesh.num_cells(); ++cell) {
    Vector3 nearby;
    for (const int node : mesh.cells()[cell]) nearby = nearby + around[node];
    const Vector3 direction = norm(directions[cell]) > 0 ? directions[cell] : nearby;
    if (norm(direction) == 0) {
      throw InvalidInput("The depth in the wall does not change around cell ", mesh.cell_number(cell), " at ",
                         coordinates(mesh.centroid(cell)),
                         ". Check that it lies between the two tagged surfaces.");
    }
    directions[cell] = 1 / norm(direction) * direction;
  }
  return directions;
}

}  // namespace detail

/// A unit fibre on each cell. It lies in the plane of the wall, and its angle with the circles around the
/// axis is linear in transmural_depth() (Bayer et al. 2012).
template <std::same_as<Tet> Cell>
CellData ventricle_fibres(const Mesh<Cell>& mesh, const FibreRule& rule = {}) try {
  using detail::Vector3;
  const Vector3 axis{rule.axis[0], rule.axis[1], rule.axis[2]};
  require_positive("The length of the ventricle's axis", norm(axis), "Give the direction from apex to base.");
  require_finite("A helix angle", rule.inner_angle + rule.outer_angle);
  const Field<P1<Cell>> depth = transmural_depth(mesh, rule);
  CellData result("fibres", 3);
  for (Index cell = 0; const Vector3& outward : detail::transmural_directions(depth)) {
    Vector3 around = cross(axis, outward);
    if (norm(around) <= 1e-12 * norm(axis)) {  // at the apex any tangent will do
      const Vector3 other = std::abs(outward.x) < 0.9 ? Vector3{1, 0, 0} : Vector3{0, 1, 0};
      around = other - dot(other, outward) * outward;
    }
    around = 1 / norm(around) * around;
    const double middle = depth.at({cell++, {0.25, 0.25, 0.25, 0.25}});
    const double angle = std::lerp(rule.inner_angle, rule.outer_angle, middle) * std::numbers::pi / 180;
    const Vector3 fibre = std::cos(angle) * around + std::sin(angle) * cross(outward, around);
    result.values.insert(result.values.end(), {fibre.x, fibre.y, fibre.z});
  }
  return result;
} catch (...) {
  detail::MemoryNeed{"a fibre field on", mesh.num_cells(), "cells", 100}.rethrow();
}

}  // namespace excita
