#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <limits>
#include <numbers>
#include <vector>

#include "excita/linalg/detail/iterative/spectrum.hpp"
#include "excita/linalg/detail/phi/krylov_phi.hpp"

namespace excita::detail {

/// t phi1(t A) r by Newton's interpolation at real Leja points (Caliari, Vianello and Bergamaschi 2004). It
/// keeps three vectors whatever the degree, and needs an interval near the spectrum. It fails, and wants a
/// shorter time, if its terms have not died away by the highest degree or have grown so far that rounding
/// shows.
template <std::floating_point Real>
class LejaPhi {
 public:
  using Vector = Values<Real>;

  LejaPhi(Index size, const Spectrum& range, Reductions reductions)
      : radius_(std::max(0.26 * (range.highest - range.lowest), 1e-6 * std::abs(range.highest) + 1e-100)),
        centre_(range.highest - 2 * radius_),  // the margin is on the left, where the function is flat

        points_(leja_points()),
        term_(size),
        product_(size),
        result_(size),
        reductions_(std::move(reductions)) {}

  /// The time that the highest degree can span.
  double longest_time() const { return 200 / radius_; }

  /// As KrylovPhi's.
  template <class Apply, class Allowed>
  PhiStep step(const Apply& apply, const Vector& r, double time, const Allowed& allowed, int most_products,
               Vector& y) {
    if (time != tabulated_time_) tabulate(time);
    term_ = r;
    result_.fill(0);
    std::array<double, 4> last{};  // the sizes of the latest terms, which do not fall steadily
    double largest = 0, error = 1e300;
    int degree = 0;
    for (;; ++degree) {
      const auto [term, result] = add_term(degree);
      largest =
          std::max(largest, last[degree % last.size()] = std::abs(differences_[degree]) * std::sqrt(term));
      const double limit = allowed(time, std::sqrt(result));
      if (!is_finite(term + result)) break;
      error = 2 * (last[0] + last[1] + last[2] + last[3]) / limit;
      if ((error <= 1 && degree >= 3) || term == 0) {
        if (std::numeric_limits<Real>::epsilon() * largest > limit) break;
        return y.add(1, result_), PhiStep{time, degree, error};
      }
      if (degree == std::min(most_degree, most_products)) break;
      apply(term_, product_);
    }
    return {0, std::max(degree, 1), error};
  }

 private:
  static constexpr int most_degree = 150;
  using Numbers = std::array<double, most_degree + 1>;
  using Squares = std::array<double, 2>;

  /// On [-2, 2], each as far from the earlier ones as their product of distances allows.
  static Numbers leja_points() {
    constexpr int candidates = 4001;
    const auto candidate = [](Index k) {
      return 2 * std::cos(std::numbers::pi * static_cast<double>(k) / (candidates - 1));
    };
    std::vector<double> products(candidates, 1.0);
    Numbers points{};
    for (double& point : points) {
      point = candidate(std::max_element(products.begin(), products.end()) - products.begin());
      for (Index k = 0; k < candidates; ++k) products[k] *= std::abs(candidate(k) - point);
    }
    return points;
  }

  /// The divided differences of x -> t phi1(t (centre + radius x)). They are the solution of w' = (centre +
  /// radius X) w + e1, with the points on X's diagonal and ones below (Opitz 1964). Shifted, all terms of its
  /// series are positive, so even the smallest come out to rounding.
  void tabulate(double time) {
    const double shift = std::max(2 * radius_ - centre_, 0.0);
    const int pieces =
        static_cast<int>(std::min(time * (shift + std::abs(centre_) + 3 * radius_) / 30, 1e5)) + 1;
    const double length = time / pieces;
    differences_ = {};
    for (int piece = 0; piece < pieces; ++piece) {
      Numbers term = differences_;
      double source = 1;
      for (int n = 1; n <= 110 + most_degree / pieces; ++n) {
        for (int k = most_degree; k >= 0; --k)
          differences_[k] += term[k] =
              length / n *
              ((shift + centre_ + radius_ * points_[k]) * term[k] + (k > 0 ? radius_ * term[k - 1] : source));
        source *= length / n * shift;
      }
      for (double& difference : differences_) difference *= std::exp(-length * shift);
    }
    tabulated_time_ = time;
  }

  /// Makes the next term from the product of the last, and adds it. Returns the squared norms of the term and
  /// the sum.
  Squares add_term(int degree) {
    return reductions_.sum_of_chunks(term_.size(), [&](Index begin, Index end) {
      const double own = degree > 0 ? -centre_ / radius_ - points_[degree - 1] : 0;
      for (Index k = begin; k < end; k += Vector::Block::width) {
        if (degree > 0) term_.store(k, 1 / radius_ * product_.load(k) + own * term_.load(k));
        result_.store(k, result_.load(k) + differences_[degree] * term_.load(k));
      }
      return Squares{reductions_.own_dot(term_, term_, begin, end),
                     reductions_.own_dot(result_, result_, begin, end)};
    });
  }

  double radius_, centre_;  // the interval is the centre plus the radius times [-2, 2]
  Numbers points_, differences_{};
  double tabulated_time_ = 0;
  Vector term_, product_, result_;
  Reductions reductions_;
};

}  // namespace excita::detail
