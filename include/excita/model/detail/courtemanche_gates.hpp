#pragma once

#include <cmath>

#include "excita/model/gating.hpp"

// The gates of Courtemanche, Ramirez and Nattel (1998) that follow the potential v.
namespace excita::detail::courtemanche {

/// The gates of I_to and I_Kur were measured at room temperature, and are this much faster in the body.
inline constexpr double warming = 3;

/// Of both oa and ua.
template <class T>
T activation_speed(const T& v) {
  return warming * 0.65 *
         (1 / (shifted_exp(v, {-10, -8.5}) + shifted_exp(v, {30, -59})) +
          1 / (2.5 + shifted_exp(v, {-82, 17})));
}

template <class T>
Gating<T> oa_gate(const T& v) {
  return Gating<T>::from_speed(boltzmann(v, {-20.47, 17.54}), activation_speed(v));
}

template <class T>
Gating<T> oi_gate(const T& v) {
  const T speed =
      1 / (18.53 + shifted_exp(v, {-113.7, 10.95})) + 1 / (35.56 + shifted_exp(v, {-1.26, -7.44}));
  return Gating<T>::from_speed(boltzmann(v, {-43.1, -5.3}), warming * speed);
}

template <class T>
Gating<T> ua_gate(const T& v) {
  return Gating<T>::from_speed(boltzmann(v, {-30.3, 9.6}), activation_speed(v));
}

template <class T>
Gating<T> ui_gate(const T& v) {
  const T speed = 1 / (21 + shifted_exp(v, {185, -28})) + shifted_exp(v, {158, 16});
  return Gating<T>::from_speed(boltzmann(v, {99.45, -27.48}), warming * speed);
}

template <class T>
Gating<T> xr_gate(const T& v) {
  const T alpha = 0.0003 * 5 * x_over_expm1<T>((v + 14.1) * (-1.0 / 5));
  const T beta = 7.3898e-5 * 5.1237 * x_over_expm1<T>((v - 3.3328) * (1 / 5.1237));
  return Gating<T>::from_speed(boltzmann(v, {-14.1, 6.5}), alpha + beta);
}

template <class T>
Gating<T> xs_gate(const T& v) {
  using std::sqrt;
  const T alpha = 4e-5 * 17 * x_over_expm1<T>((v - 19.9) * (-1.0 / 17));
  const T beta = 3.5e-5 * 9 * x_over_expm1<T>((v - 19.9) * (1.0 / 9));
  return Gating<T>::from_speed(sqrt(boltzmann(v, {19.9, 12.7})), 2 * (alpha + beta));
}

template <class T>
Gating<T> d_gate(const T& v) {
  using std::exp;
  const T x = (v + 10) * (-1 / 6.24);
  return Gating<T>::from_speed(boltzmann(v, {-10, 8}), 0.035 * 6.24 * x_over_expm1(x) * (1 + exp(x)));
}

template <class T>
Gating<T> f_gate(const T& v) {
  const T speed = (0.0197 * bell_curve(v, -10, 1 / (0.0337 * 0.0337)) + 0.02) * (1.0 / 9);
  return Gating<T>::from_speed(boltzmann(v, {-28, -6.9}), speed);
}

template <class T>
Gating<T> w_gate(const T& v) {
  using std::exp;
  const T x = (v - 7.9) * (-1.0 / 5);
  return Gating<T>::from_speed(boltzmann(v, {40, -17}), 5.0 / 6 * x_over_expm1(x) * (1 + 0.3 * exp(x)));
}

}  // namespace excita::detail::courtemanche
