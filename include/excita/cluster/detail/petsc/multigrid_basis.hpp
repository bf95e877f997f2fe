#pragma once

#include <span>
#include <vector>

#include "excita/core/detail/collective.hpp"
#include "excita/linalg/detail/inverse/spread_solvers.hpp"
#include "excita/linalg/detail/sparse/sparse_product.hpp"

namespace excita::detail {

/// The variables y in which PETSc solves, with x = T y.
///
/// Multigrid takes constants for the smoothest vectors, so T undoes the scaling to a unit diagonal. It also
/// coarsens each of two kinds of unknowns by itself, which suits the bidomain's u and ue less the finer the
/// mesh. So the second variable is ue + share u, whose share si / (si + se) would uncouple them entirely if
/// both conductivities had one anisotropy.
class MultigridBasis {
 public:
  EXCITA_RARE MultigridBasis(const Halo& halo, const SpreadProblem& problem, const Sparse& matrix)
      : roots_(problem.roots), shares_(matrix.rows()) {
    if (roots_.empty()) roots_.assign(matrix.rows(), 1);
    if (problem.width != 2) return;
    for (Index row = 1; row < matrix.rows(); row += 2)
      shares_[row] = matrix.coeff(row, row - 1) * roots_[row - 1] / roots_[row];
    halo.update(shares_.data(), 2);
  }

  /// T^T A T. PETSc's orderings need a symmetric pattern, so entries that cancel stay.
  EXCITA_RARE Sparse transformed(const Sparse& matrix) const {
    const Index size = matrix.rows();
    return sparse_from_terms(
        size, size, matrix.nonZeros(),
        [&](Index row, const auto& add) {
          const auto add_row = [&](Index from, double factor) {
            for (Sparse::InnerIterator it(matrix, from); it; ++it) {
              const double entry = factor * it.value() * (roots_[from] * roots_[it.index()]);
              add(it.index(), entry);
              if (shares_[it.index()] != 0) add(it.index() - 1, -shares_[it.index()] * entry);
            }
          };
          add_row(row, 1);
          if (share_after(row) != 0) add_row(row + 1, -share_after(row));
        },
        true);
  }

  /// A row of T^T b.
  double load_at(std::span<const double> b, Index row) const {
    const double share = share_after(row);
    return roots_[row] * b[row] - (share != 0 ? share * roots_[row + 1] * b[row + 1] : 0);
  }

  /// From y to x.
  void restore(std::span<double> y) const {
    for (Index row = std::ssize(y) - 1; row >= 0; --row)
      y[row] = roots_[row] * (y[row] - (shares_[row] != 0 ? shares_[row] * y[row - 1] : 0));
  }

 private:
  double share_after(Index row) const { return row + 1 < std::ssize(shares_) ? shares_[row + 1] : 0; }

  std::vector<double> roots_;
  std::vector<double> shares_;  // at the second row of each unknown, unless one of the two is held
};

}  // namespace excita::detail
