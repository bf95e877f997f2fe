#pragma once

#include <algorithm>
#include <limits>
#include <vector>

#include "excita/io/detail/readers/mesh_file.hpp"
#include "excita/mesh/bounding_box.hpp"

namespace excita::detail {

/// Makes the elements name the first of the points that lie together, up to the rounding of single precision.
EXCITA_LAZY
void merge_nodes(MeshFile& file) {
  BoundingBox<3> bounds;
  for (const Vector3& x : file.points) bounds.include(unpadded<3>(x));
  const double tolerance = 3e-7 * bounds.longest_extent();
  if (file.points.empty() || !is_finite(tolerance)) return;
  // Along an oblique direction few points share a coordinate.
  const Vector3 oblique{0.7548776662, 0.5698402910, 0.3247179572};
  Buffer<Keyed> along, kept;
  for (int point = 0; point < file.points.size(); ++point)
    along.push_back({dot(oblique, file.points[point] - padded(bounds.lower)), point});
  std::sort(along.begin(), along.end());
  std::vector<int> cluster(along.size()), first(along.size(), std::numeric_limits<int>::max());
  for (const Keyed& point : along) {
    cluster[point.item] = point.item;
    for (Index k = kept.size() - 1;
         k >= std::max<Index>(kept.size() - 1000, 0) && kept[k].key >= point.key - tolerance; --k) {
      if (norm(file.points[kept[k].item] - file.points[point.item]) <= tolerance)
        cluster[point.item] = kept[k].item;
    }
    if (cluster[point.item] == point.item) kept.push_back(point);
    first[cluster[point.item]] = std::min(first[cluster[point.item]], point.item);
  }
  for (MeshFile::Elements& elements : file.elements) {
    for (int& point : elements.vertices) point = first[cluster[point]];
  }
}

}  // namespace excita::detail
