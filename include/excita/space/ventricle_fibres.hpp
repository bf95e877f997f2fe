#pragma once

#include <array>
#include <cmath>
#include <vector>

#include "excita/core/detail/memory.hpp"
#include "excita/mesh/detail/named_parts.hpp"
#include "excita/space/detail/steady_diffusion.hpp"
#include "excita/space/detail/wall_frame.hpp"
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
  detail::require_whole(mesh, "transmural_depth()", detail::prepare_before_spreading);
  if (detail::boundary_part(mesh, rule.endocardium) == detail::boundary_part(mesh, rule.epicardium))
    throw InvalidInput(
        "The endocardium and the epicardium are one boundary. Name the two sides of the wall.");
  return detail::steady_diffusion(
      P1<Cell>(mesh), {1, {}, {dirichlet(rule.endocardium, 0.0), dirichlet(rule.epicardium, 1.0)}},
      "depth in the wall", "Tag both sides of every part, or remove the loose parts.");
}

namespace detail {

/// Of each cell.
template <std::same_as<Tet> Cell>
std::vector<Vector3> transmural_directions(const Field<P1<Cell>>& depth) {
  const Mesh<Cell>& mesh = depth.space().mesh();
  std::vector<Vector3> directions = gradient_directions(depth);
  for (Index cell = 0; cell < mesh.num_cells(); ++cell) {
    if (norm(directions[cell]) == 0) refuse_level_depth(mesh, cell);
  }
  return directions;
}

}  // namespace detail

/// A unit fibre on each cell. It lies in the plane of the wall, and its angle with the circles around the
/// axis is linear in transmural_depth() (Bayer et al. 2012).
template <std::same_as<Tet> Cell>
CellData ventricle_fibres(const Mesh<Cell>& mesh, const FibreRule& rule = {}) try {
  using detail::Vector3;
  detail::require_whole(mesh, "ventricle_fibres()", detail::prepare_before_spreading);
  const Vector3 axis{rule.axis[0], rule.axis[1], rule.axis[2]};
  require_positive("The length of the ventricle's axis", norm(axis), "Give the direction from apex to base.");
  require_finite("A helix angle", rule.inner_angle + rule.outer_angle);
  const Field<P1<Cell>> depth = transmural_depth(mesh, rule);
  CellData result("fibres", 3);
  for (Index cell = 0; const Vector3& outward : detail::transmural_directions(depth)) {
    const double middle = depth.at({cell++, {0.25, 0.25, 0.25, 0.25}});
    const Vector3 fibre =
        detail::wall_frame(axis, outward, std::lerp(rule.inner_angle, rule.outer_angle, middle), 0).fibre;
    result.values.insert(result.values.end(), {fibre.x, fibre.y, fibre.z});
  }
  return result;
} catch (...) {
  detail::MemoryNeed{"a fibre field on", mesh.num_cells(), "cells", 100}.rethrow();
}

}  // namespace excita
