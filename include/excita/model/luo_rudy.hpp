#pragma once

#include <array>
#include <cmath>

#include "excita/model/gating.hpp"
#include "excita/model/parameters.hpp"
#include "excita/model/reaction_model.hpp"

namespace excita {

/// The guinea pig's ventricular cell of Luo and Rudy (1991), in ms, mV and mM.
struct LuoRudy1991 {
  static constexpr std::array fields{"V", "m", "h", "j", "d", "f", "X", "Ca_i"};
  static constexpr std::array gates{"m", "h", "j", "d", "f", "X"};

  // In mS/uF.
  double g_na = 23;
  double g_si = 0.09;  ///< Of the slow inward current.
  double g_k = 0.282;
  double g_k1 = 0.6047;
  double g_kp = 0.0183;
  double g_b = 0.03921;
  double k_o = 5.4;  ///< Potassium outside.

  using Self = LuoRudy1991;
  static constexpr std::array<Parameter<Self>, 7> parameters{{{"g_na", &Self::g_na},
                                                              {"g_si", &Self::g_si},
                                                              {"g_k", &Self::g_k},
                                                              {"g_k1", &Self::g_k1},
                                                              {"g_kp", &Self::g_kp},
                                                              {"g_b", &Self::g_b},
                                                              {"k_o", &Self::k_o}}};

  static std::array<double, 8> diffusivities() { return {1}; }
  static std::array<double, 8> rest_state() {
    return {-83.853, 0.00187018, 0.9804713, 0.98767124, 0.00316354, 0.99427859, 0.16647703, 0.0002};
  }

  template <class T, LocalParameters Local = OwnParameters>
  std::array<T, 8> rate(const std::array<T, 8>& y, const Local& local = {}) const {
    using std::exp, std::log, std::sqrt;
    constexpr double rt_over_f = 8314 * 310 / 96484.6, k_i = 145, na_i = 18, na_o = 140, na_to_k = 0.01833;
    constexpr double e_na = rt_over_f * 2.05127066471314;  // ln(na_o / na_i)
    const auto& [v, m, h, j, d, f, x, ca_i] = y;
    const T k_out = local(k_o), root = sqrt(k_out * (1 / 5.4));
    const T e_k = rt_over_f * log((k_out + na_to_k * na_o) * (1 / (k_i + na_to_k * na_i)));
    const T drive_k1 = v - rt_over_f * log(k_out * (1 / k_i));
    const T x_inactive =
        select(v > -100, 2.837 * 0.04 / (x_over_expm1<T>(0.04 * (v + 77)) * exp(0.04 * (v + 35))), T(1));

    const T i_na = local(g_na) * m * m * m * h * j * (v - e_na);
    const T i_si = local(g_si) * d * f * (v - (7.7 - 13.0287 * log(ca_i)));
    const T i_k = local(g_k) * root * x * x_inactive * (v - e_k);
    const T i_k1 = local(g_k1) * root * rectification(drive_k1) * drive_k1;
    const T i_kp = local(g_kp) * boltzmann(v, {7.488, 5.98}) * drive_k1;
    return {-(i_na + i_si + i_k + i_k1 + i_kp + local(g_b) * (v + 59.87)),
            gate_rate<T>(m, 3.2 * x_over_expm1<T>(-0.1 * (v + 47.13)), 0.08 * shifted_exp(v, {0, -11})),
            h_rate(v, h),
            j_rate(v, j),
            gate_rate<T>(d, 0.095 * exp(-0.01 * (v - 5)) / (1 + exp(-0.072 * (v - 5))),
                         0.07 * exp(-0.017 * (v + 44)) / (1 + exp(0.05 * (v + 44)))),
            gate_rate<T>(f, 0.012 * exp(-0.008 * (v + 28)) / (1 + exp(0.15 * (v + 28))),
                         0.0065 * exp(-0.02 * (v + 30)) / (1 + exp(-0.2 * (v + 30)))),
            gate_rate<T>(x, 0.0005 * exp(0.083 * (v + 50)) / (1 + exp(0.057 * (v + 50))),
                         0.0013 * exp(-0.06 * (v + 20)) / (1 + exp(-0.04 * (v + 20)))),
            -1e-4 * i_si + 0.07 * (1e-4 - ca_i)};
  }

  void check() const {
    detail::check_parameters(*this, "Luo-Rudy");
    require_positive("Luo-Rudy's k_o", k_o, "The default is 5.4.");
  }

 private:
  /// The open share of the K1 channels at a driving force.
  template <class T>
  static T rectification(const T& drive) {
    using std::exp;
    const T alpha = 1.02 / (1 + exp(0.2385 * (drive - 59.215)));
    const T beta = (0.49124 * exp(0.08032 * (drive + 5.476)) + exp(0.06175 * (drive - 594.31))) /
                   (1 + exp(-0.5143 * (drive + 4.753)));
    return alpha / (alpha + beta);
  }

  template <class T>
  static T h_rate(const T& v, const T& h) {
    using std::exp;
    return select(
        v < -40,
        gate_rate<T>(h, 0.135 * shifted_exp(v, {-80, -6.8}), 3.56 * exp(0.079 * v) + 3.1e5 * exp(0.35 * v)),
        h * (-1 / 0.13) * boltzmann(v, {-10.66, 11.1}));
  }

  template <class T>
  static T j_rate(const T& v, const T& j) {
    using std::exp;
    const T alpha = (-127140 * exp(0.2444 * v) - 3.474e-5 * exp(-0.04391 * v)) * (v + 37.78) /
                    (1 + exp(0.311 * (v + 79.23)));
    const T beta = 0.1212 * exp(-0.01052 * v) / (1 + exp(-0.1378 * (v + 40.14)));
    return select(v < -40, gate_rate(j, alpha, beta),
                  j * -0.3 * exp(-2.535e-7 * v) * boltzmann(v, {-32, 10}));
  }
};

static_assert(ReactionModel<LuoRudy1991>);

}  // namespace excita
