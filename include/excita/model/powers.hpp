#pragma once

#include <cmath>
#include <type_traits>

#include "excita/core/pack_math.hpp"

// Functions that packs would compute lane by lane, spelled so that they work on all lanes at once.
namespace excita {

/// x to the power p, for an x that is not negative.
template <class T>
T power(const T& x, const T& p) {
  using std::exp, std::log;
  return select(p == 0, T(1), exp(p * log(x)));
}

namespace detail {

template <int N, class T>
T whole_power(const T& x) {
  if constexpr (N < 0) {
    return 1 / whole_power<-N>(x);
  } else if constexpr (N <= 1) {
    return N == 1 ? x : T(1);
  } else {
    const T half = whole_power<N / 2>(x);
    return N % 2 == 0 ? half * half : half * half * x;
  }
}

}  // namespace detail

/// x to the power p, where p is a parameter that is usually the whole number N.
template <int N, class T>
T power_near(const T& x, const T& p) {
  using std::pow;
  if constexpr (std::is_arithmetic_v<T>) {
    if (p != N) return pow(x, p);
  } else {
    if (any(p != N)) [[unlikely]]
      return select(p == N, detail::whole_power<N>(x), pow(x, p));
  }
  return detail::whole_power<N>(x);
}

/// The hyperbolic tangent.
template <class T>
T tanh_by_exp(const T& x) {
  using std::abs, std::expm1;
  const T excess = expm1(-2 * abs(x)), magnitude = -excess / (2 + excess);
  return select(x < 0, -magnitude, magnitude);
}

}  // namespace excita
