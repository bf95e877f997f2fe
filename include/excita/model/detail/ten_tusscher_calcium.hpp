#pragma once

#include <array>

#include "excita/model/detail/ion_transport.hpp"

// The cycle of calcium of ten Tusscher and Panfilov (2006), in ms and mM.
namespace excita::detail::ten_tusscher {

inline constexpr double faraday = 96485.3415;
// The volumes of the cytoplasm, the sarcoplasmic reticulum and the subspace between it and the membrane.
inline constexpr double v_c = 0.016404, v_sr = 0.001094, v_ss = 0.00005468;
/// From a current in pA/pF to the rate of a monovalent ion in the cytoplasm.
inline constexpr double to_concentration = 0.185 / (v_c * faraday);

template <class T>
struct CalciumCycle {
  std::array<T, 4> rates;   ///< Of Ca_i, Ca_SR, Ca_ss and R_prime.
  std::array<T, 4> fluxes;  ///< Release, uptake, leak, and transfer out of the subspace.
};

/// At those four fields, given the currents out of the subspace and out of the cytoplasm.
template <class T>
CalciumCycle<T> calcium_cycle(const std::array<T, 4>& y, const T& i_cal, const T& others) {
  const auto& [ca_i, ca_sr, ca_ss, r_prime] = y;
  const T load = 2.5 - 1.5 * ca_sr * ca_sr / (ca_sr * ca_sr + 1.5 * 1.5), opening = 0.15 * ca_ss * ca_ss;
  const T release = 0.102 * opening * r_prime / (0.06 * load + opening) * (ca_sr - ca_ss);
  const T uptake = 0.006375 * ca_i * ca_i / (ca_i * ca_i + 0.00025 * 0.00025);
  const T leak = 0.00036 * (ca_sr - ca_i), transfer = 0.0038 * (ca_ss - ca_i);
  return {{free_share(ca_i, {0.2, 0.001}) *
               (transfer - (uptake - leak) * (v_sr / v_c) - others * (to_concentration / 2)),
           free_share(ca_sr, {10, 0.3}) * (uptake - leak - release),
           free_share(ca_ss, {0.4, 0.00025}) *
               (release * (v_sr / v_ss) - (transfer + i_cal * (to_concentration / 2)) * (v_c / v_ss)),
           0.005 * (1 - r_prime) - 0.045 * load * ca_ss * r_prime},
          {release, uptake, leak, transfer}};
}

}  // namespace excita::detail::ten_tusscher
