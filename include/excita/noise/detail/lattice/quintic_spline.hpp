#pragma once

#include <array>

#include "excita/core/detail/pack_hardware.hpp"

// The weights of the coefficients -2 ... 3 of a quintic B-spline, at a place t between 0 and 1.
namespace excita::detail {

inline constexpr int spline_taps = 6;

/// Entry [p][tap] multiplies t^p in the weight of a tap. Two zeros fill each row up to a pack.
alignas(32) inline constexpr std::array<std::array<float, 8>, 6> spline_polynomials = [] {
  std::array<std::array<float, 8>, 6> table{{{1, 26, 66, 26, 1, 0},
                                             {-5, -50, 0, 50, 5, 0},
                                             {10, 20, -60, 20, 10, 0},
                                             {-10, 20, 0, -20, 10, 0},
                                             {5, -20, 30, -20, 5, 0},
                                             {-1, 5, -10, 10, -5, 1}}};
  for (auto& row : table) {
    for (float& entry : row) entry /= 120;
  }
  return table;
}();

/// For a place in each lane.
EXCITA_INLINE std::array<Floats, spline_taps> spline_weights(const Floats& t) {
  std::array<Floats, spline_taps> weights;
  EXCITA_UNROLL
  for (int tap = 0; tap < spline_taps; ++tap) {
    weights[tap] = spline_polynomials[5][tap];
    EXCITA_UNROLL
    for (int p = 4; p >= 0; --p) weights[tap] = multiply_add(t, weights[tap], spline_polynomials[p][tap]);
  }
  return weights;
}

/// For each of some places, with a tap in each lane.
template <int Places>
EXCITA_INLINE std::array<Pack<float, 8>, Places> spline_rows(const float* t) {
  using Row = Pack<float, 8>;
  std::array<Row, Places> weights;
  EXCITA_UNROLL
  for (Row& row : weights) row = Row::load(spline_polynomials[5].data());
  EXCITA_UNROLL
  for (int p = 4; p >= 0; --p) {
    EXCITA_UNROLL
    for (int k = 0; k < Places; ++k)
      weights[k] = multiply_add(t[k], weights[k], Row::load(spline_polynomials[p].data()));
  }
  return weights;
}

}  // namespace excita::detail
