#pragma once

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <string>
#include <vector>

#include "excita/core/detail/attributes.hpp"
#include "excita/core/value_range.hpp"

namespace excita::detail {

struct Tick {
  double share;  ///< Of the range.
  std::string label;
};

/// The least of 1, 2 or 5 times a power of ten that is no less than `rough`.
inline double round_step(double rough) {
  const double power = std::pow(10.0, std::floor(std::log10(rough))), digits = rough / power - 1e-9;
  return power * (digits <= 1 ? 1 : digits <= 2 ? 2 : digits <= 5 ? 5 : 10);
}

/// A round step that divides a range into at most about `count` parts.
inline double tick_step(const ValueRange& range, int count) {
  return round_step((range.upper - range.lower) / std::clamp(count, 4, 8));
}

/// The multiples of a step in a range, with enough digits to tell them apart.
EXCITA_RARE inline std::vector<Tick> ticks_in(const ValueRange& range, double step) {
  const double span = range.upper - range.lower, first = std::ceil(range.lower / step - 1e-9);
  // A step such as pi / 4 is given to three digits.
  const double resolution = std::pow(10.0, std::floor(std::log10(step)) - 2);
  std::vector<Tick> ticks;
  for (int k = 0; k < 32 && (first + k) * step <= range.upper + 1e-9 * span; ++k) {
    const double value = first + k == 0 ? 0 : (first + k) * step;
    const int digits = std::clamp(4 + static_cast<int>(std::log10(std::abs(first + k) + 1)), 6, 15);
    std::array<char, 32> label{};
    std::to_chars(label.data(), &label.back(), std::round(value / resolution) * resolution,
                  std::chars_format::general, digits);
    ticks.push_back({(value - range.lower) / span, label.data()});
  }
  return ticks;
}

}  // namespace excita::detail
