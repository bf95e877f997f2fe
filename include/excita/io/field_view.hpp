#pragma once

#include "excita/mesh/detail/vector3.hpp"

// Programs written for release 0.1.0 may reach these through this header.
#include "excita/mesh/facets.hpp"
#include "excita/space/field.hpp"

namespace excita {

/// From where a mesh in space is seen, in degrees. Zero for both looks along y with z up.
struct Camera {
  double azimuth = 30;    ///< Around the z axis.
  double elevation = 30;  ///< Above the xy plane.
};

/// A point or direction in space that may be left out. Give it as {x, y, z} or as a Point<3>.
class OptionalPoint {
 public:
  OptionalPoint() = default;
  constexpr OptionalPoint(double x, double y, double z) : vector_{x, y, z}, has_value_(true) {}
  template <class Derived>
  OptionalPoint(const Eigen::MatrixBase<Derived>& point)
      : vector_(detail::padded(Point<3>(point))), has_value_(true) {}

  bool has_value() const { return has_value_; }
  Point<3> value() const { return detail::unpadded<3>(vector_); }

 private:
  detail::Vector3 vector_;
  bool has_value_ = false;
};

/// A plane through a solid. The part on the camera's side of it is not drawn.
struct CutPlane {
  OptionalPoint normal{};  ///< Of any length and either sign. Without one, nothing is cut.
  OptionalPoint point{};   ///< If not set, the centre of the mesh's bounding box.
};

}  // namespace excita
