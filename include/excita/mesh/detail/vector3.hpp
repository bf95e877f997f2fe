#pragma once

#include <array>
#include <cmath>

#include "excita/core/types.hpp"

namespace excita::detail {

/// A point or direction of any dimension, padded with zeros. Geometry is written once on this, and
/// spares every program the compilation of Eigen's expression templates.
struct Vector3 {
  double x = 0, y = 0, z = 0;

  double operator[](int axis) const { return axis == 0 ? x : axis == 1 ? y : z; }
  double& operator[](int axis) { return axis == 0 ? x : axis == 1 ? y : z; }

  friend Vector3 operator+(const Vector3& a, const Vector3& b) { return {a.x + b.x, a.y + b.y, a.z + b.z}; }
  friend Vector3 operator-(const Vector3& a, const Vector3& b) { return {a.x - b.x, a.y - b.y, a.z - b.z}; }
  friend Vector3 operator*(double s, const Vector3& a) { return {s * a.x, s * a.y, s * a.z}; }
  friend double dot(const Vector3& a, const Vector3& b) { return a.x * b.x + a.y * b.y + a.z * b.z; }
  friend double norm(const Vector3& a) { return std::sqrt(dot(a, a)); }
  friend Vector3 cross(const Vector3& a, const Vector3& b) {
    return {a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x};
  }
};

template <int Dim>
Vector3 padded(const Point<Dim>& point) {
  return {point.data()[0], Dim > 1 ? point.data()[1 % Dim] : 0, Dim > 2 ? point.data()[2 % Dim] : 0};
}

/// Along this direction few points share a coordinate, also in a regular grid.
inline constexpr Vector3 oblique{0.7548776662, 0.5698402910, 0.3247179572};

template <int Dim>
Point<Dim> unpadded(const Vector3& vector) {
  Point<Dim> point;
  for (int axis = 0; axis < Dim; ++axis) point[axis] = vector[axis];
  return point;
}

template <int Dim>
EXCITA_INLINE Vector3 times(const Tensor<Dim>& tensor, const Vector3& vector) {
  const auto row = [&](int i) {
    if (i >= Dim) return 0.0;
    const double* entries = tensor.data() + i;
    return entries[0] * vector.x + (Dim > 1 ? entries[Dim] * vector.y : 0) +
           (Dim > 2 ? entries[Index{2} * Dim] * vector.z : 0);
  };
  return {row(0), row(1), row(2)};
}

}  // namespace excita::detail
