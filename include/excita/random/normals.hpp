#pragma once

#include <array>
#include <cstdint>
#include <numbers>

#include "excita/core/pack_math.hpp"
#include "excita/random/detail/philox.hpp"

namespace excita {

/// Names one family of independent standard normals. There is no generator state: a normal is a
/// pure function of these four numbers and its site.
struct Draw {
  std::uint64_t seed = 0;
  std::uint64_t stream = 0;  ///< Keeps apart what shares a seed, such as the fields of a model.
  std::uint64_t sample = 0;
  std::uint64_t step = 0;
};

namespace detail {

// A normal is the end of a long chain, so several registers go through it side by side.
using Words = Pack<std::uint32_t, 16>;
using Normals = Pack<float, Words::width>;

/// Those of two pairs of normals in each lane.
using PairWords = Pack<std::uint32_t, 2 * Words::width>;
using Pairs = Pack<float, PairWords::width>;

/// The coefficients, lowest first, evaluated at x by Horner's rule.
template <std::size_t Count>
EXCITA_INLINE Pairs polynomial(const Pairs& x, const std::array<float, Count>& coefficients) {
  Pairs value = coefficients[Count - 1];
  EXCITA_UNROLL
  for (std::size_t k = 2; k <= Count; ++k) value = in_step(multiply_add(value, x, coefficients[Count - k]));
  return value;
}

/// sqrt(-2 ln u), where u = (word / 2 + 1/2) / 2^31 lies in (0, 1]. It reaches 6.66.
EXCITA_INLINE Pairs normal_radius(const PairWords& word) {
  const Pairs scaled = in_step(convert<float>(reinterpret<std::int32_t>(word >> 1)) + 0.5F);
  // scaled = m 2^e with m between sqrt(1/2) and sqrt(2), and ln m = 2 artanh((m - 1) / (m + 1)).
  constexpr auto root_half = std::bit_cast<std::int32_t>(std::numbers::sqrt2_v<float> / 2);
  const auto bits = reinterpret<std::int32_t>(scaled);
  const auto e = (bits - root_half) >> 23;
  const Pairs m = in_step(reinterpret<float>(bits - (e << 23)));
  const Pairs z = in_step((m - 1) / (m + 1));
  const Pairs from_e = in_step(convert<float>(31 - e) * (2 * std::numbers::ln2_v<float>));
  const Pairs log_of_m =
      in_step(z * polynomial(in_step(z * z), std::array{2.F, 2.F / 3, 2.F / 5, 2.F / 7, 2.F / 9}));
  return in_step(sqrt(multiply_add(-2, log_of_m, from_e)));
}

/// Two independent standard normals per lane from two random words (Box and Muller 1958).
EXCITA_INLINE std::array<Pairs, 2> box_muller(const PairWords& first, const PairWords& second) {
  const Pairs radius = normal_radius(first);
  // The word gives an angle in the right half circle; its lowest bit mirrors that to the left.
  const Pairs angle =
      in_step(convert<float>(reinterpret<std::int32_t>(second)) * (std::numbers::pi_v<float> / 0x1p32F));
  const Pairs square = in_step(angle * angle);
  const Pairs sine = angle * polynomial(square, std::array{1.F, -1.F / 6, 1.F / 120, -1.F / 5040,
                                                           1.F / 362880, -1.F / 39916800});
  const Pairs cosine = polynomial(
      square, std::array{1.F, -1.F / 2, 1.F / 24, -1.F / 720, 1.F / 40320, -1.F / 3628800, 1.F / 479001600});
  const Pairs mirrored = reinterpret<float>(reinterpret<std::uint32_t>(radius) ^ (second << 31));
  return {multiply_add(mirrored, cosine, 0), multiply_add(radius, sine, 0)};
}

/// A Draw hashed to 96 bits: the Philox key, and the word of the counter that sites leave free.
using DrawKey = std::array<std::uint32_t, 3>;

inline DrawKey key_of(const Draw& draw) {
  const auto path = philox<std::uint64_t>({draw.sample, draw.sample >> 32U, draw.stream, draw.stream >> 32U},
                                          {draw.seed, draw.seed >> 32U});
  const auto key = philox<std::uint64_t>({draw.step, draw.step >> 32U, path[2], path[3]}, {path[0], path[1]});
  return {static_cast<std::uint32_t>(key[0]), static_cast<std::uint32_t>(key[1]),
          static_cast<std::uint32_t>(key[2])};
}

/// In each lane, the four normals of one quad: sites 4 i ... 4 i + 3 of the row (j, k).
EXCITA_INLINE std::array<Normals, 4> quad_normals(const std::array<Words, 3>& quad,
                                                  const std::array<Words, 3>& key) {
  // Even and odd lanes go through Philox side by side, as the two registers of one pack.
  using Both = Pack<std::uint64_t, Words::register_width>;
  std::array<PairWords, 2> words;
  EXCITA_UNROLL
  for (int r = 0; r < Words::num_registers; ++r) {
    const auto spread = [r](const Words& from) __attribute__((always_inline)) {
      Both both;
      both.registers[0] = reinterpret<std::uint64_t>(from).registers[r];
      both.registers[1] = both.registers[0] >> 32;
      return both;
    };
    const auto drawn = philox<Both>({spread(quad[0]), spread(quad[1]), spread(quad[2]), spread(key[2])},
                                    {spread(key[0]), spread(key[1])});
    EXCITA_UNROLL
    for (int k = 0; k < 4; ++k)
      words[k % 2].registers[k / 2 * Words::num_registers + r] =
          (Words::Register)((drawn[k].registers[0] & 0xffffffffU) | (drawn[k].registers[1] << 32));
  }
  const std::array<Pairs, 2> pairs = box_muller(words[0], words[1]);
  std::array<Normals, 4> normals;
  EXCITA_UNROLL
  for (int k = 0; k < 4; ++k) {
    EXCITA_UNROLL
    for (int r = 0; r < Words::num_registers; ++r)
      normals[k].registers[r] = pairs[k % 2].registers[k / 2 * Words::num_registers + r];
  }
  return normals;
}

}  // namespace detail

/// The standard normal of a draw at a site of the integer lattice, in single precision.
/// Noises compute many of these at once; this is their definition.
inline float standard_normal(const Draw& draw, const std::array<std::int32_t, 3>& site) {
  const detail::DrawKey key = detail::key_of(draw);
  return detail::quad_normals({site[0] >> 2, site[1], site[2]}, {key[0], key[1], key[2]})[site[0] & 3][0];
}

}  // namespace excita
