#pragma once

#include <algorithm>
#include <array>
#include <cmath>

#include "excita/mesh/detail/vector3.hpp"

// The geometry of one simplex. Orientation never matters.
namespace excita::detail {

template <std::size_t Vertices>
using Corners = std::array<Vector3, Vertices>;

/// Length, area or volume; 1 for a point.
inline double simplex_measure(const Corners<1>& /*point*/) { return 1; }
inline double simplex_measure(const Corners<2>& p) { return norm(p[1] - p[0]); }
inline double simplex_measure(const Corners<3>& p) { return norm(cross(p[1] - p[0], p[2] - p[0])) / 2; }
inline double simplex_measure(const Corners<4>& p) {
  return std::abs(dot(cross(p[1] - p[0], p[2] - p[0]), p[3] - p[0])) / 6;
}

/// The gradient of each barycentric coordinate, tangent to the simplex.
inline Corners<2> barycentric_gradients(const Corners<2>& p) {
  const Vector3 edge = p[1] - p[0];
  return {-1 / dot(edge, edge) * edge, 1 / dot(edge, edge) * edge};
}

inline Corners<3> barycentric_gradients(const Corners<3>& p) {
  const Vector3 normal = cross(p[1] - p[0], p[2] - p[0]), scaled = 1 / dot(normal, normal) * normal;
  return {cross(scaled, p[2] - p[1]), cross(scaled, p[0] - p[2]), cross(scaled, p[1] - p[0])};
}

inline Corners<4> barycentric_gradients(const Corners<4>& p) {
  const Vector3 a = p[1] - p[0], b = p[2] - p[0], c = p[3] - p[0];
  const double scale = 1 / dot(cross(a, b), c);
  return {scale * cross(c - a, b - a), scale * cross(b, c), scale * cross(c, a), scale * cross(a, b)};
}

template <std::size_t Vertices>
double longest_edge(const Corners<Vertices>& p) {
  double longest = 0;
  for (std::size_t i = 0; i < Vertices; ++i) {
    for (std::size_t j = 0; j < i; ++j) longest = std::max(longest, dot(p[i] - p[j], p[i] - p[j]));
  }
  return std::sqrt(longest);
}

/// A cell up to this measure is flat: its height is lost in the rounding of its coordinates.
inline double flat_measure(int dim, double longest_edge, const Vector3& vertex, double rounding = 0) {
  double measure = 1e-15 * (longest_edge + norm(vertex)) + rounding;
  for (int k = 1; k < dim; ++k) measure *= longest_edge;
  return measure;
}

/// The integral of the product of barycentric coordinates i and j, over the simplex's measure.
template <int Vertices>
constexpr double mass_share(int i, int j) {
  return (i == j ? 2.0 : 1.0) / (Vertices * (Vertices + 1));
}

}  // namespace excita::detail
