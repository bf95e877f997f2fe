#pragma once

#include <Spectra/SymEigsSolver.h>

#include <algorithm>
#include <cmath>
#include <optional>
#include <stdexcept>
#include <utility>

#include "excita/linalg/dense_svd.hpp"

namespace excita::detail {

/// X^T X, without the directions in `known`, as Spectra wants it.
template <DenseMatrix Matrix>
struct GramOperator {
  using Scalar = typename Matrix::Scalar;
  using Vector = Eigen::Matrix<Scalar, Eigen::Dynamic, 1>;

  Index rows() const { return x.cols(); }
  Index cols() const { return x.cols(); }

  Vector times(const Vector& v) const {
    const Vector image = x * deflated(v);
    return deflated(x.transpose() * image);
  }
  Vector deflated(const Vector& v) const { return v - known * Vector(known.transpose() * v); }
  void perform_op(const Scalar* in, Scalar* out) const {
    Vector::Map(out, rows()) = times(Vector::Map(in, rows()));
  }

  const Matrix& x;
  Matrix known;
};

/// Its leading eigenvectors, if Spectra says that it has found them.
template <DenseMatrix Matrix>
std::optional<Matrix> leading_eigenvectors(GramOperator<Matrix> gram, Index count, double tolerance) {
  typename GramOperator<Matrix>::Vector start(gram.rows());
  for (Index i = 0; i < start.size(); ++i)
    start[i] = std::sin(static_cast<double>((i + count) * i % 65537) + 1);
  try {
    Spectra::SymEigsSolver<GramOperator<Matrix>> solver(
        gram, count, std::min(gram.rows(), count + std::max<Index>(count, 20)));
    solver.init(start.data());
    if (solver.compute(Spectra::SortRule::LargestAlge, 100, tolerance) < count) return std::nullopt;
    return solver.eigenvectors();
  } catch (const std::runtime_error&) {
    return std::nullopt;  // its inner iterations broke down
  }
}

/// The leading pairs of a matrix of norm about 1, by Lanczos's method. Spectra may return a wrong value for a
/// low rank and skip a repeated one, so the result is checked, and nothing is returned if it fails.
template <DenseMatrix Matrix>
std::optional<SingularPairs<Matrix>> iterated_singular_pairs(const Matrix& x, Index count) {
  const GramOperator<Matrix> gram{x, Matrix(x.cols(), 0)};
  const std::optional<Matrix> found = leading_eigenvectors(gram, count, 1e-12);
  if (!found) return std::nullopt;
  SingularPairs<Matrix> pairs{{}, *found};
  double rest = x.squaredNorm(), least = 2 * rest;
  for (Index k = 0; k < count; ++k) {
    const typename GramOperator<Matrix>::Vector v = found->col(k), image = gram.times(v);
    const double square = v.dot(image), residual = (image - square * v).norm();
    const double overlap = std::abs((found->transpose() * v).cwiseAbs().sum() - 1);
    if (!is_finite(residual) || residual >= 1e-6 * square || overlap > 1e-8 || square > (1 + 1e-8) * least)
      return std::nullopt;
    pairs.values.push_back(std::sqrt(least = square));
    rest -= square;
  }
  if (rest <= least / 2) return pairs;
  const std::optional<Matrix> next = leading_eigenvectors(GramOperator<Matrix>{x, *found}, 1, 1e-6);
  if (!next || (x * next->col(0)).squaredNorm() > (1 + 1e-5) * least) return std::nullopt;
  return pairs;
}

/// At least `count` pairs, or for 0 those that hold a `share` of the squared norm, unless the rank is less.
/// The matrix is finite. Small problems, and those that iterating cannot settle, are solved densely.
template <DenseMatrix Matrix>
SingularPairs<Matrix> leading_singular_pairs(Matrix x, Index count, double share) {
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
