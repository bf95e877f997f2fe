#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstring>
#include <string>
#include <string_view>

#include "excita/core/detail/buffer.hpp"
#include "excita/io/detail/picture/canvas.hpp"
#include "excita/io/detail/picture/colours.hpp"

namespace excita::detail {

/// A place on the screen, in pixels from the top left, with the value there. Depth is in pixels too.
struct ScreenPoint {
  double x, y, depth, value;
};

inline ScreenPoint between(const ScreenPoint& a, const ScreenPoint& b, double share) {
  return {a.x + share * (b.x - a.x), a.y + share * (b.y - a.y), a.depth + share * (b.depth - a.depth),
          a.value + share * (b.value - a.value)};
}

/// Calls visit(x, y, nearest point of the segment, distance) for the pixels whose centres lie within `radius`
/// of a segment, some of them twice.
template <class Visit>
void for_each_pixel_near(const ScreenPoint& a, const ScreenPoint& b, double radius, const Visit& visit) {
  const double dx = b.x - a.x, dy = b.y - a.y, square = dx * dx + dy * dy;
  // The box round a long diagonal would be mostly empty, so it is searched piece by piece.
  const int pieces = 1 + static_cast<int>(std::min(std::abs(dx), std::abs(dy)) / 16);
  for (int piece = 0; piece < pieces; ++piece) {
    const ScreenPoint from = between(a, b, 1.0 * piece / pieces), to = between(a, b, (piece + 1.0) / pieces);
    const double right = std::max(from.x, to.x) + radius, bottom = std::max(from.y, to.y) + radius;
    for (int y = static_cast<int>(std::min(from.y, to.y) - radius); y < bottom; ++y) {
      for (int x = static_cast<int>(std::min(from.x, to.x) - radius); x < right; ++x) {
        const double along = (x + 0.5 - a.x) * dx + (y + 0.5 - a.y) * dy;
        const ScreenPoint nearest = between(a, b, square > 0 ? std::clamp(along / square, 0.0, 1.0) : 0);
        const double across = x + 0.5 - nearest.x, down = y + 0.5 - nearest.y;
        const double distance = std::sqrt(across * across + down * down);
        if (distance <= radius) visit(x, y, nearest, distance);
      }
    }
  }
}

/// A grid of samples, 1 or 2 to a pixel's side. Each keeps the colour of the nearest thing that covers it.
class Raster {
 public:
  Raster(int width, int height, int fineness)
      : fineness_(fineness),
        columns_(width * fineness),
        rows_(height * fineness),
        samples_(static_cast<std::ptrdiff_t>(columns_) * rows_) {}

  int width() const { return columns_ / fineness_; }
  int height() const { return rows_ / fineness_; }

  /// `light` dims the colours.
  [[gnu::noinline]] void fill(const std::array<ScreenPoint, 3>& triangle, const ColourScale& scale,
                              double light) {
    const ScreenPoint a = sampled(triangle[0], scale), b = sampled(triangle[1], scale),
                      c = sampled(triangle[2], scale);
    const double area = (b.x - a.x) * (c.y - a.y) - (c.x - a.x) * (b.y - a.y);
    if (std::abs(area) < 1e-12) return;
    const double s_x = (c.y - a.y) / area, s_y = (a.x - c.x) / area, t_x = (a.y - b.y) / area,
                 t_y = (b.x - a.x) / area;
    const auto [left, right] = std::minmax({a.x, b.x, c.x});
    const auto [top, bottom] = std::minmax({a.y, b.y, c.y});
    for (int y = static_cast<int>(top); y < bottom; ++y) {
      for (int x = static_cast<int>(left); x < right; ++x) {
        const double dx = x + 0.5 - a.x, dy = y + 0.5 - a.y, s = s_x * dx + s_y * dy, t = t_x * dx + t_y * dy;
        if (std::min(std::min(s, t), 1 - s - t) < -1e-9) continue;
        Sample* sample = claim(x, y, a.depth + s * (b.depth - a.depth) + t * (c.depth - a.depth));
        if (sample == nullptr) continue;
        const Colour colour = scale.at_share(a.value + s * (b.value - a.value) + t * (c.value - a.value));
        sample->colour = light < 1 ? mixed({}, colour, light) : colour;
      }
    }
  }

  /// A line with round ends. A dark rim behind it makes pale colours show on white.
  [[gnu::noinline]] void stroke(const ScreenPoint& a, const ScreenPoint& b, const ColourScale& scale,
                                double radius) {
    const double outer = fineness_ * radius, inner = 0.75 * outer;
    for_each_pixel_near(sampled(a, scale), sampled(b, scale), outer,
                        [&](int x, int y, const ScreenPoint& nearest, double distance) {
                          Sample* sample = claim(x, y, nearest.depth + distance);
                          if (sample == nullptr) return;
                          const Colour colour = scale.at_share(nearest.value);
                          sample->colour = distance > inner ? mixed(colour, ink_colour, 0.6) : colour;
                        });
  }

  /// What has been drawn, for another raster of the same size.
  EXCITA_LAZY
  std::string packed() const {
    std::string bytes;
    for (std::ptrdiff_t k = 0; k < samples_.size(); ++k) {
      const Placed placed{static_cast<int>(k), samples_[k]};
      if (placed.sample.is_covered) bytes.append(reinterpret_cast<const char*>(&placed), sizeof placed);
    }
    return bytes;
  }

  EXCITA_LAZY
  void merge(std::string_view packed) {
    for (Placed placed{}; !packed.empty(); packed.remove_prefix(sizeof placed)) {
      std::memcpy(&placed, packed.data(), sizeof placed);
      if (Sample* sample = claim(placed.index % columns_, placed.index / columns_, placed.sample.depth))
        *sample = placed.sample;
    }
  }

  /// Whether nothing hides a point. One that lies on a drawn surface is no deeper than all the samples round
  /// it.
  bool shows(const ScreenPoint& point) const {
    const auto left = static_cast<int>(fineness_ * point.x - 0.5),
               top = static_cast<int>(fineness_ * point.y - 0.5);
    for (int k = 0; k < 4; ++k) {
      const Sample& sample =
          samples_[index(std::clamp(left + k % 2, 0, columns_ - 1), std::clamp(top + k / 2, 0, rows_ - 1))];
      if (!sample.is_covered || point.depth <= sample.depth + 1) return true;
    }
    return false;
  }

  /// Each pixel gets the mean of its samples. The raster must fit on the canvas.
  [[gnu::noinline]] void copy_to(Canvas& canvas, int left, int top) const {
    const auto colour = [&](int x, int y) {
      const Sample& sample = samples_[index(x, y)];
      return sample.is_covered ? sample.colour : paper_colour;
    };
    for (int y = 0, across = width(), down = height(); y < down; ++y) {
      Colour* row = canvas.row(top + y) + left;
      for (int x = 0; x < across; ++x) {
        if (fineness_ == 1) {
          row[x] = colour(x, y);
          continue;
        }
        const Colour a = colour(2 * x, 2 * y), b = colour(2 * x + 1, 2 * y), c = colour(2 * x, 2 * y + 1),
                     d = colour(2 * x + 1, 2 * y + 1);
        for (int k = 0; k < 3; ++k) row[x][k] = (a[k] + b[k] + c[k] + d[k] + 2) / 4;
      }
    }
  }

 private:
  struct Sample {
    float depth;
    Colour colour;
    bool is_covered;
  };

  struct Placed {
    int index;
    Sample sample;
  };

  std::ptrdiff_t index(int x, int y) const { return static_cast<std::ptrdiff_t>(y) * columns_ + x; }

  /// The place in samples, and the value as a share of the scale.
  ScreenPoint sampled(const ScreenPoint& point, const ColourScale& scale) const {
    return {fineness_ * point.x, fineness_ * point.y, point.depth, scale.share_of(point.value)};
  }

  /// The sample to be coloured, or null if it is off the raster or shows something nearer.
  Sample* claim(int x, int y, double depth) {
    if (x < 0 || x >= columns_ || y < 0 || y >= rows_) return nullptr;
    Sample& sample = samples_[index(x, y)];
    if (sample.is_covered && static_cast<float>(depth) > sample.depth) return nullptr;
    sample.depth = static_cast<float>(depth);
    sample.is_covered = true;
    return &sample;
  }

  int fineness_, columns_, rows_;
  Buffer<Sample> samples_;
};

}  // namespace excita::detail
