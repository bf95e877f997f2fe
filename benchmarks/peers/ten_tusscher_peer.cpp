// Compile this file with -O3 -march=native -ffast-math -fopenmp-simd. Do not link with -ffast-math, which
// would change the arithmetic of the whole program.
#include "ten_tusscher_peer.hpp"

#include <algorithm>
#include <cmath>

namespace {

enum Field {
  v,
  xr1,
  xr2,
  xs,
  m,
  h,
  j,
  d,
  f,
  f2,
  fcass,
  s,
  r,
  ca_i,
  ca_sr,
  ca_ss,
  r_prime,
  na_i,
  k_i,
  fields
};
constexpr std::array voltage_gates{xr1, xr2, xs, m, h, j, d, f, f2, s, r};
/// A row of the table has two columns for each of those gates, and then these.
enum Column { plateau = 2 * voltage_gates.size(), cal_inside, cal_outside, pump, naca_out, naca_in, columns };
using Row = std::array<double, columns>;

constexpr double faraday = 96485.3415, rtf = 8314.472 * 310 / faraday, charge = 0.185 / faraday;
constexpr double v_c = 0.016404, v_sr = 0.001094, v_ss = 0.00005468;

/// The points of a table, in mV.
struct Grid {
  double first;
  int per_millivolt, intervals;

  double point(int k) const { return first + static_cast<double>(k) / per_millivolt; }
  double position(double x) const {
    return std::min(std::max((x - first) * per_millivolt, 0.0), intervals - 0.5);
  }
};
// A step of 0.1 mV errs by 2e-4 mV over a beat. Finer tables are no faster.
constexpr Grid potentials{-100, 10, 2000}, driving_forces{-50, 10, 2500};

double above(double x, double slope) { return 1 + std::exp(x / slope); }
double square(double x) { return x * x; }

struct Relaxation {
  double steady, tau;
};

std::array<Relaxation, voltage_gates.size()> gates_at(double u) {
  const double available = 1 / square(above(u + 71.55, 7.43));
  double h_speed = 0.77 / 0.13 / above(u + 10.66, -11.1),
         j_speed = 0.6 * std::exp(0.057 * u) / above(u + 32, -10);
  if (u < -40) {
    h_speed = 0.057 * std::exp((u + 80) / -6.8) + 2.7 * std::exp(0.079 * u) + 3.1e5 * std::exp(0.3485 * u);
    j_speed = (-25428 * std::exp(0.2444 * u) - 6.948e-6 * std::exp(-0.04391 * u)) * (u + 37.78) /
                  (1 + std::exp(0.311 * (u + 79.23))) +
              0.02424 * std::exp(-0.01052 * u) / (1 + std::exp(-0.1378 * (u + 40.14)));
  }
  return {{{1 / above(-26 - u, 7), 2700 / (above(-45 - u, 10) * above(u + 30, 11.5))},
           {1 / above(u + 88, 24), 3.36 / (above(-60 - u, 20) * above(u - 60, 20))},
           {1 / above(-5 - u, 14), 1400 / (std::sqrt(above(5 - u, 6)) * above(u - 35, 15)) + 80},
           {1 / square(above(-56.86 - u, 9.03)),
            (0.1 / above(u + 35, 5) + 0.1 / above(u - 50, 200)) / above(-60 - u, 5)},
           {available, 1 / h_speed},
           {available, 1 / j_speed},
           {1 / above(-8 - u, 7.5),
            (1.4 / above(-35 - u, 13) + 0.25) * 1.4 / above(u + 5, 5) + 1 / above(50 - u, 20)},
           {1 / above(u + 20, 7), 1102.5 * std::exp(square(u + 27) / -225) + 200 / above(13 - u, 10) +
                                      180 / above(u + 30, 10) + 20},
           {0.67 / above(u + 35, 7) + 0.33,
            562 * std::exp(square(u + 27) / -240) + 31 / above(25 - u, 10) + 80 / above(u + 30, 10)},
           {1 / above(u + 20, 5), 85 * std::exp(square(u + 45) / -320) + 5 / above(u - 20, 5) + 3},
           {1 / above(20 - u, 6), 9.5 * std::exp(square(u + 40) / -1800) + 0.8}}};
}

/// A step takes a gate y to a y + b. The other columns include their conductances.
Row row_at(double u, double dt) {
  Row row{};
  for (std::size_t column = 0; const auto& [steady, tau] : gates_at(u)) {
    row[column++] = std::exp(-dt / tau);
    row[column++] = -steady * std::expm1(-dt / tau);
  }
  const double w = u / rtf, z = 2 * (u - 15) / rtf, outside = std::abs(z) < 1e-9 ? 1 : z / std::expm1(z);
  const double fall = std::exp(-0.65 * w);
  const double exchange = 1000 / ((87.5 * 87.5 * 87.5 + 140.0 * 140 * 140) * 3.38 * (1 + 0.1 * fall));
  row[plateau] = 0.0146 / above(25 - u, 5.98);
  row[cal_inside] = 3.98e-5 * 2 * faraday * 0.25 * (z + outside);
  row[cal_outside] = 3.98e-5 * 2 * faraday * 2 * outside;
  row[pump] = 2.724 * 5.4 / 6.4 / (1 + 0.1245 * std::exp(-0.1 * w) + 0.0353 * std::exp(-w));
  row[naca_out] = exchange * 2 * std::exp(0.35 * w);
  row[naca_in] = exchange * 2.5 * 140 * 140 * 140 * fall;
  return row;
}

double k1_conductance(double drive) {
  const double alpha = 0.1 / (1 + std::exp(0.06 * (drive - 200)));
  const double beta =
      (3 * std::exp(0.0002 * (drive + 100)) + std::exp(0.1 * (drive - 10))) / above(drive, -2);
  return 5.405 * alpha / (alpha + beta);
}

/// The share of a change of calcium that stays free.
double unbuffered(double ca, double buffer, double half) {
  return square(ca + half) / (square(ca + half) + buffer * half);
}

/// The rows of a batch of cells. To interpolate whole rows first is a tenth faster than to gather each column
/// in the loop over the cells. That loop can then transpose groups of four columns in its registers.
struct InterpolatedRows {
  static constexpr std::size_t batch = 32, width = 4;
  alignas(64) std::array<std::array<double, batch * width>, columns / width> groups;

  void fill(std::size_t cell, double u, const double* table) {
    const double position = potentials.position(u);
    const int below = static_cast<int>(position);
    const double weight = position - below;
#pragma GCC unroll 7
    for (std::size_t group = 0; group < groups.size(); ++group) {
      const double* const low = table + below * columns + group * width;
#pragma omp simd
      for (std::size_t c = 0; c < width; ++c)
        groups[group][cell * width + c] = low[c] + weight * (low[c + columns] - low[c]);
    }
  }

  double at(std::size_t cell, std::size_t column) const {
    return groups[column / width][cell * width + column % width];
  }
};

void step_cell(double* state, std::size_t stride, std::size_t k, const InterpolatedRows& rows,
               const double* k1_table, double dt) {
  const auto y = [&](Field field) -> double& { return state[field * stride + k]; };
  const auto term = [&](std::size_t column) { return rows.at(k, column); };
  const double u = y(v), na = y(na_i), ca = y(ca_i), sr = y(ca_sr), ss = y(ca_ss);
  const double drive = u + rtf * std::log(y(k_i) / 5.4), place = driving_forces.position(drive);
  const int below = static_cast<int>(place);
  const double g_k1 = k1_table[below] + (place - below) * (k1_table[below + 1] - k1_table[below]);
  const double i_k = (g_k1 + 0.153 * y(xr1) * y(xr2) + 0.294 * y(r) * y(s) + term(plateau)) * drive +
                     0.392 * square(y(xs)) * (u + rtf * std::log((y(k_i) + 0.03 * na) / (5.4 + 0.03 * 140)));
  const double i_na = (14.838 * y(m) * y(m) * y(m) * y(h) * y(j) + 0.00029) * (u + rtf * std::log(na / 140));
  const double i_cal = y(d) * y(f) * y(f2) * y(fcass) * (ss * term(cal_inside) - term(cal_outside));
  const double i_nak = term(pump) * na / (na + 40),
               i_naca = term(naca_out) * na * na * na - term(naca_in) * ca;
  const double i_ca = 0.000592 * (u + rtf / 2 * std::log(ca / 2)) + 0.1238 * ca / (ca + 0.0005);
  const double load = 2.5 - 1.5 * sr * sr / (sr * sr + 2.25), opening = 0.15 * ss * ss;
  const double release = 0.102 * opening * y(r_prime) / (0.06 * load + opening) * (sr - ss);
  const double uptake = 0.006375 * ca * ca / (ca * ca + 0.00025 * 0.00025) - 0.00036 * (sr - ca);
  const double transfer = 0.0038 * (ss - ca), bound = 400 * ss * ss, settled = 0.6 / (1 + bound) + 0.4;

#pragma GCC unroll 11
  for (std::size_t g = 0; g < voltage_gates.size(); ++g)
    y(voltage_gates[g]) = term(2 * g) * y(voltage_gates[g]) + term(2 * g + 1);
  y(fcass) = settled + (y(fcass) - settled) * std::exp(-dt * (1 + bound) / (82 + 2 * bound));
  y(v) = u - dt * (i_k + i_na + i_cal + i_nak + i_naca + i_ca);
  y(ca_i) = ca + dt * unbuffered(ca, 0.2, 0.001) *
                     (transfer - v_sr / v_c * uptake - charge / (2 * v_c) * (i_ca - 2 * i_naca));
  y(ca_sr) = sr + dt * unbuffered(sr, 10, 0.3) * (uptake - release);
  y(ca_ss) = ss + dt * unbuffered(ss, 0.4, 0.00025) *
                      (v_sr / v_ss * release - v_c / v_ss * transfer - charge / (2 * v_ss) * i_cal);
  y(r_prime) += dt * (0.005 * (1 - y(r_prime)) - 0.045 * load * ss * y(r_prime));
  y(na_i) = na - dt * (charge / v_c) * (i_na + 3 * (i_nak + i_naca));
  y(k_i) -= dt * (charge / v_c) * (i_k - 2 * i_nak);
}

}  // namespace

// The stride is an odd number of cache lines, so that the fields do not compete for the same sets of the
// cache.
TabulatedCells::TabulatedCells(const std::vector<std::array<double, 19>>& cells, double dt)
    : size_(cells.size()), stride_(8 * ((size_ + 7) / 8 | 1)), dt_(dt), state_(fields * stride_) {
  for (std::size_t k = 0; k < size_; ++k) {
    for (std::size_t field = 0; field < fields; ++field) state_[field * stride_ + k] = cells[k][field];
  }
  for (int k = 0; k <= potentials.intervals; ++k) {
    const Row row = row_at(potentials.point(k), dt);
    voltage_table_.insert(voltage_table_.end(), row.begin(), row.end());
  }
  for (int k = 0; k <= driving_forces.intervals; ++k)
    rectification_table_.push_back(k1_conductance(driving_forces.point(k)));
}

[[gnu::flatten]] void TabulatedCells::step() {
  const double *const table = voltage_table_.data(), *const k1_table = rectification_table_.data();
  const double dt = dt_;
  const std::size_t stride = stride_;
  InterpolatedRows rows;
  for (std::size_t first = 0; first < size_; first += InterpolatedRows::batch) {
    double* const state = state_.data() + first;
    const std::size_t count = std::min(InterpolatedRows::batch, size_ - first);
    for (std::size_t k = 0; k < count; ++k) rows.fill(k, state[k], table);
#pragma omp simd
    for (std::size_t k = 0; k < count; ++k) step_cell(state, stride, k, rows, k1_table, dt);
  }
}
