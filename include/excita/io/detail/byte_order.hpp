#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstring>
#include <string>

#include "excita/core/types.hpp"

namespace excita::detail {

template <Number T>
T from_bytes(const char* stored, std::endian order = std::endian::little) {
  std::array<char, sizeof(T)> bytes{};
  std::memcpy(bytes.data(), stored, sizeof(T));
  if (order != std::endian::native) std::reverse(bytes.begin(), bytes.end());
  return std::bit_cast<T>(bytes);
}

template <Number T>
void append_bytes(std::string& out, T value, std::endian order = std::endian::little) {
  auto bytes = std::bit_cast<std::array<char, sizeof(T)>>(value);
  if (order != std::endian::native) std::reverse(bytes.begin(), bytes.end());
  out.append(bytes.data(), bytes.size());
}

}  // namespace excita::detail
