#pragma once

#include <array>
#include <cmath>
#include <string_view>

#include "excita/core/error.hpp"
#include "excita/model/gating.hpp"

// What several cardiac cells have in common beside their gates, in mV and mM.
namespace excita::detail {

/// A fast buffer of calcium: its capacity, and the concentration at which it is half full.
template <class T>
struct CalciumBuffer {
  T capacity;
  double half;
};

/// The share of a change of calcium that stays free beside a buffer.
template <class T>
T free_share(const T& ca, const CalciumBuffer<T>& buffer) {
  const T square = (ca + buffer.half) * (ca + buffer.half);
  return square / (square + buffer.capacity * buffer.half);
}

/// The same beside two buffers, with one division.
template <class T>
T free_share(const T& ca, const CalciumBuffer<T>& first, const CalciumBuffer<T>& second) {
  const T a = (ca + first.half) * (ca + first.half), b = (ca + second.half) * (ca + second.half);
  return a * b / (a * b + first.capacity * first.half * b + second.capacity * second.half * a);
}

/// The factors of the outward and the inward current of the exchanger of Luo and Rudy (1994), at w = V F /
/// RT.
template <class T>
std::array<T, 2> exchanger_factors(const T& w) {
  using std::exp;
  const T inward = exp(-0.65 * w), saturation = 1 / (1 + 0.1 * inward);
  return {exp(0.35 * w) * saturation, inward * saturation};
}

/// How the ions outside saturate that exchanger.
template <class T>
T exchanger_saturation(const T& na_o, const T& ca_o) {
  return (87.5 * 87.5 * 87.5 + na_o * na_o * na_o) * (1.38 + ca_o);
}

/// The reversal potentials take the logarithms of these concentrations.
template <class Cell>
EXCITA_RARE void check_ions_outside(const Cell& cell, std::string_view name) {
  for (const auto& parameter : Cell::parameters) {
    if (!parameter.name.ends_with("_o")) continue;
    require_positive(text(name, "'s ", parameter.name), cell.*parameter.member,
                     text("The default is ", Cell{}.*parameter.member, "."));
  }
}

}  // namespace excita::detail
