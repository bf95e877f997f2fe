#pragma once

#include <array>

// The fields of ToRORd, the cell's geometry, and the states after long pacing of Tomek et al. (2020).
namespace excita::detail::tor_ord {

/// The positions of the fields.
// clang-format off
enum Field {
  potential, camk_trapped, na_i, na_ss, k_i, k_ss, ca_ss, ca_nsr, ca_jsr, ca_i, cl_i, cl_ss,
  m, h, j, hp, jp, ml, hl, hlp,
  a, i_fast, i_slow, ap, i_fast_p, i_slow_p,
  d, ff, fs, fcaf, fcas, jca, ffp, fcafp, nca_ss, nca_i,
  kr_c1, kr_c2, kr_c3, kr_inactive, kr_open, xs1, xs2, release_np, release_p,
  field_count
};
// clang-format on

template <class T>
using State = std::array<T, field_count>;

inline constexpr State<double> endocardial_state{
    -89.74808,   0.01095026,  12.39736,    12.3977,     147.7115,
    147.7114,    6.497341e-5, 1.528001,    1.525693,    7.453481e-5,
    29.20698,    29.20696,    6.517154e-4, 0.8473267,   0.8471657,
    0.7018454,   0.8469014,   1.351203e-4, 0.5566017,   0.3115491,
    8.899259e-4, 0.9996716,   0.5988908,   4.534165e-4, 0.9996716,
    0.6620692,   0,           1,           0.9401791,   1,
    0.9999014,   0.9999846,   1,           1,           4.899378e-4,
    8.326009e-4, 6.532143e-4, 7.93602e-4,  0.9982511,   9.804083e-6,
    2.922449e-4, 0.243959,    1.586167e-4, 0,           0};

inline constexpr State<double> epicardial_state{
    -90.74563,   0.01273541,  13.40062,    13.40094,    152.3639,
    152.3638,    5.749921e-5, 1.806794,    1.805047,    6.621816e-5,
    34.31721,    34.31719,    5.253231e-4, 0.8645148,   0.8644571,
    0.7313656,   0.8643527,   1.117969e-4, 0.5916536,   0.3476812,
    8.320408e-4, 0.9997242,   0.9997235,   4.239121e-4, 0.9997242,
    0.9997241,   0,           1,           0.9510602,   1,
    0.9999377,   0.9999886,   1,           1,           3.049523e-4,
    5.272668e-4, 6.029079e-4, 7.393045e-4, 0.9984733,   5.678255e-6,
    1.787783e-4, 0.2233584,   1.418247e-4, 0,           0};

inline constexpr double faraday = 96485, rt_over_f = 8314 * 310 / faraday;
// The volumes of the cytoplasm, the subspace, and the network and junctional reticulum, as shares of the
// cell.
inline constexpr double v_myo = 0.68, v_ss = 0.02, v_nsr = 0.0552, v_jsr = 0.0048;
/// The cell is a cylinder, in cm, whose membrane has twice the area of its surface.
inline constexpr double radius = 0.0011, length = 0.01;
/// From a current in pA/pF to the rate of a monovalent ion that fills the whole cell.
inline constexpr double to_concentration = 4 * (radius + length) / (1000 * radius * length * faraday);

/// The concentrations of the ions in a compartment, or the currents that they carry.
template <class T>
struct Ions {
  T na, k, ca, cl;

  T sum() const { return na + k + ca + cl; }
};

/// The mean over the channels, of which a share is in the second of two conditions.
template <class T>
T mixed(const T& first, const T& second, const T& share) {
  return first + share * (second - first);
}

}  // namespace excita::detail::tor_ord
