#pragma once

#include <array>
#include <cstddef>

#include "excita/core/detail/attributes.hpp"

namespace excita::detail {

template <class T, std::size_t First, std::size_t Second>
std::array<T, First + Second> concatenated(const std::array<T, First>& a, const std::array<T, Second>& b) {
  std::array<T, First + Second> both;
  EXCITA_UNROLL
  for (std::size_t k = 0; k < both.size(); ++k) both[k] = k < First ? a[k] : b[k - First];
  return both;
}

}  // namespace excita::detail
