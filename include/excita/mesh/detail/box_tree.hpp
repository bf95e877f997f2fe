#pragma once

#include <algorithm>
#include <array>
#include <numeric>
#include <vector>

#include "excita/mesh/bounding_box.hpp"

namespace excita::detail {

/// Finds the boxes that hold a point, in logarithmic time however graded or thin the mesh is.
template <int Dim>
class BoxTree {
 public:
  explicit BoxTree(const std::vector<BoundingBox<Dim>>& boxes) : items_(boxes.size()) {
    std::iota(items_.begin(), items_.end(), 0);
    build(boxes, 0, 0, static_cast<Index>(items_.size()));
  }

  /// Calls visit(i) for every box i within a margin of x, and for some of their neighbours.
  template <class Visit>
  void for_each_candidate(const Point<Dim>& x, double margin, const Visit& visit) const {
    search(x, margin, visit, 0, 0, static_cast<Index>(items_.size()));
  }

  /// Calls visit(i) for every box whose squared distance from x is below `reach`, which visit() may shorten.
  template <class Visit>
  void for_each_near(const Point<Dim>& x, const double& reach, const Visit& visit) const {
    approach(x, reach, visit, 0, 0, static_cast<Index>(items_.size()));
  }

 private:
  static constexpr Index leaf_size = 8;

  // Branch b covers items [begin, end); its halves are the branches 2 b + 1 and 2 b + 2.
  void build(const std::vector<BoundingBox<Dim>>& boxes, std::size_t branch, Index begin, Index end) {
    BoundingBox<Dim> all;
    for (Index i = begin; i < end; ++i) {
      all.include(boxes[items_[i]].lower);
      all.include(boxes[items_[i]].upper);
    }
    if (branches_.size() <= branch) branches_.resize(branch + 1);
    branches_[branch] = all;
    if (end - begin <= leaf_size) return;
    const int axis = all.longest_axis();
    const Index middle = (begin + end) / 2;
    std::nth_element(items_.begin() + begin, items_.begin() + middle, items_.begin() + end,
                     [&](int a, int b) { return boxes[a].lower[axis] < boxes[b].lower[axis]; });
    build(boxes, 2 * branch + 1, begin, middle);
    build(boxes, 2 * branch + 2, middle, end);
  }

  template <class Visit>
  void search(const Point<Dim>& x, double margin, const Visit& visit, std::size_t branch, Index begin,
              Index end) const {
    if (!branches_[branch].contains(x, margin)) return;
    if (end - begin <= leaf_size) {
      for (Index i = begin; i < end; ++i) visit(items_[i]);
      return;
    }
    search(x, margin, visit, 2 * branch + 1, begin, (begin + end) / 2);
    search(x, margin, visit, 2 * branch + 2, (begin + end) / 2, end);
  }

  double squared_distance(const Point<Dim>& x, std::size_t branch) const {
    double sum = 0;
    for (int axis = 0; axis < Dim; ++axis) {
      const double gap =
          std::max({branches_[branch].lower[axis] - x[axis], x[axis] - branches_[branch].upper[axis], 0.0});
      sum += gap * gap;
    }
    return sum;
  }

  template <class Visit>
  void approach(const Point<Dim>& x, const double& reach, const Visit& visit, std::size_t branch, Index begin,
                Index end) const {
    if (end - begin <= leaf_size) {
      for (Index i = begin; i < end; ++i) visit(items_[i]);
      return;
    }
    const std::array<Index, 3> ends{begin, (begin + end) / 2, end};
    const std::array<double, 2> gaps{squared_distance(x, 2 * branch + 1),
                                     squared_distance(x, 2 * branch + 2)};
    const int nearer = gaps[0] <= gaps[1] ? 0 : 1;
    for (const int half : {nearer, 1 - nearer}) {
      if (gaps[half] < reach) approach(x, reach, visit, 2 * branch + 1 + half, ends[half], ends[half + 1]);
    }
  }

  std::vector<int> items_;
  std::vector<BoundingBox<Dim>> branches_;
};

}  // namespace excita::detail
