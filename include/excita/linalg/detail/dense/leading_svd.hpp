#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>

#include "excita/linalg/detail/dense/leading_eigenpairs.hpp"

namespace excita::detail {

/// The leading pairs of a matrix of norm 1, if iterating on X^T X settles them.
template <DenseMatrix Matrix>
std::optional<SingularPairs<Matrix>> iterated_singular_pairs(const Matrix& x, Index count) {
  using Vector = typename DeflatedOperator<Matrix>::Vector;
  const auto gram = [&](const Vector& v) -> Vector { return x.transpose() * Vector(x * v); };
  std::optional<Eigenpairs<Matrix>> squares = iterated_eigenpairs<Matrix>({gram, Matrix(x.cols(), 0)}, count);
  if (!squares) return std::nullopt;
  for (double& value : squares->values) value = std::sqrt(value);
  return SingularPairs<Matrix>{std::move(squares->values), std::move(squares->vectors)};
}

/// At least `count` pairs, or for 0 those that hold a `share` of the squared norm, unless the rank is less.
/// The matrix is finite. Small problems, and those that iterating cannot settle, are solved densely.
template <DenseMatrix Matrix>
EXCITA_ENTRY SingularPairs<Matrix> leading_singular_pairs(Matrix x, Index count, double share) {
  const double scale = x.stableNorm();
  if (scale == 0) return {};
  x /= scale;
  const Index most = std::min(x.rows(), x.cols());
  const bool is_large = static_cast<double>(x.size()) * static_cast<double>(most) > 1e9;
  std::optional<SingularPairs<Matrix>> pairs;
  for (Index tried = count > 0 ? count : 12; is_large && 6 * tried < most; tried *= 2) {
    pairs = iterated_singular_pairs(x, tried);
    if (!pairs || count > 0 ||
        std::inner_product(pairs->values.begin(), pairs->values.end(), pairs->values.begin(), 0.0) >= share)
      break;
    pairs.reset();
  }
  if (!pairs) pairs = dense_singular_pairs(std::move(x));
  for (double& value : pairs->values) value *= scale;
  return std::move(*pairs);
}

}  // namespace excita::detail
