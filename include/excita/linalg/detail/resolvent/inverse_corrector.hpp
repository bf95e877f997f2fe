#pragma once

#include <string_view>
#include <utility>
#include <vector>

#include "excita/linalg/detail/inverse/inverse.hpp"
#include "excita/linalg/detail/sparse/shifted_matrix.hpp"

namespace excita::detail {

/// Corrects a solution through any inverse of the shifted matrix with a unit diagonal.
class InverseCorrector {
 public:
  InverseCorrector(const ShiftedMatrix& shifted, AnyInverse inverse)
      : inverse_(std::move(inverse)),
        roots_(shifted.relative_roots()),
        residual_(shifted.size()),
        correction_(shifted.size()) {}

  LinearMethod method() const { return inverse_->method(); }
  std::string_view name() const { return inverse_->name(); }

  double* residual() { return residual_.data(); }
  const double* correction() const { return correction_.data(); }

  Round solve(double /*norm*/, double reduction, int max_iterations) {
    for (Index k = 0; k < residual_.size(); ++k) residual_(k) *= roots_[k];
    const Round round = inverse_->solve(residual_, {reduction, max_iterations}, correction_);
    for (Index k = 0; k < correction_.size(); ++k) correction_(k) /= roots_[k];
    return round;
  }

 private:
  AnyInverse inverse_;
  std::vector<double> roots_;
  Values<double> residual_, correction_;
};

}  // namespace excita::detail
