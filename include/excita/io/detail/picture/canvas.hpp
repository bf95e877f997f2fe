#pragma once

#include <algorithm>
#include <cstddef>
#include <string>

#if defined(EXCITA_HAS_PNG)
#include <png.h>
#endif

#include "excita/core/detail/buffer.hpp"
#include "excita/core/error.hpp"
#include "excita/io/detail/picture/colours.hpp"

namespace excita::detail {

inline void require_png() {
#if !defined(EXCITA_HAS_PNG)
  throw MissingPackage("Writing pictures", "libpng (libpng-dev)", "-DEXCITA_HAS_PNG -lpng");
#endif
}

/// Pixels to draw on, white at first. The origin is at the top left; what falls outside is dropped.
class Canvas {
 public:
  Canvas(int width, int height)
      : width_(width), height_(height), pixels_(static_cast<std::ptrdiff_t>(width) * height) {
    fill(0, 0, width, height, paper_colour);
  }

  int width() const { return width_; }
  int height() const { return height_; }

  void fill(int left, int top, int width, int height, const Colour& colour) {
    for (int y = std::max(top, 0); y < std::min(top + height, height_); ++y) {
      for (int x = std::max(left, 0); x < std::min(left + width, width_); ++x) {
        row(y)[x] = colour;
      }
    }
  }

  /// Lays a colour over a share of a pixel. Shares outside 0 to 1 count as those.
  void blend(int x, int y, const Colour& colour, double share) {
    if (x < 0 || x >= width_ || y < 0 || y >= height_ || share <= 0) return;
    Colour& pixel = row(y)[x];
    pixel = mixed(pixel, colour, std::min(share, 1.0));
  }

  Colour* row(int y) { return &pixels_[static_cast<std::ptrdiff_t>(y) * width_]; }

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
