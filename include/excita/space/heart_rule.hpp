#pragma once

#include <concepts>
#include <initializer_list>
#include <optional>
#include <vector>

#include "excita/mesh/mesh_data.hpp"

namespace excita {

/// One boundary or node set by its name or tag, or several in braces, or none as {}.
struct GroupIds {
  GroupIds() = default;
  template <std::convertible_to<GroupId> Id>
  GroupIds(const Id& id) : ids{GroupId(id)} {}
  GroupIds(std::initializer_list<GroupId> several) : ids(several) {}

  std::vector<GroupId> ids;
};

/// How the transmural coordinate runs through the septum.
enum class SeptalDepth {
  across,     ///< From 0 on its left side to 1 on its right, as part of the left ventricle's wall.
  to_middle,  ///< From 0 on both sides to 1 in its middle.
};

/// The surfaces of a heart, and the rule for its fibres and coordinates. Angles are in degrees.
struct HeartRule {
  GroupIds left_endocardium = "left_endocardium";
  GroupIds right_endocardium = "right_endocardium";  ///< {} for a left ventricle alone.
  GroupIds epicardium = "epicardium";
  GroupIds base = "base";
  std::optional<Point<3>> apex{};  ///< A point near the left ventricle's apex. By default it is found.
  GroupIds apex_boundary{};        ///< In place of that point, a tagged part of the mesh.
  double inner_angle = 60;         ///< Of the fibres' helix on the endocardium. Positive is right-handed.
  double outer_angle = -60;
  double inner_sheet_angle = -65;  ///< From the outward normal of the wall towards the base.
  double outer_sheet_angle = 25;
  SeptalDepth septum = SeptalDepth::across;
};

}  // namespace excita
