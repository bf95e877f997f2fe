#pragma once

#include <array>
#include <utility>

#include "excita/core/pack.hpp"

// Operations across the lanes of packs.
namespace excita::detail {

/// Lane i is lane source(i) of a followed by b. Each is one register.
template <auto source, class T, int N>
requires(Pack<T, N>::num_registers == 1)
    EXCITA_INLINE Pack<T, N> shuffle(const Pack<T, N>& a, const Pack<T, N>& b) {
  Pack<T, N> result;
  [&]<int... i>(std::integer_sequence<int, i...>) __attribute__((always_inline)) {
    result.registers[0] = __builtin_shufflevector(a.registers[0], b.registers[0], source(i)...);
  }
  (std::make_integer_sequence<int, N>());
  return result;
}

template <int N, int half>
constexpr int zipped_lane(int i) {
  return half * N / 2 + i / 2 + i % 2 * N;
}

/// a0 b0 a1 b1 ..., which fills two packs.
template <class T, int N>
EXCITA_INLINE std::array<Pack<T, N>, 2> zip(const Pack<T, N>& a, const Pack<T, N>& b) {
  return {shuffle<zipped_lane<N, 0>>(a, b), shuffle<zipped_lane<N, 1>>(a, b)};
}

/// The lanes of a and b in groups of `size`: the even groups of both in turn, or the odd ones.
template <int N, int size, int odd>
constexpr int grouped_lane(int i) {
  return i / (2 * size) * 2 * size + odd * size + i % size + i / size % 2 * N;
}

/// Lane i of pack k changes places with lane k of pack i.
template <int size = 1, class T, int N, std::size_t Count>
EXCITA_INLINE void transpose(std::array<Pack<T, N>, Count>& square) {
  static_assert(Count == N);
  if constexpr (size < N) {
    EXCITA_UNROLL
    for (int k = 0; k < N; ++k) {
      if (k / size % 2 != 0) continue;
      const Pack<T, N> a = square[k], b = square[k + size];
      square[k] = shuffle<grouped_lane<N, size, 0>>(a, b);
      square[k + size] = shuffle<grouped_lane<N, size, 1>>(a, b);
    }
    transpose<2 * size>(square);
  }
}

/// In each four lanes, two from a and two from b: their even ones, or their odd ones.
template <int N, int odd>
constexpr int paired_lane(int i) {
  return i / 4 * 4 + i % 2 * 2 + odd + i / 2 % 2 * N;
}

template <int upper>
constexpr int half_lane(int i) {
  return i / 4 * 8 + i % 4 + 4 * upper;
}

/// Lane i is the sum of the lanes of packs[i], of which there are four or eight.
template <class T, int N, std::size_t Count>
EXCITA_INLINE Pack<T, N> lane_sums(const std::array<Pack<T, N>, Count>& packs) {
  static_assert(Count == N && (N == 4 || N == 8));
  const auto pairs = [](const Pack<T, N>& a, const Pack<T, N>& b) __attribute__((always_inline)) {
    return shuffle<paired_lane<N, 0>>(a, b) + shuffle<paired_lane<N, 1>>(a, b);
  };
  const Pack<T, N> first = pairs(pairs(packs[0], packs[1]), pairs(packs[2], packs[3]));
  if constexpr (N == 4) {
    return first;
  } else {
    const Pack<T, N> second = pairs(pairs(packs[4], packs[5]), pairs(packs[6], packs[7]));
    return shuffle<half_lane<0>>(first, second) + shuffle<half_lane<1>>(first, second);
  }
}

/// The registers of a pack added into one.
template <class T, int N>
EXCITA_INLINE Pack<T, Pack<T, N>::register_width> fold_registers(const Pack<T, N>& pack) {
  Pack<T, Pack<T, N>::register_width> folded;
  folded.registers[0] = pack.registers[0];
  EXCITA_UNROLL
  for (int r = 1; r < Pack<T, N>::num_registers; ++r) folded.registers[0] += pack.registers[r];
  return folded;
}

template <class T, int N>
EXCITA_INLINE T sum_of_lanes(const Pack<T, N>& pack) {
  T sum = 0;
  for (int i = 0; i < N; ++i) sum += pack[i];
  return sum;
}

template <class T, int N>
EXCITA_INLINE T max_of_lanes(const Pack<T, N>& pack) {
  T largest = pack[0];
  for (int i = 1; i < N; ++i) largest = std::max(largest, pack[i]);
  return largest;
}

}  // namespace excita::detail
