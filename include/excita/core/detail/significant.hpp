#pragma once

#include <cmath>

namespace excita::detail {

/// Rounded to some significant digits, so that the samples of a study do not each give a warning of their
/// own.
inline double significant(double x, int digits) {
  const double unit = x == 0 ? 1 : std::pow(10.0, std::floor(std::log10(std::abs(x))) + 1 - digits);
  return std::round(x / unit) * unit;
}

}  // namespace excita::detail
