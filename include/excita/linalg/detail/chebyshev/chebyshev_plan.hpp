#pragma once

#include <algorithm>
#include <array>
#include <cmath>

#include "excita/linalg/detail/iterative/spectrum.hpp"

namespace excita::detail {

/// The counts and coefficients of Chebyshev's iteration (Golub and Varga 1961) on (I + G) x = r in single
/// precision, given the spectrum.
struct ChebyshevPlan {
  /// Beyond this the estimate of the lowest eigenvalue is poor, and single precision gains little.
  bool is_suitable() const { return spectrum.condition() < 300; }

  /// k sweeps divide the residual by cosh(k rate) or more.
  double rate() const {
    return std::acosh((spectrum.highest + spectrum.lowest) / (spectrum.highest - spectrum.lowest));
  }

  /// The sweeps that are sure to reduce a residual by this factor. With three, the last reads a stored
  /// iterate.
  double sweeps_for(double reduction) const {
    return std::max(3.0, std::ceil(std::acosh(1 / reduction) / rate()));
  }

  /// The least reduction that rounding lets one round be sure of. The measured floors are about half of this.
  double attainable() const { return std::min(0.1, 4e-8 * (spectrum.condition() + 1.5)); }

  /// What the polynomial must reach for a round to reach `reduction`. The floor adds to it in full, since
  /// rounded coefficients err the same way in every row.
  double aim_for(double reduction) const { return reduction - attainable() / 2; }

  double rounds_for(double reduction) const {
    return std::ceil(std::log(reduction) / std::log(attainable()));
  }

  /// Whether some sweeps left no more than this share of the residual.
  bool allows(double left, int sweeps) const {
    return left <= 1.25 / std::cosh(sweeps * rate()) + 2 * attainable();
  }

  /// After a round that did not allow what it left. No eigenvalue exceeds `bound`.
  void widen(double bound) { spectrum = {spectrum.lowest / 2, std::max(bound, spectrum.highest)}; }

  /// The coefficients of one sweep after another, from x_0 = 0:
  ///
  ///     x_{k+1} = x_{k-1} + omega_k (x_k - x_{k-1} + gamma (r - x_k - G x_k)).
  class Steps {
   public:
    Steps() = default;
    explicit Steps(const ChebyshevPlan& plan)
        : gamma_(2 / (plan.spectrum.highest + plan.spectrum.lowest)), decay_(std::exp(-2 * plan.rate())) {}

    /// Those of x_{k-1}, of x_k and of r - G x_k.
    std::array<double, 3> next() {
      const double omega = (1 + decay_) * (1 + power_) / (1 + power_ * decay_) / (power_ == 1 ? 2 : 1);
      power_ *= decay_;
      return {1 - omega, omega * (1 - gamma_), omega * gamma_};
    }

   private:
    double gamma_ = 0, decay_ = 0, power_ = 1;
  };

  Spectrum spectrum;
};

}  // namespace excita::detail
