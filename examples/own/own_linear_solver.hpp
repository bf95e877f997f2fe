// A linear solver of your own. docs/extending.md explains it.
#pragma once

#include <cmath>
#include <excita/linalg/linear_solver.hpp>
#include <numeric>
#include <span>

/// Successive over-relaxation. It converges for a symmetric positive definite matrix if 0 < omega < 2.
struct Relaxation {
  double omega = 1;

  static constexpr const char* name = "Relaxation";

  class Sweeps {
   public:
    Sweeps(const excita::Sparse& matrix, double omega) : matrix_(&matrix), omega_(omega) {}

    int solve(std::span<const double> b, std::span<double> x, const excita::LinearGoal& goal) const {
      const double enough =
          goal.reduction * std::sqrt(std::inner_product(b.begin(), b.end(), b.begin(), 0.0));
      int sweeps = 1;
      while (sweep(b, x) > enough && sweeps < goal.max_iterations) ++sweeps;
      return sweeps;
    }

   private:
    /// Returns the norm of the residuals that it met.
    double sweep(std::span<const double> b, std::span<double> x) const {
      double squares = 0;
      for (excita::Index row = 0; row < matrix_->rows(); ++row) {
        double residual = b[row];
        for (excita::Sparse::InnerIterator it(*matrix_, row); it; ++it)
          residual -= it.value() * x[it.index()];
        x[row] += omega_ * residual / matrix_->coeff(row, row);
        squares += residual * residual;
      }
      return std::sqrt(squares);
    }

    const excita::Sparse* matrix_;
    double omega_;
  };

  Sweeps prepare(const excita::LinearProblem& problem) const { return {problem.matrix, omega}; }
};

static_assert(excita::LinearSolver<Relaxation>);
