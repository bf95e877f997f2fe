#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <optional>
#include <utility>
#include <vector>

#include "excita/mesh/detail/vector3.hpp"

namespace excita::detail {

/// Weighted points, some of whose axes may be periodic.
struct PointCloud {
  std::vector<std::array<double, 3>> positions;
  std::vector<double> shares;  ///< They sum to 1.
  std::vector<double> lots;    ///< Independent and uniform between 0 and 1.
  Vector3 lower, upper;        ///< The corners of their box.
  Vector3 periods;

  /// To the nearest periodic image.
  double distance(int i, int j) const {
    double square = 0;
    for (int axis = 0; axis < 3; ++axis) {
      double gap = std::abs(positions[i][axis] - positions[j][axis]);
      if (periods[axis] > 0) gap = std::min(gap, periods[axis] - gap);
      square += gap * gap;
    }
    return std::sqrt(square);
  }

  /// Calls visit(i, j, distance) once for each two of some points that lie within `reach`. It sorts them into
  /// boxes of at least that size, and looks only into adjacent ones.
  template <class Visit>
  void for_near_pairs(const std::vector<int>& points, double reach, const Visit& visit) const {
    Boxes counts{};
    for (int axis = 0; axis < 3; ++axis) {
      const double fitting = std::min((upper[axis] - lower[axis]) / reach, 1e5);
      counts[axis] = fitting < 3 ? 1 : static_cast<Index>(fitting);  // else a neighbour would count twice
    }
    std::vector<std::pair<Index, int>> sorted;
    sorted.reserve(points.size());
    for (const int i : points) sorted.emplace_back(*box_beside(i, itself, counts), i);
    std::sort(sorted.begin(), sorted.end());
    for (auto one = sorted.begin(); one != sorted.end(); ++one) {
      for (int direction = 0; direction < 27; ++direction) {
        const std::optional<Index> box = box_beside(one->second, direction, counts);
        if (!box || *box < one->first) continue;
        for (auto other = std::lower_bound(one + 1, sorted.end(), std::pair(*box, 0));
             other != sorted.end() && other->first == *box; ++other) {
          if (const double apart = distance(one->second, other->second); apart <= reach)
            visit(one->second, other->second, apart);
        }
      }
    }
  }

 private:
  using Boxes = std::array<Index, 3>;
  /// A direction's three digits in base 3 are its steps along the axes, plus 1.
  static constexpr int itself = 13;

  /// The number of the box next to a point's own. The last along an axis lies next to the first.
  std::optional<Index> box_beside(int point, int direction, const Boxes& counts) const {
    Index number = 0;
    for (int axis = 0; axis < 3; ++axis, direction /= 3) {
      const Index count = counts[axis], step = direction % 3 - 1;
      if (count == 1 && step != 0) return std::nullopt;
      if (count == 1) continue;
      const double share = (positions[point][axis] - lower[axis]) / (upper[axis] - lower[axis]);
      const Index own = std::min(static_cast<Index>(share * static_cast<double>(count)), count - 1);
      number = number * count + (own + step + count) % count;
    }
    return number;
  }
};

}  // namespace excita::detail
