#pragma once

#include <functional>

#include "excita/core/threads.hpp"
#include "excita/core/values.hpp"
#include "excita/linalg/linear_method.hpp"
#include "excita/linalg/shifted_matrix.hpp"
#include "excita/linalg/sparse_rows.hpp"

namespace excita::detail {

/// Corrects a solution by conjugate gradients (Hestenes and Stiefel 1952). On a matrix scaled to a
/// unit diagonal this is the Jacobi-preconditioned method.
class ConjugateGradient {
 public:
  static constexpr LinearMethod method = LinearMethod::conjugate_gradient;

  EXCITA_RARE explicit ConjugateGradient(const ShiftedMatrix& shifted)
      : matrix_(shifted.with_unit_diagonal()),
        roots_(shifted.relative_roots()),
        r_(shifted.size()),
        x_(r_),
        p_(r_),
        product_(r_),
        sum_(shifted.size()) {}

  void reset() {}
  double* residual() { return r_.data(); }
  const double* correction() const { return x_.data(); }

  Round solve(double norm, double reduction, int max_iterations) {
    for (Index i = 0; i < r_.size(); ++i) r_(i) *= roots_[i];
    x_.fill(0);
    p_.fill(0);
    double square = norm * norm, beta = 0;
    const double goal = 0.8 * square * reduction * reduction;
    int iterations = 0;
    for (; square > goal && iterations < max_iterations; ++iterations) {
      for_each_chunk(r_.size(), chunk_size, [&](Index begin, Index end) {
        for (Index i = begin; i < end; ++i) p_(i) = r_(i) + beta * p_(i);
      });
      const double curvature = sum_(std::plus(), [&](Index begin, Index end) {
        double share = 0;
        for (Index i = begin; i < end; ++i) {
          product_(i) = row_times<1>(matrix_, i, p_.data())[0];
          share += p_(i) * product_(i);
        }
        return share;
      });
      const double alpha = square / curvature;
      const double next_square = sum_(std::plus(), [&](Index begin, Index end) {
        double share = 0;
        for (Index i = begin; i < end; ++i) {
          x_(i) += alpha * p_(i);
          r_(i) -= alpha * product_(i);
          share += r_(i) * r_(i);
        }
        return share;
      });
      beta = next_square / square;
      square = next_square;
    }
    for (Index i = 0; i < x_.size(); ++i) x_(i) /= roots_[i];
    // The updated residual drifts from the true one, so the caller checks.
    return {iterations, false};
  }

 private:
  Sparse matrix_;
  std::vector<double> roots_;
  Values<double> r_, x_, p_, product_;
  Reduction<double> sum_;
};

}  // namespace excita::detail
