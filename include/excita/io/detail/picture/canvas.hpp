#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <string>
#include <string_view>

#if defined(EXCITA_HAS_PNG)
#include <png.h>
#endif

#include "excita/core/detail/buffer.hpp"
#include "excita/core/error.hpp"
#include "excita/io/detail/picture/pixel_font.hpp"

namespace excita::detail {

using Colour = std::array<std::uint8_t, 3>;

/// From night blue through purple and orange to pale yellow as `share` goes from 0 to 1. It grows
/// steadily lighter, so it reads in grey and for colour-blind eyes. `light` dims it.
inline Colour colour_at(double share, double light = 1) {
  static constexpr std::array<Colour, 6> stops{
      {{12, 14, 52}, {66, 32, 122}, {152, 46, 124}, {226, 88, 70}, {250, 168, 54}, {254, 246, 190}}};
  const double position = std::clamp(share, 0.0, 1.0) * (stops.size() - 1);
  const int stop = std::min(static_cast<int>(position), static_cast<int>(stops.size()) - 2);
  Colour colour{};
  for (int k = 0; k < 3; ++k) {
    colour[k] = static_cast<std::uint8_t>(
        light * (stops[stop][k] + (position - stop) * (stops[stop + 1][k] - stops[stop][k])));
  }
  return colour;
}

inline void require_png() {
#if !defined(EXCITA_HAS_PNG)
  throw MissingPackage("Writing pictures", "libpng (libpng-dev)", "-DEXCITA_HAS_PNG -lpng");
#endif
}

/// Pixels to draw on, white at first. The origin is at the top left; what falls outside is dropped.
class Canvas {
 public:
  static constexpr int text_scale = 2;
  static constexpr int letter_width = text_scale * glyph_width, letter_height = text_scale * glyph_height;
  static constexpr Colour ink{30, 30, 36};

  Canvas(int width, int height)
      : width_(width), height_(height), pixels_(static_cast<std::ptrdiff_t>(width) * height) {
    fill(0, 0, width, height, {255, 255, 255});
  }

  int width() const { return width_; }
  int height() const { return height_; }

  void fill(int left, int top, int width, int height, const Colour& colour) {
    for (int y = std::max(top, 0); y < std::min(top + height, height_); ++y) {
      for (int x = std::max(left, 0); x < std::min(left + width, width_); ++x) {
        pixels_[static_cast<std::ptrdiff_t>(y) * width_ + x] = colour;
      }
    }
  }

  void write(int left, int top, std::string_view words) {
    for (const char character : words) {
      if ((static_cast<unsigned char>(character) & 0xC0U) == 0x80U)
        continue;  // the tail of a UTF-8 character
      for (int row = 0; row < glyph_height; ++row) {
        for (int column = 0; column < glyph_width; ++column) {
          if (is_inked(character, column, row))
            fill(left + text_scale * column, top + text_scale * row, text_scale, text_scale, ink);
        }
      }
      left += letter_width;
    }
  }

  /// The bytes of a PNG file.
  std::string png() const {
    require_png();
    std::string bytes;
#if defined(EXCITA_HAS_PNG)
    png_image image{};
    image.version = PNG_IMAGE_VERSION;
    image.width = width_;
    image.height = height_;
    image.format = PNG_FORMAT_RGB;
    image.flags = PNG_IMAGE_FLAG_FAST;
    png_alloc_size_t size = PNG_IMAGE_PNG_SIZE_MAX(image);
    bytes.resize(size);
    if (png_image_write_to_memory(&image, bytes.data(), &size, 0, pixels_.data(), 0, nullptr) == 0) {
      throw FileError("libpng could not encode a picture: ", image.message, ". Try a smaller size.");
    }
    bytes.resize(size);
#endif
    return bytes;
  }

 private:
  int width_, height_;
  Buffer<Colour> pixels_;
};

}  // namespace excita::detail
