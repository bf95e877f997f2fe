#pragma once

#include <memory>
#include <string_view>

#include "excita/core/detail/share.hpp"
#include "excita/linalg/detail/inverse/inverse.hpp"
#include "excita/linalg/detail/iterative/conjugate_directions.hpp"
#include "excita/linalg/detail/sparse/sparse_rows.hpp"

namespace excita::detail {

/// Conjugate gradients. On a matrix scaled to a unit diagonal this is the Jacobi-preconditioned method.
class GradientInverse final : public Inverse {
 public:
  EXCITA_RARE GradientInverse(const Sparse& matrix, const Reductions& reductions)
      : matrix_(share<const Sparse>(matrix)),
        reductions_(reductions),
        directions_(matrix.rows(), reductions) {}

  Round solve(Values<double>& b, const LinearGoal& goal, Values<double>& x) override {
    const double norm = reductions_.norm(b)[0];
    x.fill(0);
    const auto apply = [&](const Values<double>& v, Values<double>& out) { multiply(*matrix_, v, out); };
    const auto unchanged = [](const Values<double>& r, Values<double>& /*room*/) -> const Values<double>& {
      return r;
    };
    const auto [iterations, left] =
        directions_.solve(apply, unchanged, x, b, 0.9 * norm * goal.reduction, goal.max_iterations);
    // The updated residual drifts from the true one, so the caller checks.
    return {iterations, false, left / norm};
  }

  LinearMethod method() const override { return LinearMethod::conjugate_gradient; }
  std::string_view name() const override { return "conjugate gradients"; }

 private:
  std::shared_ptr<const Sparse> matrix_;
  Reductions reductions_;
  ConjugateDirections directions_;
};

}  // namespace excita::detail
