#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <string>
#include <string_view>
#include <vector>

#include "excita/io/detail/picture/canvas.hpp"
#include "excita/io/detail/picture/lettering.hpp"

namespace excita::detail {

/// Millimetre paper and a pen. Places are in mm from the top left.
class EcgPaper {
 public:
  using Spot = std::array<double, 2>;

  /// As large as fits into the given pixels. A millimetre is a whole number of them where it can be, which
  /// keeps the ruling sharp.
  EXCITA_RARE EcgPaper(int width, int height, int most_columns, int most_rows)
      : scale_(pixels_per_mm(std::min((most_columns - 1.0) / width, (most_rows - 1.0) / height))),
        canvas_(pixel(width) + 1, pixel(height) + 1) {
    constexpr Colour ground{255, 244, 243}, fine{249, 205, 205}, bold{236, 140, 146};
    canvas_.fill(0, 0, canvas_.width(), canvas_.height(), ground);
    const auto rule = [&](int interval, int thickness, const Colour& colour) {
      for (int x = 0; x <= width; x += interval)
        canvas_.fill(pixel(x), 0, thickness, canvas_.height(), colour);
      for (int y = 0; y <= height; y += interval)
        canvas_.fill(0, pixel(y), canvas_.width(), thickness, colour);
    };
    // Close lines are paler, so that the paper keeps its shade.
    if (scale_ >= 2) rule(1, 1, mixed(ground, fine, std::min(scale_ / 5, 1.0)));
    rule(5, 1, mixed(ground, bold, std::min(0.4 + scale_ / 8, 1.0)));
  }

  /// An anti-aliased line through the spots.
  EXCITA_RARE void draw(const std::vector<Spot>& spots, const Colour& colour = ink_colour) {
    const double radius = std::max(0.55, 0.15 * scale_);
    // A pixel takes the most that any segment covers of it, so joints are no darker than the rest.
    covered_.resize(static_cast<std::size_t>(canvas_.width()) * canvas_.height());
    std::vector<int> touched;
    for (std::size_t k = 1; k < spots.size(); ++k) {
      const double x0 = scale_ * spots[k - 1][0], y0 = scale_ * spots[k - 1][1];
      const double dx = scale_ * spots[k][0] - x0, dy = scale_ * spots[k][1] - y0;
      const auto [left, right] = span(x0, dx, radius, canvas_.width());
      const auto [top, bottom] = span(y0, dy, radius, canvas_.height());
      for (int y = top; y < bottom; ++y) {
        for (int x = left; x < right; ++x) {
          const double along =
              std::clamp(((x - x0) * dx + (y - y0) * dy) / (dx * dx + dy * dy + 1e-12), 0.0, 1.0);
          const auto share =
              static_cast<float>(radius + 0.5 - std::hypot(x - x0 - along * dx, y - y0 - along * dy));
          const int at = y * canvas_.width() + x;
          if (share > 0 && covered_[at] == 0) touched.push_back(at);
          covered_[at] = std::max(covered_[at], share);
        }
      }
    }
    for (const int at : touched) {
      canvas_.blend(at % canvas_.width(), at / canvas_.width(), colour, covered_[at]);
      covered_[at] = 0;
    }
  }

  /// Text whose left end is at the spot, or for `align` = 1 its right end. It shrinks to fit `room` mm.
  void write(std::string_view words, const Spot& spot, double room, double align = 0) {
    const int size = std::max(10, static_cast<int>(std::min(3.2 * scale_, 6 + 1.6 * scale_)));
    lettering_.write(canvas_, words, {pixel(spot[0]), pixel(spot[1]), size, pixel(room), align});
  }

  std::string png() const { return canvas_.png(); }

 private:
  static double pixels_per_mm(double most) { return most >= 2 ? std::floor(most) : most; }

  static std::array<int, 2> span(double from, double change, double radius, int size) {
    return {std::max(static_cast<int>(std::min(from, from + change) - radius - 1), 0),
            std::min(static_cast<int>(std::max(from, from + change) + radius + 2), size)};
  }

  int pixel(double mm) const { return static_cast<int>(std::lround(scale_ * mm)); }

  double scale_;
  Canvas canvas_;
  Lettering lettering_;
  std::vector<float> covered_;
};

}  // namespace excita::detail
