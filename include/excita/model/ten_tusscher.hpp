#pragma once

#include <array>
#include <cmath>

#include "excita/model/detail/ten_tusscher_gates.hpp"
#include "excita/model/parameters.hpp"
#include "excita/model/reaction_model.hpp"

namespace excita {

/// The human epicardial cell of ten Tusscher and Panfilov (2006), in ms, mV and mM. With g_ks = 0.098 it is
/// their cell of the midwall. It starts from the state of the benchmark of Niederer et al. (2011).
struct TenTusscher2006 {
  static constexpr std::array fields{"V",     "Xr1",   "Xr2",     "Xs",    "m",  "h", "j",
                                     "d",     "f",     "f2",      "fCass", "s",  "r", "Ca_i",
                                     "Ca_SR", "Ca_ss", "R_prime", "Na_i",  "K_i"};
  static constexpr std::array gates{"Xr1", "Xr2", "Xs", "m", "h", "j", "d", "f", "f2", "fCass", "s", "r"};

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

  using Self = TenTusscher2006;
  static constexpr std::array<Parameter<Self>, 13> parameters{{{"g_na", &Self::g_na},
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
                                                               {"k_o", &Self::k_o}}};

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
    using namespace detail::ten_tusscher;
    using std::exp, std::log, std::sqrt;
    const auto& [v, xr1, xr2, xs, m, h, j, d, f, f2, fcass, s, r, ca_i, ca_sr, ca_ss, r_prime, na_i, k_i] = y;
    const T k_out = local(k_o), root = sqrt(k_out * (1 / 5.4)), w = v * (1 / rt_over_f);
    const T drive_na = v - rt_over_f * log(na_o / na_i), drive_k = v - rt_over_f * log(k_out / k_i);
    const T drive_ks = v - rt_over_f * log((k_out + 0.03 * na_o) / (k_i + 0.03 * na_i));
    const T drive_ca = v - rt_over_f / 2 * log(ca_o / ca_i);

    const T sodium = (local(g_na) * m * m * m * h * j + local(g_bna)) * drive_na;
    const T potassium = (root * (local(g_k1) * rectification(drive_k) + local(g_kr) * xr1 * xr2) +
                         local(g_to) * r * s + local(g_pk) * boltzmann(v, {25, 5.98})) *
                            drive_k +
                        local(g_ks) * xs * xs * drive_ks;
    // Goldman, Hodgkin and Katz's flux, with z exp(z) / (exp(z) - 1) = z + z / (exp(z) - 1).
    const T z = (v - 15) * (2 / rt_over_f), outward = x_over_expm1(z);
    const T i_cal =
        local(g_cal) * d * f * f2 * fcass * (2 * faraday) * (0.25 * ca_ss * (z + outward) - ca_o * outward);
    const T i_nak = local(p_nak) * k_out * na_i /
                    ((k_out + 1) * (na_i + 40) * (1 + 0.1245 * exp(-0.1 * w) + 0.0353 * exp(-w)));
    const T inward = exp(-0.65 * w);
    const T i_naca =
        local(k_naca) *
        (exp(0.35 * w) * na_i * na_i * na_i * ca_o - inward * ca_i * (na_o * na_o * na_o * 2.5)) /
        ((1 + 0.1 * inward) * ((87.5 * 87.5 * 87.5 + na_o * na_o * na_o) * (1.38 + ca_o)));
    const T calcium = local(g_bca) * drive_ca + local(g_pca) * ca_i / (ca_i + 0.0005);

    const auto [of_ca_i, of_ca_sr, of_ca_ss, of_r_prime] =
        calcium_rates<T>({ca_i, ca_sr, ca_ss, r_prime}, i_cal, calcium - 2 * i_naca);
    return {-(sodium + potassium + i_cal + i_nak + i_naca + calcium),
            xr1_rate(v, xr1),
            xr2_rate(v, xr2),
            xs_rate(v, xs),
            m_rate(v, m),
            h_rate(v, h),
            j_rate(v, j),
            d_rate(v, d),
            f_rate(v, f),
            f2_rate(v, f2),
            fcass_rate(ca_ss, fcass),
            s_rate(v, s),
            r_rate(v, r),
            of_ca_i,
            of_ca_sr,
            of_ca_ss,
            of_r_prime,
            -to_concentration * (sodium + 3 * (i_nak + i_naca)),
            -to_concentration * (potassium - 2 * i_nak)};
  }

  void check() const {
    detail::check_parameters(*this, "Ten Tusscher");
    require_positive("Ten Tusscher's k_o", k_o, "The default is 5.4.");
  }

 private:
  static constexpr double faraday = 96485.3415, rt_over_f = 8314.472 * 310 / faraday, na_o = 140, ca_o = 2;
  // The volumes of the cytoplasm, the sarcoplasmic reticulum and the subspace between it and the membrane.
  static constexpr double v_c = 0.016404, v_sr = 0.001094, v_ss = 0.00005468;
  /// From a current in pA/pF to the rate of a monovalent ion in the cytoplasm.
  static constexpr double to_concentration = 0.185 / (v_c * faraday);

  /// The open share of the K1 channels at a driving force.
  template <class T>
  static T rectification(const T& drive) {
    const T alpha = 0.1 * boltzmann(drive, {200, -1 / 0.06});
    const T beta =
        (3 * shifted_exp(drive, {-100, 5000}) + shifted_exp(drive, {10, 10})) * boltzmann(drive, {0, 2});
    return alpha / (alpha + beta);
  }

  /// The share of a change of calcium that stays free, beside a fast buffer.
  template <class T>
  static T unbuffered(const T& ca, double buffer, double half) {
    const T square = (ca + half) * (ca + half);
    return square / (square + buffer * half);
  }

  /// Of Ca_i, Ca_SR, Ca_ss and R_prime, given the currents out of the subspace and of the cytoplasm.
  template <class T>
  static std::array<T, 4> calcium_rates(const std::array<T, 4>& y, const T& i_cal, const T& others) {
    const auto& [ca_i, ca_sr, ca_ss, r_prime] = y;
    const T load = 2.5 - 1.5 * ca_sr * ca_sr / (ca_sr * ca_sr + 1.5 * 1.5), opening = 0.15 * ca_ss * ca_ss;
    const T release = 0.102 * opening * r_prime / (0.06 * load + opening) * (ca_sr - ca_ss);
    const T uptake = 0.006375 * ca_i * ca_i / (ca_i * ca_i + 0.00025 * 0.00025) - 0.00036 * (ca_sr - ca_i);
    const T transfer = 0.0038 * (ca_ss - ca_i);
    return {
        unbuffered(ca_i, 0.2, 0.001) * (transfer - uptake * (v_sr / v_c) - others * (to_concentration / 2)),
        unbuffered(ca_sr, 10, 0.3) * (uptake - release),
        unbuffered(ca_ss, 0.4, 0.00025) *
            (release * (v_sr / v_ss) - (transfer + i_cal * (to_concentration / 2)) * (v_c / v_ss)),
        0.005 * (1 - r_prime) - 0.045 * load * ca_ss * r_prime};
  }
};

static_assert(ReactionModel<TenTusscher2006>);

}  // namespace excita
