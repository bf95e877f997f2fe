#pragma once

#include <algorithm>
#include <cmath>
#include <string>
#include <string_view>
#include <vector>

#include "excita/io/detail/picture/drawing.hpp"
#include "excita/io/detail/picture/lettering.hpp"
#include "excita/io/detail/picture/ticks.hpp"

namespace excita::detail {

/// What the sides of a drawing span. An empty range means no axis.
struct Axes {
  ValueRange x{}, time{};
  int inset = 0;  ///< Pixels between the drawing's sides and the ends of the ranges.
};

/// A whole picture: a drawing under a title and beside a colour bar. Its size depends on neither the text
/// nor the font, so that all frames of a film agree. Lengths are given for a zoom of 1.
class Figure {
 public:
  /// The least height of the colour bar.
  static constexpr int least_height = 160;

  /// `extremes` are the field's least and greatest finite values.
  EXCITA_RARE Figure(const Drawing& drawing, std::string_view title, const ValueRange& extremes,
                     const Axes& axes)
      : zoom_(drawing.zoom()),
        left_(pixels(has(axes.time) ? 86 : 14)),
        top_(pixels(44)),
        height_(std::max(drawing.height(), least_height)),
        bar_left_(left_ + std::max(drawing.width(), 200) + pixels(14)),
        canvas_(even(bar_left_ + pixels(132)), even(top_ + height_ + pixels(has(axes.x) ? 54 : 14))) {
    const int drawing_top = top_ + (height_ - drawing.height()) / 2;
    drawing.copy_to(canvas_, left_, drawing_top);
    if (has(axes.x))
      draw_x_axis(axes.x, left_ + axes.inset, drawing_top + drawing.height(),
                  drawing.width() - 2 * axes.inset);
    if (has(axes.time)) draw_time_axis(axes.time, drawing_top, drawing.height());
    draw_bar(drawing, top_ + axes.inset, height_ - 2 * axes.inset, extremes);
    lettering_.write(canvas_, title, {left_, pixels(21), pixels(21), bar_left_ - left_});
  }

  std::string png() const { return canvas_.png(); }

 private:
  static bool has(const ValueRange& axis) { return axis.upper > axis.lower; }
  /// Video encoders want even sizes.
  static int even(int length) { return length + length % 2; }
  /// Where a mark of some thickness starts, so that it stays within a length.
  static int offset(double share, int length, int thickness) {
    return std::clamp(static_cast<int>(std::lround(share * length - thickness / 2.0)), 0,
                      std::max(length - thickness, 0));
  }

  int pixels(double length) const { return static_cast<int>(std::lround(zoom_ * length)); }
  int label_size() const { return pixels(18); }

  EXCITA_RARE void draw_x_axis(const ValueRange& range, int left, int top, int width) {
    canvas_.fill(left, top, width, pixels(1), ink_colour);
    const double step = tick_step(range, width / pixels(80));
    const auto room = static_cast<int>(0.9 * width * step / (range.upper - range.lower));
    for (const Tick& tick : ticks_in(range, step)) {
      const int x = left + offset(tick.share, width, pixels(2));
      canvas_.fill(x, top, pixels(2), pixels(6), ink_colour);
      lettering_.write(canvas_, tick.label, {x + pixels(1), top + pixels(18), label_size(), room, 0.5});
    }
    lettering_.write(canvas_, "x", {left + width / 2, top + pixels(39), label_size(), width, 0.5});
  }

  EXCITA_RARE void draw_time_axis(const ValueRange& range, int top, int height) {
    canvas_.fill(left_ - pixels(1), top, pixels(1), height + pixels(1), ink_colour);
    for (const Tick& tick : ticks_in(range, tick_step(range, height / pixels(40)))) {
      const int y = top + offset(1 - tick.share, height, pixels(2));
      canvas_.fill(left_ - pixels(6), y, pixels(6), pixels(2), ink_colour);
      lettering_.write(canvas_, tick.label, {left_ - pixels(10), y + pixels(1), label_size(), pixels(60), 1});
    }
    lettering_.write(canvas_, "t", {pixels(6), top + height / 2, label_size(), left_});
  }

  EXCITA_RARE void draw_bar(const Drawing& drawing, int top, int height, const ValueRange& extremes) {
    const ColourScale& scale = drawing.scale();
    const int width = pixels(18), right = bar_left_ + width;
    for (int y = 0; y < height; ++y)
      canvas_.fill(bar_left_, top + y, width, 1, scale.at_share(1 - (y + 0.5) / height));
    for (const double level : drawing.isochrones().levels()) {
      const double share = scale.share_of(level);
      canvas_.fill(bar_left_, top + offset(1 - share, height, pixels(2)), width, pixels(2),
                   contrasting(scale.at_share(share)));
    }
    for (const Tick& tick : ticks_in(scale.range(), bar_step(drawing, height))) {
      const int y = top + offset(1 - tick.share, height, pixels(2));
      canvas_.fill(right, y, pixels(5), pixels(2), ink_colour);
      lettering_.write(canvas_, tick.label, {right + pixels(9), y + pixels(1), label_size(), pixels(103)});
    }
    if (scale.period() > 0) return;
    // Less than this changes no colour.
    const double unseen = 1e-3 * scale.width();
    if (extremes.upper > scale.range().upper + unseen) draw_arrow(top - 1, -1, scale.at_share(1));
    if (extremes.lower < scale.range().lower - unseen) draw_arrow(top + height, 1, scale.at_share(0));
  }

  /// The numbers stand at isochrones, if there are enough of those.
  double bar_step(const Drawing& drawing, int height) const {
    const Isochrones& lines = drawing.isochrones();
    if (lines.levels().size() < 2) return tick_step(drawing.scale().range(), height / pixels(28));
    const double crowding = drawing.scale().width() / lines.interval() / std::min(height / pixels(30), 14);
    return lines.interval() * round_step(std::max(crowding, 1.0));
  }

  /// A triangle with a dark rim on an end of the bar, from row `base` upwards (-1) or downwards (1).
  EXCITA_RARE void draw_arrow(int base, int direction, const Colour& colour) {
    const int width = pixels(18), length = pixels(13);
    for (int k = 0; k < length; ++k) {
      for (int x = 0; x < width; ++x) {
        const double inside = width / 2.0 * (1 - (k + 0.5) / length) - std::abs(x + 0.5 - width / 2.0);
        canvas_.blend(bar_left_ + x, base + direction * k, ink_colour, inside + 0.5);
        canvas_.blend(bar_left_ + x, base + direction * k, colour, inside + 0.5 - 1.5 * zoom_);
      }
    }
  }

  double zoom_;
  int left_, top_, height_, bar_left_;
  Canvas canvas_;
  Lettering lettering_;
};

}  // namespace excita::detail
