#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <string>
#include <string_view>

#include "excita/core/detail/buffer.hpp"
#include "excita/core/warning.hpp"
#include "excita/io/detail/picture/raster.hpp"

namespace excita::detail {

/// The contour lines of a picture, at those multiples of an interval that lie inside the colour bar.
class Isochrones {
 public:
  EXCITA_RARE Isochrones(double interval, const ColourScale& scale) : interval_(interval) {
    if (interval == 0) return;
    if (scale.width() / interval > most_levels) {
      warn("Isochrones at intervals of ", interval, " would be more than ", most_levels,
           " lines, so none are drawn. Give a longer interval or a narrower range.");
      return;
    }
    // A level at an end of the bar would trace the ripples of a field at rest. A cyclic scale has no ends,
    // but must not list that level twice.
    const bool is_cyclic = scale.period() > 0;
    const double margin = is_cyclic ? slack * interval : 1e-3 * scale.width();
    const double first = std::ceil((scale.range().lower + (is_cyclic ? -margin : margin)) / interval),
                 last = std::floor((scale.range().upper - margin) / interval);
    for (int k = 0; k <= most_levels && k <= last - first; ++k) levels_.push_back((first + k) * interval);
  }

  double interval() const { return interval_; }
  const Buffer<double>& levels() const { return levels_; }

  /// Notes the lines across a triangle. It has none if a value is not finite.
  [[gnu::noinline]] void trace(const std::array<ScreenPoint, 3>& triangle, const ColourScale& scale) {
    if (!is_finite(triangle[0].value + triangle[1].value + triangle[2].value)) return;
    const auto [least, greatest] = std::minmax({triangle[0].value, triangle[1].value, triangle[2].value});
    for (const double level : levels_) {
      // Slightly low, so that rounding errors on a plateau at the level draw nothing.
      const double height = unwrapped(level, (least + greatest) / 2, scale.period()) - slack * interval_;
      if (least >= height || greatest < height) continue;
      Line line{{}, contrasting(scale.at_share(scale.share_of(level)))};
      for (int k = 0, found = 0; k < 3; ++k) {
        const ScreenPoint &a = triangle[k], &b = triangle[(k + 1) % 3];
        if ((a.value < height) != (b.value < height))
          line.ends[found++] = between(a, b, (height - a.value) / (b.value - a.value));
      }
      lines_.push_back(line);
    }
  }

  /// The lines so far, for the merge() of another.
  std::string packed() const {
    return {reinterpret_cast<const char*>(lines_.begin()), reinterpret_cast<const char*>(lines_.end())};
  }

  void merge(std::string_view packed) {
    for (Line line{}; !packed.empty(); packed.remove_prefix(sizeof line)) {
      std::memcpy(&line, packed.data(), sizeof line);
      lines_.push_back(line);
    }
  }

  /// Draws the parts that the finished raster does not hide, with smooth edges.
  [[gnu::noinline]] void draw(Canvas& canvas, int left, int top, const Raster& raster,
                              double thickness) const {
    if (lines_.empty()) return;
    // Lines overlap at their joints, where blending each in turn would make knots.
    const int width = raster.width(), height = raster.height();
    Buffer<Stain> stains(static_cast<std::ptrdiff_t>(width) * height);
    const double reach = thickness / 2 + 0.5;
    for (const Line& line : lines_) {
      for_each_pixel_near(
          line.ends[0], line.ends[1], reach, [&](int x, int y, const ScreenPoint& nearest, double distance) {
            if (x < 0 || x >= width || y < 0 || y >= height || !raster.shows(nearest)) return;
            const auto cover = static_cast<std::uint8_t>(255 * std::min(reach - distance, 1.0));
            Stain& stain = stains[static_cast<std::ptrdiff_t>(y) * width + x];
            if (cover > stain.cover) stain = {line.colour, cover};
          });
    }
    const Stain* stain = stains.data();
    for (int y = 0; y < height; ++y) {
      for (int x = 0; x < width; ++x, ++stain)
        canvas.blend(left + x, top + y, stain->colour, stain->cover / 255.0);
    }
  }

 private:
  static constexpr int most_levels = 200;
  static constexpr double slack = 1e-9;

  struct Line {
    std::array<ScreenPoint, 2> ends;
    Colour colour;
  };

  struct Stain {
    Colour colour;
    std::uint8_t cover;
  };

  double interval_;
  Buffer<double> levels_;
  Buffer<Line> lines_;
};

}  // namespace excita::detail
