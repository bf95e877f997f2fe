#pragma once

#include <algorithm>
#include <limits>
#include <span>
#include <vector>

#include "excita/core/detail/buckets.hpp"
#include "excita/mesh/bounding_box.hpp"
#include "excita/mesh/detail/vector3.hpp"

// Finding the points that lie at one place.
namespace excita::detail {

EXCITA_LAZY
BoundingBox<3> bounds_of(std::span<const Vector3> points) {
  BoundingBox<3> bounds;
  for (const Vector3& x : points) bounds.include(unpadded<3>(x));
  return bounds;
}

/// For each point, the first that lies within `tolerance` of it.
EXCITA_LAZY
std::vector<int> first_at_place(std::span<const Vector3> points, double tolerance) {
  const BoundingBox<3> bounds = bounds_of(points);
  const auto count = static_cast<int>(points.size());
  const double span = dot(oblique, padded(bounds.upper) - padded(bounds.lower));
  const double buckets_per_length = is_finite(count / span) ? (count - 1) / span : 0;
  std::vector<int> cluster(count), first(count, std::numeric_limits<int>::max());
  Buckets<Keyed> along(count, [&](const auto& put) {
    for (int point = 0; point < count; ++point) {
      const double key = is_finite(span) ? dot(oblique, points[point] - padded(bounds.lower)) : 0;
      put(std::min<Index>(static_cast<Index>(key * buckets_per_length), count - 1), Keyed{key, point});
    }
  });
  struct Kept {
    Vector3 x;
    Keyed keyed;
  };
  Buffer<Kept> kept;
  for (Index bucket = 0; bucket < count; ++bucket) {
    const std::span<Keyed> near = along[bucket];
    if (near.size() > 1) std::sort(near.data(), near.data() + near.size());
    for (const Keyed& point : near) {
      const Vector3& x = points[point.item];
      int& own = cluster[point.item] = point.item;
      for (Index k = kept.size() - 1;
           k >= std::max<Index>(kept.size() - 1000, 0) && kept[k].keyed.key >= point.key - tolerance; --k) {
        if (norm(kept[k].x - x) <= tolerance) own = kept[k].keyed.item;
      }
      if (own == point.item) kept.push_back({x, point});
      first[own] = std::min(first[own], point.item);
    }
  }
  for (int& point : cluster) point = first[point];
  return cluster;
}

}  // namespace excita::detail
