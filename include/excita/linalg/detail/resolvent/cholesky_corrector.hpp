#pragma once

#include <memory>
#include <utility>

#include "excita/core/values.hpp"
#include "excita/linalg/detail/direct/ldl_factor.hpp"
#include "excita/linalg/detail/sparse/shifted_matrix.hpp"
#include "excita/linalg/linear_method.hpp"

namespace excita::detail {

/// Corrects a solution in one round, through a factorisation.
class Cholesky {
 public:
  static constexpr LinearMethod method = LinearMethod::cholesky;

  explicit Cholesky(const ShiftedMatrix& shifted)
      : factor_(std::make_shared<const LdlFactor>(shifted.with_unit_diagonal())),
        roots_(shifted.relative_roots()),
        vector_(shifted.size()),
        work_(shifted.size()) {}

  void reset() {}
  double* residual() { return vector_.data(); }
  const double* correction() const { return vector_.data(); }

  Round solve(double /*norm*/, double /*reduction*/, int /*max_iterations*/) {
    for (Index k = 0; k < vector_.size(); ++k) vector_(k) *= roots_[k];
    factor_->solve(vector_.data(), work_.data());
    for (Index k = 0; k < vector_.size(); ++k) vector_(k) /= roots_[k];
    return {1, true};
  }

 private:
  std::shared_ptr<const LdlFactor> factor_;
  std::vector<double> roots_;
  Values<double> vector_, work_;
};

}  // namespace excita::detail
