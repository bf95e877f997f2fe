#pragma once

#include <cmath>
#include <concepts>
#include <limits>
#include <type_traits>

#include "excita/core/detail/finite.hpp"
#include "excita/core/detail/pack_hardware.hpp"
#include "excita/core/pack.hpp"
#include "excita/core/pack_exp.hpp"

// The functions of <cmath> on packs. A model calls them unqualified.
namespace excita {

template <std::floating_point T, int N>
EXCITA_INLINE Pack<T, N> abs(const Pack<T, N>& x) {
  using Bits = detail::BitsOf<T>;
  return detail::reinterpret<T>(detail::reinterpret<Bits>(x) & std::numeric_limits<Bits>::max());
}

template <std::floating_point T, int N>
EXCITA_INLINE Pack<T, N> fabs(const Pack<T, N>& x) {
  return abs(x);
}

template <std::floating_point T, int N>
EXCITA_INLINE Pack<T, N> sqrt(Pack<T, N> x) {
  EXCITA_UNROLL
  for (auto& r : x.registers) r = detail::register_sqrt<T>(r);
  return x;
}

template <std::floating_point T, int N>
EXCITA_INLINE Pack<T, N> floor(Pack<T, N> x) {
  EXCITA_UNROLL
  for (auto& r : x.registers) r = detail::register_floor<T>(r);
  return x;
}

#define EXCITA_LANE_BY_LANE(function)                                        \
  template <std::floating_point T, int N>                                    \
  Pack<T, N> function(const Pack<T, N>& x) {                                 \
    return Pack<T, N>::generate([&](int i) { return std::function(x[i]); }); \
  }

EXCITA_LANE_BY_LANE(log1p)
EXCITA_LANE_BY_LANE(log10)
EXCITA_LANE_BY_LANE(cbrt)
EXCITA_LANE_BY_LANE(sin)
EXCITA_LANE_BY_LANE(cos)
EXCITA_LANE_BY_LANE(tan)
EXCITA_LANE_BY_LANE(asin)
EXCITA_LANE_BY_LANE(acos)
EXCITA_LANE_BY_LANE(atan)
EXCITA_LANE_BY_LANE(sinh)
EXCITA_LANE_BY_LANE(cosh)
EXCITA_LANE_BY_LANE(tanh)
EXCITA_LANE_BY_LANE(erf)
EXCITA_LANE_BY_LANE(ceil)
EXCITA_LANE_BY_LANE(round)
EXCITA_LANE_BY_LANE(exp2)
EXCITA_LANE_BY_LANE(log2)
EXCITA_LANE_BY_LANE(erfc)
EXCITA_LANE_BY_LANE(asinh)
EXCITA_LANE_BY_LANE(acosh)
EXCITA_LANE_BY_LANE(atanh)
#undef EXCITA_LANE_BY_LANE

// A function of two packs a and b, either of which may be a plain number.
#define EXCITA_OF_TWO_PACKS(function, formula)                                        \
  template <class T, int N>                                                           \
  EXCITA_INLINE Pack<T, N> function(const Pack<T, N>& a, const Pack<T, N>& b) {       \
    return formula;                                                                   \
  }                                                                                   \
  template <class T, int N>                                                           \
  EXCITA_INLINE Pack<T, N> function(const Pack<T, N>& a, std::type_identity_t<T> b) { \
    return function(a, Pack<T, N>(b));                                                \
  }                                                                                   \
  template <class T, int N>                                                           \
  EXCITA_INLINE Pack<T, N> function(std::type_identity_t<T> a, const Pack<T, N>& b) { \
    return function(Pack<T, N>(a), b);                                                \
  }

EXCITA_OF_TWO_PACKS(min, select(b < a, b, a))
EXCITA_OF_TWO_PACKS(max, select(a < b, b, a))
EXCITA_OF_TWO_PACKS(fmin, min(a, b))
EXCITA_OF_TWO_PACKS(fmax, max(a, b))
EXCITA_OF_TWO_PACKS(pow, (Pack<T, N>::generate([&](int i) { return std::pow(a[i], b[i]); })))
EXCITA_OF_TWO_PACKS(atan2, (Pack<T, N>::generate([&](int i) { return std::atan2(a[i], b[i]); })))
EXCITA_OF_TWO_PACKS(hypot, (Pack<T, N>::generate([&](int i) { return std::hypot(a[i], b[i]); })))
EXCITA_OF_TWO_PACKS(fmod, (Pack<T, N>::generate([&](int i) { return std::fmod(a[i], b[i]); })))
#undef EXCITA_OF_TWO_PACKS

template <class T, int N>
EXCITA_INLINE Pack<T, N> clamp(const Pack<T, N>& x, const std::type_identity_t<Pack<T, N>>& low,
                               const std::type_identity_t<Pack<T, N>>& high) {
  return min(max(x, low), high);
}

/// A whole power, by repeated squaring.
template <std::floating_point T, int N, std::integral Exponent>
EXCITA_INLINE Pack<T, N> pow(Pack<T, N> base, Exponent exponent) {
  Pack<T, N> power = 1;
  for (Exponent rest = exponent; rest != 0; rest /= 2) {
    if (rest % 2 != 0) power *= base;
    base *= base;
  }
  return std::cmp_less(exponent, 0) ? 1 / power : power;
}

}  // namespace excita
