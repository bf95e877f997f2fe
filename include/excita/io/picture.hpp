#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <filesystem>
#include <limits>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "excita/core/value_range.hpp"
#include "excita/io/detail/files.hpp"
#include "excita/io/detail/picture/canvas.hpp"
#include "excita/io/field_view.hpp"

namespace excita {

struct PictureOptions {
  ValueRange range{};  ///< Of the colour bar. If not set, that of the values.
  int size = 640;      ///< Pixels along the longer side of the domain.
  Camera camera{};
};

namespace detail {

inline bool is_set(const ValueRange& range) { return range.lower != 0 || range.upper != 0; }

EXCITA_RARE inline void check(const PictureOptions& options) {
  require_png();
  if (options.size < 16 || options.size > 8192) {
    throw InvalidInput("A picture's size is ", options.size, ". Ask for 16 to 8192 pixels.");
  }
  if (detail::is_set(options.range)) {
    require_positive("The width of a picture's range", options.range.upper - options.range.lower,
                     "Give {lower, upper}.");
  }
  require_finite("The camera's direction", options.camera.azimuth + options.camera.elevation);
}

inline constexpr ValueRange empty_range{std::numeric_limits<double>::max(),
                                        std::numeric_limits<double>::lowest()};

/// A range widened to hold the finite values.
inline ValueRange range_holding(const Eigen::VectorXd& values, ValueRange range = empty_range) {
  for (const double value : std::span(values.data(), values.size())) {
    if (is_finite(value)) range = {std::min(range.lower, value), std::max(range.upper, value)};
  }
  return range;
}

/// Widens the range of a constant field.
inline ValueRange drawable(const ValueRange& range) {
  if (range.lower > range.upper) return {0, 1};
  const double size = std::max(std::abs(range.lower), std::abs(range.upper));
  if (range.upper - range.lower > 1e-12 * size && size > 1e-290) return range;
  return {range.lower, range.lower + std::max(size, 1.0)};
}

/// Calls mark(share of the range, label) at about `count` multiples of 1, 2 or 5 times a power of ten.
template <class Mark>
void for_each_tick(const ValueRange& range, int count, const Mark& mark) {
  const double span = range.upper - range.lower, rough = span / std::clamp(count, 3, 6),
               power = std::pow(10.0, std::floor(std::log10(rough)));
  const double step = power * (rough <= power ? 1 : rough <= 2 * power ? 2 : rough <= 5 * power ? 5 : 10);
  const double first = std::ceil(range.lower / step - 1e-9);
  for (int k = 0; k < 8 && (first + k) * step <= range.upper + 1e-9 * span; ++k)
    mark(((first + k) * step - range.lower) / span, text(first + k == 0 ? 0 : (first + k) * step));
}

/// Ticks down an edge at `x`, with their labels to its right or left.
EXCITA_RARE inline void draw_upright_scale(Canvas& canvas, int x, int top, int height,
                                           const ValueRange& range, bool to_right) {
  for_each_tick(range, height / 40, [&](double share, const std::string& label) {
    const int y = top + static_cast<int>(std::lround((1 - share) * (height - 2)));
    canvas.fill(to_right ? x : x - 5, y, 5, 2, Canvas::ink);
    canvas.write(to_right ? x + 9 : x - 7 - static_cast<int>(label.size()) * Canvas::letter_width, y - 6,
                 label);
  });
}

/// What the sides of a raster span.
struct Axes {
  ValueRange across, upwards;
};

EXCITA_RARE inline void draw_axes(Canvas& canvas, const Raster& raster, int left, int top, const Axes& axes) {
  draw_upright_scale(canvas, left, top, raster.height(), axes.upwards, false);
  for_each_tick(axes.across, raster.width() / 100, [&](double share, const std::string& label) {
    const int x = left + static_cast<int>(std::lround(share * (raster.width() - 2)));
    canvas.fill(x, top + raster.height(), 2, 5, Canvas::ink);
    canvas.write(x + 2 - static_cast<int>(label.size()) * Canvas::letter_width / 2, top + raster.height() + 9,
                 label);
  });
}

/// The raster in colour, under a title and beside a colour bar.
EXCITA_RARE inline Canvas compose_picture(const Raster& raster, const ValueRange& range,
                                          std::string_view title, const std::optional<Axes>& axes = {}) {
  constexpr int margin = 14, top = 2 * margin + Canvas::letter_height, bar_width = 18,
                bar_room = 36 + 8 * Canvas::letter_width;
  const int height = std::max(raster.height(), 160), width = std::max(raster.width(), 200);
  const int left = margin + (axes ? 6 * Canvas::letter_width : 0),
            raster_top = top + (height - raster.height()) / 2;
  // Video encoders want even sizes.
  Canvas canvas(static_cast<int>(round_up(left + width + margin + bar_room, 2)),
                static_cast<int>(round_up(top + height + margin + (axes ? 20 : 0), 2)));
  canvas.write(left, margin, title);
  for (int y = 0; y < raster.height(); ++y) {
    for (int x = 0; x < raster.width(); ++x) {
      const Raster::Pixel& pixel = raster.at(x, y);
      if (pixel.light == 0) continue;
      const double share = (pixel.value - range.lower) / (range.upper - range.lower);
      const Colour colour = is_finite(share) ? colour_at(share, pixel.light) : Colour{170, 170, 170};
      canvas.fill(left + x, raster_top + y, 1, 1, colour);
    }
  }
  if (axes) draw_axes(canvas, raster, left, raster_top, *axes);
  const int bar = left + width + margin;
  for (int y = 0; y < height; ++y) canvas.fill(bar, top + y, bar_width, 1, colour_at(1 - (y + 0.5) / height));
  draw_upright_scale(canvas, bar + bar_width, top, height, range, true);
  return canvas;
}

}  // namespace detail

/// Writes a picture of a field with a title and a colour bar. Values that are not finite are grey.
template <FiniteElementSpace Space>
EXCITA_RARE void write_png(const std::filesystem::path& path, const Field<Space>& field,
                           std::string_view title = {}, const PictureOptions& options = {}) {
  detail::check(options);
  const ValueRange range =
      detail::drawable(detail::is_set(options.range) ? options.range : detail::range_holding(field.values()));
  const detail::Raster raster =
      detail::FieldView<Space>(field, {range.lower, range.upper}, options.camera, options.size).raster();
  detail::write_file(path, detail::compose_picture(raster, range, title).png());
}

}  // namespace excita
