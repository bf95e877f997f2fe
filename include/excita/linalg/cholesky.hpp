#pragma once

#include <utility>

#include "excita/core/values.hpp"
#include "excita/linalg/ldl_factor.hpp"
#include "excita/linalg/linear_method.hpp"
#include "excita/linalg/shifted_matrix.hpp"
#include "excita/linalg/sparse_rows.hpp"

namespace excita::detail {

/// Corrects a solution in one round, through a factorisation.
class Cholesky {
 public:
  static constexpr LinearMethod method = LinearMethod::cholesky;

  /// `factor` is that of shifted.with_unit_diagonal().
  Cholesky(const ShiftedMatrix& shifted, LdlFactor factor)
      : factor_(std::move(factor)),
        roots_(shifted.relative_roots()),
        vector_(shifted.size()),
        work_(shifted.size()) {}

  void reset() {}
  double* residual() { return vector_.data(); }
  const double* correction() const { return vector_.data(); }

  Round solve(double /*norm*/, double /*reduction*/, int /*max_iterations*/) {
    const Index size = vector_.size();
    for (Index k = 0; k < size; ++k) work_(k) = vector_(factor_.order[k]) * roots_[factor_.order[k]];
    for (Index k = 0; k < size; ++k) {
      const double known = work_(k);
      for (Sparse::InnerIterator it(factor_.upper, k); it; ++it) work_(it.index()) -= it.value() * known;
    }
    for (Index k = size - 1; k >= 0; --k) {
      work_(k) = work_(k) / factor_.pivots[k] - row_times<1>(factor_.upper, k, work_.data())[0];
      vector_(factor_.order[k]) = work_(k) / roots_[factor_.order[k]];
    }
    return {1, true};
  }

 private:
  LdlFactor factor_;
  std::vector<double> roots_;
  Values<double> vector_, work_;
};

}  // namespace excita::detail
