#pragma once

#include <array>
#include <cmath>

#include "excita/model/detail/ten_tusscher_gates.hpp"
#include "excita/model/gating.hpp"

// The gates of Tomek et al. (2019) that follow the potential v. A "p" ends the name of a gate in the channels
// that CaMKII has phosphorylated.
namespace excita::detail::tor_ord {

template <class T>
Gating<T> slowed(const Gating<T>& gate, double factor) {
  return {gate.opening * (1 / factor), gate.speed * (1 / factor)};
}

/// m, h, j, hp and jp of the fast current, whose inactivation is ten Tusscher's, and mL, hL and hLp of the
/// late.
template <class T>
std::array<Gating<T>, 8> sodium_gates(const T& v) {
  const T tau_m =
      0.1292 * bell_curve(v, -45.79, 15.54 * 15.54) + 0.06487 * bell_curve(v, 4.823, 51.12 * 51.12);
  const T root_m = boltzmann(v, {-56.86, 9.03});
  const Gating<T> h = ten_tusscher::h_gate(v), j = ten_tusscher::j_gate(v);
  return {Gating<T>::from_time(root_m * root_m, tau_m),
          h,
          j,
          Gating<T>::from_speed(ten_tusscher::steady_inactivation<T>(v + 6), h.speed),
          slowed(j, 1.46),
          Gating<T>::from_time(boltzmann(v, {-42.85, 5.264}), tau_m),
          Gating<T>::from_speed(boltzmann(v, {-87.61, -7.488}), T(1.0 / 200)),
          Gating<T>::from_speed(boltzmann(v, {-93.81, -7.488}), T(1.0 / 600))};
}

/// a, iF, iS, ap, iFp and iSp of the transient outward current.
template <class T, class Condition>
std::array<Gating<T>, 6> transient_gates(const T& v, const Condition& is_epicardial) {
  const T speed_a =
      (1 / 1.2089 * boltzmann(v, {18.4099, 29.3814}) + 3.5 * boltzmann(v, {-100, -29.3814})) * (1 / 1.0515);
  const T steady = boltzmann(v, {-43.94, -5.711});
  const T in_layer = select(is_epicardial, 1 - 0.95 * boltzmann(v, {-70, -5}), T(1));
  const T fast =
      in_layer *
      (4.562 + 1 / (0.3933 * shifted_exp(v, {-100, -100}) + 0.08004 * shifted_exp(v, {-50, 16.59})));
  const T slow =
      in_layer *
      (23.62 + 1 / (0.001416 * shifted_exp(v, {-96.52, -59.05}) + 1.78e-8 * shifted_exp(v, {-114.1, 8.079})));
  const T development = 1.354 + 1e-4 / (shifted_exp(v, {167.4, 15.89}) + shifted_exp(v, {12.23, -0.2154}));
  const T by_camk = development * (1 - 0.5 * boltzmann(v, {-70, -20}));
  return {Gating<T>::from_speed(boltzmann(v, {14.34, 14.82}), speed_a),
          Gating<T>::from_time(steady, fast),
          Gating<T>::from_time(steady, slow),
          Gating<T>::from_speed(boltzmann(v, {24.34, 14.82}), speed_a),
          Gating<T>::from_time(steady, by_camk * fast),
          Gating<T>::from_time(steady, by_camk * slow)};
}

/// d, ff, fs, fcaf, fcas, jca, ffp and fcafp of the L-type current.
template <class T>
std::array<Gating<T>, 8> l_type_gates(const T& v) {
  using std::exp;
  const T open = select(v < 31.4978, 1.0763 * exp(-1.007 * exp(-0.0829 * v)), T(1));
  const T steady = boltzmann(v, {-19.58, -3.696});
  // Each time constant peaks near `centre`, and falls to `least` over one scale below and another above.
  const auto inactivation = [&](double least, double rate, double centre, double below, double above) {
    return Gating<T>::from_time(
        steady, least + 1 / (rate * (shifted_exp(v, {centre, -below}) + shifted_exp(v, {centre, above}))));
  };
  const Gating<T> ff = inactivation(7, 0.0045, -20, 10, 10), fcaf = inactivation(7, 0.04, 4, 7, 7);
  return {Gating<T>::from_time(open, 0.6 + 1 / (exp(-0.05 * (v + 6)) + exp(0.09 * (v + 14)))),
          ff,
          inactivation(1000, 3.5e-5, -5, 4, 6),
          fcaf,
          inactivation(100, 0.00012, 0, 3, 7),
          Gating<T>::from_speed(boltzmann(v, {-18.08, -2.7916}), T(1 / 72.5)),
          slowed(ff, 2.5),
          slowed(fcaf, 2.5)};
}

/// xs1 and xs2 of the slow delayed rectifier.
template <class T>
std::array<Gating<T>, 2> slow_rectifier_gates(const T& v) {
  const T steady = boltzmann(v, {-11.6, 8.932});
  const T tau =
      817.3 + 1 / (0.0002326 * shifted_exp(v, {-48.28, 17.8}) + 0.001292 * shifted_exp(v, {-210, -230}));
  const T speed = 0.01 * shifted_exp(v, {50, 20}) + 0.0193 * shifted_exp(v, {-66.54, -31});
  return {Gating<T>::from_time(steady, tau), Gating<T>::from_speed(steady, speed)};
}

}  // namespace excita::detail::tor_ord
