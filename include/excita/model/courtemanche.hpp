#pragma once

#include <algorithm>
#include <array>
#include <cmath>

#include "excita/model/detail/courtemanche_gates.hpp"
#include "excita/model/detail/ion_transport.hpp"
#include "excita/model/detail/luo_rudy_gates.hpp"
#include "excita/model/ionic_cell.hpp"

namespace excita {

/// The human atrial cell of Courtemanche, Ramirez and Nattel (1998), in ms, mV and mM.
struct Courtemanche1998 {
  static constexpr std::array fields{"V",  "m",  "h",    "j",    "oa",  "oi",     "ua",
                                     "ui", "xr", "xs",   "d",    "f",   "f_Ca",   "u",
                                     "v",  "w",  "Na_i", "Ca_i", "K_i", "Ca_rel", "Ca_up"};
  /// The release channel's u and v are not among them, since they read the other gates through the fluxes.
  static constexpr std::array gates{"m", "h", "j", "oa", "oi", "ua", "ui", "xr", "xs", "d", "f", "f_Ca", "w"};
  static constexpr std::array voltage_gates{"m", "h", "j", "oa", "oi", "ua", "ui", "xr", "xs", "d", "f", "w"};
  static constexpr std::array<RateSlope, 1> slopes{{{"f_Ca", "f_Ca"}}};
  /// Currents in pA/pF, and then fluxes of calcium in mM/ms.
  static constexpr std::array<CellOutput, 16> outputs{{{"i_Na", "g_na"},
                                                       {"i_K1", "g_k1"},
                                                       {"i_Kr", "g_kr"},
                                                       {"i_Ks", "g_ks"},
                                                       {"i_to", "g_to"},
                                                       {"i_Kur", "g_kur"},
                                                       {"i_CaL", "g_cal"},
                                                       {"i_b_Na", "g_bna"},
                                                       {"i_b_Ca", "g_bca"},
                                                       {"i_p_Ca", "g_pca"},
                                                       {"i_NaK", "p_nak"},
                                                       {"i_NaCa", "k_naca"},
                                                       {"i_rel", "k_rel"},
                                                       {"i_up", "k_up"},
                                                       {"i_leak", "k_leak"},
                                                       {"i_tr"}}};

  // In nS/pF.
  double g_na = 7.8;
  double g_k1 = 0.09;
  double g_kr = 0.029411765;
  double g_ks = 0.12941176;
  double g_to = 0.1652;
  double g_kur = 0.055;  ///< At high potentials. It falls to 0.005 at low ones.
  double g_cal = 0.12375;
  double g_bna = 0.0006744375;
  double g_bca = 0.001131;
  // The greatest currents of the pumps and of the exchanger, in pA/pF.
  double g_pca = 0.275;
  double p_nak = 0.59933874;
  double k_naca = 1600;
  // The sarcoplasmic reticulum.
  double k_rel = 30;           ///< The rate of release, in 1/ms.
  double k_up = 0.005;         ///< The greatest uptake, in mM/ms.
  double k_leak = 0.005 / 15;  ///< In 1/ms.
  // The ions outside.
  double k_o = 5.4;
  double na_o = 140;
  double ca_o = 1.8;

  using Self = Courtemanche1998;
  static constexpr std::array<Parameter<Self>, 18> parameters{{{"g_na", &Self::g_na},
                                                               {"g_k1", &Self::g_k1},
                                                               {"g_kr", &Self::g_kr},
                                                               {"g_ks", &Self::g_ks},
                                                               {"g_to", &Self::g_to},
                                                               {"g_kur", &Self::g_kur},
                                                               {"g_cal", &Self::g_cal},
                                                               {"g_bna", &Self::g_bna},
                                                               {"g_bca", &Self::g_bca},
                                                               {"g_pca", &Self::g_pca},
                                                               {"p_nak", &Self::p_nak},
                                                               {"k_naca", &Self::k_naca},
                                                               {"k_rel", &Self::k_rel},
                                                               {"k_up", &Self::k_up},
                                                               {"k_leak", &Self::k_leak},
                                                               {"k_o", &Self::k_o},
                                                               {"na_o", &Self::na_o},
                                                               {"ca_o", &Self::ca_o}}};

  static std::array<double, 21> diffusivities() { return {1}; }
  static std::array<double, 21> rest_state() {
    return {-81.18, 0.002908, 0.9649, 0.9775, 0.03043, 0.9992, 0.004966, 0.9986, 3.296e-5, 0.01869, 1.367e-4,
            0.9996, 0.7755,   0,      1,      0.9992,  11.17,  1.013e-4, 139,    1.488,    1.488};
  }

  /// Potassium carries the stimulus. The paper leaves that out, and then the ions drift under pacing.
  static std::array<double, 21> stimulus_shares() {
    std::array<double, 21> shares{};
    shares[detail::place_of<Self>("K_i")] = to_concentration;
    return shares;
  }

  template <class T, LocalParameters Local = OwnParameters>
  std::array<T, 21> rate(const std::array<T, 21>& y, const Local& local = {}) const {
    return rates_of(*this, y, local);
  }

  template <class T, LocalParameters Local>
  static std::array<Gating<T>, 12> gating(const T& v, const Local& /*local*/) {
    using namespace detail::courtemanche;
    using detail::luo_rudy::m_gate, detail::luo_rudy::h_gate, detail::luo_rudy::j_gate;
    return {m_gate(v),  h_gate(v),  j_gate(v),  oa_gate(v), oi_gate(v), ua_gate(v),
            ui_gate(v), xr_gate(v), xs_gate(v), d_gate(v),  f_gate(v),  w_gate(v)};
  }

  /// The open shares of three potassium channels, what slows the sodium pump without and through the sodium
  /// outside, and the factors of the exchanger's two directions.
  template <class T, LocalParameters Local>
  static std::array<T, 7> voltage_terms(const T& v, const Local& /*local*/) {
    using std::exp;
    const T w = v * (1 / rt_over_f);
    const auto [naca_out, naca_in] = detail::exchanger_factors(w);
    return {boltzmann(v, {-80, -1 / 0.07}),
            boltzmann(v, {-15, -22.4}),
            (0.005 + 0.05 * boltzmann(v, {15, 13})) * (1 / 0.055),
            1 + 0.1245 * exp(-0.1 * w),
            0.0365 * exp(-w),
            naca_out,
            naca_in};
  }

  template <class T, LocalParameters Local>
  CellEquations<T, Self> equations(const std::array<T, 21>& y, const Local& local) const {
    using std::exp, std::sqrt;
    const auto& [v, m, h, j, oa, oi, ua, ui, xr, xs, d, f, f_ca, rel_u, rel_v, rel_w, na_i, ca_i, k_i, ca_rel,
                 ca_up] = y;
    const T k_out = local(k_o), na_out = local(na_o), ca_out = local(ca_o);
    const T drive_k = v + rt_over_f * log_of_ratio(k_i * (1 / k_out));
    const T drive_na = v + rt_over_f * log_of_ratio(na_i * (1 / na_out));
    const T drive_ca = v + rt_over_f / 2 * log_of_ratio(ca_i * (1 / ca_out));
    const auto [open_k1, open_kr, open_kur, pump_brake, pump_brake_na, naca_out, naca_in] =
        local.voltage_terms();

    const T i_na = local(g_na) * m * m * m * h * j * drive_na, i_bna = local(g_bna) * drive_na;
    const T i_k1 = local(g_k1) * open_k1 * drive_k, i_kr = local(g_kr) * open_kr * xr * drive_k;
    const T i_ks = local(g_ks) * xs * xs * drive_k, i_to = local(g_to) * oa * oa * oa * oi * drive_k;
    const T i_kur = local(g_kur) * open_kur * ua * ua * ua * ui * drive_k;
    const T i_cal = local(g_cal) * d * f * f_ca * (v - 65);
    const T sigma = (exp(na_out * (1 / 67.3)) - 1) * (1.0 / 7), binding = 0.1 * na_i * sqrt(0.1 * na_i);
    const T i_nak = local(p_nak) * k_out / (k_out + 1.5) * binding /
                    ((binding + 1) * (pump_brake + sigma * pump_brake_na));
    const T i_naca = local(k_naca) / detail::exchanger_saturation(na_out, ca_out) *
                     (ca_out * naca_out * na_i * na_i * na_i - na_out * na_out * na_out * naca_in * ca_i);
    const T i_bca = local(g_bca) * drive_ca, i_pca = local(g_pca) * ca_i / (ca_i + 0.0005);
    const T sodium = i_na + i_bna, potassium = i_k1 + i_kr + i_ks + i_to + i_kur,
            calcium = i_cal + i_bca + i_pca;

    const T release = local(k_rel) * rel_u * rel_u * rel_v * rel_w * (ca_rel - ca_i);
    const T uptake = local(k_up) * ca_i / (ca_i + 0.00092), leak = local(k_leak) * ca_up;
    const T transfer = (ca_up - ca_rel) * (1.0 / 180);
    const auto [opening, available] =
        release_gating<T>(v_rel * release - capacitance / (2 * faraday) * (0.5 * i_cal - 0.2 * i_naca));
    const T into_cytoplasm = (leak - uptake) * (v_up / v_i) + release * (v_rel / v_i) -
                             (calcium - 2 * i_naca) * (to_concentration / 2);
    return {
        .rates = {-(sodium + potassium + calcium + i_nak + i_naca), 0.5 * (0.00035 / (0.00035 + ca_i) - f_ca),
                  (opening - rel_u) * (1.0 / 8), (available - rel_v) / (1.91 + 2.09 * opening),
                  -to_concentration * (sodium + 3 * (i_nak + i_naca)),
                  detail::free_share(ca_i, {T(0.07), 0.0005}, {T(0.05), 0.00238}) * into_cytoplasm,
                  -to_concentration * (potassium - 2 * i_nak),
                  detail::free_share(ca_rel, {T(10), 0.8}) * (transfer - release),
                  uptake - leak - transfer * (v_rel / v_up)},
        .outputs = {i_na, i_k1, i_kr, i_ks, i_to, i_kur, i_cal, i_bna, i_bca, i_pca, i_nak, i_naca, release,
                    uptake, leak, transfer},
        .slopes = {T(-0.5)}};
  }

  void check() const {
    detail::check_parameters(*this, "Courtemanche");
    detail::check_ions_outside(*this, "Courtemanche");
  }

 private:
  static constexpr double faraday = 96.4867, rt_over_f = 8.3143 * 310 / faraday, capacitance = 100;
  // The volumes of the cytoplasm and of the reticulum's parts for uptake and release, in cubic micrometres.
  static constexpr double v_i = 0.68 * 20100, v_up = 0.0552 * 20100, v_rel = 0.0048 * 20100;
  /// From a current in pA/pF to the rate of a monovalent ion in the cytoplasm.
  static constexpr double to_concentration = capacitance / (v_i * faraday);

  /// The steady values of u and v, given the paper's flux F_n times 1e12. They are steep sigmoids, 100 widths
  /// to either side of one point, so one exponential serves both. Its bounds keep the derivatives finite.
  template <class T>
  static std::array<T, 2> release_gating(const T& flux) {
    using std::exp, std::max, std::min;
    constexpr double exp_100 = 2.6881171418161354e43;
    const T growth = exp(min(max(flux * (1 / 1.367e-3) - 150, T(-200)), T(200)));
    return {growth / (growth + exp_100), 1 / (1 + growth * exp_100)};
  }
};

static_assert(IonicCell<Courtemanche1998>);

}  // namespace excita
