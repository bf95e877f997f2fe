#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <vector>

#include "excita/core/reductions.hpp"
#include "excita/core/values.hpp"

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
      column[i + 1] = reductions_.sum_of_chunks(next.size(), [&](Index begin, Index end) {
        next.add(-column[i], basis_[i].data(), begin, round_up(end, padding_unit));
        return reductions_.own_dot(next, basis_[i + 1], begin, end);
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

}  // namespace excita::detail
