#pragma once

#include <array>
#include <cmath>

#include "excita/core/detail/concatenated.hpp"
#include "excita/model/detail/tor_ord_channels.hpp"
#include "excita/model/detail/tor_ord_gates.hpp"
#include "excita/model/detail/tor_ord_transport.hpp"
#include "excita/model/ionic_cell.hpp"

namespace excita {

/// The human ventricular cell of Tomek et al. (2019), with the dynamic chloride of Tomek et al. (2020), in
/// ms, mV and mM. The parameters are those of the endocardium, and `layer` scales them for the other layers.
struct ToRORd {
  static constexpr std::array fields{
      "V",    "CaMKt", "Na_i",  "Na_ss", "K_i", "K_ss", "Ca_ss", "Ca_nsr",  "Ca_jsr",
      "Ca_i", "Cl_i",  "Cl_ss", "m",     "h",   "j",    "hp",    "jp",      "mL",
      "hL",   "hLp",   "a",     "iF",    "iS",  "ap",   "iFp",   "iSp",     "d",
      "ff",   "fs",    "fcaf",  "fcas",  "jca", "ffp",  "fcafp", "nca_ss",  "nca_i",
      "C1",   "C2",    "C3",    "I",     "O",   "xs1",  "xs2",   "Jrel_np", "Jrel_p"};
  static constexpr std::array gates{"m",  "h",    "j",    "hp",  "jp",  "mL",    "hL",  "hLp",
                                    "a",  "iF",   "iS",   "ap",  "iFp", "iSp",   "d",   "ff",
                                    "fs", "fcaf", "fcas", "jca", "ffp", "fcafp", "xs1", "xs2"};
  static constexpr std::array voltage_gates = gates;
  static constexpr std::array<MarkovChain, 1> chains{{{"C1 C2 C3 I O"}}};
  // clang-format off
  static constexpr std::array<RateSlope, 17> slopes{{
      {"C1", "C1"}, {"C1", "C2"}, {"C1", "I"}, {"C1", "O"}, {"C2", "C1"}, {"C2", "C2"}, {"C2", "C3"},
      {"C3", "C2"}, {"C3", "C3"}, {"I", "C1"}, {"I", "I"}, {"I", "O"}, {"O", "C1"}, {"O", "I"}, {"O", "O"},
      {"Jrel_np", "Jrel_np"}, {"Jrel_p", "Jrel_p"}}};
  /// Currents in pA/pF, and then fluxes of calcium in mM/ms. i_CaL is the calcium through the L-type channel,
  /// and i_CaNa and i_CaK are the sodium and the potassium.
  static constexpr std::array<CellOutput, 23> outputs{{
      {"i_Na", "g_na"}, {"i_NaL", "g_nal"}, {"i_K1", "g_k1"}, {"i_Kr", "g_kr"}, {"i_Ks", "g_ks"},
      {"i_to", "g_to"}, {"i_KATP", "g_katp"}, {"i_CaL", "g_cal"}, {"i_CaNa", "g_cal"}, {"i_CaK", "g_cal"},
      {"i_ClCa", "g_clca"}, {"i_b_Na", "g_bna"}, {"i_b_K", "g_bk"}, {"i_b_Ca", "g_bca"}, {"i_b_Cl", "g_bcl"},
      {"i_p_Ca", "g_pca"}, {"i_NaK", "p_nak"}, {"i_NaCa", "k_naca"},
      {"i_rel", "k_rel"}, {"i_up", "k_up"}, {"i_leak", "k_leak"}, {"i_tr"}, {"i_xfer"}}};
  // clang-format on

  // In nS/pF.
  double g_na = 11.7802;
  double g_nal = 0.0279;
  double g_k1 = 0.6992;
  double g_kr = 0.0321;
  double g_ks = 0.0011;
  double g_to = 0.16;
  double g_katp = 0;  ///< Ischaemia opens these channels. All of them give 4.3195.
  double g_clca = 0.2843;
  double g_bk = 0.0189;
  double g_bcl = 0.00198;
  // Permeabilities, in the paper's units.
  double g_cal = 8.3757e-5;
  double g_bna = 1.9239e-9;
  double g_bca = 5.9194e-8;
  // The densities of the pumps and of the exchanger.
  double g_pca = 0.0005;
  double p_nak = 15.4509;
  double k_naca = 0.0034;
  // The sarcoplasmic reticulum.
  double k_rel = 1.5378;           ///< A factor of the release.
  double k_up = 0.005425;          ///< The greatest uptake without CaMKII, in mM/ms.
  double k_leak = 0.0048825 / 15;  ///< In 1/ms.
  // The ions outside.
  double k_o = 5;
  double na_o = 140;
  double ca_o = 1.8;
  double cl_o = 150;
  double layer = WallLayer::endocardium;

  using Self = ToRORd;
  // clang-format off
  static constexpr std::array<Parameter<Self>, 24> parameters{{
      {"g_na", &Self::g_na}, {"g_nal", &Self::g_nal}, {"g_k1", &Self::g_k1}, {"g_kr", &Self::g_kr},
      {"g_ks", &Self::g_ks}, {"g_to", &Self::g_to}, {"g_katp", &Self::g_katp}, {"g_clca", &Self::g_clca},
      {"g_bk", &Self::g_bk}, {"g_bcl", &Self::g_bcl}, {"g_cal", &Self::g_cal}, {"g_bna", &Self::g_bna},
      {"g_bca", &Self::g_bca}, {"g_pca", &Self::g_pca}, {"p_nak", &Self::p_nak}, {"k_naca", &Self::k_naca},
      {"k_rel", &Self::k_rel}, {"k_up", &Self::k_up}, {"k_leak", &Self::k_leak}, {"k_o", &Self::k_o},
      {"na_o", &Self::na_o}, {"ca_o", &Self::ca_o}, {"cl_o", &Self::cl_o},
      {"layer", &Self::layer, WallLayer::count}}};
  // clang-format on

  static Self endocardial() { return {}; }
  static Self midmyocardial() { return {.layer = WallLayer::midwall}; }
  static Self epicardial() { return {.layer = WallLayer::epicardium}; }

  static std::array<double, 45> diffusivities() { return {1}; }
  /// The midwall starts as the endocardium does.
  std::array<double, 45> rest_state() const {
    return layer < 1.5 ? detail::tor_ord::endocardial_state : detail::tor_ord::epicardial_state;
  }

  /// Potassium carries the stimulus, which keeps the charge in balance.
  static std::array<double, 45> stimulus_shares() {
    using namespace detail::tor_ord;
    std::array<double, 45> shares{};
    shares[k_i] = to_concentration / v_myo;
    return shares;
  }

  template <class T, LocalParameters Local = OwnParameters>
  std::array<T, 45> rate(const std::array<T, 45>& y, const Local& local = {}) const {
    return rates_of(*this, y, local);
  }

  template <class T, LocalParameters Local>
  std::array<Gating<T>, 24> gating(const T& v, const Local& local) const {
    using namespace detail::tor_ord;
    const auto na = sodium_gates(v), ca = l_type_gates(v);
    const auto to = transient_gates(v, local(layer) >= 1.5);
    const auto ks = slow_rectifier_gates(v);
    return {na[0], na[1], na[2], na[3], na[4], na[5], na[6], na[7], to[0], to[1], to[2], to[3],
            to[4], to[5], ca[0], ca[1], ca[2], ca[3], ca[4], ca[5], ca[6], ca[7], ks[0], ks[1]};
  }

  /// The shares of fast inactivation in I_to and I_CaL, the open share of the background's potassium
  /// channels, and then two terms each for the constant field, the exchanger and the pump, and the
  /// transitions of I_Kr.
  template <class T, LocalParameters Local>
  static std::array<T, 17> voltage_terms(const T& v, const Local& /*local*/) {
    using std::exp;
    const T w = v * (1 / detail::tor_ord::rt_over_f);
    const auto kr = detail::tor_ord::kr_transitions(w);
    // clang-format off
    return {boltzmann(v, {213.6, -151.2}), 0.3 + 0.6 * boltzmann(v, {10, -10}),
            boltzmann(v, {10.8968, 23.9871}),
            x_over_expm1(w), x_over_expm1<T>(2 * w),
            exp(0.5224 * w), exp(-0.167 * w),
            exp(0.155 / 3 * w) * (1 / 9.073), exp(-1.155 / 3 * w) * (1 / 27.78),
            kr.c3_c2, kr.c2_c3, kr.c1_o, kr.o_c1, kr.o_i, kr.i_o, kr.c1_i, kr.i_c1};
    // clang-format on
  }

  template <class T, LocalParameters Local>
  static std::array<T, 1> driving_force_terms(const T& drive, const Local& /*local*/) {
    return {detail::tor_ord::k1_opening(drive)};
  }

  template <class T, LocalParameters Local>
  CellEquations<T, Self> equations(const std::array<T, 45>& y, const Local& local) const {
    using namespace detail::tor_ord;
    const auto [fast_to, fast_cal, open_bk, single, twice, sodium_bias, calcium_bias, pump_in, pump_out,
                c3_c2, c2_c3, c1_o, o_c1, o_i, i_o, c1_i, i_c1] = local.voltage_terms();
    const Ions<T> outside{local(na_o), local(k_o), local(ca_o), local(cl_o)};
    const Ions<T> inside{y[na_i], y[k_i], y[ca_i], y[cl_i]}, subspace{y[na_ss], y[k_ss], y[ca_ss], y[cl_ss]};
    const T bound = 0.05 * (1 - y[camk_trapped]) * subspace.ca / (subspace.ca + 0.0015);
    const T active = bound + y[camk_trapped], phosphorylated = active / (active + 0.15);
    const auto [i_na, i_nal, i_clca, i_bcl] = sodium_and_chloride(y, local, phosphorylated);
    const auto [i_k1, i_kr, i_ks, i_to, i_katp, i_bk] =
        potassium_currents(y, local, phosphorylated, fast_to, open_bk);

    const ConstantField<T> field{y[potential] * (1 / rt_over_f), single, twice};
    const Ions<T> active_out = activities(outside), active_in = activities(inside);
    const auto [open_ss, open_i] = l_type_opening(y, phosphorylated, fast_cal);
    const T p_cal = scaled<T>(local, g_cal, {1, 2, 1.2});
    const auto cal_ss = l_type_currents<T>(0.8 * p_cal * open_ss, field, activities(subspace), active_out);
    const auto cal_i = l_type_currents<T>(0.2 * p_cal * open_i, field, active_in, active_out);
    const T i_bna = local(g_bna) * field.monovalent(inside.na, outside.na);
    const T i_bca = local(g_bca) * field.divalent(active_in.ca, active_out.ca);

    const Exchanger<T> exchanger(outside, sodium_bias, calcium_bias);
    const T density = scaled<T>(local, k_naca, {1, 1.4, 1.1});
    const T naca_i = 0.65 * density * exchanger.current(inside.na, inside.ca);
    const T naca_ss = 0.35 * density * exchanger.current(subspace.na, subspace.ca);
    const T i_nak = scaled<T>(local, p_nak, {1, 0.7, 0.9}) * pump_current(inside, outside, pump_in, pump_out);
    const T i_pca = local(g_pca) * inside.ca / (inside.ca + 0.0005);

    const CalciumFluxes<T> flux{
        .release = local(k_rel) * mixed(y[release_np], y[release_p], phosphorylated),
        .uptake = scaled<T>(local, k_up, {1, 1, 1.3}) * uptake_activity(inside.ca, phosphorylated),
        .leak = local(k_leak) * y[ca_nsr],
        .refill = (y[ca_nsr] - y[ca_jsr]) * (1.0 / 60),
        .transfer = (subspace.ca - inside.ca) * (1 / 0.2)};
    const Ions<T> from_i{.na = i_na + i_nal + i_bna + cal_i.na + 3 * (naca_i + i_nak),
                         .k = i_k1 + i_kr + i_ks + i_to + i_katp + i_bk + cal_i.k - 2 * i_nak,
                         .ca = cal_i.ca + i_bca + i_pca - 2 * naca_i,
                         .cl = i_bcl};
    const Ions<T> from_ss{cal_ss.na + 3 * naca_ss, cal_ss.k, cal_ss.ca - 2 * naca_ss, i_clca};
    const auto ions = ion_rates(y, from_i, from_ss, flux, by_layer<T>(local(layer), {0.05, 0.05, 0.065}));
    const auto release = release_rates<T>(y, by_layer<T>(local(layer), {1, 1.7, 1}) * cal_ss.ca);
    const auto kr = kr_chain<T>(y, {c3_c2, c2_c3, c1_o, o_c1, o_i, i_o, c1_i, i_c1});
    // clang-format off
    return {.rates = {-(from_i.sum() + from_ss.sum()), 0.05 * bound * active - 0.00068 * y[camk_trapped],
                      ions[0], ions[1], ions[2], ions[3], ions[4], ions[5], ions[6], ions[7], ions[8], ions[9],
                      calcium_mode_rate(y[nca_ss], subspace.ca, y[jca]),
                      calcium_mode_rate(y[nca_i], inside.ca, y[jca]),
                      kr.rates[0], kr.rates[1], kr.rates[2], kr.rates[3], kr.rates[4],
                      release.rates[0], release.rates[1]},
            .outputs = {i_na, i_nal, i_k1, i_kr, i_ks, i_to, i_katp,
                        cal_i.ca + cal_ss.ca, cal_i.na + cal_ss.na, cal_i.k + cal_ss.k,
                        i_clca, i_bna, i_bk, i_bca, i_bcl, i_pca, i_nak, naca_i + naca_ss,
                        flux.release, flux.uptake, flux.leak, flux.refill, flux.transfer},
            .slopes = detail::concatenated(kr.slopes, release.slopes)};
    // clang-format on
  }

  void check() const {
    detail::check_parameters(*this, "ToR-ORd");
    detail::check_ions_outside(*this, "ToR-ORd");
  }

 private:
  /// A parameter times its factor for the layer.
  template <class T, class Local>
  T scaled(const Local& local, const double& member,
           const std::array<double, WallLayer::count>& factors) const {
    return local(member) * by_layer<T>(local(layer), factors);
  }

  /// I_Na, I_NaL, I_ClCa and the background of chloride.
  template <class T, class Local>
  std::array<T, 4> sodium_and_chloride(const std::array<T, 45>& y, const Local& local,
                                       const T& phosphorylated) const {
    using namespace detail::tor_ord;
    const T drive_na = y[potential] + rt_over_f * log_of_ratio(y[na_i] * (1 / local(na_o)));
    const T drive_cl = y[potential] - rt_over_f * log_of_ratio(y[cl_i] * (1 / local(cl_o)));
    const T drive_cl_ss = y[potential] - rt_over_f * log_of_ratio(y[cl_ss] * (1 / local(cl_o)));
    return {
        local(g_na) * y[m] * y[m] * y[m] * mixed<T>(y[h] * y[j], y[hp] * y[jp], phosphorylated) * drive_na,
        scaled<T>(local, g_nal, {1, 1, 0.6}) * y[ml] * mixed(y[hl], y[hlp], phosphorylated) * drive_na,
        local(g_clca) * y[ca_ss] / (y[ca_ss] + 0.1) * drive_cl_ss, local(g_bcl) * drive_cl};
  }

  /// I_K1, I_Kr, I_Ks, I_to, I_KATP and the background.
  template <class T, class Local>
  std::array<T, 6> potassium_currents(const std::array<T, 45>& y, const Local& local, const T& phosphorylated,
                                      const T& fast_to, const T& open_bk) const {
    using namespace detail::tor_ord;
    using std::exp, std::sqrt;
    const T k_out = local(k_o), root = sqrt(0.2 * k_out),
            drive = y[potential] + rt_over_f * log_of_ratio(y[k_i] * (1 / k_out));
    const T drive_ks = y[potential] + rt_over_f * log_of_ratio((y[k_i] + 0.01833 * y[na_i]) *
                                                               (1 / (k_out + 0.01833 * local(na_o))));
    const auto [open_k1] = local.driving_force_terms(drive);
    const T by_calcium = 1 + 0.6 / (1 + exp(-1.4 * log_of_ratio(y[ca_i] * (1 / 3.8e-5))));
    const T open_to = mixed<T>(y[a] * mixed(y[i_slow], y[i_fast], fast_to),
                               y[ap] * mixed(y[i_slow_p], y[i_fast_p], fast_to), phosphorylated);
    return {scaled<T>(local, g_k1, {1, 1.3, 1.2}) * root * open_k1 * drive,
            scaled<T>(local, g_kr, {1, 0.8, 1.3}) * root * y[kr_open] * drive,
            scaled<T>(local, g_ks, {1, 1, 1.4}) * by_calcium * y[xs1] * y[xs2] * drive_ks,
            scaled<T>(local, g_to, {1, 2, 2}) * open_to * drive,
            local(g_katp) * exp(0.24 * log_of_ratio(0.2 * k_out)) * (1.0 / 65) * drive,
            scaled<T>(local, g_bk, {1, 1, 0.6}) * open_bk * drive};
  }
};

static_assert(IonicCell<ToRORd>);

}  // namespace excita
