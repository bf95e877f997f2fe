#pragma once

#include <algorithm>
#include <array>
#include <cmath>

#include "excita/core/detail/buffer.hpp"

namespace excita::detail {

/// A field as seen on a grid of pixels: each keeps the value of the nearest thing that covers it.
class Raster {
 public:
  /// In pixels from the top left.
  struct Vertex {
    double x, y, depth, value;
  };

  struct Pixel {
    double depth = 0;
    double value = 0;
    double light = 0;  ///< 0 where nothing is drawn.
  };

  Raster(int width, int height)
      : width_(width), height_(height), pixels_(static_cast<std::ptrdiff_t>(width) * height) {}

  int width() const { return width_; }
  int height() const { return height_; }
  const Pixel& at(int x, int y) const { return pixels_[static_cast<std::ptrdiff_t>(y) * width_ + x]; }

  void draw(const std::array<Vertex, 3>& triangle, double light) {
    const auto& [a, b, c] = triangle;
    const double area = (b.x - a.x) * (c.y - a.y) - (c.x - a.x) * (b.y - a.y);
    if (area == 0) return;
    const auto [left, right] = std::minmax({a.x, b.x, c.x});
    const auto [top, bottom] = std::minmax({a.y, b.y, c.y});
    for (int y = static_cast<int>(top); y < bottom; ++y) {
      for (int x = static_cast<int>(left); x < right; ++x) {
        const double dx = x + 0.5 - a.x, dy = y + 0.5 - a.y;
        const double s = (dx * (c.y - a.y) - (c.x - a.x) * dy) / area,
                     t = ((b.x - a.x) * dy - dx * (b.y - a.y)) / area;
        if (std::min({s, t, 1 - s - t}) < -1e-9) continue;
        cover(x, y,
              {a.depth + s * (b.depth - a.depth) + t * (c.depth - a.depth),
               a.value + s * (b.value - a.value) + t * (c.value - a.value), light});
      }
    }
  }

  void draw(const std::array<Vertex, 2>& segment, double light) {
    constexpr int radius = 2;
    const auto& [a, b] = segment;
    const int steps = 1 + static_cast<int>(std::hypot(b.x - a.x, b.y - a.y));
    for (int step = 0; step <= steps; ++step) {
      const double t = static_cast<double>(step) / steps;
      const auto x = static_cast<int>(std::lerp(a.x, b.x, t)), y = static_cast<int>(std::lerp(a.y, b.y, t));
      for (int k = 0; k < 4 * radius * radius; ++k) {
        cover(x - radius + k % (2 * radius), y - radius + k / (2 * radius),
              {std::lerp(a.depth, b.depth, t), std::lerp(a.value, b.value, t), light});
      }
    }
  }

  void cover(int x, int y, const Pixel& pixel) {
    if (x < 0 || x >= width_ || y < 0 || y >= height_) return;
    Pixel& seen = pixels_[static_cast<std::ptrdiff_t>(y) * width_ + x];
    if (seen.light == 0 || pixel.depth <= seen.depth) seen = pixel;
  }

 private:
  int width_, height_;
  Buffer<Pixel> pixels_;
};

}  // namespace excita::detail
