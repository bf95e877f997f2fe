#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <vector>

#include "excita/core/detail/buffer.hpp"
#include "excita/mesh/detail/box_tree.hpp"
#include "excita/mesh/detail/vector3.hpp"

namespace excita::detail {

/// The distance of the two closest points, their images under `periods` (0: none) included.
template <int Dim>
double least_distance(std::vector<Point<Dim>> points, const Point<Dim>& periods) {
  BoundingBox<Dim> bounds;
  for (const Point<Dim>& x : points) bounds.include(x);
  // Neighbours along a space-filling curve give an upper bound.
  double least = std::numeric_limits<double>::max();
  Buffer<Keyed> curve;
  for (int k = 0; k < std::ssize(points) && points.size() > 1; ++k)
    curve.push_back({morton_key(bounds, points[k]), k});
  std::sort(curve.begin(), curve.end());
  for (Index k = 1; k < curve.size(); ++k) {
    least = std::min(least, norm(padded(points[curve[k].item]) - padded(points[curve[k - 1].item])));
  }
  for (int axis = 0; axis < Dim; ++axis) {
    if (periods[axis] == 0) continue;
    least = std::min(least, periods[axis]);
    for (std::size_t k = 0, count = points.size(); k < count; ++k) {
      if (points[k][axis] + periods[axis] > bounds.upper[axis] + least) continue;
      points.push_back(points[k]);
      points.back()[axis] += periods[axis];
    }
  }
  std::vector<BoundingBox<Dim>> boxes(points.size());
  for (std::size_t k = 0; k < points.size(); ++k) {
    for (const double side : {-least, least})
      boxes[k].include(unpadded<Dim>(padded(points[k]) + side * Vector3{1, 1, 1}));
  }
  const BoxTree<Dim> tree(boxes);
  for (int k = 0; k < std::ssize(points); ++k) {
    tree.for_each_candidate(points[k], 0, [&](int other) {
      if (other != k) least = std::min(least, norm(padded(points[k]) - padded(points[other])));
    });
  }
  return least;
}

}  // namespace excita::detail
