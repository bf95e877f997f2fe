#pragma once

#include <cmath>

#include "excita/model/gating.hpp"

// The gates of ten Tusscher and Panfilov (2006) that follow the potential v.
namespace excita::detail::ten_tusscher {

template <class T>
T squared(const T& x) {
  return x * x;
}

template <class T>
Gating<T> xr1_gate(const T& v) {
  const T speed = (1 + shifted_exp(v, {-45, -10})) * (1 + shifted_exp(v, {-30, 11.5})) * (1.0 / (450 * 6));
  return Gating<T>::from_speed(boltzmann(v, {-26, 7}), speed);
}

template <class T>
Gating<T> xr2_gate(const T& v) {
  const T speed = (1 + shifted_exp(v, {-60, -20})) * (1 + shifted_exp(v, {60, 20})) * (1 / (3 * 1.12));
  return Gating<T>::from_speed(boltzmann(v, {-88, -24}), speed);
}

template <class T>
Gating<T> xs_gate(const T& v) {
  using std::sqrt;
  const T tau = 1400 / (sqrt(1 + shifted_exp(v, {5, -6})) * (1 + shifted_exp(v, {35, 15}))) + 80;
  return Gating<T>::from_time(boltzmann(v, {-5, 14}), tau);
}

template <class T>
Gating<T> m_gate(const T& v) {
  const T speed = 10 * (1 + shifted_exp(v, {-60, -5})) / (boltzmann(v, {-35, -5}) + boltzmann(v, {50, -200}));
  return Gating<T>::from_speed(squared(boltzmann(v, {-56.86, 9.03})), speed);
}

/// Of both h and j.
template <class T>
T steady_inactivation(const T& v) {
  return squared(boltzmann(v, {-71.55, -7.43}));
}

template <class T>
Gating<T> h_gate(const T& v) {
  using std::exp;
  const T speed =
      select(v < -40, 0.057 * shifted_exp(v, {-80, -6.8}) + 2.7 * exp(0.079 * v) + 3.1e5 * exp(0.3485 * v),
             0.77 / 0.13 * boltzmann(v, {-10.66, 11.1}));
  return Gating<T>::from_speed(steady_inactivation(v), speed);
}

template <class T>
Gating<T> j_gate(const T& v) {
  using std::exp;
  const T alpha = (-25428 * exp(0.2444 * v) - 6.948e-6 * exp(-0.04391 * v)) * (v + 37.78) /
                  (1 + exp(0.311 * (v + 79.23)));
  const T beta = 0.02424 * exp(-0.01052 * v) / (1 + exp(-0.1378 * (v + 40.14)));
  const T speed = select(v < -40, alpha + beta, 0.6 * exp(0.057 * v) * boltzmann(v, {-32, 10}));
  return Gating<T>::from_speed(steady_inactivation(v), speed);
}

template <class T>
Gating<T> d_gate(const T& v) {
  const T tau =
      (1.4 * boltzmann(v, {-35, 13}) + 0.25) * 1.4 * boltzmann(v, {-5, -5}) + boltzmann(v, {50, 20});
  return Gating<T>::from_time(boltzmann(v, {-8, 7.5}), tau);
}

template <class T>
Gating<T> f_gate(const T& v) {
  const T tau =
      1102.5 * bell_curve(v, -27, 225) + 200 * boltzmann(v, {13, 10}) + 180 * boltzmann(v, {-30, -10}) + 20;
  return Gating<T>::from_time(boltzmann(v, {-20, -7}), tau);
}

template <class T>
Gating<T> f2_gate(const T& v) {
  const T tau = 562 * bell_curve(v, -27, 240) + 31 * boltzmann(v, {25, 10}) + 80 * boltzmann(v, {-30, -10});
  return Gating<T>::from_time(0.67 * boltzmann(v, {-35, -7}) + 0.33, tau);
}

template <class T, class Condition>
Gating<T> s_gate(const T& v, const Condition& is_endocardial) {
  const T tau = select(is_endocardial, 1000 * bell_curve(v, -67, 1000) + 8,
                       85 * bell_curve(v, -45, 320) + 5 * boltzmann(v, {20, -5}) + 3);
  return Gating<T>::from_time(boltzmann<T>(v + select(is_endocardial, T(8), T(0)), {-20, -5}), tau);
}

template <class T>
Gating<T> r_gate(const T& v) {
  return Gating<T>::from_time(boltzmann(v, {20, 6}), 9.5 * bell_curve(v, -40, 1800) + 0.8);
}

}  // namespace excita::detail::ten_tusscher
