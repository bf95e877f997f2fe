#pragma once

#include <vector>

#include "excita/core/value_range.hpp"
#include "excita/mesh/detail/vector3.hpp"
#include "excita/observe/tips.hpp"

namespace excita {

/// From where a mesh in space is seen, in degrees. Zero for both looks along y with z up.
struct Camera {
  double azimuth = 30;    ///< Around the z axis.
  double elevation = 30;  ///< Above the xy plane.
};

enum class ColourMap {
  sequential,  ///< From dark to light.
  diverging,   ///< From blue through pale grey to red. An automatic range is symmetric about 0.
  cyclic,      ///< For phases. The range is one period, and from -pi to pi if it is not set.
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

/// The tips to draw over a field. Give what a TipFinder returns, or a TipTracker's tips().
struct TipMarks {
  TipMarks() = default;
  TipMarks(const std::vector<Tip<2>>& tips) : in_plane(tips) {}
  TipMarks(const std::vector<Tip<3>>& tips) : in_space(tips) {}

  std::vector<Tip<2>> in_plane;
  std::vector<Tip<3>> in_space;
};

struct PictureOptions {
  ValueRange range{};  ///< Of the colour bar. If not set, that of the values without far outliers.
  int size = 640;      ///< Pixels along the longer side of the domain.
  Camera camera{};
  ColourMap colours = ColourMap::sequential;
  double isochrones = 0;  ///< Contour lines are drawn at the multiples of this interval, unless it is 0.
  CutPlane cut{};
  TipMarks tips{};
};

}  // namespace excita
