#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "excita/random/detail/low_discrepancy.hpp"
#include "excita/random/detail/quantiles.hpp"
#include "excita/random/normals.hpp"

namespace excita {

enum class Sampling {
  random,
  halton,  ///< From point 1. Randomised by a shift modulo 1.
  sobol,   ///< From point 0. Randomised by nested scrambling (Owen 1995). Take 2^m of them.
};

/// The inputs that a Sample takes from a second, independent copy of itself, as sobol_indices() needs.
struct SecondCopy {
  std::vector<Index> coordinates{};
  bool path = false;
  bool everything = false;  ///< All coordinates, listed or not, and the path.

  bool has_coordinate(Index k) const {
    return everything || std::find(coordinates.begin(), coordinates.end(), k) != coordinates.end();
  }
  bool has_path() const { return everything || path; }
};

/// The random inputs of one run: a point with as many coordinates as it is asked for, and a Brownian path.
/// Both are pure functions of the members. Give the lowest coordinates to what matters most.
struct Sample {
  Index index = 0;  ///< In its sequence, from 0.
  Sampling sampling = Sampling::random;
  std::uint64_t seed = 0;
  Index replicate = 0;  ///< Each has its own randomisation of the sequence,
  int stream = 0;       ///< as has each of these. Estimators use it to keep their levels independent.
  bool randomised = true;
  int finest_level = 0;                        ///< Of those that an estimator runs this sample on.
  std::optional<std::vector<double>> given{};  ///< See sample_at().
  /// With this, coordinate k is the sequence's coordinate 2k, or 2k + 1 where it comes from the second copy.
  std::optional<SecondCopy> second_copy{};

  /// Coordinate k, strictly between 0 and 1.
  double uniform(Index k) const { return std::clamp(coordinate(k), 0x1p-53, 1 - 0x1p-53); }
  /// The same between -1 and 1,
  double symmetric(Index k) const { return 2 * coordinate(k) - 1; }
  /// and as a standard normal.
  double normal(Index k) const { return detail::normal_quantile(uniform(k)); }

  /// For Solver::restart(). The paths of consecutive samples are consecutive.
  std::uint64_t path() const {
    return (bits(key(), second_copy && second_copy->has_path() ? 1 : 0, 0, Use::path) >> 1U) + index;
  }

  EXCITA_RARE std::string describe() const {
    if (given) return detail::text("the sample at (", detail::listed(*given), ")");
    constexpr std::array kinds{"random", "Halton", "Sobol"};
    return detail::text("sample ", index, " (", kinds[static_cast<int>(sampling)], " points, seed ", seed,
                        ", replicate ", replicate, ", stream ", stream, describe_copies(), ")");
  }

 private:
  enum class Use : std::uint8_t { point, shift, scramble, path };

  EXCITA_RARE std::string describe_copies() const {
    if (!second_copy) return "";
    if (second_copy->everything) return ", second copy";
    if (second_copy->coordinates.empty() && !second_copy->path) return ", first copy";
    return detail::text(", with the coordinates {", detail::listed(second_copy->coordinates), "}",
                        second_copy->path ? " and the path" : "", " of the second copy");
  }

  detail::DrawKey key() const {
    constexpr std::uint64_t outside_time = ~std::uint64_t{1};  // a step that no noise reaches
    return detail::key_of(
        {seed, static_cast<std::uint64_t>(stream), static_cast<std::uint64_t>(replicate), outside_time});
  }

  static std::uint64_t bits(const detail::DrawKey& key, Index k, std::uint64_t counter, Use use) {
    const auto words = detail::philox<std::uint64_t>(
        {static_cast<std::uint64_t>(k), counter, counter >> 32U, key[2] + static_cast<std::uint32_t>(use)},
        {key[0], key[1]});
    return words[0] << 32U | static_cast<std::uint32_t>(words[1]);
  }

  static double fraction(std::uint64_t word) {
    return std::ldexp(static_cast<double>(word >> 12U) + 0.5, -52);
  }

  EXCITA_LAZY
  EXCITA_ENTRY double coordinate(Index k) const {
    if (k < 0 || index < 0)
      throw InvalidInput("Coordinate ", k, " of sample ", index, " was asked for. Count both from 0.");
    if (given) return k < std::ssize(*given) ? ((*given)[k] + 1) / 2 : 0.5;
    if (second_copy) k = 2 * k + (second_copy->has_coordinate(k) ? 1 : 0);
    if (sampling == Sampling::random) return fraction(bits(key(), k, index, Use::point));
    if (sampling == Sampling::sobol) return sobol_coordinate(k);
    return std::fmod(
        detail::halton(index + 1, k) + (randomised ? fraction(bits(key(), k, 0, Use::shift)) : 0), 1);
  }

  /// Scrambling flips each bit by a coin that depends on the bits before it.
  EXCITA_LAZY
  double sobol_coordinate(Index k) const {
    if (index >> 32 != 0) throw InvalidInput("There are 2^32 Sobol points. Take fewer, or more replicates.");
    const std::uint64_t point = detail::sobol(static_cast<std::uint32_t>(index), k);
    if (!randomised) return std::ldexp(static_cast<double>(point), -32);
    const detail::DrawKey coins = key();
    const std::uint64_t leaf = std::uint64_t{1} << 32U | point;  // its leading bits name a branch of the tree
    std::uint64_t flips = bits(coins, k, leaf, Use::scramble) >> 32U;
    for (unsigned bit = 0; bit < 32; ++bit)
      flips |= (bits(coins, k, leaf >> (bit + 1), Use::scramble) & 1U) << (32 + bit);
    return fraction(point << 32U ^ flips);
  }
};

/// The sample whose symmetric() coordinates are y, and 0 from there on. Without y it is the mean input.
inline Sample sample_at(std::vector<double> y = {}) {
  for (const double entry : y) {
    if (!detail::is_finite(entry) || std::abs(entry) > 1)
      throw InvalidInput("A sample's coordinate is ", entry, ". Give numbers from -1 to 1.");
  }
  return {.given = std::move(y)};
}

}  // namespace excita
