#pragma once

#include <cmath>

#include "excita/model/gating.hpp"

// The rates of the twelve gates of ten Tusscher and Panfilov (2006), at a potential v.
namespace excita::detail::ten_tusscher {

/// exp(-(v - centre)^2 / spread)
template <class T>
T bell(const T& v, double centre, double spread) {
  return shifted_exp<T>((v - centre) * (v - centre), {0, -spread});
}

template <class T>
T squared(const T& x) {
  return x * x;
}

template <class T>
T xr1_rate(const T& v, const T& xr1) {
  const T speed = (1 + shifted_exp(v, {-45, -10})) * (1 + shifted_exp(v, {-30, 11.5})) * (1.0 / (450 * 6));
  return relaxation(xr1, boltzmann(v, {-26, 7}), speed);
}

template <class T>
T xr2_rate(const T& v, const T& xr2) {
  const T speed = (1 + shifted_exp(v, {-60, -20})) * (1 + shifted_exp(v, {60, 20})) * (1 / (3 * 1.12));
  return relaxation(xr2, boltzmann(v, {-88, -24}), speed);
}

template <class T>
T xs_rate(const T& v, const T& xs) {
  using std::sqrt;
  const T tau = 1400 / (sqrt(1 + shifted_exp(v, {5, -6})) * (1 + shifted_exp(v, {35, 15}))) + 80;
  return relaxation<T>(xs, boltzmann(v, {-5, 14}), 1 / tau);
}

template <class T>
T m_rate(const T& v, const T& m) {
  const T speed = 10 * (1 + shifted_exp(v, {-60, -5})) / (boltzmann(v, {-35, -5}) + boltzmann(v, {50, -200}));
  return relaxation(m, squared(boltzmann(v, {-56.86, 9.03})), speed);
}

/// Of both h and j.
template <class T>
T steady_inactivation(const T& v) {
  return squared(boltzmann(v, {-71.55, -7.43}));
}

template <class T>
T h_rate(const T& v, const T& h) {
  using std::exp;
  const T speed =
      select(v < -40, 0.057 * shifted_exp(v, {-80, -6.8}) + 2.7 * exp(0.079 * v) + 3.1e5 * exp(0.3485 * v),
             0.77 / 0.13 * boltzmann(v, {-10.66, 11.1}));
  return relaxation(h, steady_inactivation(v), speed);
}

template <class T>
T j_rate(const T& v, const T& j) {
  using std::exp;
  const T alpha = (-25428 * exp(0.2444 * v) - 6.948e-6 * exp(-0.04391 * v)) * (v + 37.78) /
                  (1 + exp(0.311 * (v + 79.23)));
  const T beta = 0.02424 * exp(-0.01052 * v) / (1 + exp(-0.1378 * (v + 40.14)));
  const T speed = select(v < -40, alpha + beta, 0.6 * exp(0.057 * v) * boltzmann(v, {-32, 10}));
  return relaxation(j, steady_inactivation(v), speed);
}

template <class T>
T d_rate(const T& v, const T& d) {
  const T tau =
      (1.4 * boltzmann(v, {-35, 13}) + 0.25) * 1.4 * boltzmann(v, {-5, -5}) + boltzmann(v, {50, 20});
  return relaxation<T>(d, boltzmann(v, {-8, 7.5}), 1 / tau);
}

template <class T>
T f_rate(const T& v, const T& f) {
  const T tau =
      1102.5 * bell(v, -27, 225) + 200 * boltzmann(v, {13, 10}) + 180 * boltzmann(v, {-30, -10}) + 20;
  return relaxation<T>(f, boltzmann(v, {-20, -7}), 1 / tau);
}

template <class T>
T f2_rate(const T& v, const T& f2) {
  const T tau = 562 * bell(v, -27, 240) + 31 * boltzmann(v, {25, 10}) + 80 * boltzmann(v, {-30, -10});
  return relaxation<T>(f2, 0.67 * boltzmann(v, {-35, -7}) + 0.33, 1 / tau);
}

/// It follows the calcium in the subspace.
template <class T>
T fcass_rate(const T& ca_ss, const T& fcass) {
  const T free = 1 / (1 + 400 * ca_ss * ca_ss);
  return relaxation<T>(fcass, 0.6 * free + 0.4, 1 / (80 * free + 2));
}

/// That of the epicardium and the midwall.
template <class T>
T s_rate(const T& v, const T& s) {
  const T tau = 85 * bell(v, -45, 320) + 5 * boltzmann(v, {20, -5}) + 3;
  return relaxation<T>(s, boltzmann(v, {-20, -5}), 1 / tau);
}

template <class T>
T r_rate(const T& v, const T& r) {
  return relaxation<T>(r, boltzmann(v, {20, 6}), 1 / (9.5 * bell(v, -40, 1800) + 0.8));
}

}  // namespace excita::detail::ten_tusscher
