#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <vector>

#include "excita/mesh/bounding_box.hpp"

namespace excita::detail {

/// What a rank must know of the points at which all ranks read a noise, to draw at its own what one process
/// would. All ranks call the functions together.
template <int Dim>
class WholeSites {
 public:
  virtual ~WholeSites() = default;

  /// The box around the boxes of all ranks.
  virtual BoundingBox<Dim> joined(BoundingBox<Dim> own) const = 0;
  /// How many different tiles the ranks have listed.
  virtual Index count_distinct(std::span<const std::array<std::int64_t, Dim>> tiles) const = 0;
  /// As least_distance(), given this rank's points.
  virtual double closest_pair(const std::vector<Point<Dim>>& points, const Point<Dim>& periods) const = 0;

  Index total = 0;            ///< Each point counts once.
  int line_axis = 0;          ///< Along which they follow each other in one process.
  std::vector<Index> keys{};  ///< For each of this rank's points, which of the independent normals it takes.
};

}  // namespace excita::detail
