#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <memory>
#include <numeric>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "excita/core/archive.hpp"
#include "excita/core/reductions.hpp"
#include "excita/linalg/detail/chebyshev/chebyshev_plan.hpp"
#include "excita/linalg/detail/chebyshev/jacobi_system.hpp"
#include "excita/linalg/detail/chebyshev/wavefront.hpp"
#include "excita/linalg/linear_method.hpp"

namespace excita::detail {

/// Corrects a solution by Chebyshev's iteration in single precision.
/// It needs no inner products, so its sweeps run as a wavefront.
class Chebyshev {
 public:
  static LinearMethod method() { return LinearMethod::chebyshev; }
  static std::string_view name() { return "Chebyshev"; }

  EXCITA_RARE explicit Chebyshev(std::shared_ptr<const JacobiSystem> system, Reductions reductions = {})
      : system_(std::move(system)),
        reductions_(std::move(reductions)),
        wavefront_(system_->pattern(), reductions_.halo()),
        estimate_(system_->spectrum(reductions_)),
        plan_{estimate_},
        residual_(system_->size()),
        iterates_{residual_, residual_},
        squares_(system_->pattern().num_panels()) {}

  const ChebyshevPlan& plan() const { return plan_; }
  /// Replaces the estimate until reset().
  void assume(const Spectrum& spectrum) { plan_.spectrum = spectrum; }
  void reset() { plan_.spectrum = estimate_; }

  EXCITA_RARE void save(Archive& archive, const std::string& name) const {
    archive.put(name, {estimate_.lowest, estimate_.highest, plan_.spectrum.lowest, plan_.spectrum.highest});
  }

  /// Bounds that were widened hold for the same matrix only, which the same estimate shows.
  EXCITA_RARE void load(const Archive& archive, const std::string& name) {
    Spectrum estimate, widened;
    if (!archive.get(name, estimate.lowest, estimate.highest, widened.lowest, widened.highest)) return;
    if (estimate.lowest != estimate_.lowest || estimate.highest != estimate_.highest) return;
    if (widened.lowest > estimate.lowest || widened.highest < estimate.highest || widened.lowest <= 0 ||
        widened.condition() > 1e15)
      Archive::refuse(name);
    plan_.spectrum = widened;
  }

  /// A vector that is free between solves.
  float* scratch() { return iterates_[0].data(); }

  float* residual() { return residual_.data(); }
  const float* correction() const { return iterates_[1].data(); }

  /// Reduces the residual, of norm `norm`, by `reduction`, or by an equal share of it if single
  /// precision needs several rounds.
  Round solve(double norm, double reduction, int max_iterations) {
    reductions_.update_ghosts(residual_.data());
    for (int iterations = 0;;) {
      const double rounds = plan_.rounds_for(reduction),
                   needed = plan_.sweeps_for(rounds <= 1 ? plan_.aim_for(reduction)
                                                         : std::pow(reduction, 1 / rounds));
      const int sweeps = static_cast<int>(std::min<double>(needed, max_iterations - iterations));
      const double left = iterate(sweeps, norm);
      iterations += sweeps;
      if (sweeps < needed) return {iterations, false};
      // The last sweep saw the residual of the one before. A spectrum that was too narrow shows there.
      // Under poor conditioning rounding can spoil the round too, so the caller must check the residual.
      if (plan_.allows(left, sweeps - 1)) return {iterations, rounds <= 1 && plan_.is_suitable()};
      plan_.widen(reductions_.over_ranks(Combination::max, system_->greatest_row_sum()));
    }
  }

 private:
  /// next = from_before before + from_now now + from_sum (r - G now)
  struct Step {
    float from_before, from_now, from_sum;
  };

  /// The first iterate, gamma r, is not stored: the next two steps read r in its place.
  void tabulate_steps(int sweeps) {
    ChebyshevPlan::Steps steps(plan_);
    const double gamma = steps.next()[2];
    for (int k = 1; k < std::min(sweeps, num_steps); ++k) {
      std::array<double, 3> step = steps.next();
      if (k == 1) step = {0, 2 * gamma * step[1], gamma * step[2]};
      if (k == 2) step[0] *= gamma;
      steps_[k] = {static_cast<float>(step[0]), static_cast<float>(step[1]), static_cast<float>(step[2])};
    }
  }

  /// Each iterate overwrites the one before last. Returns the relative residual of the last but one.
  double iterate(int sweeps, double norm) {
    if (sweeps == 1) {
      iterates_[1].fill(0);
      iterates_[1].add(ChebyshevPlan::Steps(plan_).next()[2], residual_.data(), 0, residual_.num_entries());
      return 1;
    }
    tabulate_steps(sweeps);
    const auto exchange = [&](Index stage) {
      reductions_.halo()->update_unchecked(iterates_[(sweeps - stage - 1) % 2].data());
    };
    wavefront_.run(sweeps - 1, exchange, [&](Index stage, Index panel) {
      const Index k = stage + 1;
      float* next = iterates_[(sweeps - k) % 2].data();
      const float* r = residual_.data();
      const float *now = k == 1 ? r : iterates_[(sweeps - k + 1) % 2].data(), *before = k <= 2 ? r : next;
      const Step step = steps_[std::min<Index>(k, num_steps - 1)];
      const auto sweep = [&](const auto& watch) __attribute__((always_inline)) {
        system_->subtract_product(
            r, now, panel, [&](Index row, const Floats& sum) __attribute__((always_inline)) {
              const Floats own = Floats::load(now + row);
              (step.from_before * Floats::load(before + row) + step.from_now * own + step.from_sum * sum)
                  .store(next + row);
              watch(row, sum - own);
            });
      };
      if (k < sweeps - 1) return sweep([](Index /*row*/, const Floats& /*left*/) {});
      Floats squares = 0;
      sweep([&, unit = Floats(1 / norm), weights = system_->norm_weights().data()](Index row,
                                                                                   const Floats& left) {
        const Floats weighted = left * unit * Floats::load(weights + row);
        squares += weighted * weighted;
      });
      squares_[panel] = sum_of_lanes(squares);
    });
    return std::sqrt(
        reductions_.over_ranks(Combination::sum, std::accumulate(squares_.begin(), squares_.end(), 0.0)));
  }

  static constexpr int num_steps = 256;  // they tend to a limit

  std::shared_ptr<const JacobiSystem> system_;
  Reductions reductions_;
  Wavefront wavefront_;
  Spectrum estimate_;
  ChebyshevPlan plan_;
  Values<float> residual_;
  std::array<Values<float>, 2> iterates_;
  std::array<Step, num_steps> steps_{};
  std::vector<double> squares_;  // of the residual, by panel
};

}  // namespace excita::detail
