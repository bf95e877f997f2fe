#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <string>
#include <string_view>

namespace excita::detail {

inline constexpr std::string_view base64_digits =
    "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";

inline std::string to_base64(std::string_view bytes) {
  std::string encoded((bytes.size() + 2) / 3 * 4, '=');
  for (std::size_t at = 0; at < bytes.size(); at += 3) {
    const std::size_t count = std::min<std::size_t>(3, bytes.size() - at);
    std::uint32_t bits = 0;
    for (std::size_t k = 0; k < count; ++k)
      bits |= std::uint32_t{static_cast<unsigned char>(bytes[at + k])} << (16 - 8 * k);
    for (std::size_t k = 0; k <= count; ++k)
      encoded[at / 3 * 4 + k] = base64_digits[bits >> (18 - 6 * k) & 63U];
  }
  return encoded;
}

/// Moves groups of four digits from `encoded` to `out` until that has `size` bytes. White space and padding
/// may come anywhere between groups. False if the digits run out first.
inline bool decode_base64(std::string_view& encoded, std::string& out, std::size_t size) {
  std::array<std::int8_t, 256> value_of{};
  value_of.fill(-1);
  for (std::int8_t k = 0; k < 64; ++k) value_of[base64_digits[k]] = k;
  out.reserve(size + 2);
  while (out.size() < size) {
    std::uint32_t bits = 0;
    int digits = 0;
    for (; digits < 4 && !encoded.empty(); encoded.remove_prefix(1)) {
      const auto code = static_cast<unsigned char>(encoded[0]);
      if (value_of[code] >= 0) {
        bits |= static_cast<std::uint32_t>(value_of[code]) << (18 - 6 * digits++);
      } else if (code > ' ' && (code != '=' || digits > 0)) {
        break;
      }
    }
    if (digits < 2) return false;
    for (int k = 1; k < digits; ++k) out += static_cast<char>(bits >> (24 - 8 * k));
  }
  return true;
}

}  // namespace excita::detail
