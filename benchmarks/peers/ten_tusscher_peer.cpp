// The cell of ten Tusscher and Panfilov (2006) on plain numbers, with the standard library's exp and log.
// Like excita it shares repeated terms and multiplies by the inverses of constants, and it skips the branch
// not taken.
#include "ten_tusscher_peer.hpp"

#include <cmath>

namespace {

using Cell = std::array<double, 19>;
enum Field { v, xr1, xr2, xs, m, h, j, d, f, f2, fcass, s, r, ca_i, ca_sr, ca_ss, r_prime, na_i, k_i };

double above(double x, double slope) { return 1 + std::exp(x * (1 / slope)); }
double square(double x) { return x * x; }

void step_gates(Cell& y, double dt) {
  const double u = y[v];
  const auto relax = [&](Field gate, double steady, double speed) {
    y[gate] = steady + (y[gate] - steady) * std::exp(-dt * speed);
  };
  relax(xr1, 1 / above(-26 - u, 7), above(-45 - u, 10) * above(u + 30, 11.5) * (1.0 / 2700));
  relax(xr2, 1 / above(u + 88, 24), above(-60 - u, 20) * above(u - 60, 20) * (1 / 3.36));
  relax(xs, 1 / above(-5 - u, 14), 1 / (1400 / (std::sqrt(above(5 - u, 6)) * above(u - 35, 15)) + 80));
  relax(m, 1 / square(above(-56.86 - u, 9.03)),
        10 * above(-60 - u, 5) / (1 / above(u + 35, 5) + 1 / above(u - 50, 200)));
  const double available = 1 / square(above(u + 71.55, 7.43));
  if (u < -40) {
    relax(h, available,
          0.057 * std::exp((u + 80) * (-1 / 6.8)) + 2.7 * std::exp(0.079 * u) + 3.1e5 * std::exp(0.3485 * u));
    relax(j, available,
          (-25428 * std::exp(0.2444 * u) - 6.948e-6 * std::exp(-0.04391 * u)) * (u + 37.78) /
                  (1 + std::exp(0.311 * (u + 79.23))) +
              0.02424 * std::exp(-0.01052 * u) / (1 + std::exp(-0.1378 * (u + 40.14))));
  } else {
    relax(h, available, 0.77 / 0.13 / above(u + 10.66, -11.1));
    relax(j, available, 0.6 * std::exp(0.057 * u) / above(u + 32, -10));
  }
  relax(d, 1 / above(-8 - u, 7.5),
        1 / ((1.4 / above(-35 - u, 13) + 0.25) * 1.4 / above(u + 5, 5) + 1 / above(50 - u, 20)));
  const double shared = 1 / above(u + 30, 10), bound = 1 / (1 + 400 * square(y[ca_ss]));
  relax(f, 1 / above(u + 20, 7),
        1 / (1102.5 * std::exp(square(u + 27) * (-1.0 / 225)) + 200 / above(13 - u, 10) + 180 * shared + 20));
  relax(f2, 0.67 / above(u + 35, 7) + 0.33,
        1 / (562 * std::exp(square(u + 27) * (-1.0 / 240)) + 31 / above(25 - u, 10) + 80 * shared));
  relax(fcass, 0.6 * bound + 0.4, 1 / (80 * bound + 2));
  relax(s, 1 / above(u + 20, 5),
        1 / (85 * std::exp(square(u + 45) * (-1.0 / 320)) + 5 / above(u - 20, 5) + 3));
  relax(r, 1 / above(20 - u, 6), 1 / (9.5 * std::exp(square(u + 40) * (-1.0 / 1800)) + 0.8));
}

void step_cell(Cell& y, double dt) {
  constexpr double faraday = 96485.3415, rtf = 8314.472 * 310 / faraday, v_c = 0.016404, v_sr = 0.001094,
                   v_ss = 0.00005468;
  constexpr double charge = 0.185 / faraday;
  const double u = y[v], w = u * (1 / rtf), na = y[na_i], ca = y[ca_i], sr = y[ca_sr], ss = y[ca_ss];
  const double over_k = u - rtf * std::log(5.4 / y[k_i]);
  const double alpha = 0.1 / (1 + std::exp(0.06 * (over_k - 200)));
  const double beta =
      (3 * std::exp(0.0002 * (over_k + 100)) + std::exp(0.1 * (over_k - 10))) / above(over_k, -2);
  const double i_k = (5.405 * alpha / (alpha + beta) + 0.153 * y[xr1] * y[xr2] + 0.294 * y[r] * y[s] +
                      0.0146 / above(25 - u, 5.98)) *
                         over_k +
                     0.392 * square(y[xs]) * (u - rtf * std::log((5.4 + 0.03 * 140) / (y[k_i] + 0.03 * na)));
  const double i_na = (14.838 * y[m] * y[m] * y[m] * y[h] * y[j] + 0.00029) * (u - rtf * std::log(140 / na));
  const double rise = std::exp((u - 15) * (2 / rtf)), fall = std::exp(-0.65 * w);
  const double i_cal = 3.98e-5 * 4 * faraday / rtf * y[d] * y[f] * y[f2] * y[fcass] * (u - 15) *
                       (0.25 * ss * rise - 2) / (rise - 1);
  const double i_nak =
      2.724 * 5.4 / 6.4 * na / ((na + 40) * (1 + 0.1245 * std::exp(-0.1 * w) + 0.0353 * std::exp(-w)));
  const double i_naca = 1000 / ((87.5 * 87.5 * 87.5 + 140.0 * 140 * 140) * 3.38) *
                        (2 * std::exp(0.35 * w) * na * na * na - 2.5 * 140 * 140 * 140 * fall * ca) /
                        (1 + 0.1 * fall);
  const double i_ca = 0.000592 * (u - rtf / 2 * std::log(2 / ca)) + 0.1238 * ca / (ca + 0.0005);
  const double load = 2.5 - 1.5 / (1 + square(1.5 / sr)), opening = 0.15 / load * ss * ss;
  const double release = 0.102 * opening * y[r_prime] / (0.06 + opening) * (sr - ss),
               transfer = 0.0038 * (ss - ca);
  const double uptake = 0.006375 / (1 + square(0.00025 / ca)) - 0.00036 * (sr - ca);
  step_gates(y, dt);
  y[v] -= dt * (i_k + i_na + i_cal + i_nak + i_naca + i_ca);
  y[ca_i] += dt * (transfer - v_sr / v_c * uptake - charge / (2 * v_c) * (i_ca - 2 * i_naca)) /
             (1 + 0.2 * 0.001 / square(ca + 0.001));
  y[ca_sr] += dt * (uptake - release) / (1 + 10 * 0.3 / square(sr + 0.3));
  y[ca_ss] += dt * (v_sr / v_ss * release - v_c / v_ss * transfer - charge / (2 * v_ss) * i_cal) /
              (1 + 0.4 * 0.00025 / square(ss + 0.00025));
  y[r_prime] += dt * (0.005 * (1 - y[r_prime]) - 0.045 * load * ss * y[r_prime]);
  y[na_i] -= dt * (charge / v_c) * (i_na + 3 * i_nak + 3 * i_naca);
  y[k_i] -= dt * (charge / v_c) * (i_k - 2 * i_nak);
}

}  // namespace

void step_cells_one_by_one(std::vector<Cell>& cells, double dt) {
  for (Cell& cell : cells) step_cell(cell, dt);
}
