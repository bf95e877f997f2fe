#pragma once

#include <complex>

#include <algorithm>
#include <numeric>
#include <vector>

#include "excita/core/detail/eigen.hpp"
#include "excita/linalg/detail/dense/dense_svd.hpp"

// After eigen.hpp.
#include <Eigen/Eigenvalues>

namespace excita::detail {

/// Falling eigenvalues, and a unit vector for each.
template <DenseMatrix Matrix>
struct Eigenpairs {
  std::vector<double> values;
  Matrix vectors;
};

/// The `count` largest.
template <DenseMatrix Matrix>
Eigenpairs<Matrix> largest_of(const Eigenpairs<Matrix>& pairs, Index count) {
  std::vector<Index> order(pairs.values.size());
  std::iota(order.begin(), order.end(), 0);
  std::stable_sort(order.begin(), order.end(),
                   [&](Index i, Index j) { return pairs.values[i] > pairs.values[j]; });
  Eigenpairs<Matrix> largest{{}, Matrix(pairs.vectors.rows(), count)};
  for (Index k = 0; k < count; ++k) {
    largest.values.push_back(pairs.values[order[k]]);
    largest.vectors.col(k) = pairs.vectors.col(order[k]);
  }
  return largest;
}

template <class Decomposition>
void require_eigenvalues(const Decomposition& decomposition, Index rows) {
  if (decomposition.info() == Eigen::Success) return;
  throw InvalidInput("The eigenvalues of a matrix of ", rows, " rows did not converge. Check the ",
                     "model or kernel behind it for huge or infinite values.");
}

/// All of a dense symmetric matrix.
template <DenseMatrix Matrix>
EXCITA_ENTRY Eigenpairs<Matrix> symmetric_eigenpairs(const Matrix& matrix) {
  if (matrix.size() == 0) return {};
  Eigen::SelfAdjointEigenSolver<Matrix> solver;
  keep_eigen_serial([&](Index /*task*/) { solver.compute(matrix); });
  require_eigenvalues(solver, matrix.rows());
  const double* values = solver.eigenvalues().data();
  return largest_of<Matrix>({{values, values + matrix.rows()}, solver.eigenvectors()}, matrix.rows());
}

/// Of any small finite matrix, by falling real part.
template <DenseMatrix Matrix>
EXCITA_ENTRY std::vector<std::complex<double>> eigenvalues_of(const Matrix& matrix) {
  const Eigen::EigenSolver<Matrix> solver(matrix, false);
  require_eigenvalues(solver, matrix.rows());
  std::vector<std::complex<double>> values(solver.eigenvalues().data(),
                                           solver.eigenvalues().data() + matrix.rows());
  std::sort(values.begin(), values.end(), [](const auto& a, const auto& b) {
    return a.real() != b.real() ? a.real() > b.real() : a.imag() > b.imag();
  });
  return values;
}

}  // namespace excita::detail
