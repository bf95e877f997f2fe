#pragma once

#include <bit>
#include <concepts>
#include <cstdint>
#include <type_traits>

// In these modes newer versions of clang delete code that so much as passes NaN to a function, so no test of
// the bits could find it.
#if defined(__clang__) && __clang_major__ >= 15 && __FINITE_MATH_ONLY__
#error \
    "-ffast-math, -Ofast and -ffinite-math-only make clang remove excita's guards against NaN. Add -fno-finite-math-only after them."
#elif defined(__clang__) && defined(__OPTIMIZE__) && !__FINITE_MATH_ONLY__
// Half of that mode sets no macro, so the optimiser is asked whether it knows the answers in advance.
[[gnu::error(
    "-fno-honor-nans and -fno-honor-infinities make clang remove excita's guards against NaN. Leave them "
    "out.")]] void
excita_needs_nan_and_infinity();
[[gnu::used]] static void excita_require_nan_and_infinity(double x) {
  const bool is_nan = __builtin_isnan(x) != 0, is_infinite = __builtin_isinf(x) != 0;
  if (__builtin_constant_p(is_nan) || __builtin_constant_p(is_infinite)) excita_needs_nan_and_infinity();
}
#endif

namespace excita::detail {

template <std::floating_point Real>
using BitsOf = std::conditional_t<sizeof(Real) == 8, std::int64_t, std::int32_t>;

template <std::floating_point Real>
inline constexpr auto exponent_bits = static_cast<BitsOf<Real>>(sizeof(Real) == 8 ? 0x7ff0000000000000
                                                                                  : 0x7f800000);

/// Looks at the bits, since -ffast-math makes std::isfinite always true.
template <std::floating_point Real>
constexpr bool is_finite(Real x) {
  auto bits = std::bit_cast<BitsOf<Real>>(x);
#if __FINITE_MATH_ONLY__
  if (!std::is_constant_evaluated()) asm("" : "+r"(bits));  // hides that they come from a "finite" number
#endif
  return (bits & exponent_bits<Real>) != exponent_bits<Real>;
}

}  // namespace excita::detail
