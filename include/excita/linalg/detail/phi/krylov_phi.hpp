#pragma once

#include <algorithm>
#include <cmath>

#include "excita/linalg/detail/dense/small_matrix.hpp"
#include "excita/linalg/detail/iterative/arnoldi.hpp"

namespace excita::detail {

/// Where an attempt at y += t phi1(t A) r got to.
struct PhiStep {
  double time = 0;  ///< At most the one asked for; 0 if it failed and left y alone.
  int products = 0;
  double error = 0;  ///< Estimated, and relative to what was allowed.
};

/// t phi1(t A) r from the Krylov subspace of r (Saad 1992). If the largest subspace is too small for t, it
/// serves a shorter time instead.
template <std::floating_point Real>
class KrylovPhi {
 public:
  using Vector = Values<Real>;

  KrylovPhi(Index size, Index dimension, const Reductions& reductions)
      : arnoldi_(make_arnoldi(size, dimension, reductions)),
        bordered_(dimension + 2),
        phi_(bordered_),
        change_(bordered_),
        work_(bordered_) {}

  /// allowed(time, the result's norm) is the error that a step of that time may have.
  template <class Apply, class Allowed>
  PhiStep step(const Apply& apply, const Vector& r, double time, const Allowed& allowed, int most_products,
               Vector& y) {
    const double length = arnoldi_.start(r);
    const Index most = std::min<Index>(arnoldi_.capacity(), most_products);
    double error = 0;
    for (Index next_check = 3;; next_check += 1 + next_check / 4) {
      bool has_more = true;
      while (has_more && arnoldi_.size() < std::min(next_check, most)) has_more = arnoldi_.extend(apply);
      error = project(length, time, allowed);
      if (error <= 1 || !has_more || arnoldi_.size() == most) break;
    }
    for (int tries = 0; error > 1 && tries < 200; ++tries)
      error = project(length, time *= error > 1e4 ? 0.5 : 0.8, allowed);
    const Index size = arnoldi_.size();
    if (error > 1) return {0, static_cast<int>(size), error};
    for_each_chunk(y.num_entries(), chunk_size, [&](Index begin, Index end) {
      for (Index k = 0; k < size; ++k)
        y.add(length * time * phi_(size, k), arnoldi_.direction(k).data(), begin, end);
    });
    return {time, static_cast<int>(size), error};
  }

 private:
  /// Short vectors are fully orthogonalised, so that the subspace is seen to fill their space.
  static Arnoldi<Real> make_arnoldi(Index size, Index dimension, const Reductions& reductions) {
    const Index total = reductions.total_size(size);
    if (total > 256) return {size, dimension, 2, reductions};
    return {size, std::min(dimension, total + 1), dimension, reductions};
  }

  /// The exponential of [t H, e1, 0; 0, 0, 1; 0, 0, 0] has phi1(t H) e1 and phi2(t H) e1 in its last columns,
  /// which are rows here. The error is the integral of the residual, which the second gives; its end value
  /// guards against cancellation.
  template <class Allowed>
  double project(double length, double time, const Allowed& allowed) {
    const Index m = arnoldi_.size();
    bordered_.reset(m + 2);
    for (Index j = 0; j < m; ++j) {
      for (Index i = 0; i < std::min(j + 2, m); ++i) bordered_(j, i) = time * arnoldi_(i, j);
    }
    bordered_(m, 0) = bordered_(m + 1, m) = 1;
    phi_.set_last_rows_of_exp(bordered_, change_, work_);
    double square = 0;
    for (Index k = 0; k < m; ++k) square += phi_(m, k) * phi_(m, k);
    const double tail =
        std::max(std::abs(phi_(m + 1, m - 1)), std::abs(phi_(m, m - 1)) / static_cast<double>(m + 1));
    const double error =
        length * arnoldi_(m, m - 1) * time * time * tail / allowed(time, length * time * std::sqrt(square));
    return is_finite(error + square) ? error : 1e300;
  }

  Arnoldi<Real> arnoldi_;
  SmallMatrix bordered_, phi_, change_, work_;
};

}  // namespace excita::detail
