#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <numbers>

namespace excita::detail {

/// The z below which a standard normal lies with a probability strictly between 0 and 1. Halley's method
/// polishes formula 26.2.22 of Abramowitz and Stegun (1964).
inline double normal_quantile(double probability) {
  const double tail = std::min(probability, 1 - probability), t = std::sqrt(-2 * std::log(tail));
  double z = t - (2.30753 + 0.27061 * t) / (1 + t * (0.99229 + 0.04481 * t));
  for (int iteration = 0; iteration < 3; ++iteration) {
    const double density = std::exp(-z * z / 2) / std::sqrt(2 * std::numbers::pi);
    const double step = (std::erfc(z / std::numbers::sqrt2) / 2 - tail) / density;
    z += step / (1 - z * step / 2);
  }
  return probability == 0.5 ? 0 : std::copysign(z, probability - 0.5);
}

/// The 97.5 % quantile of Student's distribution, to three digits: Fisher's series beyond the first few.
inline double student_quantile(std::size_t freedom) {
  constexpr std::array first{0.0, 12.706, 4.303, 3.182, 2.776};
  const double x = 1 / static_cast<double>(std::max<std::size_t>(freedom, 1));
  return freedom < first.size() ? first[freedom]
                                : 1.959964 + x * (2.3723 + x * (2.8225 + x * (2.556 + x * 1.59)));
}

}  // namespace excita::detail
