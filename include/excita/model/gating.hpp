#pragma once

#include <cmath>

#include "excita/core/pack_math.hpp"

// The usual terms of ionic models, for numbers, packs and dual numbers.
namespace excita {

/// Where on the axis of the potential a term lies, and over how many units it changes by a factor of e.
struct VoltageScale {
  double at = 0, slope = 1;
};

/// exp((v - at) / slope)
template <class T>
T shifted_exp(const T& v, const VoltageScale& scale) {
  using std::exp;
  return exp((v - scale.at) * (1 / scale.slope));
}

/// 1 / (1 + exp((at - v) / slope)). It rises with v if the slope is positive.
template <class T>
T boltzmann(const T& v, const VoltageScale& scale) {
  return 1 / (1 + shifted_exp(v, {scale.at, -scale.slope}));
}

/// x / (exp(x) - 1), which is 1 at 0. Its series keeps the derivative accurate there too.
template <class T>
T x_over_expm1(const T& x) {
  using std::abs, std::expm1;
  return select(abs(x) < 0.02, 1 - 0.5 * x + x * x * (1.0 / 12 - x * x * (1.0 / 720)), x / expm1(x));
}

/// The logarithm in a reversal potential. On packs it is inlined, which halves its cost, and it is NaN unless
/// the ratio is positive and finite.
template <class T>
T log_of_ratio(const T& ratio) {
  using std::log;
  return log(ratio);
}

template <int N>
EXCITA_INLINE Pack<double, N> log_of_ratio(const Pack<double, N>& ratio) {
  return detail::log_or_nan(ratio);
}

/// The rate of a gate that opens at the rate alpha and closes at beta.
template <class T>
T gate_rate(const T& gate, const T& alpha, const T& beta) {
  return alpha - (alpha + beta) * gate;
}

/// The rate of a gate that tends to `steady` at a speed of 1 / tau.
template <class T>
T relaxation(const T& gate, const T& steady, const T& speed) {
  return (steady - gate) * speed;
}

/// A gate y with dy/dt = opening - speed y.
template <class T>
struct Gating {
  T opening, speed;

  T rate(const T& gate) const { return opening - speed * gate; }

  static Gating from_rates(const T& alpha, const T& beta) { return {alpha, alpha + beta}; }
  static Gating from_speed(const T& steady, const T& speed) { return {steady * speed, speed}; }
  static Gating from_time(const T& steady, const T& tau) { return from_speed(steady, 1 / tau); }
};

/// exp(-(v - centre)^2 / spread)
template <class T>
T bell_curve(const T& v, double centre, double spread) {
  return shifted_exp<T>((v - centre) * (v - centre), {0, -spread});
}

}  // namespace excita
