#pragma once

#include <cmath>
#include <utility>

#include "excita/linalg/detail/iterative/spectrum.hpp"
#include "excita/linalg/detail/sparse/sparse_rows.hpp"

namespace excita::detail {

/// Whether a symmetric matrix has a direction of negative energy beyond rounding. Conjugate gradients look
/// for one: while all their directions are positive, no negative part of the residual shrinks. "Yes" is
/// certain, and "no" misses at most eigenvalues above about -1e-5 of the diagonal.
template <std::floating_point Real = double>
bool is_indefinite(const Sparse& matrix) {
  const Index size = matrix.rows();
  Values<Real> diagonal(size), residual(size), scaled(size), product(size);
  for (Index i = 0; i < size; ++i) {
    if (matrix.coeff(i, i) < 0) return true;
    diagonal(i) = matrix.coeff(i, i) > 0 ? matrix.coeff(i, i) : 1;
  }
  const Values<Real> rough = rough_vector<Real>(size);
  for (Index i = 0; i < size; ++i) residual(i) = rough(i) * std::sqrt(diagonal(i));
  Values<Real> direction(size);
  double square = 0;
  for (int iteration = 0; iteration < 2000; ++iteration) {
    for (Index i = 0; i < size; ++i) scaled(i) = residual(i) / diagonal(i);
    const double before = std::exchange(square, residual.dot(scaled, 0, size));
    if (square < 1e-16) break;
    direction.scale(iteration > 0 ? square / before : 0);
    direction.add(1, scaled);
    multiply(matrix, direction, product);
    for (Index i = 0; i < size; ++i) product(i) += 1e-7 * diagonal(i) * direction(i);
    const double energy = direction.dot(product, 0, size);
    if (energy <= 0) return true;
    residual.add(-square / energy, product);
  }
  return false;
}

}  // namespace excita::detail
