#pragma once

#include <array>
#include <cmath>

#include "excita/model/detail/ion_transport.hpp"
#include "excita/model/detail/ten_tusscher_calcium.hpp"
#include "excita/model/detail/ten_tusscher_gates.hpp"
#include "excita/model/ionic_cell.hpp"

namespace excita {

/// The human Purkinje cell of Stewart et al. (2009), in ms, mV and mM. It is ten Tusscher and Panfilov's cell
/// with a funny current, a sustained outward current, and its own I_to and I_K1. It beats without a stimulus,
/// so rest_state() is a moment between two beats.
struct Stewart2009 {
  static constexpr std::array fields{"V",    "y",     "Xr1",   "Xr2",     "Xs",    "m",  "h",
                                     "j",    "d",     "f",     "f2",      "fCass", "s",  "r",
                                     "Ca_i", "Ca_SR", "Ca_ss", "R_prime", "Na_i",  "K_i"};
  static constexpr std::array gates{"y", "Xr1", "Xr2", "Xs",    "m", "h", "j",
                                    "d", "f",   "f2",  "fCass", "s", "r"};
  static constexpr std::array voltage_gates{"y", "Xr1", "Xr2", "Xs", "m", "h", "j", "d", "f", "f2", "s", "r"};
  static constexpr std::array<RateSlope, 1> slopes{{{"fCass", "fCass"}}};
  /// Currents in pA/pF, and then fluxes of calcium in mM/ms.
  static constexpr std::array<CellOutput, 18> outputs{{{"i_Na", "g_na"},
                                                       {"i_K1", "g_k1"},
                                                       {"i_Kr", "g_kr"},
                                                       {"i_Ks", "g_ks"},
                                                       {"i_to", "g_to"},
                                                       {"i_sus", "g_sus"},
                                                       {"i_f", "g_f"},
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
  double g_na = 130.5744;
  double g_k1 = 0.065;
  double g_kr = 0.0918;
  double g_ks = 0.2352;
  double g_to = 0.08184;
  double g_sus = 0.0227;
  double g_f = 0.038;      ///< Of the funny current, for sodium and potassium together.
  double g_cal = 3.98e-5;  ///< A permeability, in cm / (ms uF).
  double g_bna = 0.00029;
  double g_bca = 0.000592;
  double g_pk = 0.0146;
  // The greatest currents of the pumps and of the exchanger, in pA/pF.
  double g_pca = 0.1238;
  double p_nak = 2.724;
  double k_naca = 1000;
  // The ions outside.
  double k_o = 5.4;
  double na_o = 140;
  double ca_o = 2;

  using Self = Stewart2009;
  static constexpr std::array<Parameter<Self>, 17> parameters{{{"g_na", &Self::g_na},
                                                               {"g_k1", &Self::g_k1},
                                                               {"g_kr", &Self::g_kr},
                                                               {"g_ks", &Self::g_ks},
                                                               {"g_to", &Self::g_to},
                                                               {"g_sus", &Self::g_sus},
                                                               {"g_f", &Self::g_f},
                                                               {"g_cal", &Self::g_cal},
                                                               {"g_bna", &Self::g_bna},
                                                               {"g_bca", &Self::g_bca},
                                                               {"g_pk", &Self::g_pk},
                                                               {"g_pca", &Self::g_pca},
                                                               {"p_nak", &Self::p_nak},
                                                               {"k_naca", &Self::k_naca},
                                                               {"k_o", &Self::k_o},
                                                               {"na_o", &Self::na_o},
                                                               {"ca_o", &Self::ca_o}}};

  static std::array<double, 20> diffusivities() { return {1}; }
  static std::array<double, 20> rest_state() {
    return {-69.1370441635924,    0.0457562667986602,  0.00550281999719088,  0.313213286437995,
            0.00953708522974789,  0.0417391656294997,  0.190678733735145,    0.238219836154029,
            0.000287906256206415, 0.989328560287987,   0.995474890442185,    0.999955429598213,
            0.96386101799501,     0.00103618091196912, 0.000101878186157052, 3.10836886659417,
            0.000446818714055411, 0.991580051907845,   8.80420286531673,     136.781894160227};
  }

  /// Potassium carries the stimulus, which keeps the charge in balance.
  static std::array<double, 20> stimulus_shares() {
    std::array<double, 20> shares{};
    shares.back() = to_concentration;
    return shares;
  }

  template <class T, LocalParameters Local = OwnParameters>
  std::array<T, 20> rate(const std::array<T, 20>& y, const Local& local = {}) const {
    return rates_of(*this, y, local);
  }

  template <class T, LocalParameters Local>
  static std::array<Gating<T>, 12> gating(const T& v, const Local& /*local*/) {
    using namespace detail::ten_tusscher;
    using std::exp;
    const auto funny = Gating<T>::from_speed(boltzmann(v, {-80.6, -6.8}),
                                             (exp(-2.9 - 0.04 * v) + exp(3.6 + 0.11 * v)) * (1.0 / 4000));
    const auto s = Gating<T>::from_time(boltzmann(v, {-27, -13}),
                                        85 * bell_curve(v, -25, 320) + 5 * boltzmann(v, {40, -5}) + 42);
    const auto r = Gating<T>::from_time(boltzmann(v, {20, 13}), 10.45 * bell_curve(v, -40, 1800) + 7.3);
    return {funny,     xr1_gate(v), xr2_gate(v), xs_gate(v), m_gate(v), h_gate(v),
            j_gate(v), d_gate(v),   f_gate(v),   f2_gate(v), s,         r};
  }

  /// The open shares of three potassium channels, the factors of the calcium inside and outside in I_CaL, the
  /// activity of the sodium pump, and the factors of the exchanger's two directions.
  template <class T, LocalParameters Local>
  static std::array<T, 8> voltage_terms(const T& v, const Local& /*local*/) {
    using std::exp;
    const T w = v * (1 / rt_over_f), z = (v - 15) * (2 / rt_over_f), outside = x_over_expm1(z);
    const auto [naca_out, naca_in] = detail::exchanger_factors(w);
    return {boltzmann(v, {-75.44, -10}),
            boltzmann(v, {5, 17}),
            boltzmann(v, {25, 5.98}),
            2 * faraday * 0.25 * (z + outside),
            2 * faraday * outside,
            1 / (1 + 0.1245 * exp(-0.1 * w) + 0.0353 * exp(-w)),
            naca_out,
            naca_in};
  }

  template <class T, LocalParameters Local>
  CellEquations<T, Self> equations(const std::array<T, 20>& y, const Local& local) const {
    using std::sqrt;
    const auto& [v, funny, xr1, xr2, xs, m, h, j, d, f, f2, fcass, s, r, ca_i, ca_sr, ca_ss, r_prime, na_i,
                 k_i] = y;
    const T k_out = local(k_o), na_out = local(na_o), ca_out = local(ca_o);
    const T drive_k = v + rt_over_f * log_of_ratio(k_i * (1 / k_out));
    const T drive_na = v + rt_over_f * log_of_ratio(na_i * (1 / na_out));
    const T drive_ks = v + rt_over_f * log_of_ratio((k_i + 0.03 * na_i) * (1 / (k_out + 0.03 * na_out)));
    const T drive_ca = v + rt_over_f / 2 * log_of_ratio(ca_i * (1 / ca_out));
    const auto [open_k1, open_sus, open_pk, cal_inside, cal_outside, pumping, naca_out, naca_in] =
        local.voltage_terms();

    const T i_na = local(g_na) * m * m * m * h * j * drive_na, i_bna = local(g_bna) * drive_na;
    const T i_f_na = local(g_f) * sodium_in_funny * funny * drive_na;
    const T i_f_k = local(g_f) * (1 - sodium_in_funny) * funny * drive_k;
    const T i_k1 = local(g_k1) * open_k1 * (drive_k - 8), i_ks = local(g_ks) * xs * xs * drive_ks;
    const T i_kr = local(g_kr) * sqrt(k_out * (1 / 5.4)) * xr1 * xr2 * drive_k;
    const T i_to = local(g_to) * r * s * drive_k, i_sus = local(g_sus) * open_sus * drive_k;
    const T i_pk = local(g_pk) * open_pk * drive_k;
    const T i_cal = local(g_cal) * d * f * f2 * fcass * (ca_ss * cal_inside - ca_out * cal_outside);
    const T i_nak = local(p_nak) * k_out / (k_out + 1) * pumping * na_i / (na_i + 40);
    const T i_naca =
        local(k_naca) / detail::exchanger_saturation(na_out, ca_out) *
        (ca_out * naca_out * na_i * na_i * na_i - 2.5 * na_out * na_out * na_out * naca_in * ca_i);
    const T i_bca = local(g_bca) * drive_ca, i_pca = local(g_pca) * ca_i / (ca_i + 0.0005);
    const T sodium = i_na + i_bna + i_f_na, calcium = i_bca + i_pca;
    const T potassium = i_k1 + i_kr + i_ks + i_to + i_sus + i_pk + i_f_k;

    const auto [rates, fluxes] =
        detail::ten_tusscher::calcium_cycle<T>({ca_i, ca_sr, ca_ss, r_prime}, i_cal, calcium - 2 * i_naca);
    // fCass tends to 0.6 / (1 + bound) + 0.4 in the time 80 / (1 + bound) + 2.
    const T bound = 400 * ca_ss * ca_ss, per_time = 1 / (82 + 2 * bound), speed = (1 + bound) * per_time;
    return {.rates = {-(sodium + potassium + i_cal + i_nak + i_naca + calcium),
                      (1 + 0.4 * bound) * per_time - speed * fcass, rates[0], rates[1], rates[2], rates[3],
                      -to_concentration * (sodium + 3 * (i_nak + i_naca)),
                      -to_concentration * (potassium - 2 * i_nak)},
            .outputs = {i_na, i_k1, i_kr, i_ks, i_to, i_sus, i_f_na + i_f_k, i_cal, i_bna, i_bca, i_pk, i_pca,
                        i_nak, i_naca, fluxes[0], fluxes[1], fluxes[2], fluxes[3]},
            .slopes = {-speed}};
  }

  void check() const {
    detail::check_parameters(*this, "Stewart");
    detail::check_ions_outside(*this, "Stewart");
  }

 private:
  static constexpr double faraday = detail::ten_tusscher::faraday, rt_over_f = 8314.472 * 310 / faraday;
  static constexpr double to_concentration = detail::ten_tusscher::to_concentration;
  static constexpr double sodium_in_funny = 0.0145654 / 0.038;
};

static_assert(IonicCell<Stewart2009>);

}  // namespace excita
