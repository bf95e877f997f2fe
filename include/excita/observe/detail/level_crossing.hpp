#pragma once

#include <array>
#include <optional>

#include "excita/mesh/detail/vector3.hpp"

namespace excita::detail {

struct CommonZero {
  std::array<double, 3> barycentric;
  int sign;  ///< 1 if (p, q) winds around it the way that the vertices run.
};

/// The point of a triangle where two linear functions, given at its vertices, both vanish. Ties are broken as
/// if they were a little higher, so that a point on an edge or a node belongs to exactly one triangle of a
/// surface.
inline std::optional<CommonZero> common_zero(const std::array<double, 3>& p, const std::array<double, 3>& q) {
  // The sign of p_i q_j - p_j q_i.
  const auto turn = [&](int i, int j) {
    const auto compare = [](double a, double b) { return a > b ? 1 : a < b ? -1 : 0; };
    if (const int sign = compare(p[i] * q[j], p[j] * q[i]); sign != 0) return sign;
    return q[i] != q[j] ? compare(q[j], q[i]) : compare(p[i], p[j]);
  };
  if ((p[0] < 0) == (p[1] < 0) && (p[1] < 0) == (p[2] < 0)) return std::nullopt;
  const int sign = turn(0, 1);
  if (sign == 0 || turn(1, 2) != sign || turn(2, 0) != sign) return std::nullopt;
  const Vector3 weights = cross(Vector3{p[0], p[1], p[2]}, Vector3{q[0], q[1], q[2]});
  const double sum = weights.x + weights.y + weights.z;
  return CommonZero{{weights.x / sum, weights.y / sum, weights.z / sum}, sign};
}

}  // namespace excita::detail
