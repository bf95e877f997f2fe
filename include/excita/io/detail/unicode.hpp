#pragma once

#include <array>
#include <bit>
#include <cstdint>
#include <string>
#include <string_view>

#include "excita/io/detail/byte_order.hpp"

namespace excita::detail {

inline void append_utf8(std::string& out, std::uint32_t code) {
  const int tails = code < 0x80 ? 0 : code < 0x800 ? 1 : code < 0x10000 ? 2 : 3;
  constexpr std::array<std::uint32_t, 4> leads{0, 0xC0, 0xE0, 0xF0};
  out += static_cast<char>(leads[tails] | code >> (6 * tails));
  for (int k = tails - 1; k >= 0; --k) out += static_cast<char>(0x80U | (code >> (6 * k) & 0x3FU));
}

/// UTF-8 stays as it is. Any other byte is taken for Latin-1, which older programs write.
inline std::string as_utf8(std::string_view bytes) {
  constexpr std::array<std::uint32_t, 4> least{0, 0x80, 0x800, 0x10000};
  std::string out;
  while (!bytes.empty()) {
    const auto lead = static_cast<unsigned char>(bytes[0]);
    const std::size_t length = std::countl_one(lead);
    bool valid = length >= 2 && length <= 4 && length <= bytes.size();
    std::uint32_t code = lead & 0x7FU >> length;
    for (std::size_t k = 1; valid && k < length; ++k) {
      valid = std::countl_one(static_cast<unsigned char>(bytes[k])) == 1;
      code = code << 6U | (bytes[k] & 0x3FU);
    }
    valid = valid && code >= least[length - 1] && code <= 0x10FFFF && code >> 11U != 0xD800 >> 11U &&
            code >> 1U != 0xFFFE >> 1U;
    append_utf8(out, valid ? code : lead);
    bytes.remove_prefix(valid ? length : 1);
  }
  return out;
}

inline std::string from_utf16(std::string_view bytes, std::endian order) {
  std::string out;
  for (std::size_t at = 0; at + 1 < bytes.size(); at += 2) {
    std::uint32_t code = from_bytes<std::uint16_t>(&bytes[at], order);
    if (code >> 10U == 0xD800 >> 10U && at + 3 < bytes.size())
      code =
          0x10000 + ((code & 0x3FFU) << 10U | (from_bytes<std::uint16_t>(&bytes[at += 2], order) & 0x3FFU));
    append_utf8(out, code);
  }
  return out;
}

}  // namespace excita::detail
