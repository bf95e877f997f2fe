#pragma once

#include <array>
#include <cmath>

#include "excita/model/detail/tor_ord_state.hpp"
#include "excita/model/gating.hpp"

// The L-type, K1 and Kr channels of Tomek et al. (2019). Here w is V F / RT.
namespace excita::detail::tor_ord {

/// The concentrations of the cations times their activity coefficients, by Davies's equation.
template <class T>
Ions<T> activities(const Ions<T>& ions) {
  using std::exp, std::sqrt;
  constexpr double debye_hueckel = 0.5238190247282047;  // 1.82e6 / (74 * 310)^1.5
  const T strength = 0.0005 * (ions.na + ions.k + ions.cl + 4 * ions.ca), root = sqrt(strength);
  const T gamma = exp(-debye_hueckel * (root / (1 + root) - 0.3 * strength)), square = gamma * gamma;
  return {gamma * ions.na, gamma * ions.k, square * square * ions.ca, ions.cl};
}

/// Goldman, Hodgkin and Katz's currents through a unit of permeability.
template <class T>
struct ConstantField {
  T w;
  T single, twice;  ///< x_over_expm1 of w and of 2 w.

  T monovalent(const T& inside, const T& outside) const {
    return faraday * ((w + single) * inside - single * outside);
  }
  T divalent(const T& inside, const T& outside) const {
    return 2 * faraday * ((2 * w + twice) * inside - twice * outside);
  }
};

template <class T>
struct LTypeCurrents {
  T ca, na, k;
};

/// Through the channels of one compartment, given the activities on both sides.
template <class T>
LTypeCurrents<T> l_type_currents(const T& permeability, const ConstantField<T>& field, const Ions<T>& inside,
                                 const Ions<T>& outside) {
  return {permeability * field.divalent(inside.ca, outside.ca),
          permeability * 0.00125 * field.monovalent(inside.na, outside.na),
          permeability * 0.0003574 * field.monovalent(inside.k, outside.k)};
}

/// The open shares of the channels to the subspace and to the cytoplasm. Phosphorylated ones count 1.1 times.
template <class T>
std::array<T, 2> l_type_opening(const State<T>& y, const T& phosphorylated, const T& fast_share) {
  const T by_voltage =
      mixed<T>(0.6 * y[ff] + 0.4 * y[fs], 1.1 * (0.6 * y[ffp] + 0.4 * y[fs]), phosphorylated);
  const T by_calcium = y[jca] * mixed<T>(mixed(y[fcas], y[fcaf], fast_share),
                                         1.1 * mixed(y[fcas], y[fcafp], fast_share), phosphorylated);
  return {y[d] * mixed(by_voltage, by_calcium, y[nca_ss]), y[d] * mixed(by_voltage, by_calcium, y[nca_i])};
}

/// The rate of the share of the channels that calcium inactivates.
template <class T>
T calcium_mode_rate(const T& share, const T& ca, const T& recovery) {
  const T bound = ca * ca, all = (ca + 0.002) * (ca + 0.002), entering = 500 * bound * bound;
  return recovery * (entering / (entering + recovery * all * all) - share);
}

/// The open share of the K1 channels at a driving force.
template <class T>
T k1_opening(const T& drive) {
  using std::exp;
  const T alpha = 4.094 / (1 + exp(0.1217 * (drive - 49.934)));
  const T beta = (15.72 * exp(0.0674 * (drive - 3.257)) + exp(0.0618 * (drive - 594.31))) /
                 (1 + exp(-0.1629 * (drive + 14.207)));
  return alpha / (alpha + beta);
}

/// The rates of the transitions of C3 - C2 - C1 - O, and of I with C1 and O, that depend on the potential.
template <class T>
struct KrTransitions {
  T c3_c2, c2_c3, c1_o, o_c1, o_i, i_o, c1_i, i_c1;
};

template <class T>
KrTransitions<T> kr_transitions(const T& w) {
  using std::exp;
  const T c1_o = 0.0578 * exp(0.971 * w), o_c1 = 0.000349 * exp(-1.062 * w);
  const T o_i = 0.2533 * exp(0.5953 * w), i_o = 0.06525 * exp(-0.8209 * w), c1_i = 5.2e-5 * exp(1.525 * w);
  // The last keeps the loop in detailed balance.
  return {0.1161 * exp(0.299 * w),         0.2442 * exp(-1.604 * w), c1_o, o_c1, o_i, i_o, c1_i,
          o_c1 * i_o * c1_i / (c1_o * o_i)};
}

template <class T>
struct KrChain {
  std::array<T, 5> rates;    ///< Of C1, C2, C3, I and O.
  std::array<T, 15> slopes;  ///< In the order of ToRORd::slopes.
};

template <class T>
KrChain<T> kr_chain(const State<T>& y, const KrTransitions<T>& k) {
  const T c2_c1 = T(0.154375), c1_c2 = T(0.1911);
  const T to_c2 = k.c3_c2 * y[kr_c3] - k.c2_c3 * y[kr_c2], to_c1 = c2_c1 * y[kr_c2] - c1_c2 * y[kr_c1];
  const T opening = k.c1_o * y[kr_c1] - k.o_c1 * y[kr_open];
  const T from_open = k.o_i * y[kr_open] - k.i_o * y[kr_inactive];
  const T from_closed = k.c1_i * y[kr_c1] - k.i_c1 * y[kr_inactive];
  return {
      {to_c1 - opening - from_closed, to_c2 - to_c1, -to_c2, from_open + from_closed, opening - from_open},
      {-(c1_c2 + k.c1_o + k.c1_i), c2_c1, k.i_c1, k.o_c1, c1_c2, -(k.c2_c3 + c2_c1), k.c3_c2, k.c2_c3,
       -k.c3_c2, k.c1_i, -(k.i_c1 + k.i_o), k.o_i, k.c1_o, k.i_o, -(k.o_c1 + k.o_i)}};
}

}  // namespace excita::detail::tor_ord
