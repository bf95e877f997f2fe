#pragma once

#include <algorithm>
#include <limits>
#include <utility>
#include <vector>

#include "excita/mesh/detail/box_tree.hpp"
#include "excita/mesh/detail/simplex.hpp"

namespace excita::detail {

inline Vector3 nearest_point(const Corners<2>& p, const Vector3& x) {
  const Vector3 edge = p[1] - p[0];
  const double along = dot(x - p[0], edge);
  return along <= 0 ? p[0] : along >= dot(edge, edge) ? p[1] : p[0] + along / dot(edge, edge) * edge;
}

inline Vector3 nearest_point(const Corners<3>& p, const Vector3& x) {
  const Vector3 normal = cross(p[1] - p[0], p[2] - p[0]);
  Vector3 nearest = x - dot(x - p[0], normal) / dot(normal, normal) * normal;
  double least = std::numeric_limits<double>::max();
  for (int k = 0; k < 3; ++k) {
    const Vector3& next = p[(k + 1) % 3];
    if (dot(cross(next - p[k], x - p[k]), normal) > 0) continue;
    const Vector3 on_edge = nearest_point(Corners<2>{p[k], next}, x);
    if (const double square = dot(on_edge - x, on_edge - x); square < least)
      least = square, nearest = on_edge;
  }
  return nearest;
}

/// Finds the nearest point of some triangles, of which there is at least one.
class TriangleSearch {
 public:
  struct Found {
    int triangle = 0;
    Vector3 way;  ///< To the point.
  };

  explicit TriangleSearch(std::vector<Corners<3>> triangles)
      : triangles_(std::move(triangles)), tree_(boxes_of(triangles_)) {}

  /// A guess of the triangle, such as that of a point nearby, saves time.
  Found nearest(const Vector3& x, int guess = 0) const {
    Found best{guess, nearest_point(triangles_[guess], x) - x};
    double reach = dot(best.way, best.way);
    tree_.for_each_near(unpadded<3>(x), reach, [&](int triangle) {
      const Vector3 way = nearest_point(triangles_[triangle], x) - x;
      if (dot(way, way) < reach) reach = dot(way, way), best = {triangle, way};
    });
    return best;
  }

 private:
  static std::vector<BoundingBox<3>> boxes_of(const std::vector<Corners<3>>& triangles) {
    std::vector<BoundingBox<3>> boxes(triangles.size());
    for (std::size_t k = 0; k < boxes.size(); ++k) {
      for (const Vector3& corner : triangles[k]) boxes[k].include(unpadded<3>(corner));
    }
    return boxes;
  }

  std::vector<Corners<3>> triangles_;
  BoxTree<3> tree_;
};

}  // namespace excita::detail
