#pragma once

#include <cmath>
#include <utility>

#include "excita/core/reductions.hpp"

namespace excita::detail {

/// Preconditioned conjugate gradients (Hestenes and Stiefel 1952), with the room that they need.
class ConjugateDirections {
 public:
  struct Outcome {
    int iterations = 0;
    double norm = 0;  ///< sqrt(r . B r), with B the preconditioner.
  };

  ConjugateDirections() = default;
  ConjugateDirections(Index size, Reductions reductions)
      : direction_(size), other_(size), reductions_(std::move(reductions)) {}

  /// Improves x, whose residual is r, until the norm is at most `goal`. apply(v, out) writes the matrix times
  /// v. precondition(r, room) returns B r, which it may write into `room`.
  template <class Apply, class Precondition>
  Outcome solve(const Apply& apply, const Precondition& precondition, Values<double>& x, Values<double>& r,
                double goal, int max_iterations) {
    direction_.fill(0);
    double before = 1;
    for (int iterations = 0;; ++iterations) {
      const Values<double>& smoothed = precondition(r, other_);
      const double square = std::abs(reductions_.dot(r, smoothed)[0]);
      if (square <= goal * goal || !is_finite(square) || iterations == max_iterations)
        return {iterations, std::sqrt(square)};
      for_each_chunk(r.size(), chunk_size, [&, beta = square / before](Index begin, Index end) {
        for (Index i = begin; i < end; ++i) direction_(i) = smoothed(i) + beta * direction_(i);
      });
      apply(direction_, other_);
      for_each_chunk(r.num_entries(), chunk_size,
                     [&, alpha = square / reductions_.dot(direction_, other_)[0]](Index begin, Index end) {
                       x.add(alpha, direction_.data(), begin, end);
                       r.add(-alpha, other_.data(), begin, end);
                     });
      before = square;
    }
  }

 private:
  Values<double> direction_, other_;
  Reductions reductions_;
};

}  // namespace excita::detail
