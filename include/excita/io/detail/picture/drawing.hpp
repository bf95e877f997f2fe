#pragma once

#include <algorithm>
#include <array>
#include <cmath>

#include "excita/io/detail/picture/isochrones.hpp"
#include "excita/io/detail/picture/raster.hpp"
#include "excita/io/detail/ranks/first_rank.hpp"

namespace excita::detail {

/// By how much text, margins and lines are enlarged in a picture of some size.
inline double zoom_at(int size) { return std::max(1.0, size / 640.0); }

/// The part of a picture that shows the field: its colours, with isochrones and tips over them.
class Drawing {
 public:
  EXCITA_RARE Drawing(int width, int height, bool has_edges, const ValueRange& range,
                      const PictureOptions& options)
      : zoom_(zoom_at(options.size)),
        scale_(range, options.colours),
        raster_(width, height, has_edges && options.size <= largest_smoothed ? 2 : 1),
        isochrones_(options.isochrones, scale_) {}

  int width() const { return raster_.width(); }
  int height() const { return raster_.height(); }
  double zoom() const { return zoom_; }
  const ColourScale& scale() const { return scale_; }
  const Isochrones& isochrones() const { return isochrones_; }

  void add_colours(const std::array<ScreenPoint, 3>& triangle, double light) {
    raster_.fill(without_jumps(triangle), scale_, light);
  }
  void add_isochrones(const std::array<ScreenPoint, 3>& triangle) {
    if (!isochrones_.levels().empty()) isochrones_.trace(without_jumps(triangle), scale_);
  }
  void add_line(const ScreenPoint& a, const ScreenPoint& b) { raster_.stroke(a, b, scale_, 2.4 * zoom_); }
  /// Its value is its sign.
  void add_tip(const ScreenPoint& tip) {
    const bool is_inside = tip.x > -1 && tip.x < width() + 1 && tip.y > -1 && tip.y < height() + 1;
    if (is_finite(tip.x + tip.y + tip.depth) && is_inside) tips_.push_back(tip);
  }

  /// Adds to the first rank's drawing what the others have drawn of their cells.
  EXCITA_LAZY
  void collect(Communicator& ranks) {
    const bool sends = ranks.rank() != 0;
    for (const std::string& samples : to_first_rank(ranks, sends ? raster_.packed() : ""))
      raster_.merge(samples);
    for (const std::string& lines : to_first_rank(ranks, sends ? isochrones_.packed() : ""))
      isochrones_.merge(lines);
  }

  EXCITA_RARE void copy_to(Canvas& canvas, int left, int top) const {
    raster_.copy_to(canvas, left, top);
    isochrones_.draw(canvas, left, top, raster_, 1.4 * zoom_);
    for (const ScreenPoint& tip : tips_) {
      if (!raster_.shows(tip)) continue;
      const ScreenPoint centre{left + tip.x, top + tip.y, 0, 0};
      const Colour& core = tip.value > 0 ? paper_colour : ink_colour;
      draw_disc(canvas, centre, 7.5 * zoom_, contrasting(core));
      draw_disc(canvas, centre, 5.5 * zoom_, core);
    }
  }

 private:
  /// In a larger picture single pixels are too small to see, and four samples of each would take much memory.
  static constexpr int largest_smoothed = 2048;

  static void draw_disc(Canvas& canvas, const ScreenPoint& centre, double radius, const Colour& colour) {
    for_each_pixel_near(centre, centre, radius + 0.5,
                        [&](int x, int y, const ScreenPoint& /*nearest*/, double distance) {
                          canvas.blend(x, y, colour, radius + 0.5 - distance);
                        });
  }

  std::array<ScreenPoint, 3> without_jumps(std::array<ScreenPoint, 3> triangle) const {
    for (int k = 1; k < 3; ++k)
      triangle[k].value = unwrapped(triangle[k].value, triangle[0].value, scale_.period());
    return triangle;
  }

  double zoom_;
  ColourScale scale_;
  Raster raster_;
  Isochrones isochrones_;
  Buffer<ScreenPoint> tips_;
};

}  // namespace excita::detail
