#pragma once

#include <algorithm>
#include <array>

#include "excita/model/detail/ion_transport.hpp"
#include "excita/model/detail/tor_ord_state.hpp"

// The exchanger, the sodium pump and the balances of the ions of O'Hara et al. (2011), as Tomek et al. (2020)
// have them. Each carrier is a cycle of four states, whose steady weights are King and Altman's.
namespace excita::detail::tor_ord {

/// The exchanger of sodium and calcium. The names of its rates are the paper's.
template <class T>
class Exchanger {
 public:
  /// The potential favours the passage of sodium by one factor, and that of calcium by the other.
  Exchanger(const Ions<T>& outside, const T& sodium_bias, const T& calcium_bias)
      : sodium_bias_(sodium_bias), calcium_bias_(calcium_bias) {
    const T third_site = outside.na * (1 / k_na3),
            two_sites = outside.na * outside.na * (1 / (k_na1 * k_na2));
    const T per_third = 1 / (sodium_bias + third_site * (sodium_bias + 1));
    const T empty = 1 / (13.5 + outside.na * (1 / k_na1) + two_sites), loaded = third_site * per_third;
    k1_ = ca_on * outside.ca * empty;
    k3_mixed_ = mixed_turnover * loaded;
    k3_ = turnover * sodium_bias * per_third + k3_mixed_;
    k8_ = turnover * two_sites * empty * loaded;
  }

  /// The charge that it moves out of a compartment, per unit of its density.
  T current(const T& na, const T& ca) const {
    const T third_site = na * (1 / k_na3), two_sites = na * na * (1 / (k_na1 * k_na2));
    const T third_states = 1 + third_site * (1 + sodium_bias_),
            other_states = 1 + na * (1 / k_na1) + two_sites;
    const T per_both = 1 / (third_states * other_states), per_third = per_both * other_states,
            empty = per_both * third_states;
    const T loaded = third_site * sodium_bias_ * per_third, k4_mixed = mixed_turnover * loaded;
    const T k4 = turnover * calcium_bias_ * per_third + k4_mixed, k6 = ca_on * ca * empty,
            k7 = turnover * two_sites * empty * loaded;
    const T x1 = ca_off * (k4 * (k7 + k6) + k7 * (ca_off + k3_));
    const T x2 = k1_ * k7 * (k4 + ca_off) + k4 * k6 * (k1_ + k8_);
    const T x3 = k1_ * k3_ * (k7 + k6) + k8_ * k6 * (ca_off + k3_);
    const T x4 = ca_off * (k8_ * (k4 + ca_off) + k3_ * (k1_ + k8_));
    const T sodium = 3 * (x4 * k7 - x1 * k8_) + x3 * k4_mixed - x2 * k3_mixed_,
            calcium = x2 * ca_off - x1 * k1_;
    // Calcium inside also activates it.
    return ca * ca * (sodium + 2 * calcium) / ((ca * ca + 0.00015 * 0.00015) * (x1 + x2 + x3 + x4));
  }

 private:
  static constexpr double k_na1 = 15, k_na2 = 5, k_na3 = 88.12;
  static constexpr double turnover = 6e4, mixed_turnover = 5e3, ca_on = 1.5e6, ca_off = 5e3;

  T sodium_bias_, calcium_bias_, k1_, k3_, k3_mixed_, k8_;
};

/// The charge that the sodium pump moves per unit of its density, given its affinities for sodium in 1/mM.
template <class T>
T pump_current(const Ions<T>& inside, const Ions<T>& outside, const T& inner_affinity,
               const T& outer_affinity) {
  // The shares of one side's sites that hold three sodium ions, and two potassium ions.
  const auto occupancy = [](const T& na, const T& k) -> std::array<T, 2> {
    const T per_state = 1 / ((1 + na) * (1 + na) * (1 + na) + k * (2 + k));
    return {na * na * na * per_state, k * k * per_state};
  };
  const auto [na_in, k_in] = occupancy(inside.na * inner_affinity, inside.k * (1 / 0.5));
  const auto [na_out, k_out] = occupancy(outside.na * outer_affinity, outside.k * (1 / 0.3582));
  constexpr double a2 = 687.2, a4 = 639 * 9.8 / (9.8 + 1.698e-7), b1 = 182.4 * 0.05;
  const T a1 = 949.5 * na_in, a3 = 1899 * k_out, b2 = 39.4 * na_out, b4 = 40 * k_in;
  const T b3 = 79300 * 4.2 * 1e-7 / (1 + 9.8 / 1.698e-7) /
               (1 + 1e-7 / 1.698e-7 + inside.na * (1.0 / 224) + inside.k * (1.0 / 292));
  const T x1 = a1 * a2 * (a4 + b3) + b3 * b4 * (a2 + b2), x2 = a2 * a3 * (a1 + b4) + b1 * b4 * (a3 + b2);
  const T x3 = a3 * a4 * (a2 + b1) + b1 * b2 * (a4 + b3), x4 = a1 * a4 * (a3 + b2) + b2 * b3 * (a1 + b4);
  return (3 * (x1 * a3 - x2 * b3) + 2 * (x4 * b1 - x3 * a1)) / (x1 + x2 + x3 + x4);
}

template <class T>
struct Release {
  std::array<T, 2> rates, slopes;
};

/// Through plain and through phosphorylated channels, which the L-type current into the subspace triggers. In
/// the midwall it can take the junctional calcium just below 0, where its time constant stops at 0.001 ms.
template <class T>
Release<T> release_rates(const State<T>& y, const T& trigger) {
  const T per_load = 1 / y[ca_jsr], square = 1.7 * 1.7 * per_load * per_load, fourth = square * square;
  const T steady = -0.5 * 4.75 * trigger / (1 + fourth * fourth);
  const auto speed_for = [&](double time) {
    const T speed = (1 + 0.0123 * per_load) * (1 / time);
    return select(speed > 0 && speed < 1000, speed, T(1000));
  };
  const T plain = speed_for(4.75), phosphorylated = speed_for(1.25 * 4.75);
  return {{(steady - y[release_np]) * plain, (1.25 * steady - y[release_p]) * phosphorylated},
          {-plain, -phosphorylated}};
}

/// Of the reticulum's pump. Phosphorylation speeds it up and raises its affinity.
template <class T>
T uptake_activity(const T& ca, const T& phosphorylated) {
  const T plain = ca + 0.00092, raised = ca + 0.00075;
  return ca * mixed<T>(raised, 2.75 * plain, phosphorylated) / (plain * raised);
}

/// In mM/ms, each in the volume of the reticulum's part or of the subspace that the paper gives it.
template <class T>
struct CalciumFluxes {
  T release, uptake, leak, refill, transfer;
};

/// The rates of the fields from Na_i to Cl_ss, given the currents that each ion carries out of the cytoplasm
/// and out of the subspace.
template <class T>
std::array<T, 10> ion_rates(const State<T>& y, const Ions<T>& cytoplasm, const Ions<T>& subspace,
                            const CalciumFluxes<T>& flux, const T& calmodulin) {
  constexpr double in_myo = to_concentration / v_myo, in_ss = to_concentration / v_ss,
                   dilution = v_ss / v_myo;
  const T na = 0.5 * (y[na_ss] - y[na_i]), k = 0.5 * (y[k_ss] - y[k_i]), cl = 0.5 * (y[cl_ss] - y[cl_i]);
  const T stored = flux.uptake - flux.leak;
  return {dilution * na - in_myo * cytoplasm.na,
          -na - in_ss * subspace.na,
          dilution * k - in_myo * cytoplasm.k,
          -k - in_ss * subspace.k,
          free_share(y[ca_ss], {T(0.047), 0.00087}, {T(1.124), 0.0087}) *
              (v_jsr / v_ss * flux.release - flux.transfer - in_ss / 2 * subspace.ca),
          stored - v_jsr / v_nsr * flux.refill,
          free_share(y[ca_jsr], {T(10), 0.8}) * (flux.refill - flux.release),
          free_share(y[ca_i], {calmodulin, 0.00238}, {T(0.07), 0.0005}) *
              (dilution * flux.transfer - v_nsr / v_myo * stored - in_myo / 2 * cytoplasm.ca),
          dilution * cl + in_myo * cytoplasm.cl,
          in_ss * subspace.cl - cl};
}

}  // namespace excita::detail::tor_ord
