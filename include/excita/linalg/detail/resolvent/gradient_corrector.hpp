#pragma once

#include <memory>

#include "excita/linalg/detail/iterative/conjugate_directions.hpp"
#include "excita/linalg/detail/sparse/shifted_matrix.hpp"
#include "excita/linalg/detail/sparse/sparse_rows.hpp"
#include "excita/linalg/linear_method.hpp"

namespace excita::detail {

/// Corrects a solution by conjugate gradients. On a matrix scaled to a
/// unit diagonal this is the Jacobi-preconditioned method.
class ConjugateGradient {
 public:
  static constexpr LinearMethod method = LinearMethod::conjugate_gradient;

  EXCITA_RARE explicit ConjugateGradient(const ShiftedMatrix& shifted)
      : matrix_(std::make_shared<const Sparse>(shifted.with_unit_diagonal())),
        roots_(shifted.relative_roots()),
        r_(shifted.size()),
        x_(r_),
        directions_(shifted.size()) {}

  void reset() {}
  double* residual() { return r_.data(); }
  const double* correction() const { return x_.data(); }

  Round solve(double norm, double reduction, int max_iterations) {
    for (Index i = 0; i < r_.size(); ++i) r_(i) *= roots_[i];
    x_.fill(0);
    const auto apply = [&](const Values<double>& v, Values<double>& out) { multiply(*matrix_, v, out); };
    const auto unchanged = [](const Values<double>& r, Values<double>& /*room*/) -> const Values<double>& {
      return r;
    };
    const int iterations =
        directions_.solve(apply, unchanged, x_, r_, 0.9 * norm * reduction, max_iterations).iterations;
    for (Index i = 0; i < x_.size(); ++i) x_(i) /= roots_[i];
    // The updated residual drifts from the true one, so the caller checks.
    return {iterations, false};
  }

 private:
  std::shared_ptr<const Sparse> matrix_;
  std::vector<double> roots_;
  Values<double> r_, x_;
  ConjugateDirections directions_;
};

}  // namespace excita::detail
