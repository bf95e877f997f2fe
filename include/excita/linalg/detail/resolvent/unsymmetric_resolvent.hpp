#pragma once

#include <algorithm>
#include <cmath>
#include <memory>
#include <span>
#include <string_view>
#include <utility>
#include <vector>

#include "excita/core/detail/share.hpp"
#include "excita/linalg/detail/inverse/ilu_gmres.hpp"
#include "excita/linalg/detail/inverse/spread_solvers.hpp"
#include "excita/linalg/detail/resolvent/remainders.hpp"
#include "excita/linalg/detail/sparse/flux_form.hpp"
#include "excita/linalg/detail/sparse/sparse_rows.hpp"
#include "excita/linalg/linear_method.hpp"

namespace excita::detail {

/// The map g -> (M + alpha A)^-1 (M g + load) for an A with advection, which it solves for the change. Unless
/// a solver is supplied, it takes GMRES with ILU(0).
template <std::floating_point Real>
class UnsymmetricResolvent {
 public:
  EXCITA_RARE UnsymmetricResolvent(const Sparse& mass, const Sparse& transport, double alpha,
                                   std::span<const int> fixed, const LinearOptions& options,
                                   const Reductions& reductions)
      : options_(options),
        reductions_(reductions),
        shared_(share<const Shared>(mass, transport, alpha, fixed)),
        inverse_(make_unsymmetric_inverse(shared_->matrix, solver_of(options, reductions), reductions)),
        u_(mass.rows()),
        side_(u_),
        step_(u_) {}

  /// Replaces g by the solution. A g that is not finite stays as it is, which shows where the trouble began.
  void solve(Values<Real>& g, const Values<Real>* load, std::span<const double> fixed_values,
             Remainders<Real, 1>& remainders, const Guess<Real>* given = nullptr) {
    if (!reductions_.is_finite(g)[0]) return;
    const FlushDenormals flush;
    reductions_.update_ghosts(g.data());
    const Shared& shared = *shared_;
    for_each_chunk(g.size(), chunk_size, [&](Index begin, Index end) {
      for (Index i = begin; i < end; ++i) {
        const double supply = load != nullptr ? (*load)(i) : 0;
        side_(i) = shared.scales[i] *
                   (supply - shared.alpha * flux_of(shared.transport, i, shared.leaks[i], g.data()));
        step_(i) = shared.scales[i] * (supply + shared.own_masses[i] * g(i));
        u_(i) = given != nullptr ? double{given->values(i)} - g(i) : 0;
      }
    });
    for (std::size_t k = 0; k < shared.fixed.size(); ++k) {
      step_(shared.fixed[k]) = fixed_values[k];
      side_(shared.fixed[k]) = u_(shared.fixed[k]) = fixed_values[k] - g(shared.fixed[k]);
    }
    if (given != nullptr) reductions_.update_ghosts(u_.data());
    const double size = reductions_.norm(step_)[0];
    add_product(-1, shared.matrix, u_, side_);
    const double residual = reductions_.norm(side_)[0];
    if (!is_finite(residual)) return g.fill(std::numeric_limits<Real>::infinity());
    const double reduction =
        given != nullptr ? given->reduction
        : residual > 0   ? std::max(error_allowed(options_.tolerance, size, residual) / residual, 1e-14)
                         : 1;
    const Round round = inverse_->solve(side_, {reduction, options_.max_iterations}, step_);
    iterations_ = round.iterations;
    if (!is_finite(round.residual)) return g.fill(std::numeric_limits<Real>::infinity());
    if (!round.settled)
      throw NotConverged("The linear solve", iterations_, round.residual * residual / size,
                         options_.tolerance, "Raise .max_iterations, or reduce dt.");
    for (Index i = 0; i < g.size(); ++i) remainders.target(g).add(i, u_(i) + step_(i));
    for (std::size_t k = 0; k < shared.fixed.size(); ++k)
      g(shared.fixed[k]) = static_cast<Real>(fixed_values[k]);
  }

  void set_tolerance(double tolerance) { options_.tolerance = tolerance; }
  LinearMethod method() const { return inverse_->method(); }
  std::string_view solver_name() const { return inverse_->name(); }
  int iterations() const { return iterations_; }

 private:
  static AnyLinearSolver solver_of(const LinearOptions& options, const Reductions& reductions) {
    return reductions.halo() != nullptr ? reductions.halo()->solvers().solver_for({options.method})
                                        : options.solver;
  }

  struct Shared {
    EXCITA_RARE Shared(const Sparse& mass, const Sparse& a, double step, std::span<const int> held)
        : transport(a),
          alpha(step),
          fixed(held.begin(), held.end()),
          scales(mass.rows(), 1.0),
          leaks(leaks_of(a)),
          matrix(scaled_rows(mass)) {
      for (Index row = 0; row < mass.rows(); ++row) own_masses.push_back(mass.coeff(row, row));
    }

    /// Each row is divided by its largest entry. Those of fixed unknowns are the identity's.
    Sparse scaled_rows(const Sparse& mass) {
      for (const int row : fixed) scales[row] = 0;
      return sparse_from_rows(
          mass.rows(), mass.rows(), transport.nonZeros(), [&](Index row, const auto& put) {
            if (scales[row] == 0) return put(row, 1.0);
            double largest = 0;
            for_each_pair(mass, transport, row, [&](int /*column*/, double m, double a) {
              largest = std::max(largest, std::abs(m + alpha * a));
            });
            scales[row] = largest > 0 ? 1 / largest : 0;  // a ghost's row is empty
            for_each_pair(mass, transport, row,
                          [&](int column, double m, double a) { put(column, (m + alpha * a) / largest); });
          });
    }

    Sparse transport;
    double alpha;
    std::vector<int> fixed;
    std::vector<double> scales, leaks, own_masses;
    Sparse matrix;
  };

  LinearOptions options_;
  Reductions reductions_;
  std::shared_ptr<const Shared> shared_;
  AnyInverse inverse_;
  Values<double> u_, side_, step_;  // the first is the change
  int iterations_ = 0;
};

}  // namespace excita::detail
