#pragma once

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "excita/core/reductions.hpp"

namespace excita::detail {

/// Restarted GMRES (Saad and Schultz 1986) for any matrix, with the room that it needs.
class Gmres {
 public:
  struct Outcome {
    int iterations = 0;
    double norm = 0;  ///< Of the residual.
  };

  /// As many directions as fit in about 100 MB, from 10 to 60.
  static Index usual_directions(Index size, const Reductions& reductions) {
    const double most = reductions.over_ranks(Combination::max, static_cast<double>(size));
    return std::clamp<Index>(12000000 / static_cast<Index>(most), 10, 60);
  }

  explicit Gmres(Index size, const Reductions& reductions = {})
      : Gmres(size, usual_directions(size, reductions), reductions) {}

  EXCITA_RARE Gmres(Index size, Index directions, Reductions reductions)
      : length_(directions),
        basis_(length_ + 1, Values<double>(size)),
        triangle_(length_ * (length_ + 1)),
        rotations_(length_),
        side_(length_ + 1),
        reductions_(std::move(reductions)) {}

  /// Solves for x from zero until the residual's norm is at most `goal`. apply(v, out) writes the matrix
  /// times v.
  Outcome solve(Borrowed<void(const Values<double>&, Values<double>&)> apply, const Values<double>& b,
                Values<double>& x, double goal, int max_iterations) {
    x.fill(0);
    basis_[0].fill(0);
    for (Outcome outcome;; apply(x, basis_[0])) {
      update(basis_[0], -1, 1, b);
      outcome.norm = side_[0] = normalise(basis_[0]);
      const auto is_done = [&] {
        return outcome.norm <= goal || !is_finite(outcome.norm) || outcome.iterations >= max_iterations;
      };
      Index count = 0;
      for (; count < length_ && !is_done(); ++count, ++outcome.iterations) {
        apply(basis_[count], basis_[count + 1]);
        outcome.norm = extend(count);
      }
      for (Index k = count - 1; k >= 0; --k) {
        side_[k] /= column(k)[k];
        for (Index i = 0; i < k; ++i) side_[i] -= column(k)[i] * side_[k];
        update(x, 1, side_[k], basis_[k]);
      }
      if (is_done()) return outcome;
    }
  }

 private:
  struct Rotation {
    double cosine, sine;
  };

  double* column(Index k) { return &triangle_[k * (length_ + 1)]; }

  /// x = own x + factor other.
  static void update(Values<double>& x, double own, double factor, const Values<double>& other) {
    for_each_chunk(x.num_entries(), chunk_size, [&](Index begin, Index end) {
      for (Index k = begin; k < end; k += Values<double>::Block::width)
        x.store(k, own * x.load(k) + factor * other.load(k));
    });
  }

  double normalise(Values<double>& x) {
    const double norm = reductions_.norm(x)[0];
    if (norm > 0) update(x, 1 / norm, 0, x);
    return norm;
  }

  /// Orthogonalises direction k + 1, keeps the least-squares problem triangular, and returns its residual.
  double extend(Index k) {
    double* h = column(k);
    for (Index i = 0; i <= k; ++i)
      update(basis_[k + 1], 1, -(h[i] = reductions_.dot(basis_[k + 1], basis_[i])[0]), basis_[i]);
    h[k + 1] = normalise(basis_[k + 1]);
    for (Index i = 0; i < k; ++i) {
      const auto [c, s] = rotations_[i];
      const double upper = h[i], lower = h[i + 1];
      h[i] = c * upper + s * lower;
      h[i + 1] = c * lower - s * upper;
    }
    const double length = std::hypot(h[k], h[k + 1]);
    rotations_[k] = {h[k] / length, h[k + 1] / length};
    h[k] = length;
    side_[k + 1] = -rotations_[k].sine * side_[k];
    side_[k] *= rotations_[k].cosine;
    return std::abs(side_[k + 1]);
  }

  Index length_;
  std::vector<Values<double>> basis_;
  Buffer<double> triangle_;
  Buffer<Rotation> rotations_;
  Buffer<double> side_;
  Reductions reductions_;
};

}  // namespace excita::detail
