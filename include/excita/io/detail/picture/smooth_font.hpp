#pragma once

#include <array>
#include <cstdlib>
#include <memory>
#include <string_view>

#if defined(EXCITA_HAS_FREETYPE)
#include <ft2build.h>
#include FT_FREETYPE_H
#endif

#include "excita/core/warning.hpp"
#include "excita/io/detail/picture/canvas.hpp"

namespace excita::detail {

#if defined(EXCITA_HAS_FREETYPE)

/// A font file drawn by FreeType. Each object has a library of its own, so threads share nothing.
class SmoothFont {
 public:
  /// Opens the file that $EXCITA_FONT names, or else the first of the usual ones.
  EXCITA_RARE SmoothFont() {
    const char* variable = std::getenv("EXCITA_FONT");
    const std::string_view wish = variable != nullptr ? variable : "";
    FT_Library library = nullptr;
    if (wish == "pixels" || FT_Init_FreeType(&library) != 0) return;
    library_.reset(library);
    if (!wish.empty()) {
      if (open(variable)) return;
      warn("EXCITA_FONT is \"", wish,
           "\", which is no scalable font, so pictures use another. Give the path of a .ttf or .otf file.");
    }
    for (const char* path : usual_paths) {
      if (open(path)) return;
    }
  }

  bool is_open() const { return face_ != nullptr; }

  /// Draws letters of `size` pixels from `left` along a baseline, if there is a canvas. Returns their width.
  EXCITA_RARE int write(Canvas* canvas, int left, int baseline, std::u32string_view letters, int size) {
    FT_Set_Pixel_Sizes(face_, 0, size);
    int pen = left;
    for (const char32_t letter : letters) {
      if (FT_Load_Char(face_, letter, FT_LOAD_RENDER | FT_LOAD_TARGET_LIGHT | FT_LOAD_NO_BITMAP) != 0)
        continue;
      const FT_GlyphSlotRec& glyph = *face_->glyph;
      for (int y = 0; canvas != nullptr && y < static_cast<int>(glyph.bitmap.rows); ++y) {
        for (int x = 0; x < static_cast<int>(glyph.bitmap.width); ++x) {
          canvas->blend(pen + glyph.bitmap_left + x, baseline - glyph.bitmap_top + y, ink_colour,
                        glyph.bitmap.buffer[y * glyph.bitmap.pitch + x] / 255.0);
        }
      }
      pen += static_cast<int>((glyph.advance.x + 32) / 64);
    }
    return pen - left;
  }

 private:
  /// Of Debian, Fedora, Arch and Alpine, openSUSE, FreeBSD and macOS.
  static constexpr std::array usual_paths{"/usr/share/fonts/truetype/dejavu/DejaVuSans.ttf",
                                          "/usr/share/fonts/dejavu-sans-fonts/DejaVuSans.ttf",
                                          "/usr/share/fonts/TTF/DejaVuSans.ttf",
                                          "/usr/share/fonts/dejavu/DejaVuSans.ttf",
                                          "/usr/share/fonts/truetype/DejaVuSans.ttf",
                                          "/usr/local/share/fonts/dejavu/DejaVuSans.ttf",
                                          "/usr/share/fonts/truetype/liberation/LiberationSans-Regular.ttf",
                                          "/System/Library/Fonts/Helvetica.ttc"};

  struct CloseLibrary {
    void operator()(FT_Library library) const { FT_Done_FreeType(library); }
  };

  bool open(const char* path) {
    FT_Face face = nullptr;
    if (FT_New_Face(library_.get(), path, 0, &face) == 0 && FT_IS_SCALABLE(face)) face_ = face;
    return is_open();
  }

  std::unique_ptr<FT_LibraryRec_, CloseLibrary> library_;
  FT_Face face_ = nullptr;  // the library owns it
};

#endif

}  // namespace excita::detail
