#pragma once

#include <cmath>
#include <concepts>
#include <limits>
#include <numbers>
#include <type_traits>

#include "excita/core/pack_math.hpp"

namespace excita {

/// A pack and its derivative along one direction. A formula that is evaluated on these differentiates itself.
/// Plain numbers and packs mix with them, comparisons look at the values, and the functions are those of
/// packs.
template <class V>
struct Dual {
  using Self = Dual;
  using Condition = typename V::Condition;

  V value, slope;

  Dual() = default;
  EXCITA_INLINE Dual(const V& at, const V& derivative = V(0)) : value(at), slope(derivative) {}
  template <class U>
  requires std::is_arithmetic_v<U> EXCITA_INLINE Dual(U constant) : value(constant), slope(0) {}

  EXCITA_INLINE friend Dual operator+(const Dual& a, const Dual& b) {
    return {a.value + b.value, a.slope + b.slope};
  }
  EXCITA_INLINE friend Dual operator-(const Dual& a, const Dual& b) {
    return {a.value - b.value, a.slope - b.slope};
  }
  EXCITA_INLINE friend Dual operator-(const Dual& a) { return {-a.value, -a.slope}; }
  EXCITA_INLINE friend Dual operator+(const Dual& a) { return a; }
  EXCITA_INLINE friend Dual operator*(const Dual& a, const Dual& b) {
    return {a.value * b.value, a.slope * b.value + a.value * b.slope};
  }
  EXCITA_INLINE friend Dual operator/(const Dual& a, const Dual& b) {
    const V quotient = a.value / b.value;
    return {quotient, (a.slope - quotient * b.slope) / b.value};
  }
  EXCITA_INLINE Dual& operator+=(const Dual& other) { return *this = *this + other; }
  EXCITA_INLINE Dual& operator-=(const Dual& other) { return *this = *this - other; }
  EXCITA_INLINE Dual& operator*=(const Dual& other) { return *this = *this * other; }
  EXCITA_INLINE Dual& operator/=(const Dual& other) { return *this = *this / other; }

  friend Condition operator<(const Dual& a, const Dual& b) { return a.value < b.value; }
  friend Condition operator<=(const Dual& a, const Dual& b) { return a.value <= b.value; }
  friend Condition operator>(const Dual& a, const Dual& b) { return a.value > b.value; }
  friend Condition operator>=(const Dual& a, const Dual& b) { return a.value >= b.value; }
  friend Condition operator==(const Dual& a, const Dual& b) { return a.value == b.value; }
  friend Condition operator!=(const Dual& a, const Dual& b) { return a.value != b.value; }
  EXCITA_MIXED_OPERATORS

  /// Only explains a mistake.
  template <class Plain>
  requires std::is_same_v<Plain, long double>
  operator Plain() const { return detail::as_plain_number<detail::never<Plain>>(); }

  EXCITA_INLINE friend Dual select(const Condition& condition, const Dual& yes, const Dual& no) {
    return {select(condition, yes.value, no.value), select(condition, yes.slope, no.slope)};
  }

  friend Dual abs(const Dual& x) { return select(x < 0, -x, x); }
  friend Dual fabs(const Dual& x) { return abs(x); }
  friend Dual min(const Dual& a, const Dual& b) { return select(b < a, b, a); }
  friend Dual max(const Dual& a, const Dual& b) { return select(a < b, b, a); }
  friend Dual fmin(const Dual& a, const Dual& b) { return min(a, b); }
  friend Dual fmax(const Dual& a, const Dual& b) { return max(a, b); }
  friend Dual clamp(const Dual& x, const Dual& low, const Dual& high) { return min(max(x, low), high); }

// A function, and its derivative in terms of its argument x and its value f.
#define EXCITA_DUAL_FUNCTION(function, derivative) \
  friend Dual function(const Dual& argument) {     \
    const V& x = argument.value;                   \
    const V f = function(x);                       \
    return {f, argument.times(derivative)};        \
  }

  EXCITA_DUAL_FUNCTION(sqrt, 0.5 / f)
  EXCITA_DUAL_FUNCTION(cbrt, 1 / (3 * f * f))
  EXCITA_DUAL_FUNCTION(exp, f)
  EXCITA_DUAL_FUNCTION(expm1, f + 1)
  EXCITA_DUAL_FUNCTION(exp2, (std::numbers::ln2 * f))
  EXCITA_DUAL_FUNCTION(log, 1 / x)
  EXCITA_DUAL_FUNCTION(log1p, 1 / (1 + x))
  EXCITA_DUAL_FUNCTION(log2, std::numbers::log2e / x)
  EXCITA_DUAL_FUNCTION(log10, std::numbers::log10e / x)
  EXCITA_DUAL_FUNCTION(sin, cos(x))
  EXCITA_DUAL_FUNCTION(cos, -sin(x))
  EXCITA_DUAL_FUNCTION(tan, 1 + f * f)
  EXCITA_DUAL_FUNCTION(asin, 1 / sqrt(1 - x * x))
  EXCITA_DUAL_FUNCTION(acos, -1 / sqrt(1 - x * x))
  EXCITA_DUAL_FUNCTION(atan, 1 / (1 + x * x))
  EXCITA_DUAL_FUNCTION(sinh, cosh(x))
  EXCITA_DUAL_FUNCTION(cosh, sinh(x))
  EXCITA_DUAL_FUNCTION(tanh, 1 - f * f)
  EXCITA_DUAL_FUNCTION(asinh, 1 / sqrt(x * x + 1))
  EXCITA_DUAL_FUNCTION(acosh, 1 / sqrt(x * x - 1))
  EXCITA_DUAL_FUNCTION(atanh, 1 / (1 - x * x))
  EXCITA_DUAL_FUNCTION(erf, 2 * std::numbers::inv_sqrtpi * exp(-x * x))
  EXCITA_DUAL_FUNCTION(erfc, -2 * std::numbers::inv_sqrtpi * exp(-x * x))
  EXCITA_DUAL_FUNCTION(floor, 0)
  EXCITA_DUAL_FUNCTION(ceil, 0)
  EXCITA_DUAL_FUNCTION(round, 0)
#undef EXCITA_DUAL_FUNCTION

  template <detail::PlainNumber Exponent>
  friend Dual pow(const Dual& x, Exponent n) {
    if constexpr (std::integral<Exponent>)
      return n == 0 ? Dual(1) : Dual(pow(x.value, n), n * pow(x.value, n - 1) * x.slope);
    else
      return pow(x, Dual(n));
  }
  template <detail::PlainNumber Base>
  friend Dual pow(Base base, const Dual& y) {
    return pow(Dual(base), y);
  }
  friend Dual pow(const Dual& x, const Dual& y) {
    const V f = pow(x.value, y.value);
    return {f, x.times(y.value * pow(x.value, y.value - 1)) + y.times(select(f == 0, 0, f * log(x.value)))};
  }
  friend Dual hypot(const Dual& x, const Dual& y) {
    const V f = hypot(x.value, y.value);
    return {f, x.times(x.value / f) + y.times(y.value / f)};
  }
  friend Dual atan2(const Dual& y, const Dual& x) {
    const V square = x.value * x.value + y.value * y.value;
    return {atan2(y.value, x.value), y.times(x.value / square) - x.times(y.value / square)};
  }
  friend Dual fmod(const Dual& x, const Dual& y) {
    const V f = fmod(x.value, y.value);
    return {f, x.slope - round((x.value - f) / y.value) * y.slope};
  }
  EXCITA_WITH_PLAIN_NUMBERS(Dual, hypot, hypot(a, b))
  EXCITA_WITH_PLAIN_NUMBERS(Dual, atan2, atan2(a, b))
  EXCITA_WITH_PLAIN_NUMBERS(Dual, fmod, fmod(a, b))
  EXCITA_WITH_PLAIN_NUMBERS(Dual, fmin, fmin(a, b))
  EXCITA_WITH_PLAIN_NUMBERS(Dual, fmax, fmax(a, b))

 private:
  /// The chain rule. Where a function has no finite derivative, as sqrt at 0, it counts as flat, so that
  /// Newton's method can leave that point.
  EXCITA_INLINE V times(const V& derivative) const {
    return select(abs(derivative) <= std::numeric_limits<typename V::Lane>::max(), derivative * slope, 0);
  }
};

}  // namespace excita
