#pragma once

#include <array>
#include <charconv>
#include <concepts>
#include <cstdint>
#include <initializer_list>
#include <string>
#include <string_view>

#include "excita/core/detail/attributes.hpp"

// Messages are put together by one function, not by a template for each, which keeps programs quick to
// compile.
namespace excita::detail {

/// Words or a number, borrowed for the length of a call.
class Piece {
 public:
  Piece(const char* words) : words_(words) {}
  Piece(std::string_view words) : words_(words) {}
  Piece(const std::string& words) : words_(words) {}
  Piece(const char& letter) : words_(&letter, 1) {}
  Piece(double number) : kind_(Kind::real), real_(number) {}
  template <std::integral Whole>
  Piece(Whole number)
      : kind_(std::is_signed_v<Whole> ? Kind::whole : Kind::natural),
        bits_(static_cast<std::uint64_t>(number)) {}

  /// Numbers have six digits and a decimal point, whatever the locale.
  void append_to(std::string& out) const {
    std::array<char, 32> digits{};
    char *first = digits.data(), *last = first + digits.size() - 1;
    if (kind_ == Kind::real) std::to_chars(first, last, real_, std::chars_format::general, 6);
    if (kind_ == Kind::whole) std::to_chars(first, last, static_cast<std::int64_t>(bits_));
    if (kind_ == Kind::natural) std::to_chars(first, last, bits_);
    const std::string_view written = kind_ == Kind::words ? words_ : first;
    out += kind_ == Kind::real && written.ends_with("nan") ? "NaN" : written;
  }

 private:
  enum class Kind { words, real, whole, natural };
  Kind kind_ = Kind::words;
  std::string_view words_;
  double real_ = 0;
  std::uint64_t bits_ = 0;
};

EXCITA_RARE inline std::string joined(std::initializer_list<Piece> pieces) {
  std::string out;
  for (const Piece& piece : pieces) piece.append_to(out);
  return out;
}

/// The parts written one after another.
template <class... Parts>
[[gnu::always_inline]] inline std::string text(const Parts&... parts) {
  return joined({parts...});
}

/// "a, b, c"
template <class Range>
EXCITA_RARE std::string listed(const Range& items) {
  std::string list;
  for (const auto& item : items) list += joined({list.empty() ? "" : ", ", item});
  return list;
}

}  // namespace excita::detail
