#pragma once

#include <cmath>

#include "excita/linalg/detail/iterative/gmres.hpp"
#include "excita/linalg/detail/iterative/incomplete_lu.hpp"
#include "excita/linalg/detail/sparse/sparse_rows.hpp"
#include "excita/linalg/linear_method.hpp"

namespace excita::detail {

struct LinearOutcome {
  int iterations = 0;
  double residual = 0;  ///< Relative to the first.
  bool converged = true;
};

/// GMRES(30) for matrices that are used once. ILU(0) preconditions from the left, so the scaling of the rows
/// does not matter.
class IluGmres {
 public:
  explicit IluGmres(Index size) : gmres_(size, 30), side_(size), product_(size) {}

  LinearOutcome solve(const Sparse& matrix, const Values<double>& b, const LinearOptions& options,
                      Values<double>& x) {
    const IncompleteLu factors(matrix);
    factors.solve(b, side_);
    const double first = std::sqrt(side_.dot(side_, 0, side_.size()));
    const auto apply = [&](const Values<double>& v, Values<double>& out) {
      multiply(matrix, v, product_);
      factors.solve(product_, out);
    };
    const auto [iterations, norm] =
        gmres_.solve(apply, side_, x, options.tolerance * first, options.max_iterations);
    return {iterations, first == 0 ? 0 : norm / first, is_finite(norm) && norm <= options.tolerance * first};
  }

 private:
  Gmres gmres_;
  Values<double> side_, product_;
};

}  // namespace excita::detail
