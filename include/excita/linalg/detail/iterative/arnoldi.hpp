#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <vector>

#include "excita/core/reductions.hpp"
#include "excita/core/values.hpp"
#include "excita/linalg/detail/dense/small_matrix.hpp"

namespace excita::detail {

/// Builds A V = V H + (the next direction), with unit columns in V that are orthogonal to the `window` before
/// them. The relation holds for any window, and a short one makes a direction's cost independent of their
/// number (Gaudreault, Rainwater and Tokman 2018).
template <std::floating_point Real>
class Arnoldi {
 public:
  using Vector = Values<Real>;

  Arnoldi(Index size, Index capacity, Index window, Reductions reductions)
      : window_(window),
        basis_(capacity + 1, Vector(size)),
        coefficients_((capacity + 1) * capacity),
        reductions_(std::move(reductions)) {}

  Index size() const { return size_; }
  Index capacity() const { return std::ssize(basis_) - 1; }
  const Vector& direction(Index k) const { return basis_[k]; }
  /// Row size() holds the length of the next direction.
  double operator()(Index i, Index j) const {
    return i <= j + 1 && i + window_ > j ? coefficients_[j * (capacity() + 1) + i] : 0;
  }

  /// Returns the vector's length.
  double start(const Vector& first) {
    size_ = 0;
    basis_[0] = first;
    return normalise(basis_[0]);
  }

  /// Adds a column. apply(v, out) writes A v. False if the directions so far span all that A can reach.
  template <class Apply>
  bool extend(const Apply& apply) {
    Vector& next = basis_[size_ + 1];
    double* column = &coefficients_[size_ * (capacity() + 1)];
    apply(basis_[size_], next);
    double taken = 0;
    const Index first = std::max<Index>(size_ + 1 - window_, 0);
    column[first] = reductions_.dot(next, basis_[first])[0];
    // Each pass removes one direction and measures the next, or at last what is left.
    for (Index i = first; i <= size_; ++i) {
      taken += column[i] * column[i];
      column[i + 1] = reductions_.sum(next.size(), [&](Index begin, Index end) {
        next.add(-column[i], basis_[i].data(), begin, round_up(end, padding_unit));
        return next.dot(basis_[i + 1], begin, end);
      });
    }
    double& length = column[++size_];
    length = std::sqrt(length);
    if (length <= 4 * std::numeric_limits<Real>::epsilon() * std::sqrt(taken)) return length = 0, false;
    next.scale(1 / length);
    return true;
  }

 private:
  double normalise(Vector& x) {
    const double length = reductions_.norm(x)[0];
    if (length > 0) x.scale(1 / length);
    return length;
  }

  Index window_, size_ = 0;
  std::vector<Vector> basis_;
  Buffer<double> coefficients_;
  Reductions reductions_;
};

/// The least and greatest x . H x over unit vectors, where H has the entries entry_at(i, j).
template <class EntryAt>
std::array<double, 2> range_of(Index size, const EntryAt& entry_at) {
  SmallMatrix symmetric(size), power(size), work(size);
  symmetric.reset(size);
  for (Index k = 0; k < size * size; ++k)
    symmetric(k / size, k % size) = (entry_at(k / size, k % size) + entry_at(k % size, k / size)) / 2;
  std::array<double, 2> ends{};
  for (int end = 0; end < 2 && symmetric.largest_row_sum() > 0; ++end) {
    // A high power of the shifted matrix is the projection onto that end's eigenvector.
    power.reset(size);
    for (Index k = 0; k < size * size; ++k)
      power(k / size, k % size) =
          (2 * end - 1) * symmetric(k / size, k % size) / symmetric.largest_row_sum() +
          (k / size == k % size ? 2 : 0);
    for (int squaring = 0; squaring < 40; ++squaring, std::swap(power, work))
      work.set_product(std::pow(power.largest_row_sum(), -2), power, power, 0);
    double trace = 0;
    for (Index k = 0; k < size; ++k) trace += power(k, k);
    for (Index k = 0; k < size * size; ++k)
      ends[end] += power(k / size, k % size) * symmetric(k / size, k % size) / trace;
  }
  return ends;
}

/// Estimates of the least and greatest x . W A x over vectors with x . W x = 1: the ends of the spectrum, if
/// W A is symmetric. Both are from within. weigh(v, out) writes W v, and `next` should have some of every
/// eigenvector.
template <std::floating_point Real, class Apply, class Weigh>
std::array<double, 2> weighted_range(const Apply& apply, const Weigh& weigh, Values<Real> next, Index steps) {
  const Index size = next.size();
  std::vector<Values<Real>> basis;
  Values<Real> weighted(size);
  SmallMatrix projected(steps + 1);
  projected.reset(steps + 1);
  for (Index count = 0;; ++count) {
    double taken = 0;
    for (int pass = 0; pass < 2 && count > 0; ++pass) {
      weigh(next, weighted);
      for (Index i = 0; i < count; ++i) {
        const double share = basis[i].dot(weighted, 0, size);
        next.add(-share, basis[i]);
        projected(i, count - 1) += share;
        taken += share * share;
      }
    }
    weigh(next, weighted);
    const double square = next.dot(weighted, 0, size);
    if (count == std::min(steps, size) || square <= 1e-12 * taken) return range_of(count, projected);
    if (count > 0) projected(count, count - 1) = std::sqrt(square);
    next.scale(1 / std::sqrt(square));
    apply(basis.emplace_back(next), next);
  }
}

/// The same for W = I.
template <std::floating_point Real, class Apply>
std::array<double, 2> real_range(const Apply& apply, const Values<Real>& rough, Index steps) {
  return weighted_range(
      apply, [](const Values<Real>& x, Values<Real>& out) { out = x; }, rough, steps);
}

/// Entries without a pattern, and the same on every run.
template <std::floating_point Real>
Values<Real> rough_vector(Index size) {
  Values<Real> rough(size);
  for (Index i = 0; i < size; ++i)
    rough(i) = static_cast<Real>(std::sin(static_cast<double>(i * i % 65537) + 1));
  return rough;
}

}  // namespace excita::detail
