#pragma once

#include <array>
#include <cmath>

#include "excita/model/detail/ten_tusscher_calcium.hpp"
#include "excita/model/detail/ten_tusscher_gates.hpp"
#include "excita/model/ionic_cell.hpp"

namespace excita {

/// The human ventricular cell of ten Tusscher and Panfilov (2006), in ms, mV and mM. The conductances are
/// those of the epicardium: `layer` scales g_ks to 0.098 in the midwall and g_to to 0.073 in the endocardium.
/// It starts from the state of the benchmark of Niederer et al. (2011).
struct TenTusscher2006 {
  static constexpr std::array fields{"V",     "Xr1",   "Xr2",     "Xs",    "m",  "h", "j",
                                     "d",     "f",     "f2",      "fCass", "s",  "r", "Ca_i",
                                     "Ca_SR", "Ca_ss", "R_prime", "Na_i",  "K_i"};
  static constexpr std::array gates{"Xr1", "Xr2", "Xs", "m", "h", "j", "d", "f", "f2", "fCass", "s", "r"};
  static constexpr std::array voltage_gates{"Xr1", "Xr2", "Xs", "m", "h", "j", "d", "f", "f2", "s", "r"};
  static constexpr std::array<RateSlope, 1> slopes{{{"fCass", "fCass"}}};
  /// Currents in pA/pF, and then fluxes of calcium in mM/ms.
  static constexpr std::array<CellOutput, 16> outputs{{{"i_Na", "g_na"},
                                                       {"i_K1", "g_k1"},
                                                       {"i_Kr", "g_kr"},
                                                       {"i_Ks", "g_ks"},
                                                       {"i_to", "g_to"},
                                                       {"i_CaL", "g_cal"},
                                                       {"i_b_Na", "g_bna"},
                                                       {"i_b_Ca", "g_bca"},
                                                       {"i_p_K", "g_pk"},
                                                       {"i_p_Ca", "g_pca"},
                                                       {"i_NaK", "p_nak"},
                                                       {"i_NaCa", "k_naca"},
                                                       {"i_rel"},
                                                       {"i_up"},
                                                       {"i_leak"},
                                                       {"i_xfer"}}};

  // In nS/pF.
  double g_na = 14.838;
  double g_k1 = 5.405;
  double g_kr = 0.153;
  double g_ks = 0.392;
  double g_to = 0.294;
  double g_cal = 3.98e-5;  ///< A permeability, in cm / (ms uF).
  double g_bna = 0.00029;
  double g_bca = 0.000592;
  double g_pk = 0.0146;
  // The greatest currents of the pumps and of the exchanger, in pA/pF.
  double g_pca = 0.1238;
  double p_nak = 2.724;
  double k_naca = 1000;
  double k_o = 5.4;  ///< Potassium outside.
  double layer = WallLayer::epicardium;

  using Self = TenTusscher2006;
  static constexpr std::array<Parameter<Self>, 14> parameters{{{"g_na", &Self::g_na},
                                                               {"g_k1", &Self::g_k1},
                                                               {"g_kr", &Self::g_kr},
                                                               {"g_ks", &Self::g_ks},
                                                               {"g_to", &Self::g_to},
                                                               {"g_cal", &Self::g_cal},
                                                               {"g_bna", &Self::g_bna},
                                                               {"g_bca", &Self::g_bca},
                                                               {"g_pk", &Self::g_pk},
                                                               {"g_pca", &Self::g_pca},
                                                               {"p_nak", &Self::p_nak},
                                                               {"k_naca", &Self::k_naca},
                                                               {"k_o", &Self::k_o},
                                                               {"layer", &Self::layer, WallLayer::count}}};

  static Self endocardial() { return {.layer = WallLayer::endocardium}; }
  static Self midmyocardial() { return {.layer = WallLayer::midwall}; }
  static Self epicardial() { return {}; }

  static std::array<double, 19> diffusivities() { return {1}; }
  static std::array<double, 19> rest_state() {
    return {-85.23, 0.00621,  0.4712,  0.0095,   0.00172, 0.7444,  0.7045, 3.373e-5, 0.7888, 0.9755,
            0.9953, 0.999998, 2.42e-8, 0.000126, 3.64,    0.00036, 0.9073, 8.604,    136.89};
  }

  /// Potassium carries the stimulus, which keeps the charge in balance.
  static std::array<double, 19> stimulus_shares() {
    std::array<double, 19> shares{};
    shares.back() = to_concentration;
    return shares;
  }

  template <class T, LocalParameters Local = OwnParameters>
  std::array<T, 19> rate(const std::array<T, 19>& y, const Local& local = {}) const {
    return rates_of(*this, y, local);
  }

  template <class T, LocalParameters Local>
  std::array<Gating<T>, 11> gating(const T& v, const Local& local) const {
    using namespace detail::ten_tusscher;
    return {xr1_gate(v), xr2_gate(v), xs_gate(v), m_gate(v),  h_gate(v),
            j_gate(v),   d_gate(v),   f_gate(v),  f2_gate(v), s_gate(v, local(layer) < 0.5),
            r_gate(v)};
  }

  /// The open share of the plateau's potassium channels, the factors of the calcium inside and outside in
  /// I_CaL, the activity of the sodium pump, and the factors of the exchanger's two directions.
  template <class T, LocalParameters Local>
  static std::array<T, 6> voltage_terms(const T& v, const Local& /*local*/) {
    using std::exp;
    const T w = v * (1 / rt_over_f), inward = exp(-0.65 * w);
    // Goldman, Hodgkin and Katz's flux, with z exp(z) / (exp(z) - 1) = z + z / (exp(z) - 1).
    const T z = (v - 15) * (2 / rt_over_f), outside = x_over_expm1(z);
    const T saturation = (1 + 0.1 * inward) * ((87.5 * 87.5 * 87.5 + na_o * na_o * na_o) * (1.38 + ca_o));
    return {boltzmann(v, {25, 5.98}),          2 * faraday * 0.25 * (z + outside),
            2 * faraday * ca_o * outside,      1 / (1 + 0.1245 * exp(-0.1 * w) + 0.0353 * exp(-w)),
            exp(0.35 * w) * ca_o / saturation, inward * (na_o * na_o * na_o * 2.5) / saturation};
  }

  /// The open share of the K1 channels.
  template <class T, LocalParameters Local>
  static std::array<T, 1> driving_force_terms(const T& drive, const Local& /*local*/) {
    const T alpha = 0.1 * boltzmann(drive, {200, -1 / 0.06});
    const T beta =
        (3 * shifted_exp(drive, {-100, 5000}) + shifted_exp(drive, {10, 10})) * boltzmann(drive, {0, 2});
    return {alpha / (alpha + beta)};
  }

  template <class T, LocalParameters Local>
  CellEquations<T, Self> equations(const std::array<T, 19>& y, const Local& local) const {
    using std::sqrt;
    const auto& [v, xr1, xr2, xs, m, h, j, d, f, f2, fcass, s, r, ca_i, ca_sr, ca_ss, r_prime, na_i, k_i] = y;
    const T k_out = local(k_o), root = sqrt(k_out * (1 / 5.4));
    const T drive_k = v + rt_over_f * log_of_ratio(k_i * (1 / k_out));
    const T drive_na = v + rt_over_f * log_of_ratio(na_i * (1 / na_o));
    const T drive_ks = v + rt_over_f * log_of_ratio((k_i + 0.03 * na_i) * (1 / (k_out + 0.03 * na_o)));
    const T drive_ca = v + rt_over_f / 2 * log_of_ratio(ca_i * (1 / ca_o));
    const auto [open_k1] = local.driving_force_terms(drive_k);
    const auto [open_pk, cal_inside, cal_outside, pumping, naca_out, naca_in] = local.voltage_terms();

    const T i_na = local(g_na) * m * m * m * h * j * drive_na, i_bna = local(g_bna) * drive_na;
    const T i_k1 = local(g_k1) * root * open_k1 * drive_k, i_kr = local(g_kr) * root * xr1 * xr2 * drive_k;
    const T i_ks = local(g_ks) * by_layer<T>(local(layer), {1, 0.098 / 0.392, 1}) * xs * xs * drive_ks;
    const T i_to = local(g_to) * by_layer<T>(local(layer), {0.073 / 0.294, 1, 1}) * r * s * drive_k;
    const T i_pk = local(g_pk) * open_pk * drive_k;
    const T i_cal = local(g_cal) * d * f * f2 * fcass * (ca_ss * cal_inside - cal_outside);
    const T i_nak = local(p_nak) * k_out / (k_out + 1) * pumping * na_i / (na_i + 40);
    const T i_naca = local(k_naca) * (naca_out * na_i * na_i * na_i - naca_in * ca_i);
    const T i_bca = local(g_bca) * drive_ca, i_pca = local(g_pca) * ca_i / (ca_i + 0.0005);
    const T sodium = i_na + i_bna, potassium = i_k1 + i_kr + i_ks + i_to + i_pk, calcium = i_bca + i_pca;

    const auto [rates, fluxes] =
        detail::ten_tusscher::calcium_cycle<T>({ca_i, ca_sr, ca_ss, r_prime}, i_cal, calcium - 2 * i_naca);
    // fCass tends to 0.6 / (1 + bound) + 0.4 in the time 80 / (1 + bound) + 2.
    const T bound = 400 * ca_ss * ca_ss, per_time = 1 / (82 + 2 * bound), speed = (1 + bound) * per_time;
    return {.rates = {-(sodium + potassium + i_cal + i_nak + i_naca + calcium),
                      (1 + 0.4 * bound) * per_time - speed * fcass, rates[0], rates[1], rates[2], rates[3],
                      -to_concentration * (sodium + 3 * (i_nak + i_naca)),
                      -to_concentration * (potassium - 2 * i_nak)},
            .outputs = {i_na, i_k1, i_kr, i_ks, i_to, i_cal, i_bna, i_bca, i_pk, i_pca, i_nak, i_naca,
                        fluxes[0], fluxes[1], fluxes[2], fluxes[3]},
            .slopes = {-speed}};
  }

  void check() const {
    detail::check_parameters(*this, "Ten Tusscher");
    require_positive("Ten Tusscher's k_o", k_o, "The default is 5.4.");
  }

 private:
  static constexpr double faraday = detail::ten_tusscher::faraday, rt_over_f = 8314.472 * 310 / faraday;
  static constexpr double na_o = 140, ca_o = 2, to_concentration = detail::ten_tusscher::to_concentration;
};

static_assert(IonicCell<TenTusscher2006>);

}  // namespace excita
