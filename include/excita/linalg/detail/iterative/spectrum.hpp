#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <utility>
#include <vector>

#include "excita/core/reductions.hpp"
#include "excita/core/values.hpp"

namespace excita::detail {

/// An interval of the real axis that stands for the eigenvalues of an operator.
struct Spectrum {
  double lowest = 1;
  double highest = 1;

  double condition() const { return highest / lowest; }
};

/// A small symmetric matrix whose entries lie less than `window` from the diagonal. It grows by rows.
class SymmetricBand {
 public:
  explicit SymmetricBand(Index window) : window_(window) {}

  void add_row() { entries_.resize(++size_ * window_); }
  /// For j <= i.
  double& operator()(Index i, Index j) { return entries_[i * window_ + i - j]; }

  /// Its least and greatest eigenvalue, by bisection. Both are zero if it is empty.
  Spectrum spectrum() const {
    double bound = 0;
    for (const double entry : entries_) bound += 2 * std::abs(entry);
    SymmetricBand work(window_);
    const auto end = [&](double sign) {
      double inside = -bound, outside = bound;
      for (int halving = 0; halving < 40; ++halving) {
        const double middle = (inside + outside) / 2;
        ((work = *this).lies_below(sign, middle) ? outside : inside) = middle;
      }
      return sign * inside;
    };
    return {end(-1), end(1)};
  }

 private:
  /// Whether limit I - sign H is positive definite, by an L D L^T factorisation that overwrites H.
  bool lies_below(double sign, double limit) {
    SymmetricBand& h = *this;
    for (Index k = 0; k < size_; ++k) {
      const double pivot = h(k, k) - sign * limit;
      if (sign * pivot >= 0) return false;
      for (Index i = k + 1; i < std::min(k + window_, size_); ++i) {
        const double factor = h(i, k) / pivot;
        for (Index j = k + 1; j <= i; ++j) h(i, j) -= factor * h(j, k);
      }
    }
    return true;
  }

  Index window_, size_ = 0;
  Buffer<double> entries_;
};

struct KrylovOptions {
  Index steps;
  bool is_symmetric = false;  ///< If W A is, Lanczos's recurrence keeps two directions in place of all.
};

/// Writes an operator times its first argument to the second.
template <class Real>
using ApplyOperator = Borrowed<void(const Values<Real>&, Values<Real>&)>;

/// Estimates the least and greatest x . W A x over vectors with x . W x = 1, which are the ends of the
/// spectrum if W A is symmetric. It projects A onto the Krylov space of `next`, which should have some of
/// every eigenvector, and so approaches both ends from inside. `apply` is A and `weigh` is W.
template <std::floating_point Real>
Spectrum estimate_spectrum(ApplyOperator<Real> apply, ApplyOperator<Real> weigh, Values<Real> next,
                           const KrylovOptions& options, const Reductions& reductions) {
  const Index window = options.is_symmetric ? 2 : options.steps;
  Values<Real> weighted(next.size());
  std::vector<Values<Real>> basis(window, weighted);  // direction k is at k % window
  SymmetricBand projected(window);                    // the symmetric part of A in that basis
  double removed = 0;                                 // the square of what `next` had of the basis
  // On one thread, as the other passes are: moving the vectors between caches would cost more.
  const auto dot_weighted = [&](const Values<Real>& x) {
    return reductions.over_ranks(Combination::sum, reductions.own_dot(x, weighted, 0, x.size()));
  };
  reductions.update_ghosts(next.data());
  for (Index k = 0; k < options.steps; ++k) {
    weigh(next, weighted);
    const double square = dot_weighted(next), length = std::sqrt(square);
    if (square <= 1e-10 * std::exchange(removed, 0)) break;  // the basis spans all that A can reach
    next.scale(1 / length);
    std::swap(next, basis[k % window]);
    apply(basis[k % window], next);
    projected.add_row();
    if (k > 0) projected(k, k - 1) = length / 2;
    const auto remove = [&](Index i, double share) {
      next.add(-share, basis[i % window]);
      projected(k, i) += i == k ? share : share / 2;
      removed += share * share;
    };
    if (options.is_symmetric) {
      remove(k, dot_weighted(next) / length);
      if (k > 0) remove(k - 1, length);
      continue;
    }
    for (int pass = 0; pass < 2; ++pass) {  // the second removes the rounding of the first
      weigh(next, weighted);
      for (Index i = 0; i <= k; ++i) remove(i, dot_weighted(basis[i]));
    }
  }
  return projected.spectrum();
}

/// Entries without a pattern, and the same on every run. Their small mean brings in the smoothest
/// eigenvector.
template <std::floating_point Real>
Values<Real> rough_vector(Index size) {
  Values<Real> rough(size);
  for (Index i = 0; i < size; ++i) {
    const auto golden = static_cast<std::uint64_t>(i + 1) * 0x9E3779B97F4A7C15U;
    rough(i) = static_cast<float>((golden ^ golden >> 29U) * 0xBF58476D1CE4E5B9U >> 40U) * 0x1p-24F - 0.45F;
  }
  return rough;
}

}  // namespace excita::detail
