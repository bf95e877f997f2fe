#pragma once

#include <gmock/gmock.h>
#include <png.h>

#include <excita/io/detail/picture/colours.hpp>
#include <filesystem>
#include <stdexcept>
#include <vector>

/// The pixels of a PNG file of size 640 or less.
struct Picture {
  using Colour = excita::detail::Colour;

  explicit Picture(const std::filesystem::path& path) {
    image.version = PNG_IMAGE_VERSION;
    if (png_image_begin_read_from_file(&image, path.c_str()) == 0) throw std::runtime_error(path.string());
    image.format = PNG_FORMAT_RGB;
    pixels.resize(std::size_t{image.width} * image.height);
    png_image_finish_read(&image, nullptr, pixels.data(), 0, nullptr);
  }

  /// Counted from the top left of the domain.
  Colour at(int x, int y) const { return pixels.at((y + 44) * image.width + x + 14); }
  std::vector<Colour> title() const { return {pixels.begin(), pixels.begin() + 30 * image.width}; }

  png_image image{};
  std::vector<Colour> pixels;
};

inline void expect_colour(const Picture::Colour& colour, double share,
                          excita::ColourMap map = excita::ColourMap::sequential) {
  for (int k = 0; k < 3; ++k)
    EXPECT_NEAR(colour[k], excita::detail::colour_at(share, map)[k], 3) << "at the share " << share;
}
