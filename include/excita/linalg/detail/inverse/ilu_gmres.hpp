#pragma once

#include <memory>
#include <string_view>

#include "excita/core/detail/share.hpp"
#include "excita/linalg/detail/inverse/inverse.hpp"
#include "excita/linalg/detail/inverse/supplied_inverse.hpp"
#include "excita/linalg/detail/iterative/gmres.hpp"
#include "excita/linalg/detail/iterative/incomplete_lu.hpp"
#include "excita/linalg/detail/sparse/sparse_rows.hpp"

namespace excita::detail {

/// GMRES with ILU(0), for any matrix.
class IluGmres final : public Inverse {
 public:
  /// From the right, the goal is on the true residual. From the left it is on the preconditioned one, so the
  /// scaling of the rows does not matter.
  enum class Side { left, right };

  /// It solves with the matrix last given to factorise().
  EXCITA_RARE IluGmres(Index size, Side side, Index directions, const Reductions& reductions = {})
      : side_(side), reductions_(reductions), gmres_(size, directions, reductions), work_(size) {}

  /// The matrix must outlive the solves.
  void factorise(const Sparse& matrix) {
    matrix_ = &matrix;
    factors_.reset();
    factors_ = share<const IncompleteLu>(matrix);
  }

  Round solve(Values<double>& b, const LinearGoal& goal, Values<double>& x) override {
    if (side_ == Side::left) factors_->solve(b, b);
    const auto apply = [&](const Values<double>& v, Values<double>& out) {
      side_ == Side::left ? multiply(*matrix_, v, work_) : factors_->solve(v, work_);
      side_ == Side::left ? factors_->solve(work_, out) : multiply(*matrix_, work_, out);
    };
    const double first = reductions_.norm(b)[0];
    const auto [iterations, norm] = gmres_.solve(apply, b, x, goal.reduction * first, goal.max_iterations);
    if (side_ == Side::right) factors_->solve(x, x);
    return {iterations, is_finite(norm) && norm <= goal.reduction * first, first == 0 ? 0 : norm / first};
  }

  std::string_view name() const override { return "GMRES with ILU(0)"; }

 private:
  Side side_;
  Reductions reductions_;
  Gmres gmres_;
  Values<double> work_;
  const Sparse* matrix_ = nullptr;
  std::shared_ptr<const IncompleteLu> factors_;
};

/// That of a matrix with scaled rows, which must outlive it.
EXCITA_RARE inline AnyInverse make_unsymmetric_inverse(const Sparse& matrix, const AnyLinearSolver& solver,
                                                       const Reductions& reductions) {
  if (solver) return AnyInverse::make<SuppliedInverse>(solver, LinearProblem{matrix, false}, reductions);
  IluGmres gmres(matrix.rows(), IluGmres::Side::right, Gmres::usual_directions(matrix.rows(), reductions),
                 reductions);
  gmres.factorise(matrix);
  return AnyInverse::make<IluGmres>(std::move(gmres));
}

}  // namespace excita::detail
