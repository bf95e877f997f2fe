#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <memory>
#include <numeric>
#include <utility>
#include <vector>

#include "excita/linalg/jacobi_system.hpp"
#include "excita/linalg/linear_method.hpp"
#include "excita/linalg/spectrum.hpp"
#include "excita/linalg/wavefront.hpp"

namespace excita::detail {

/// Corrects a solution by Chebyshev's iteration in single precision (Golub and Varga 1961).
/// It needs no inner products, so its sweeps run as a wavefront.
class Chebyshev {
 public:
  static constexpr LinearMethod method = LinearMethod::chebyshev;

  explicit Chebyshev(std::shared_ptr<const JacobiSystem> system)
      : system_(std::move(system)),
        wavefront_(system_->pattern()),
        estimate_(estimate_spectrum(*system_)),
        spectrum_(estimate_),
        residual_(system_->size()),
        iterates_{residual_, residual_},
        squares_(wavefront_.num_blocks()) {}

  const Spectrum& spectrum() const { return spectrum_; }
  /// Replaces the estimate until reset().
  void assume(const Spectrum& spectrum) { spectrum_ = spectrum; }
  void reset() { spectrum_ = estimate_; }

  /// The sweeps that are sure to reduce a residual by this factor.
  double sweeps_for(double reduction) const {
    return std::max(1.0, std::ceil(std::acosh(1 / reduction) / rate()));
  }

  float* residual() { return residual_.data(); }
  const float* correction() const { return iterates_[1].data(); }

  /// Reduces the residual, of norm `norm`, by `reduction`, or by an equal share of it if single
  /// precision needs several rounds.
  Round solve(double norm, double reduction, int max_iterations) {
    for (int iterations = 0;;) {
      const double attainable = std::min(0.1, 4e-8 * (spectrum_.condition() + 1.5));
      const double rounds = std::ceil(std::log(reduction) / std::log(attainable));
      const double needed = sweeps_for(std::pow(reduction, 1 / rounds));
      const int sweeps = static_cast<int>(std::min<double>(needed, max_iterations - iterations));
      const double left = iterate(sweeps, norm);
      iterations += sweeps;
      if (sweeps < needed) return {iterations, false};
      // The last sweep saw the residual of the one before. A spectrum that was too narrow shows there.
      if (left <= 1.25 / std::cosh((sweeps - 1) * rate()) + 2 * attainable) return {iterations, rounds <= 1};
      spectrum_ = {spectrum_.lowest / 2, std::max(system_->greatest_row_sum(), spectrum_.highest)};
    }
  }

 private:
  /// k sweeps divide the residual by cosh(k rate) or more.
  double rate() const {
    return std::acosh((spectrum_.highest + spectrum_.lowest) / (spectrum_.highest - spectrum_.lowest));
  }

  /// x_{k+1} = x_{k-1} + omega_k (x_k - x_{k-1} + gamma (r - A x_k)) from x_0 = 0. Each iterate
  /// overwrites the one before last. Returns the relative residual of the last iterate but one.
  double iterate(int sweeps, double norm) {
    const double gamma = 2 / (spectrum_.highest + spectrum_.lowest), decay = std::exp(-rate());
    for (int k = 1; k < std::min(sweeps, num_omegas); ++k) {
      const double power = std::pow(decay, 2 * k);
      omegas_[k] = static_cast<float>((1 + decay * decay) * (1 + power) / (1 + power * decay * decay));
    }
    wavefront_.run(sweeps, [&](Index k, Index block, Index begin, Index end) {
      float* x = iterates_[(sweeps - k + 1) % 2].data();
      float* next = iterates_[(sweeps - k) % 2].data();
      const float* r = residual_.data();
      const Floats step = gamma, omega = omegas_[std::min<Index>(k, num_omegas - 1)], unit = 1 / norm;
      if (k == 0) {
        for (Index row = begin * Floats::width; row < end * Floats::width; row += Floats::width) {
          (step * Floats::load(r + row)).store(next + row);
          Floats(0).store(x + row);
        }
        return;
      }
      const auto sweep = [&](const auto& watch) __attribute__((always_inline)) {
        system_->multiply(
            x, begin, end, [&](Index row, const Floats& product) __attribute__((always_inline)) {
              const Floats now = Floats::load(x + row), before = Floats::load(next + row);
              const Floats left = (Floats::load(r + row) - now) - product;
              (before + omega * ((now - before) + step * left)).store(next + row);
              watch(row, left);
            });
      };
      if (k < sweeps - 1) return sweep([](Index /*row*/, const Floats& /*left*/) {});
      Floats squares = 0;
      sweep([&, weights = system_->norm_weights().data()](Index row, const Floats& left) {
        const Floats weighted = left * unit * Floats::load(weights + row);
        squares += weighted * weighted;
      });
      squares_[block] = sum_of_lanes(squares);
    });
    return sweeps > 1 ? std::sqrt(std::accumulate(squares_.begin(), squares_.end(), 0.0)) : 1;
  }

  static constexpr int num_omegas = 256;  // they tend to a limit

  std::shared_ptr<const JacobiSystem> system_;
  Wavefront wavefront_;
  Spectrum estimate_, spectrum_;
  Values<float> residual_;
  std::array<Values<float>, 2> iterates_;
  std::array<float, num_omegas> omegas_{};
  std::vector<double> squares_;  // of the residual, by block
};

}  // namespace excita::detail
