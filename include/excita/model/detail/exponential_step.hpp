#pragma once

#include <cstddef>

#include "excita/core/pack_math.hpp"

// With its coefficients frozen, dy/dt = f + slope (y - y0) moves y by h phi(h slope) f in a time h.
namespace excita::detail {

constexpr double phi_coefficient(int k) { return exp_coefficient(k - 1); }

/// (exp(z) - 1) / z. Most fields are slow, and for them its series is exact to rounding.
template <class T>
EXCITA_INLINE T phi(const T& z) {
  const T series = polynomial<7, phi_coefficient>(z);
  const auto is_small = abs(z) < 1.0 / 32;
  return all_lanes(is_small) ? series : select(is_small, series, expm1(z) / z);
}

/// Turns the openings of some gates, and their speeds after them, into the factors of the step from y to
/// y + gain - loss y (Rush and Larsen 1978).
template <class T>
[[gnu::noinline]] void make_step_factors(T* terms, std::size_t gates, const T& h) {
  for (std::size_t k = 0; k < gates; ++k) {
    const T reach = h * phi(-h * terms[gates + k]);
    terms[k] *= reach, terms[gates + k] *= reach;
  }
}

}  // namespace excita::detail
