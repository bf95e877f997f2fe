#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <numbers>
#include <utility>
#include <vector>

#include "excita/core/types.hpp"

namespace excita {

/// The Matern correlation 2^(1 - nu) / Gamma(nu) z^nu K_nu(z), with z = sqrt(2 nu) r / length and
/// nu the smoothness. At nu = 1/2 it is exp(-r / length); for large nu, exp(-r^2 / (2 length^2)).
struct MaternKernel {
  double smoothness = 1.5;
  double length = 1;

  double operator()(double r) const {
    check();
    return is_elementary() ? elementary(r) : prepared()(r);
  }

  /// The same function of r, faster when it is called often.
  std::function<double(double)> prepared() const;

  template <int Dim>
  double operator()(const Point<Dim>& x, const Point<Dim>& y) const {
    return (*this)((x - y).norm());
  }

  void check() const {
    if (!detail::is_finite(smoothness) || smoothness < 0.1) {
      throw InvalidInput("The Matern smoothness is ", smoothness,
                         ", but must be finite and 0.1 or more. Usual values are 0.5, 1.5 and 2.5.");
    }
    require_positive("The kernel's length", length, "It is in the mesh's units.");
  }

 private:
  bool is_elementary() const { return smoothness < 20 && smoothness - std::floor(smoothness) == 0.5; }

  /// At one z, k(nu + 1) = k(nu) + z^2 k(nu - 1) / (4 nu (nu - 1)).
  double elementary(double r) const {
    const double z = std::min(std::sqrt(2 * smoothness) * r / length, 1e3);
    double lower = 1, value = smoothness > 1 ? 1 + z : 1;
    for (int p = 1; p + 1 < smoothness; ++p)
      lower = std::exchange(value, value + z * z / (4 * p * p - 1) * lower);
    return value * std::exp(-z);
  }
};

namespace detail {

/// weight exp(-pi r^2 / (4 xi^2))
struct GaussianTerm {
  double weight, xi;

  double operator()(double r) const { return weight * std::exp(-std::numbers::pi / 4 * (r / xi) * (r / xi)); }
};

/// The kernel is the mean of exp(-z^2 / (4 t)) over t with a gamma law of shape nu. This is the
/// trapezoidal rule for that in ln t, widest first, without weights below `least_weight`. The
/// step is in units of the law's width.
EXCITA_LAZY
std::vector<GaussianTerm> as_gaussians(const MaternKernel& kernel, double step, double least_weight) {
  kernel.check();
  const double nu = kernel.smoothness, spacing = step / std::sqrt(1 + nu / 2);
  const auto density = [&](int k) {
    return std::exp(nu * (k * spacing - std::expm1(k * spacing)));
  };  // 1 at t = nu
  int widest = 0;
  while (density(widest + 1) > least_weight) ++widest;
  std::vector<GaussianTerm> terms;
  double total = 0;
  for (int k = widest; density(k) > least_weight * std::min(nu, 1.0); --k) {
    terms.push_back({density(k), kernel.length * std::sqrt(std::numbers::pi / 2 * std::exp(k * spacing))});
    total += density(k);
  }
  for (GaussianTerm& term : terms) term.weight /= total;
  return terms;
}

}  // namespace detail

inline std::function<double(double)> MaternKernel::prepared() const {
  check();
  if (is_elementary()) return [*this](double r) { return elementary(r); };
  return [terms = detail::as_gaussians(*this, 0.25, 1e-16)](double r) {
    double sum = 0;
    for (const detail::GaussianTerm& term : terms) sum += term(r);
    return sum;
  };
}

}  // namespace excita
