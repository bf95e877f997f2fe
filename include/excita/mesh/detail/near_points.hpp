#pragma once

#include <algorithm>
#include <utility>
#include <vector>

#include "excita/mesh/detail/box_tree.hpp"
#include "excita/mesh/detail/vector3.hpp"

namespace excita::detail {

/// Finds those of some points, at least one, that lie near a place.
template <int Dim>
class NearPoints {
 public:
  explicit NearPoints(std::vector<Point<Dim>> points) : points_(std::move(points)), tree_(boxes()) {}

  const std::vector<Point<Dim>>& points() const { return points_; }
  double distance(int point, const Point<Dim>& x) const { return norm(padded(points_[point]) - padded(x)); }

  /// In rising order of their numbers.
  std::vector<int> within(const Point<Dim>& x, double radius) const {
    std::vector<int> found;
    tree_.for_each_candidate(x, radius, [&](int point) {
      if (distance(point, x) <= radius) found.push_back(point);
    });
    std::sort(found.begin(), found.end());
    return found;
  }

  /// x must be finite.
  int nearest(const Point<Dim>& x) const {
    std::vector<int> found;
    for (double radius = distance(0, x) / 1024; found.empty(); radius *= 2) found = within(x, radius);
    return *std::min_element(found.begin(), found.end(),
                             [&](int a, int b) { return distance(a, x) < distance(b, x); });
  }

 private:
  std::vector<BoundingBox<Dim>> boxes() const {
    std::vector<BoundingBox<Dim>> all(points_.size());
    for (std::size_t k = 0; k < all.size(); ++k) all[k].include(points_[k]);
    return all;
  }

  std::vector<Point<Dim>> points_;
  BoxTree<Dim> tree_;
};

}  // namespace excita::detail
