#pragma once

#include <vector>

#include "excita/core/value_range.hpp"
#include "excita/io/field_view.hpp"
#include "excita/observe/tips.hpp"

namespace excita {

enum class ColourMap {
  sequential,  ///< From dark to light.
  diverging,   ///< From blue through pale grey to red. An automatic range is symmetric about 0.
  cyclic,      ///< For phases. The range is one period, and from -pi to pi if it is not set.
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
