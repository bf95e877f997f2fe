#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>
#include <limits>
#include <vector>

#include "excita/core/detail/eigen.hpp"
#include "excita/core/detail/threads.hpp"

// After eigen.hpp.
#include <Eigen/SVD>

namespace excita::detail {

/// Functions of these are templates, so that only those who call them compile them.
template <class Matrix>
concept DenseMatrix = std::same_as<Matrix, Eigen::MatrixXd>;

/// X = Q R by Gram and Schmidt, always on the longest column, until what is left is rounding. Q is not kept.
template <DenseMatrix Matrix>
struct PivotedQr {
  using Vector = Eigen::Matrix<typename Matrix::Scalar, Eigen::Dynamic, 1>;

  explicit PivotedQr(Matrix x) {
    Vector lengths = x.colwise().norm();
    const double rounding = 4 * std::numeric_limits<double>::epsilon() * lengths.maxCoeff();
    for (Index pivot = 0;
         std::ssize(pivots) < std::min(x.rows(), x.cols()) && lengths.maxCoeff(&pivot) > rounding;) {
      const Vector unit = x.col(pivot) / lengths[pivot];
      Vector& row = rows.emplace_back(x.cols());
      for_each_chunk(x.cols(), ceil_div(8 * chunk_size, x.rows()), [&](Index begin, Index end) {
        for (Index j = begin; j < end; ++j) {
          row[j] = unit.dot(x.col(j));
          x.col(j) -= row[j] * unit;
          lengths[j] = x.col(j).norm();
        }
      });
      x.col(pivot).setZero();
      lengths[pivot] = 0;
      pivots.push_back(pivot);
    }
  }

  std::vector<Index> pivots;
  std::vector<Vector> rows;  ///< Of R.
};

/// Falling singular values, and the right vectors of as many.
template <DenseMatrix Matrix>
struct SingularPairs {
  std::vector<double> values;
  Matrix vectors;
};

/// All above rounding. They are those of R in a pivoted QR (Drmac and Veselic 2008), which has only as many
/// rows as the rank, and keeps small values as the Gram matrix could not.
template <DenseMatrix Matrix>
EXCITA_ENTRY SingularPairs<Matrix> dense_singular_pairs(Matrix x) {
  const Index length = x.cols();
  const PivotedQr<Matrix> factors(std::move(x));
  const Index rank = std::ssize(factors.rows);
  if (rank == 0) return {{}, Matrix(length, 0)};
  Matrix rows(length, rank);
  for (Index k = 0; k < rank; ++k) rows.col(k) = factors.rows[k];
  Eigen::JacobiSVD<Matrix, Eigen::HouseholderQRPreconditioner> svd;
  keep_eigen_serial([&](Index /*task*/) { svd.compute(rows, Eigen::ComputeThinU); });
  return {{svd.singularValues().data(), svd.singularValues().data() + rank}, svd.matrixU()};
}

/// Makes the columns orthonormal in the inner product weigh(column) . other, from the first on. One that
/// depends on the earlier becomes zero.
template <DenseMatrix Matrix, class Weigh>
void orthonormalise(Matrix& columns, const Weigh& weigh) {
  using Vector = Eigen::Matrix<typename Matrix::Scalar, Eigen::Dynamic, 1>;
  for (Index k = 0; k < columns.cols(); ++k) {
    Vector column = columns.col(k), weighted = weigh(column);
    const double before = column.dot(weighted);
    for (int pass = 0; pass < 2; ++pass) {
      const Vector shares = columns.leftCols(k).transpose() * weighted;
      column.noalias() -= columns.leftCols(k) * shares;
      weighted = weigh(column);
    }
    const double square = column.dot(weighted);
    columns.col(k) = column * (square > 1e-20 * before ? 1 / std::sqrt(square) : 0);
  }
}

}  // namespace excita::detail
