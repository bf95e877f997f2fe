#pragma once

#include <algorithm>
#include <bit>
#include <string>
#include <string_view>

#include "excita/io/detail/picture/canvas.hpp"
#include "excita/io/detail/picture/pixel_font.hpp"
#include "excita/io/detail/picture/smooth_font.hpp"
#include "excita/io/detail/unicode.hpp"

namespace excita::detail {

EXCITA_RARE inline std::u32string code_points(std::string_view words) {
  std::u32string letters;
  for (const char character : as_utf8(words)) {
    const auto byte = static_cast<unsigned char>(character);
    const int ones = std::countl_one(byte);
    if (ones != 1) letters.push_back(0);  // else it continues a letter
    letters.back() = letters.back() << 6U | (byte & 0x7FU >> ones);
  }
  return letters;
}

/// Where a line of text goes, in pixels.
struct TextPlace {
  int x, middle;     ///< `middle` is half way up a digit.
  int size;          ///< Of the font.
  int room;          ///< Wider text is set smaller.
  double align = 0;  ///< The share of the text that lies left of x.
};

/// Writes in a smooth font if there is one, and else in the font of pixels.
class Lettering {
 public:
  EXCITA_RARE void write(Canvas& canvas, std::string_view words, const TextPlace& place) {
    const std::u32string letters = code_points(words);
    int size = place.size;
    int width = set(nullptr, 0, 0, letters, size);
    while (width > place.room && size > place.size / 2) width = set(nullptr, 0, 0, letters, --size);
    const int left = std::max(place.x - static_cast<int>(place.align * width), 1);
    set(&canvas, left, place.middle, letters, size);
  }

 private:
  /// Returns the width. Without a canvas it only measures.
  EXCITA_RARE int set(Canvas* canvas, int left, int middle, std::u32string_view letters, int size) {
#if defined(EXCITA_HAS_FREETYPE)
    if (smooth_.is_open()) return smooth_.write(canvas, left, middle + size * 3 / 8, letters, size);
#endif
    const int dot = std::max((size + 2) / 9, 1), top = middle - dot * (glyph_height - 1) / 2;
    int pen = left;
    for (const char32_t letter : letters) {
      for (int k = 0; canvas != nullptr && k < glyph_width * glyph_height; ++k) {
        const int column = k % glyph_width, row = k / glyph_width;
        if (is_inked(letter, column, row))
          canvas->fill(pen + dot * column, top + dot * row, dot, dot, ink_colour);
      }
      pen += dot * glyph_width;
    }
    return pen - left;
  }

#if defined(EXCITA_HAS_FREETYPE)
  SmoothFont smooth_;
#endif
};

}  // namespace excita::detail
