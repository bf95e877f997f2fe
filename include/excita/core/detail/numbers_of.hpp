#pragma once

#include <iterator>
#include <vector>

#include "excita/core/types.hpp"

namespace excita::detail {

/// The entries of a number, an Eigen matrix or expression, or a container of numbers.
template <class T>
std::vector<double> numbers_of(const T& value) {
  if constexpr (Number<T>) {
    return {static_cast<double>(value)};
  } else if constexpr (EigenObject<T>) {
    const auto& plain = value.eval();
    return std::vector<double>(plain.data(), plain.data() + plain.size());
  } else {
    return std::vector<double>(std::begin(value), std::end(value));
  }
}

}  // namespace excita::detail
