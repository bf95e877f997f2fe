#pragma once

#include <deque>
#include <optional>
#include <vector>

#include "excita/linalg/detail/direct/ldl_factor.hpp"
#include "excita/linalg/detail/iterative/aggregation.hpp"

namespace excita::detail {

/// One V-cycle of algebraic multigrid: an approximate inverse of a symmetric positive definite matrix, itself
/// symmetric and definite. It smooths by Chebyshev's polynomial of degree 2, whose rows are independent, so
/// that threads change no bit.
class Multigrid {
 public:
  /// It empties the matrix.
  EXCITA_LAZY
  explicit Multigrid(Sparse& matrix) {
    for (;;) {
      Level& level = levels_.emplace_back();
      level.matrix.swap(matrix);
      level.at = work_size_;
      work_size_ += 3 * level.size();
      for (Index row = 0; row < level.size(); ++row)
        level.inverse_diagonal.push_back(1 / level.matrix.coeff(row, row));
      if (level.size() <= 500) break;
      level.radius = jacobi_radius(level.matrix);
      prolongation(level.matrix).swap(level.up);
      if (level.up.cols() == 0) return;
      transposed(level.up).swap(level.down);
      product(level.down, product(level.matrix, level.up)).swap(matrix);
    }
    const Level& last = levels_.back();
    coarsest_.emplace(
        sparse_from_rows(last.size(), last.size(), last.matrix.nonZeros(), [&](Index row, const auto& put) {
          for (Sparse::InnerIterator it(last.matrix, row); it; ++it)
            put(it.index(),
                it.value() * std::sqrt(last.inverse_diagonal[row] * last.inverse_diagonal[it.index()]));
        }));
  }

  Index work_size() const { return work_size_; }

  void apply(const double* b, double* x, double* work) const { cycle(0, b, x, work); }

 private:
  struct Level {
    Index size() const { return matrix.rows(); }

    Sparse matrix, up, down;
    Buffer<double> inverse_diagonal;
    double radius = 1;
    Index at = 0;  // of its three vectors in the work
  };

  template <class Body>
  static void for_each_row(Index rows, const Body& body) {
    for_each_chunk(rows, chunk_size, [&](Index begin, Index end) {
      for (Index row = begin; row < end; ++row) body(row);
    });
  }

  void cycle(std::size_t depth, const double* b, double* x, double* work) const {
    const Level& level = levels_[depth];
    double* other = work + level.at;
    if (depth + 1 == levels_.size() && coarsest_) {
      for (Index row = 0; row < level.size(); ++row) x[row] = b[row] * std::sqrt(level.inverse_diagonal[row]);
      coarsest_->solve(x, other);
      for (Index row = 0; row < level.size(); ++row) x[row] *= std::sqrt(level.inverse_diagonal[row]);
      return;
    }
    // The polynomial's roots for the eigenvalues from a tenth of the radius up.
    const double first = 1 / (0.868 * level.radius), second = 1 / (0.232 * level.radius);
    const auto residual = [&](Index row, const double* from) {
      return b[row] - row_times<1>(level.matrix, row, from)[0];
    };
    const auto relax = [&](double step, const double* from, double* to) {
      for_each_row(level.size(), [&](Index row) {
        to[row] = from[row] + step * level.inverse_diagonal[row] * residual(row, from);
      });
    };
    for_each_row(level.size(), [&](Index row) { other[row] = first * level.inverse_diagonal[row] * b[row]; });
    relax(second, other, x);
    if (depth + 1 < levels_.size()) {
      const Level& next = levels_[depth + 1];
      double *coarse_b = work + next.at + next.size(), *coarse_x = coarse_b + next.size();
      for_each_row(level.size(), [&](Index row) { other[row] = residual(row, x); });
      for_each_row(next.size(), [&](Index row) { coarse_b[row] = row_times<1>(level.down, row, other)[0]; });
      cycle(depth + 1, coarse_b, coarse_x, work);
      for_each_row(level.size(), [&](Index row) { x[row] += row_times<1>(level.up, row, coarse_x)[0]; });
    }
    relax(first, x, other);
    relax(second, other, x);
  }

  std::deque<Level> levels_;
  std::optional<LdlFactor> coarsest_;
  Index work_size_ = 0;
};

}  // namespace excita::detail
