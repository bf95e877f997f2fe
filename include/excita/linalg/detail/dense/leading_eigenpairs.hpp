#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <numeric>
#include <optional>
#include <stdexcept>

#include "excita/core/detail/eigen.hpp"
#include "excita/linalg/detail/dense/eigenpairs.hpp"

// After eigen.hpp.
#include <Spectra/SymEigsSolver.h>

namespace excita::detail {

/// A positive semidefinite operator of trace 1, without the directions in `known`, as Spectra wants it.
template <DenseMatrix Matrix>
struct DeflatedOperator {
  using Scalar = typename Matrix::Scalar;
  using Vector = Eigen::Matrix<Scalar, Eigen::Dynamic, 1>;

  Index rows() const { return known.rows(); }
  Index cols() const { return known.rows(); }
  Vector deflated(const Vector& v) const { return v - known * Vector(known.transpose() * v); }
  void perform_op(const Scalar* in, Scalar* out) const {
    Vector::Map(out, rows()) = deflated(times(deflated(Vector::Map(in, rows()))));
  }

  std::function<Vector(const Vector&)> times;
  Matrix known;
};

/// Its leading eigenvectors, if Spectra says that it has found them. Each attempt starts elsewhere.
template <DenseMatrix Matrix>
EXCITA_ENTRY std::optional<Matrix> leading_eigenvectors(DeflatedOperator<Matrix> op, Index count,
                                                        double tolerance, Index attempt) {
  typename DeflatedOperator<Matrix>::Vector start(op.rows());
  for (Index i = 0; i < start.size(); ++i)
    start[i] = std::sin(static_cast<double>((i + attempt) * i % 65537) + 1);
  try {
    Spectra::SymEigsSolver<DeflatedOperator<Matrix>> solver(
        op, count, std::min(op.rows(), count + std::max<Index>(count, 20)));
    solver.init(start.data());
    if (solver.compute(Spectra::SortRule::LargestAlge, 100, tolerance) < count) return std::nullopt;
    Matrix vectors;
    keep_eigen_serial([&](Index /*task*/) { vectors = solver.eigenvectors(); });
    return vectors;
  } catch (const Error&) {
    throw;  // from the operator
  } catch (const std::runtime_error&) {
    return std::nullopt;  // its inner iterations broke down
  }
}

/// Appends vectors to the pairs, unless one is no eigenvector or is not orthogonal to the others.
template <DenseMatrix Matrix>
bool append_if_sound(const DeflatedOperator<Matrix>& op, const std::optional<Matrix>& found,
                     Eigenpairs<Matrix>& pairs) {
  for (Index k = 0; found && k < found->cols(); ++k) {
    const typename DeflatedOperator<Matrix>::Vector v = found->col(k), image = op.times(v);
    const double value = v.dot(image), residual = (image - value * v).norm();
    const double overlap = (pairs.vectors.transpose() * v).cwiseAbs().sum() + std::abs(v.norm() - 1);
    constexpr double rounding = 1e-15;  // a residual cannot vouch for a value below it
    if (!is_finite(residual) || value <= rounding || residual >= 1e-6 * value + rounding || overlap > 1e-8)
      return false;
    pairs.values.push_back(value);
    pairs.vectors.conservativeResize(v.size(), pairs.vectors.cols() + 1);
    pairs.vectors.rightCols(1) = v;
  }
  return found.has_value();
}

/// The leading pairs of such an operator, by Lanczos's method. Spectra may return a wrong value for a low
/// rank, and then nothing is returned. It may skip a repeated one, so the rest of the space is searched for
/// more.
template <DenseMatrix Matrix>
std::optional<Eigenpairs<Matrix>> iterated_eigenpairs(DeflatedOperator<Matrix> op, Index count) {
  Eigenpairs<Matrix> pairs{{}, op.known};
  if (!append_if_sound(op, leading_eigenvectors(op, count, 1e-12, 0), pairs)) return std::nullopt;
  for (Index attempt = 1; attempt <= count; ++attempt) {
    const double rest = 1 - std::accumulate(pairs.values.begin(), pairs.values.end(), 0.0);
    if (rest < -1e-8) return std::nullopt;
    Eigenpairs<Matrix> leading = largest_of(pairs, count);
    if (rest <= leading.values.back() / 2) return leading;
    op.known = pairs.vectors;
    const std::optional<Matrix> next = leading_eigenvectors(op, 1, 1e-6, attempt);
    if (!next) return std::nullopt;
    if (next->col(0).dot(op.times(next->col(0))) <= (1 + 1e-9) * leading.values.back()) return leading;
    if (!append_if_sound(op, leading_eigenvectors(op, 1, 1e-12, attempt), pairs)) return std::nullopt;
  }
  return std::nullopt;
}

}  // namespace excita::detail
