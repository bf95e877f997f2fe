#pragma once

#include <algorithm>
#include <limits>
#include <memory>
#include <string_view>
#include <utility>

#include "excita/core/detail/share.hpp"
#include "excita/core/reductions.hpp"
#include "excita/linalg/detail/inverse/inverse.hpp"
#include "excita/linalg/detail/sparse/sparse_rows.hpp"

namespace excita::detail {

/// A LinearSolver that is not taken at its word: it gets what is left of the residual until that meets the
/// goal. So one that is inexact costs time, and one that is wrong throws.
class SuppliedInverse final : public Inverse {
 public:
  EXCITA_RARE SuppliedInverse(const AnyLinearSolver& solver, const LinearProblem& problem,
                              Reductions reductions, LinearMethod method = LinearMethod::automatic)
      : solver_(solver),
        matrix_(share<const Sparse>(problem.matrix)),
        prepared_(solver_.prepared_for({*matrix_, problem.is_symmetric})),
        reductions_(std::move(reductions)),
        step_(matrix_->rows()),
        method_(method) {}

  Round solve(Values<double>& b, const LinearGoal& goal, Values<double>& x) override {
    const auto size = static_cast<std::size_t>(b.size());
    const double first = reductions_.norm(b)[0], target = goal.reduction * first;
    if (!is_finite(first)) return {0, false, first};
    x.fill(0);
    int iterations = 0;
    double norm = first;
    while (norm > target && iterations < goal.max_iterations) {
      step_.fill(0);
      iterations += std::max(1, prepared_->solve({b.data(), size}, {step_.data(), size},
                                                 {target / norm, goal.max_iterations - iterations}));
      x.add(1, step_);
      add_product(-1, *matrix_, step_, b);
      const double before = std::exchange(norm, reductions_.norm(b)[0]);
      // The matrix has entries of about 1, so no x that can be stored leaves much less.
      const double floor = 16 * std::numeric_limits<double>::epsilon() * reductions_.norm(x)[0];
      if (is_finite(norm + floor) && norm <= floor) return {iterations, true, norm / first};
      if (is_finite(norm) && norm < before) continue;
      throw NotConverged(
          text("The linear solve by ", name()), iterations, norm / first, goal.reduction,
          method_ == LinearMethod::automatic
              ? "Its last answer did not reduce the residual. Check its solve(), or leave out the .solver."
              : "Raise .tolerance, or reduce dt.");
    }
    return {iterations, norm <= target, first > 0 ? norm / first : 0};
  }

  /// One iteration, unchecked. That of a Krylov method is a multiple of its preconditioner.
  void iterate_once(const Values<double>& b, Values<double>& x) {
    const auto size = static_cast<std::size_t>(b.size());
    x.fill(0);
    prepared_->solve({b.data(), size}, {x.data(), size}, {0, 1});
  }

  LinearMethod method() const override { return method_; }
  std::string_view name() const override { return solver_.name(); }

 private:
  AnyLinearSolver solver_;
  std::shared_ptr<const Sparse> matrix_;
  Cloned<AnyPreparedSolver> prepared_;  // it may refer to those two
  Reductions reductions_;
  Values<double> step_;
  LinearMethod method_;
};

}  // namespace excita::detail
