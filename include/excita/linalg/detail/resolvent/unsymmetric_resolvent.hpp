#pragma once

#include <algorithm>
#include <cmath>
#include <memory>
#include <span>
#include <vector>

#include "excita/linalg/detail/iterative/gmres.hpp"
#include "excita/linalg/detail/iterative/incomplete_lu.hpp"
#include "excita/linalg/detail/sparse/sparse_rows.hpp"
#include "excita/linalg/linear_method.hpp"

namespace excita::detail {

/// The map g -> (M + alpha A)^-1 (M g + load) for an A with advection, by GMRES with ILU(0) from the guess g.
template <std::floating_point Real>
class UnsymmetricResolvent {
 public:
  EXCITA_RARE UnsymmetricResolvent(const Sparse& mass, const Sparse& transport, double alpha,
                                   std::span<const int> fixed, const LinearOptions& options)
      : options_(options),
        shared_(std::make_shared<const Shared>(mass, transport, alpha, fixed)),
        gmres_(mass.rows()),
        u_(mass.rows()),
        side_(u_),
        step_(u_),
        work_(u_) {}

  /// Replaces g by the solution. A g that is not finite stays as it is, which shows where the trouble began.
  void solve(Values<Real>& g, const Values<Real>* load, std::span<const double> fixed_values,
             const Guess<Real>* given = nullptr) {
    if (!g.is_finite(0, g.num_entries())) return;
    const FlushDenormals flush;
    const Shared& shared = *shared_;
    for (Index i = 0; i < g.size(); ++i) u_(i) = g(i);
    multiply(shared.mass, u_, side_);
    for (Index i = 0; i < g.size(); ++i)
      side_(i) = (side_(i) + (load != nullptr ? (*load)(i) : 0)) * shared.scales[i];
    if (given != nullptr) std::copy_n(given->values.data(), g.size(), u_.data());
    for (std::size_t k = 0; k < shared.fixed.size(); ++k)
      side_(shared.fixed[k]) = u_(shared.fixed[k]) = fixed_values[k];
    const double size = std::sqrt(side_.dot(side_, 0, g.size()));
    add_product(-1, shared.matrix, u_, side_);
    const double residual = std::sqrt(side_.dot(side_, 0, g.size()));
    const double goal = given != nullptr ? given->reduction * residual
                                         : std::max(options_.tolerance * size, 1e-14 * residual);
    const auto apply = [&](const Values<double>& v, Values<double>& out) {
      shared.factors.solve(v, work_), multiply(shared.matrix, work_, out);
    };
    const auto [iterations, norm] = gmres_.solve(apply, side_, step_, goal, options_.max_iterations);
    iterations_ = iterations;
    if (!is_finite(norm)) return g.fill(std::numeric_limits<Real>::infinity());
    if (norm > goal)
      throw NotConverged("The linear solve", iterations, norm / size, options_.tolerance,
                         "Raise .max_iterations, or reduce dt.");
    shared.factors.solve(step_, work_);
    for (Index i = 0; i < g.size(); ++i) g(i) = static_cast<Real>(u_(i) + work_(i));
  }

  void set_tolerance(double tolerance) { options_.tolerance = tolerance; }
  int iterations() const { return iterations_; }

 private:
  struct Shared {
    EXCITA_RARE Shared(const Sparse& m, const Sparse& transport, double alpha, std::span<const int> held)
        : mass(m),
          fixed(held.begin(), held.end()),
          scales(m.rows(), 1.0),
          matrix(scaled_rows(transport, alpha)),
          factors(matrix) {}

    /// Each row is divided by its largest entry. Those of fixed unknowns are the identity's.
    Sparse scaled_rows(const Sparse& transport, double alpha) {
      for (const int row : fixed) scales[row] = 0;
      return sparse_from_rows(
          mass.rows(), mass.rows(), transport.nonZeros(), [&](Index row, const auto& put) {
            if (scales[row] == 0) return put(row, 1.0);
            double largest = 0;
            for_each_pair(mass, transport, row, [&](int /*column*/, double m, double a) {
              largest = std::max(largest, std::abs(m + alpha * a));
            });
            scales[row] = 1 / largest;
            for_each_pair(mass, transport, row,
                          [&](int column, double m, double a) { put(column, (m + alpha * a) / largest); });
          });
    }

    Sparse mass;
    std::vector<int> fixed;
    std::vector<double> scales;
    Sparse matrix;
    IncompleteLu factors;
  };

  LinearOptions options_;
  std::shared_ptr<const Shared> shared_;
  Gmres gmres_;
  Values<double> u_, side_, step_, work_;
  int iterations_ = 0;
};

}  // namespace excita::detail
