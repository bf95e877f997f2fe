#pragma once

#include <array>
#include <cmath>

#include "excita/model/detail/luo_rudy_gates.hpp"
#include "excita/model/ionic_cell.hpp"

namespace excita {

/// The guinea pig's ventricular cell of Luo and Rudy (1991), in ms, mV and mM.
struct LuoRudy1991 {
  static constexpr std::array fields{"V", "m", "h", "j", "d", "f", "X", "Ca_i"};
  static constexpr std::array gates{"m", "h", "j", "d", "f", "X"};
  static constexpr std::array voltage_gates = gates;
  /// In uA/uF.
  static constexpr std::array<CellOutput, 6> outputs{{{"i_Na", "g_na"},
                                                      {"i_si", "g_si"},
                                                      {"i_K", "g_k"},
                                                      {"i_K1", "g_k1"},
                                                      {"i_Kp", "g_kp"},
                                                      {"i_b", "g_b"}}};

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
    return rates_of(*this, y, local);
  }

  template <class T, LocalParameters Local>
  static std::array<Gating<T>, 6> gating(const T& v, const Local& /*local*/) {
    using namespace detail::luo_rudy;
    return {m_gate(v), h_gate(v), j_gate(v), d_gate(v), f_gate(v), x_gate(v)};
  }

  /// The rectification of I_K, and the open share of the plateau's potassium channels.
  template <class T, LocalParameters Local>
  static std::array<T, 2> voltage_terms(const T& v, const Local& /*local*/) {
    using std::exp;
    return {select(v > -100, 2.837 * 0.04 / (x_over_expm1<T>(0.04 * (v + 77)) * exp(0.04 * (v + 35))), T(1)),
            boltzmann(v, {7.488, 5.98})};
  }

  /// The open share of the K1 channels.
  template <class T, LocalParameters Local>
  static std::array<T, 1> driving_force_terms(const T& drive, const Local& /*local*/) {
    using std::exp;
    const T alpha = 1.02 / (1 + exp(0.2385 * (drive - 59.215)));
    const T beta = (0.49124 * exp(0.08032 * (drive + 5.476)) + exp(0.06175 * (drive - 594.31))) /
                   (1 + exp(-0.5143 * (drive + 4.753)));
    return {alpha / (alpha + beta)};
  }

  template <class T, LocalParameters Local>
  CellEquations<T, Self> equations(const std::array<T, 8>& y, const Local& local) const {
    using std::sqrt;
    constexpr double rt_over_f = 8314 * 310 / 96484.6, k_i = 145, na_i = 18, na_o = 140, na_to_k = 0.01833;
    constexpr double e_na = rt_over_f * 2.05127066471314;  // ln(na_o / na_i)
    const auto& [v, m, h, j, d, f, x, ca_i] = y;
    const T k_out = local(k_o), root = sqrt(k_out * (1 / 5.4));
    const T e_k = rt_over_f * log_of_ratio((k_out + na_to_k * na_o) * (1 / (k_i + na_to_k * na_i)));
    const T drive_k1 = v - rt_over_f * log_of_ratio(k_out * (1 / k_i));
    const auto [open_k1] = local.driving_force_terms(drive_k1);
    const auto [rectification, open_kp] = local.voltage_terms();

    const T i_na = local(g_na) * m * m * m * h * j * (v - e_na);
    const T i_si = local(g_si) * d * f * (v - (7.7 - 13.0287 * log_of_ratio(ca_i)));
    const T i_k = local(g_k) * root * x * rectification * (v - e_k);
    const T i_k1 = local(g_k1) * root * open_k1 * drive_k1;
    const T i_kp = local(g_kp) * open_kp * drive_k1, i_b = local(g_b) * (v + 59.87);
    return {.rates = {-(i_na + i_si + i_k + i_k1 + i_kp + i_b), -1e-4 * i_si + 0.07 * (1e-4 - ca_i)},
            .outputs = {i_na, i_si, i_k, i_k1, i_kp, i_b}};
  }

  void check() const {
    detail::check_parameters(*this, "Luo-Rudy");
    require_positive("Luo-Rudy's k_o", k_o, "The default is 5.4.");
  }
};

static_assert(IonicCell<LuoRudy1991>);

}  // namespace excita
