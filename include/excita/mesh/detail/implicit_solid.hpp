#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <concepts>
#include <utility>
#include <vector>

#include "excita/mesh/detail/vector3.hpp"

// A solid below the plane z = 0, its base, whose other surfaces are smooth and do not meet.
namespace excita::detail {

/// The distance from a surface, positive inside, and the direction in which it grows. Both need be right
/// only near the surface.
struct Depth {
  double value = 0;
  Vector3 inward;

  Depth operator-() const { return {-value, -1 * inward}; }
};

template <class Solid>
concept ImplicitSolid = requires(const Solid& solid, int surface, const Vector3& x) {
  { solid.depth(surface, x) } -> std::same_as<Depth>;
  { solid.nearest(x) } -> std::same_as<std::pair<int, double>>;  // the surface of least depth, and that depth
};

/// Tetrahedra in such a solid. The nodes of its base have z = 0 exactly.
struct SolidCells {
  static constexpr int inside = -1;

  std::vector<Vector3> nodes;
  std::vector<int> surfaces;  ///< On which each node lies, or `inside`.
  std::vector<std::array<int, 4>> cells;
};

struct Ellipsoid {
  Vector3 centre, semi_axes;

  /// 1 on the surface.
  double scale_at(const Vector3& x) const { return norm(scaled(x - centre)); }

  Depth depth(const Vector3& x) const {
    const Vector3 unit = scaled(x - centre), slope = scaled(unit);
    const double scale = norm(unit), steepness = norm(slope);
    if (steepness == 0) return {std::min({semi_axes.x, semi_axes.y, semi_axes.z}), {0, 0, 1}};
    return {(1 - scale) * scale / steepness, -1 / steepness * slope};
  }

 private:
  Vector3 scaled(const Vector3& v) const { return {v.x / semi_axes.x, v.y / semi_axes.y, v.z / semi_axes.z}; }
};

/// What two bodies share, as far as a ball of the radius can reach into its crease. Exact for two planes.
inline Depth rounded_intersection(const Depth& a, const Depth& b, double radius) {
  const double cosine = dot(a.inward, b.inward), p = radius - a.value, q = radius - b.value;
  const double along_a = p - cosine * q, along_b = q - cosine * p;
  if (along_a <= 0 || along_b <= 0) return a.value < b.value ? a : b;
  // The way to the nearest centre of such a ball that touches both, times the squared sine.
  const Vector3 way = along_a * a.inward + along_b * b.inward;
  const double length = norm(way), squared_sine = 1 - cosine * cosine;
  if (length == 0 || squared_sine < 1e-12) return {std::min({a.value, b.value, -radius}), a.inward};
  return {radius - length / squared_sine, 1 / length * way};
}

/// A point of the surface near x. One of the base stays in it.
template <ImplicitSolid Solid>
Vector3 onto_surface(const Solid& solid, int surface, Vector3 x) {
  const bool is_on_base = x.z == 0;
  for (int iteration = 0; iteration < 50; ++iteration) {
    auto [depth, inward] = solid.depth(surface, x);
    if (is_on_base) inward.z = 0;
    x = x - depth / dot(inward, inward) * inward;
    if (std::abs(depth) <= 1e-9 * norm(x)) break;
  }
  return x;
}

}  // namespace excita::detail
