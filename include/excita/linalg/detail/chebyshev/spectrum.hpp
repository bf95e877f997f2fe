#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "excita/core/detail/pack_shuffle.hpp"
#include "excita/linalg/detail/chebyshev/jacobi_system.hpp"

namespace excita::detail {

/// An interval that is meant to hold all eigenvalues of a matrix.
struct Spectrum {
  double lowest = 1;
  double highest = 1;

  double condition() const { return highest / lowest; }
};

/// A symmetric tridiagonal matrix; off_diagonal[k] joins rows k and k + 1.
struct Tridiagonal {
  std::vector<double> diagonal, off_diagonal;

  /// The eigenvalue of a rank from 0, if it lies between 0 and `bound`: bisection on Sturm's count.
  double eigenvalue(std::size_t rank, double bound) const {
    double low = 0, high = bound;
    for (int halving = 0; halving < 50; ++halving) {
      const double middle = (low + high) / 2;
      std::size_t below = 0;
      double pivot = 1;
      for (std::size_t k = 0; k < diagonal.size(); ++k) {
        pivot = diagonal[k] - middle - (k > 0 ? off_diagonal[k - 1] * off_diagonal[k - 1] / pivot : 0);
        if (pivot == 0) pivot = 1e-100;
        below += pivot < 0 ? 1 : 0;
      }
      (below > rank ? high : low) = middle;
    }
    return high;
  }
};

/// Lanczos's method on I + G in its own inner product, from a fixed rough vector.
inline Tridiagonal lanczos(const JacobiSystem& system, int steps) {
  const Values<float>& weights = system.norm_weights();
  Values<float> q(system.size()), other(system.size());  // other: the vector before q, then the one after
  const auto inner_product = [&](const Values<float>& a, const Values<float>& b) {
    double sum = 0;
    for (Index i = 0; i < a.num_entries(); i += Floats::width) {
      sum += sum_of_lanes((weights.load(i) * a.load(i)) * (weights.load(i) * b.load(i)));
    }
    return sum;
  };
  const auto normalise = [&](Values<float>& x) {
    const double norm = std::sqrt(inner_product(x, x));
    for (Index i = 0; i < x.num_entries() && norm > 0; i += Floats::width) x.store(i, x.load(i) / norm);
    return norm;
  };
  for (Index i = 0; i < q.size(); ++i) {
    const auto golden = static_cast<std::uint64_t>(i + 1) * 0x9E3779B97F4A7C15U;
    const auto uniform = static_cast<float>((golden ^ golden >> 29U) * 0xBF58476D1CE4E5B9U >> 40U) * 0x1p-24F;
    if (weights(i) > 0) q(i) = (uniform - 0.45F) / weights(i);
  }
  if (normalise(q) == 0) return {{1}, {0}};  // every unknown is fixed

  Tridiagonal result;
  for (double beta = 0; std::ssize(result.diagonal) < steps; std::swap(q, other)) {
    for (Index i = 0; i < q.num_entries(); i += Floats::width)
      other.store(i, beta * other.load(i) - q.load(i));
    for (Index panel = 0; panel < system.pattern().num_panels(); ++panel) {
      system.subtract_product(other.data(), q.data(), panel,
                              [&](Index row, const Floats& sum) { other.store(row, -sum); });
    }
    const double alpha = inner_product(other, q);
    other.add(-alpha, q.data(), 0, q.num_entries());
    beta = normalise(other);
    result.diagonal.push_back(alpha);
    result.off_diagonal.push_back(beta);
    if (beta < 1e-5) break;
  }
  return result;
}

inline Spectrum estimate_spectrum(const JacobiSystem& system) {
  const Tridiagonal projected = lanczos(system, 48);
  const double bound = system.greatest_row_sum();
  const double lowest = projected.eigenvalue(0, bound);
  const double highest = projected.eigenvalue(projected.diagonal.size() - 1, bound);
  // Lanczos approaches both ends from inside.
  const double margin = 0.002 * (highest - lowest) + 1e-6;
  return {std::max(lowest - margin, lowest / 2), highest + 2 * margin};
}

}  // namespace excita::detail
