#pragma once

#include <Spectra/LinAlg/TridiagEigen.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <vector>

#include "excita/linalg/detail/dense/dense_svd.hpp"
#include "excita/linalg/detail/dense/spectra_errors.hpp"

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

/// All of a dense symmetric matrix, which Householder's reflections make tridiagonal. Eigen's solver would
/// choose other vectors for repeated values, and so change the random field that a seed gives.
template <DenseMatrix Matrix>
[[gnu::noinline]] Eigenpairs<Matrix> symmetric_eigenpairs(Matrix matrix) {
  using Vector = Eigen::Matrix<typename Matrix::Scalar, Eigen::Dynamic, 1>;
  const Index size = matrix.rows();
  const double scale = size > 0 ? matrix.cwiseAbs().maxCoeff() : 0;
  if (size < 2 || scale == 0)
    return {std::vector<double>(matrix.data(), matrix.data() + size), Matrix::Identity(size, size)};
  matrix /= scale;
  std::vector<Vector> normals;  // of the mirrors; each acts on as many of the last rows
  for (Index k = 0, rest = size - 1; rest > 1; ++k, --rest) {
    Vector& normal = normals.emplace_back(matrix.col(k).tail(rest));
    if (normal.norm() < 1e-100) normal.setZero();  // its square would lose digits to underflow
    normal[0] -= matrix(k + 1, k) = -std::copysign(normal.norm(), normal[0]);
    normal.normalize();
    auto block = matrix.bottomRightCorner(rest, rest);
    Vector image = block * normal;
    image = 2 * (image - image.dot(normal) * normal);
    for (Index j = 0; j < rest; ++j) block.col(j) -= image[j] * normal + normal[j] * image;
  }
  const auto tridiagonal = decomposed<Spectra::TridiagEigen<typename Matrix::Scalar>>(matrix);
  Eigenpairs<Matrix> pairs{{}, tridiagonal.eigenvectors()};
  for (const double value : tridiagonal.eigenvalues()) pairs.values.push_back(scale * value);
  for_each_chunk(size, 16, [&](Index begin, Index end) {
    for (auto normal = normals.rbegin(); normal != normals.rend(); ++normal) {
      for (Index j = begin; j < end; ++j) {
        auto part = pairs.vectors.col(j).tail(normal->size());
        part -= 2 * normal->dot(part) * *normal;
      }
    }
  });
  return largest_of(pairs, size);
}

}  // namespace excita::detail
