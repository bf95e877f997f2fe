#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include "excita/core/detail/memory.hpp"
#include "excita/space/detail/tagged_heart.hpp"
#include "excita/space/detail/wall_frame.hpp"

namespace excita {

/// Unit vectors on each cell, for fibres(fibres, {...}) or fibres(fibres, sheets, {...}).
struct HeartFibres {
  CellData fibres{"fibres", 3};
  CellData sheets{"sheets", 3};  ///< In the sheet, at right angles to the fibre.
};

namespace detail {

/// One of the three surfaces, as a cell sees it.
struct WallSide {
  double weight = 0;  ///< Its harmonic function.
  Vector3 outward;    ///< From endocardium to epicardium; zero where that function is level.
};

/// Each surface has a frame, and the cell takes their blend. In a free wall or the septum the two frames that
/// count are the same, so the angles are linear in the depth, however far they turn.
inline WallFrame heart_frame(const HeartRule& rule, const Vector3& upward, const WallSide& left,
                             const WallSide& right, const WallSide& outer) {
  const double inner_weight = left.weight + right.weight, depth = outer.weight;
  const double rightness = inner_weight > 0 ? right.weight / inner_weight : 0;
  // The septum's far side is an endocardium seen from behind, which reverses the signs of its angles.
  const auto frame = [&](const WallSide& side, double across) {
    return wall_frame(upward, side.outward,
                      std::lerp((1 - 2 * across) * rule.inner_angle, rule.outer_angle, depth),
                      std::lerp((1 - 2 * across) * rule.inner_sheet_angle, rule.outer_sheet_angle, depth));
  };
  WallFrame blend;
  double total = 0;
  const auto add = [&](const WallSide& side, double across) {
    if (side.weight <= 0 || norm(side.outward) == 0) return;
    blend = total == 0 ? frame(side, across)
                       : bislerp(blend, frame(side, across), side.weight / (total + side.weight));
    total += side.weight;
  };
  add(left, rightness);
  add(right, 1 - rightness);
  add(outer, 0);
  return blend;
}

}  // namespace detail

/// Fibres and sheets for two ventricles, or for the left one alone, from harmonic functions between their
/// surfaces (Bayer, Blake, Plank and Trayanova 2012). The mesh may have any orientation and unit of length.
template <std::same_as<Tet> Cell>
HeartFibres heart_fibres(const Mesh<Cell>& mesh, const HeartRule& rule = {}) try {
  using Heart = detail::TaggedHeart<Cell>;
  detail::require_whole(mesh, "heart_fibres()", detail::prepare_before_spreading);
  require_finite("A helix angle", rule.inner_angle + rule.outer_angle);
  require_finite("A sheet angle", rule.inner_sheet_angle + rule.outer_sheet_angle);
  const Heart heart(mesh, rule);
  const Field<P1<Cell>> left = heart.nearness_to(Heart::left);
  Eigen::VectorXd rest = left.values();
  std::fill_n(rest.data(), rest.size(), 0.0);
  const Field<P1<Cell>> right =
      heart.has_right_ventricle() ? heart.nearness_to(Heart::right) : left.with_values(rest);
  for (Index node = 0; node < rest.size(); ++node)
    rest[node] = 1 - left.values()[node] - right.values()[node];
  const Field<P1<Cell>> outer = left.with_values(std::move(rest));
  // In a cell with a facet at the apex, the height's own gradient would point through the wall.
  const auto upward = detail::gradient_directions(heart.height(), true),
             to_left = detail::gradient_directions(left), to_right = detail::gradient_directions(right),
             to_outer = detail::gradient_directions(outer);
  HeartFibres result;
  for (Index cell = 0; cell < mesh.num_cells(); ++cell) {
    const auto weight = [&](const Field<P1<Cell>>& field) {
      return std::clamp(field.at({cell, {0.25, 0.25, 0.25, 0.25}}), 0.0, 1.0);
    };
    const auto [fibre, sheet] =
        detail::heart_frame(rule, upward[cell], {weight(left), -1 * to_left[cell]},
                            {weight(right), -1 * to_right[cell]}, {weight(outer), to_outer[cell]});
    if (norm(fibre) == 0) detail::refuse_level_depth(mesh, cell);
    result.fibres.values.insert(result.fibres.values.end(), {fibre.x, fibre.y, fibre.z});
    result.sheets.values.insert(result.sheets.values.end(), {sheet.x, sheet.y, sheet.z});
  }
  return result;
} catch (...) {
  detail::MemoryNeed{"a fibre field on", mesh.num_cells(), "cells", 200}.rethrow();
}

}  // namespace excita
