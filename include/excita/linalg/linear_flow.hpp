#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <optional>

#include "excita/linalg/detail/phi/krylov_phi.hpp"
#include "excita/linalg/detail/phi/leja_phi.hpp"
#include "excita/linalg/linear_method.hpp"

namespace excita {

/// How exp and phi1 of a matrix are applied to a vector.
enum class MatrixFunctionMethod {
  krylov,  ///< Adapts to the vector and to any spectrum.
  leja,    ///< Needs little memory. Best while the eigenvalues lie near the real axis.
};

struct MatrixFunctionOptions {
  double tolerance = 1e-10;  ///< On the error's norm, relative to the larger of the start's and the result's.
  MatrixFunctionMethod method = MatrixFunctionMethod::krylov;
  int max_products = 100000;  ///< With the matrix, in one evaluation.
  int krylov_dimension = 40;  ///< The most directions kept; longer times are cut into sub-steps.
};

namespace detail {

inline void check(const MatrixFunctionOptions& options) {
  check(LinearOptions{.tolerance = options.tolerance});
  if (options.max_products < 1)
    throw InvalidInput("max_products is ", options.max_products, ". Allow at least one product.");
  if (options.krylov_dimension < 2 || options.krylov_dimension > 500)
    throw InvalidInput("krylov_dimension is ", options.krylov_dimension,
                       ". Choose it from 2 to 500; the default is 40.");
}

/// Solves y' = A y + f over a time t, which is y -> exp(t A) y + t phi1(t A) f, in as many sub-steps
/// y += s phi1(s A) (A y + f) as the tolerance needs. A is never inverted, so it may be singular. No call
/// affects a later one.
template <std::floating_point Real>
class LinearFlow {
 public:
  using Vector = Values<Real>;

  /// apply(v, out) writes A v.
  template <class Apply>
  LinearFlow(Index size, const MatrixFunctionOptions& options, const Apply& apply, Reductions reductions = {})
      : options_(options), reductions_(std::move(reductions)), rate_(size) {
    check(options);
    options_.tolerance = std::max<double>(options.tolerance, 8 * std::numeric_limits<Real>::epsilon());
    if (options.method == MatrixFunctionMethod::krylov) {
      krylov_.emplace(size, options.krylov_dimension, reductions_);
    } else {
      const auto identity = [](const Vector& x, Vector& out) { out = x; };
      leja_.emplace(
          size,
          estimate_spectrum<Real>(apply, identity, rough_vector<Real>(size), {.steps = 20}, reductions_),
          reductions_);
    }
  }

  /// `forcing` may be null. Data that are not finite leave y so, where they were.
  template <class Apply>
  void advance(const Apply& apply, Vector& y, const Vector* forcing, double time) {
    const FlushDenormals flush;
    products_ = 0;
    if (forcing != nullptr && !reductions_.is_finite(*forcing)[0]) y.add(1, *forcing);
    if (!reductions_.is_finite(y)[0]) return;
    const double push = forcing != nullptr ? norm_of(*forcing) : 0;
    double longest = leja_ ? time / std::ceil(time / leja_->longest_time()) : time, scale = 0, error = 0;
    for (double left = time; left > 1e-14 * time;) {
      if (products_ >= options_.max_products || longest < 1e-14 * time) {
        throw NotConverged(text("The matrix function, ", 100 * (1 - left / time), " % of the way,"),
                           products_, error * options_.tolerance, options_.tolerance,
                           "Raise .max_products or .tolerance, reduce the time step, or try the other "
                           "MatrixFunctionMethod.");
      }
      apply(y, rate_);
      ++products_;
      if (forcing != nullptr) rate_.add(1, *forcing);
      const double speed = norm_of(rate_);
      if (!is_finite(speed)) return y.fill(std::numeric_limits<Real>::infinity());
      if (speed == 0) return;
      scale = std::max(scale, norm_of(y));
      // Each sub-step has its share of the tolerance, but cannot do better than rounding. A change beyond the
      // forcing's does not count, since it may be the error itself.
      const auto allowed = [&](double part, double change) {
        const double size = std::max(scale, std::min(change, part * push));
        return std::max(part / time * error_allowed(options_.tolerance, size, change * time / part),
                        4.0 * std::numeric_limits<Real>::epsilon() * size);
      };
      const double tried = left < 1.0001 * longest ? left : longest;
      const int most = std::max(options_.max_products - products_, 1);
      const PhiStep step = krylov_ ? krylov_->step(apply, rate_, tried, allowed, most, y)
                                   : leja_->step(apply, rate_, tried, allowed, most, y);
      products_ += step.products;
      left -= step.time;
      error = step.error;
      if (step.time == 0)
        longest = tried / 2;
      else if (krylov_)
        longest = 2 * step.time;
    }
  }

  /// Those of the last call.
  int products() const { return products_; }

 private:
  double norm_of(const Vector& x) const { return reductions_.norm(x)[0]; }

  MatrixFunctionOptions options_;
  Reductions reductions_;
  std::optional<KrylovPhi<Real>> krylov_;
  std::optional<LejaPhi<Real>> leja_;
  Vector rate_;
  int products_ = 0;
};

}  // namespace detail

}  // namespace excita
