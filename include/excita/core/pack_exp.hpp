#pragma once

#include <array>
#include <bit>
#include <concepts>
#include <cstdint>
#include <limits>
#include <numbers>
#include <type_traits>

#include "excita/core/detail/finite.hpp"
#include "excita/core/detail/pack_hardware.hpp"
#include "excita/core/pack.hpp"

// exp, expm1 and log on all lanes at once, with the special values of <cmath>.
namespace excita {

namespace detail {

#if defined(__FAST_MATH__) || defined(__ASSOCIATIVE_MATH__) || defined(__clang__)  // clang gives no sign
constexpr bool may_reassociate = true;
#else
constexpr bool may_reassociate = false;
#endif

template <std::floating_point T>
struct FloatFormat {
  using Bits = std::make_unsigned_t<BitsOf<T>>;
  static constexpr bool is_double = sizeof(T) == 8;
  static constexpr int fraction_bits = std::numeric_limits<T>::digits - 1;
  static constexpr int bias = std::numeric_limits<T>::max_exponent - 1;
  static constexpr Bits fraction_mask = (Bits{1} << fraction_bits) - 1;
  /// From this number up to twice it, the fraction's bits count the whole numbers.
  static constexpr T counter = static_cast<T>(Bits{1} << fraction_bits);

  /// ln 2 in two parts, of which the first times an exponent is exact (Cody and Waite 1980).
  static constexpr T ln2_high = is_double ? 0x1.62e42fefa0p-1 : 0x1.62e4p-1;
  static constexpr T ln2_low = is_double ? 0x1.cf79abc9e3b3ap-40 : 0x1.7f7d1cf79abcap-20;

  /// For small whole numbers. AVX2 has no such conversion of 64 bits.
  template <int N>
  EXCITA_INLINE static Pack<T, N> as_number(const Pack<Bits, N>& whole) {
    return reinterpret<T>(whole | std::bit_cast<Bits>(counter)) - counter;
  }

  /// x, behind the top one of some bits, which is 0 though the compiler does not know it. Reassociation then
  /// cannot multiply out the difference that gave x.
  template <int N>
  EXCITA_INLINE static Pack<T, N> hidden(const Pack<T, N>& x, const Pack<Bits, N>& bits) {
    return reinterpret<T>(reinterpret<Bits>(x) ^ (bits >> (8 * sizeof(T) - 1)));
  }
};

/// The sum of coefficient(First + k) x^k for k < Terms, by Estrin's scheme, whose chains are short.
template <int Terms, auto coefficient, int First = 0, class T, int N>
EXCITA_INLINE Pack<T, N> polynomial(const Pack<T, N>& x) {
  if constexpr (Terms == 1) {
    constexpr auto constant = static_cast<T>(coefficient(First));
    return constant;
  } else {
    constexpr int half = static_cast<int>(std::bit_floor(Terms - 1U));
    Pack<T, N> power = x;
    EXCITA_UNROLL
    for (int reached = 1; reached < half; reached *= 2) power *= power;
    return polynomial<half, coefficient, First>(x) +
           power * polynomial<Terms - half, coefficient, First + half>(x);
  }
}

/// 1 / (k + 2)!
constexpr double exp_coefficient(int k) { return k < 0 ? 1 : exp_coefficient(k - 1) / (k + 2); }

/// 2 / (2 k + 3). For doubles, seven terms through Chebyshev's nodes do as well as ten of that series.
template <std::floating_point T>
constexpr double atanh_coefficient(int k) {
  constexpr std::array fitted{0.666666666666667,   0.39999999999899444, 0.2857142862600327,
                              0.22222211130259878, 0.18182889455674947, 0.15331710618210773,
                              0.1461658542488862};
  return sizeof(T) == 8 ? fitted[k] : 2.0 / (2 * k + 3);
}

/// exp(x) = (1 + excess) first second. The last two are powers of 2, and only their product over- or
/// underflows.
template <std::floating_point T, int N>
struct ExpParts {
  using Format = FloatFormat<T>;

  EXCITA_INLINE explicit ExpParts(Pack<T, N> x) {
    constexpr T limit = Format::is_double ? 750 : 105;
    x = clamped(x, -limit, limit);
    constexpr T offset = Format::counter + 2 * Format::bias;
    const Pack<T, N> rounded = x * std::numbers::log2e_v<T> + offset;
    const auto biased = reinterpret<typename Format::Bits>(rounded);  // the shifts below drop its upper bits
    Pack<T, N> exponent = rounded - offset;
    if constexpr (may_reassociate)  // the offset would cancel
      exponent = Format::hidden(Format::as_number(biased & Format::fraction_mask) - 2 * Format::bias, biased);
    const Pack<T, N> r = (x - exponent * Format::ln2_high) - exponent * Format::ln2_low;
    excess = r + r * r * polynomial<(Format::is_double ? 12 : 6), exp_coefficient>(r);
    first = reinterpret<T>((biased >> 1) << Format::fraction_bits);
    second = reinterpret<T>((biased - (biased >> 1)) << Format::fraction_bits);
  }

  EXCITA_INLINE Pack<T, N> whole() const { return (first + excess * first) * second; }

  Pack<T, N> excess, first, second;
};

template <std::floating_point T, int N>
EXCITA_INLINE Pack<T, N> exp_of(const Pack<T, N>& x) {
  return ExpParts<T, N>(x).whole();
}

template <std::floating_point T, int N>
EXCITA_INLINE Pack<T, N> expm1_of(const Pack<T, N>& x) {
  const ExpParts<T, N> parts(x);
  const Pack<T, N> power = parts.first * parts.second;
  return select(x > 40, parts.whole(), power * parts.excess + (power - 1));
}

/// For a normal, positive x whose exponent is stored with a bias. With x = 2^e (1 + f) and 1 + f between the
/// roots of 1/2 and 2, the logarithm is e ln 2 + 2 atanh(s) for s = f / (2 + f).
template <std::floating_point T, int N>
EXCITA_INLINE Pack<T, N> log_of_normal(const Pack<T, N>& x, const std::type_identity_t<Pack<T, N>>& bias) {
  using Format = FloatFormat<T>;
  using Bits = typename Format::Bits;
  constexpr Bits least = std::bit_cast<Bits>(std::numbers::sqrt2_v<T> / 2), one = std::bit_cast<Bits>(T{1});
  const auto bits = reinterpret<Bits>(x) + (one - least);
  Pack<T, N> e = Format::as_number(bits >> Format::fraction_bits) - bias;
  if constexpr (may_reassociate) e = Format::hidden(e, bits);
  const Pack<T, N> m = reinterpret<T>((bits & Format::fraction_mask) + least), f = m - 1, s = f / (m + 1);
  const Pack<T, N> tail = s * s * polynomial<(Format::is_double ? 7 : 4), atanh_coefficient<T>>(s * s);
  return e * Format::ln2_high + (f - (s * (f - tail) - e * Format::ln2_low));
}

/// Without a branch, and with all bits set unless x is normal and positive.
template <int N>
EXCITA_INLINE Pack<double, N> log_or_nan(const Pack<double, N>& x) {
  // The addition turns the bits of those x, and no others, into integers of 2 least or more.
  constexpr std::int64_t least = std::bit_cast<std::int64_t>(std::numeric_limits<double>::min());
  const auto shifted = reinterpret<std::int64_t>(reinterpret<std::uint64_t>(x) + least);
  const auto others = std::bit_cast<Pack<std::int64_t, N>>(shifted < 2 * least);
  return reinterpret<double>(reinterpret<std::int64_t>(log_of_normal(x, FloatFormat<double>::bias)) | others);
}

template <std::floating_point T, int N>
EXCITA_INLINE Pack<T, N> log_of(const Pack<T, N>& x) {
  using Format = FloatFormat<T>;
  using Limits = std::numeric_limits<T>;
#if !__FINITE_MATH_ONLY__
  if constexpr (Format::is_double) {
    if (all_lanes(x >= Limits::min() && x <= Limits::max())) [[likely]]
      return log_of_normal(x, Format::bias);
  }
#endif
  const auto is_denormal = x < Limits::min();
  const Pack<T, N> usual =
      log_of_normal(select(is_denormal, x * Format::counter, x),
                    select(is_denormal, Format::bias + Format::fraction_bits, Format::bias));
  const Pack<T, N> special = select(x == 0, -Limits::infinity(), select(x < 0, Limits::quiet_NaN(), x));
#if __FINITE_MATH_ONLY__
  return keeping_above(exponent_bits<T> - 1, x, select(x > 0, usual, special));
#else
  return select(x > 0 && x <= Limits::max(), usual, special);
#endif
}

/// An ionic model has some sixty of these. Called, they stay in the processor's cache of instructions and
/// compile quickly; and being `const`, equal calls are still shared.
template <class OneRegister, OneRegister (*function)(const OneRegister&)>
[[gnu::const, gnu::noinline]] typename OneRegister::Register on_register(
    typename OneRegister::Register x) noexcept {
  OneRegister pack;
  pack.registers[0] = x;
  return function(pack).registers[0];
}

}  // namespace detail

#define EXCITA_BY_REGISTER(function)                                                    \
  template <std::floating_point T, int N>                                               \
  EXCITA_INLINE Pack<T, N> function(Pack<T, N> x) {                                     \
    using One = Pack<T, Pack<T, N>::register_width>;                                    \
    EXCITA_UNROLL                                                                       \
    for (auto& r : x.registers) r = detail::on_register<One, detail::function##_of>(r); \
    return x;                                                                           \
  }

EXCITA_BY_REGISTER(exp)
EXCITA_BY_REGISTER(expm1)
EXCITA_BY_REGISTER(log)
#undef EXCITA_BY_REGISTER

}  // namespace excita
