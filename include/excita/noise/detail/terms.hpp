#pragma once

#include <algorithm>
#include <cstdint>
#include <optional>
#include <type_traits>
#include <utility>

// A noise may be made of others, which a gain multiplies, a filter colours or a sum adds. Its *terms* are the
// innermost ones, which have the seeds.
namespace excita::detail {

/// It has no Sampler for one field, but specialises SourcesFor.
template <class Noise>
concept DrivesWholeState = requires {
  requires Noise::drives_whole_state;
};

/// It changes the increment of its member `noise`, on the fields that this names.
template <class Noise>
concept WrapsNoise = requires(Noise& outer) {
  outer.noise;
  requires requires { outer.gain; } || !requires {
    outer.fields;
  };
};

/// The noise that names the fields: itself, or the one that it wraps.
template <class Noise>
auto& additive_part(Noise& noise) {
  if constexpr (WrapsNoise<Noise>)
    return additive_part(noise.noise);
  else
    return noise;
}

template <class Noise>
using AdditivePart = std::remove_cvref_t<decltype(additive_part(std::declval<Noise&>()))>;

/// It is a NoiseSum, perhaps inside gains and filters.
template <class Noise>
concept HasSumInside = DrivesWholeState<AdditivePart<Noise>> && requires(AdditivePart<Noise>& sum) {
  sum.second;
};

template <class Noise, class Visit>
void for_each_term(Noise& noise, const Visit& visit) {
  if constexpr (WrapsNoise<Noise> || (DrivesWholeState<Noise> && requires { noise.noise; })) {
    for_each_term(noise.noise, visit);
  } else if constexpr (HasSumInside<Noise>) {
    for_each_term(noise.first, visit);
    for_each_term(noise.second, visit);
  } else if constexpr (!std::is_empty_v<Noise>) {
    visit(noise);
  }
}

/// Another seed, as far from the usual ones as from this (Knuth's linear congruential step).
inline std::uint64_t next_seed(std::uint64_t seed) {
  return seed * 6364136223846793005U + 1442695040888963407U;
}

/// That of a single term, and a hash of those of several. Empty if no term has one.
template <class Noise>
std::optional<std::uint64_t> seed_of(const Noise& noise) {
  std::optional<std::uint64_t> seed;
  for_each_term(noise, [&]([[maybe_unused]] const auto& term) {
    if constexpr (requires { term.seed; }) seed = (seed ? next_seed(*seed) : 0) + term.seed;
  });
  return seed;
}

/// The widest spacing at which a term samples its path. A term that names none takes `dt`.
template <class Noise>
double path_dt_of(const Noise& noise, double dt) {
  double widest = 0;
  for_each_term(noise,
                [&](const auto& term) { widest = std::max(widest, term.path_dt > 0 ? term.path_dt : dt); });
  return widest > 0 ? widest : dt;
}

/// Whether its increment is the integral of a process with finite values, rather than white in time.
template <class Noise>
constexpr bool is_smooth_in_time() {
  if constexpr (requires { Noise::is_coloured; })
    return Noise::is_coloured;
  else if constexpr (WrapsNoise<Noise>)
    return is_smooth_in_time<decltype(Noise::noise)>();
  else
    return false;
}

}  // namespace excita::detail
