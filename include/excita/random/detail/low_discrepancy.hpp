#pragma once

#include <array>
#include <bit>
#include <cstdint>
#include <string_view>

#if defined(EXCITA_HAS_BOOST) && __has_include(<boost/random/detail/sobol_table.hpp>)
#define EXCITA_HAS_SOBOL_TABLE
// Only Joe and Kuo's table: Boost's engine skips the first point, and is slow to compile.
#include <boost/random/detail/sobol_table.hpp>
#endif

#include "excita/core/detail/buffer.hpp"
#include "excita/core/types.hpp"

// Coordinates of the points of Halton (1960) and Sobol (1967), each by itself.
namespace excita::detail {

inline constexpr Index most_quasi_dimensions = 3667;

inline void require_quasi_dimension(std::string_view sequence, Index coordinate) {
  if (coordinate < most_quasi_dimensions) return;
  throw InvalidInput(sequence, " points have ", most_quasi_dimensions, " dimensions, and coordinate ",
                     coordinate, " was asked for. Use fewer modes, or Sampling::random.");
}

EXCITA_RARE inline Buffer<int> first_primes(Index count) {
  Buffer<int> primes;
  for (int candidate = 2; std::ssize(primes) < count; ++candidate) {
    Index k = 0;
    while (k < std::ssize(primes) && candidate % primes[k] != 0) ++k;
    if (k == std::ssize(primes)) primes.push_back(candidate);
  }
  return primes;
}

/// The index's digits in the coordinate's prime, mirrored at the point.
inline double halton(std::uint64_t index, Index coordinate) {
  require_quasi_dimension("Halton", coordinate);
  static const Buffer<int> primes = first_primes(most_quasi_dimensions);
  const int base = primes[coordinate];
  double sum = 0, unit = 1;
  for (; index > 0; index /= base) sum += static_cast<double>(index % base) * (unit /= base);
  return sum;
}

/// In units of 2^-32, with the direction numbers of Joe and Kuo (2008). Point 0 is the origin.
inline std::uint32_t sobol([[maybe_unused]] std::uint32_t index, Index coordinate) {
  require_quasi_dimension("Sobol", coordinate);
#if defined(EXCITA_HAS_SOBOL_TABLE)
  using Table = boost::random::detail::qrng_tables::sobol;
  const unsigned polynomial = coordinate > 0 ? Table::polynomial(coordinate - 1) : 1;
  const int degree = static_cast<int>(std::bit_width(polynomial)) - 1;
  std::array<std::uint32_t, 32> directions{};
  std::uint32_t point = 0;
  for (int bit = 0; index > 0; ++bit, index >>= 1U) {
    if (coordinate == 0 || bit < degree) {
      directions[bit] = (coordinate > 0 ? std::uint32_t{Table::minit(coordinate - 1, bit)} : 1U)
                        << (31 - bit);
    } else {
      directions[bit] = directions[bit - degree] >> degree;
      for (int back = 1; back <= degree; ++back)
        directions[bit] ^= (polynomial >> (degree - back) & 1U) * directions[bit - back];
    }
    point ^= (index & 1U) * directions[bit];
  }
  return point;
#else
  throw MissingPackage("Sampling::sobol", "Boost.Random with its Sobol table (libboost-dev)",
                       "-DEXCITA_HAS_BOOST");
#endif
}

}  // namespace excita::detail
