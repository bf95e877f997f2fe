#pragma once

#include <bit>
#include <concepts>
#include <cstdint>
#include <type_traits>

namespace excita::detail {

template <std::floating_point Real>
using BitsOf = std::conditional_t<sizeof(Real) == 8, std::int64_t, std::int32_t>;

template <std::floating_point Real>
inline constexpr auto exponent_bits = static_cast<BitsOf<Real>>(sizeof(Real) == 8 ? 0x7ff0000000000000
                                                                                  : 0x7f800000);

/// Looks at the bits, since -ffast-math makes std::isfinite always true.
template <std::floating_point Real>
constexpr bool is_finite(Real x) {
  return (std::bit_cast<BitsOf<Real>>(x) & exponent_bits<Real>) != exponent_bits<Real>;
}

}  // namespace excita::detail
