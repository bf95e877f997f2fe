#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <memory>
#include <span>
#include <string_view>
#include <utility>
#include <vector>

#include "excita/linalg/detail/inverse/ilu_gmres.hpp"
#include "excita/linalg/detail/resolvent/cluster_balance.hpp"
#include "excita/linalg/detail/resolvent/corrector.hpp"
#include "excita/linalg/detail/resolvent/remainders.hpp"

namespace excita::detail {

/// The map g -> (M + alpha A)^-1 (M g + load) where that matrix is nearly singular, so that a small residual
/// says little of the error.
///
/// The stored matrix has lost M to rounding, and serves only as a preconditioner, after which the stiff
/// clusters are balanced. Residuals come from the fluxes, which keep M. The solve ends when a correction is
/// within the tolerance, and GMRES helps where corrections fall slowly.
template <std::floating_point Real>
class RefiningResolvent {
 public:
  EXCITA_RARE RefiningResolvent(const Sparse& mass, const Sparse& transport, double alpha,
                                std::span<const int> fixed, const LinearOptions& options,
                                const Reductions& reductions, const ClusterBalance& clusters,
                                bool is_symmetric)
      : options_(options),
        reductions_(reductions),
        shared_(share<const Shared>(mass, transport, alpha, fixed, clusters)),
        inverse_(is_symmetric ? make_inverse(shared_->matrix, symmetric_method(), options.solver, reductions)
                              : make_unsymmetric_inverse(shared_->matrix, options.solver, reductions)),
        gmres_(mass.rows(), most_directions, reductions),
        u_(mass.rows()),
        change_(u_),
        residual_(u_),
        correction_(u_),
        work_(u_),
        better_(u_) {}

  /// Replaces g by the solution. A g that is not finite stays as it is, which shows where the trouble began.
  void solve(Values<Real>& g, const Values<Real>* load, std::span<const double> fixed_values,
             Remainders<Real, 1>& remainders, const Guess<Real>* given = nullptr) {
    if (!reductions_.is_finite(g)[0]) return;
    const FlushDenormals flush;
    std::copy_n(given != nullptr ? given->values.data() : g.data(), g.size(), u_.data());
    for (std::size_t k = 0; k < fixed_values.size(); ++k) u_(shared_->fixed[k]) = fixed_values[k];
    if (!refine(g, load, given != nullptr ? given->reduction : 0))
      return g.fill(std::numeric_limits<Real>::infinity());
    for (Index i = 0; i < g.size(); ++i) remainders.target(g).replace(i, u_(i));
    for (std::size_t k = 0; k < fixed_values.size(); ++k)
      g(shared_->fixed[k]) = static_cast<Real>(fixed_values[k]);
  }

  void set_tolerance(double tolerance) { options_.tolerance = tolerance; }
  LinearMethod method() const { return inverse_->method(); }
  std::string_view solver_name() const { return inverse_->name(); }
  int iterations() const { return iterations_; }

 private:
  static constexpr int most_directions = 12, most_rounds = 16;

  struct Shared {
    EXCITA_RARE Shared(const Sparse& m, const Sparse& a, double step, std::span<const int> held,
                       ClusterBalance balance)
        : mass(m), transport(a), alpha(step), fixed(held.begin(), held.end()), clusters(std::move(balance)) {
      const ShiftedMatrix shifted(mass, transport, alpha, fixed);
      shifted.with_unit_diagonal().swap(matrix);
      for (Index row = 0; row < mass.rows(); ++row) {
        scales.push_back(shifted.is_fixed[row] ? 0 : 1 / std::sqrt(shifted.diagonal[row]));
        entry(matrix, row, static_cast<int>(row)) += 1e-14;  // or rounding could make it indefinite
      }
    }

    Sparse mass, transport;
    double alpha;
    std::vector<int> fixed;
    ClusterBalance clusters;
    Sparse matrix;               // with a unit diagonal
    std::vector<double> scales;  // which give it that; zero for fixed unknowns
  };

  /// Chebyshev's iteration would not get there, and conjugate gradients take some 500 products.
  LinearMethod symmetric_method() const {
    const Sparse& matrix = shared_->matrix;
    if (options_.method == LinearMethod::automatic &&
        factorised_cost(matrix) < 1500 * static_cast<double>(matrix.nonZeros()))
      return LinearMethod::cholesky;
    return options_.method;
  }

  /// out = M x + alpha A y, and zero at the fixed unknowns.
  void apply(const Values<double>& x, const Values<double>& y, Values<double>& out) const {
    const Shared& shared = *shared_;
    for_each_chunk(x.size(), chunk_size, [&](Index begin, Index end) {
      for (Index row = begin; row < end; ++row) {
        const double flux = flux_of(shared.transport, row, shared.clusters.leak(row), y.data());
        out(row) =
            shared.scales[row] > 0 ? row_times<1>(shared.mass, row, x.data())[0] + shared.alpha * flux : 0;
      }
    });
  }

  /// About the error that leaves this residual.
  void precondition(const Values<double>& residual, Values<double>& error) {
    const Shared& shared = *shared_;
    const double unit = scale_for(reductions_.largest(residual)[0]);
    for (Index i = 0; i < error.size(); ++i) work_(i) = unit * residual(i) * shared.scales[i];
    const Round round = inverse_->solve(work_, {1e-8, options_.max_iterations}, error);
    iterations_ += round.iterations;
    if (!round.settled && round.residual > 1e-4) throw_not_converged(iterations_, round.residual, options_);
    for (Index i = 0; i < error.size(); ++i) error(i) *= shared.scales[i] / unit;
    for (Index level = 0; level < shared.clusters.num_levels(); ++level) {
      apply(error, error, work_);
      for (Index i = 0; i < error.size(); ++i) work_(i) = residual(i) - work_(i);
      shared.clusters.balance(level, work_, error);
    }
  }

  /// To the tolerance, or by a `reduction` if that is positive. False if the data are not finite.
  bool refine(const Values<Real>& g, const Values<Real>* load, double reduction) {
    iterations_ = 0;
    double previous = std::numeric_limits<double>::max(), goal = 0;
    for (int round = 0;; ++round) {
      for (Index i = 0; i < g.size(); ++i) change_(i) = u_(i) - g(i);
      apply(change_, u_, residual_);
      for (Index i = 0; i < g.size(); ++i)
        residual_(i) = (load != nullptr && shared_->scales[i] > 0 ? (*load)(i) : 0) - residual_(i);
      if (!reductions_.is_finite(residual_)[0]) return false;
      precondition(residual_, correction_);
      const double error = reductions_.largest(correction_)[0];
      const double size = std::max(reductions_.largest(u_)[0], reductions_.largest(g)[0]);
      if (reduction == 0) goal = error_allowed(options_.tolerance, size, reductions_.largest(change_)[0]);
      if (reduction > 0 && round == 0) goal = std::min(0.5, reduction) * std::min(error, size);
      const bool is_done = error <= std::max(goal, 8 * std::numeric_limits<double>::epsilon() * size) ||
                           (error <= 1e-11 * size && error > previous / 2);
      if (!is_done && round == most_rounds) {
        throw NotConverged(
            "The linear solve", iterations_, error / size, options_.tolerance,
            text("M + dt A is too nearly singular to keep the mean. ", nearly_singular_advice));
      }
      if (!is_done && round > 1 && error > previous / 100) accelerate();
      u_.add(1, correction_);
      if (is_done) return true;
      previous = error;
    }
  }

  /// Solves the preconditioned equations, whose right-hand side is the correction.
  void accelerate() {
    const auto product = [&](const Values<double>& x, Values<double>& out) {
      apply(x, x, residual_);
      precondition(residual_, out);
    };
    gmres_.solve(product, correction_, better_, 1e-5 * reductions_.norm(correction_)[0], most_directions);
    std::swap(correction_, better_);
  }

  LinearOptions options_;
  Reductions reductions_;
  std::shared_ptr<const Shared> shared_;
  AnyInverse inverse_;
  Gmres gmres_;
  Values<double> u_, change_, residual_, correction_, work_, better_;
  int iterations_ = 0;
};

}  // namespace excita::detail
