#pragma once

#include <algorithm>
#include <cstdint>
#include <limits>
#include <string>

#include "excita/core/types.hpp"

namespace excita {

/// An axis-aligned box; empty until it is given a point.
template <int Dim>
struct BoundingBox {
  Point<Dim> lower = detail::filled<Point<Dim>>(std::numeric_limits<double>::max());
  Point<Dim> upper = detail::filled<Point<Dim>>(std::numeric_limits<double>::lowest());

  void include(const Point<Dim>& x) {
    for (int axis = 0; axis < Dim; ++axis) {
      lower[axis] = std::min(lower[axis], x[axis]);
      upper[axis] = std::max(upper[axis], x[axis]);
    }
  }

  bool contains(const Point<Dim>& x, double margin = 0) const {
    for (int axis = 0; axis < Dim; ++axis) {
      if (x[axis] < lower[axis] - margin || x[axis] > upper[axis] + margin) return false;
    }
    return true;
  }

  double extent(int axis) const { return upper[axis] - lower[axis]; }
  double longest_extent() const { return extent(longest_axis()); }

  int longest_axis() const {
    int longest = 0;
    for (int axis = 1; axis < Dim; ++axis) longest = extent(axis) > extent(longest) ? axis : longest;
    return longest;
  }

  EXCITA_RARE std::string describe() const {
    return detail::text(detail::coordinates(lower), " to ", detail::coordinates(upper));
  }
};

namespace detail {

/// A point's place on the Z-shaped curve through a box (Morton 1966).
template <int Dim>
double morton_key(const BoundingBox<Dim>& box, const Point<Dim>& x) {
  constexpr int bits = 17;
  const double scale = ((1 << bits) - 1) / box.longest_extent();
  std::uint64_t key = 0;
  for (int axis = 0; axis < Dim; ++axis) {
    const auto level = static_cast<std::uint64_t>((x[axis] - box.lower[axis]) * scale);
    for (int bit = 0; bit < bits; ++bit) key |= (level >> bit & 1U) << (bit * Dim + axis);
  }
  return static_cast<double>(key);
}

}  // namespace detail

}  // namespace excita
