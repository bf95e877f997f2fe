#pragma once

#include <Spectra/LinAlg/UpperHessenbergEigen.h>

#include <Eigen/Core>
#include <Eigen/Jacobi>
#include <algorithm>
#include <complex>
#include <concepts>
#include <vector>

#include "excita/core/types.hpp"
#include "excita/linalg/detail/dense/spectra_errors.hpp"

namespace excita::detail {

/// Of a small finite matrix, by falling real part. Rotations bring it to Hessenberg's form, which spares
/// every program the parsing of Eigen's decompositions.
template <std::same_as<Eigen::MatrixXd> Matrix>
[[gnu::noinline]] std::vector<std::complex<double>> eigenvalues_of(Matrix matrix) {
  const Index size = matrix.rows();
  if (matrix.cwiseAbs().maxCoeff() == 0) return std::vector<std::complex<double>>(size);
  for (Index column = 0; column + 2 < size; ++column) {
    for (Index row = column + 2; row < size; ++row) {
      Eigen::JacobiRotation<typename Matrix::Scalar> rotation;
      rotation.makeGivens(matrix(column + 1, column), matrix(row, column));
      matrix.applyOnTheLeft(column + 1, row, rotation.adjoint());
      matrix.applyOnTheRight(column + 1, row, rotation);
      matrix(row, column) = 0;
    }
  }
  const auto solver = decomposed<Spectra::UpperHessenbergEigen<typename Matrix::Scalar>>(matrix);
  std::vector<std::complex<double>> values(solver.eigenvalues().begin(), solver.eigenvalues().end());
  std::sort(values.begin(), values.end(), [](const auto& a, const auto& b) {
    return a.real() != b.real() ? a.real() > b.real() : a.imag() > b.imag();
  });
  return values;
}

}  // namespace excita::detail
