#pragma once

#include <algorithm>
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

}  // namespace excita::detail
