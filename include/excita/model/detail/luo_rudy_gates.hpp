#pragma once

#include <cmath>

#include "excita/model/gating.hpp"

// The gates of Luo and Rudy (1991) at the potential v. Later cells took over those of the sodium channel.
namespace excita::detail::luo_rudy {

template <class T>
Gating<T> m_gate(const T& v) {
  return Gating<T>::from_rates(3.2 * x_over_expm1<T>(-0.1 * (v + 47.13)), 0.08 * shifted_exp(v, {0, -11}));
}

template <class T>
Gating<T> h_gate(const T& v) {
  using std::exp;
  return Gating<T>::from_rates(select(v < -40, 0.135 * shifted_exp(v, {-80, -6.8}), T(0)),
                               select(v < -40, 3.56 * exp(0.079 * v) + 3.1e5 * exp(0.35 * v),
                                      1 / 0.13 * boltzmann(v, {-10.66, 11.1})));
}

template <class T>
Gating<T> j_gate(const T& v) {
  using std::exp;
  const T alpha = (-127140 * exp(0.2444 * v) - 3.474e-5 * exp(-0.04391 * v)) * (v + 37.78) /
                  (1 + exp(0.311 * (v + 79.23)));
  const T beta = 0.1212 * exp(-0.01052 * v) / (1 + exp(-0.1378 * (v + 40.14)));
  return Gating<T>::from_rates(select(v < -40, alpha, T(0)),
                               select(v < -40, beta, 0.3 * exp(-2.535e-7 * v) * boltzmann(v, {-32, 10})));
}

template <class T>
Gating<T> d_gate(const T& v) {
  using std::exp;
  return Gating<T>::from_rates(0.095 * exp(-0.01 * (v - 5)) / (1 + exp(-0.072 * (v - 5))),
                               0.07 * exp(-0.017 * (v + 44)) / (1 + exp(0.05 * (v + 44))));
}

template <class T>
Gating<T> f_gate(const T& v) {
  using std::exp;
  return Gating<T>::from_rates(0.012 * exp(-0.008 * (v + 28)) / (1 + exp(0.15 * (v + 28))),
                               0.0065 * exp(-0.02 * (v + 30)) / (1 + exp(-0.2 * (v + 30))));
}

template <class T>
Gating<T> x_gate(const T& v) {
  using std::exp;
  return Gating<T>::from_rates(0.0005 * exp(0.083 * (v + 50)) / (1 + exp(0.057 * (v + 50))),
                               0.0013 * exp(-0.06 * (v + 20)) / (1 + exp(-0.04 * (v + 20))));
}

}  // namespace excita::detail::luo_rudy
