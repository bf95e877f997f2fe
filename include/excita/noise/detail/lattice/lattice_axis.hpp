#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <numbers>
#include <span>

#include "excita/core/types.hpp"

namespace excita::detail {

/// One axis of the white-noise lattice, and the Gaussian filter that colours it.
///
/// White noise filtered by exp(-r^2 / (2 s^2)), s = xi / sqrt(pi), has correlation
/// exp(-pi r^2 / (4 xi^2)). Site j lies at j * spacing whatever the mesh. Positions here are in sites.
class LatticeAxis {
 public:
  /// The spline grid has this spacing, in sites.
  static constexpr double spline_spacing = 0.4;

  LatticeAxis() = default;

  /// `period` is 0 on an open axis.
  LatticeAxis(double xi, double period) {
    const double s = xi / std::sqrt(std::numbers::pi);
    spacing_ = widest_spacing * s;
    if (period > 0) {
      // Normals come in fours, and a period must not cut one.
      sites_per_period_ = 4 * std::ceil(period / spacing_ / 4);
      spacing_ = period / sites_per_period_;
    }
    deviation_ = s / spacing_;
    double taps = 2 * std::ceil(reach * deviation_);
    if (period > 0) taps = std::min(taps, sites_per_period_);
    taps_ = static_cast<int>(taps);
  }

  double spacing() const { return spacing_; }
  /// 0 on an open axis.
  int taps() const { return taps_; }

  /// The first of the taps() sites that make the noise at a position.
  std::int64_t first_site(double position) const {
    return static_cast<std::int64_t>(std::floor(position)) - taps_ / 2 + 1;
  }

  /// The site within the first period that has the same normal.
  std::int64_t wrapped(std::int64_t site) const {
    const auto period = static_cast<std::int64_t>(sites_per_period_);
    return period == 0 ? site : (site % period + period) % period;
  }

  /// The weights of those sites. With `for_spline` they give the coefficient of a quintic B-spline
  /// at that position, so that the spline through all coefficients is the noise.
  void write_weights(double position, bool for_spline, std::span<float> weights) const {
    const double norm = 1 / std::sqrt(deviation_ * std::sqrt(std::numbers::pi));
    const double offset = position - static_cast<double>(first_site(position));
    // A period shorter than the filter folds it; a far shorter one makes it flat.
    const bool folded = taps_ == sites_per_period_, flat = folded && taps_ < widest_spacing * deviation_;
    const int images = folded && !flat ? static_cast<int>(6 * deviation_ / taps_) + 1 : 0;
    for (int tap = 0; tap < taps_; ++tap) {
      double sum = 0;
      for (int image = -images; image <= images; ++image) {
        const double distance = offset - tap + image * taps_;
        sum +=
            for_spline ? sharpened(distance) : std::exp(-distance * distance / (2 * deviation_ * deviation_));
      }
      if (flat) sum = deviation_ * std::sqrt(2 * std::numbers::pi) / taps_;
      weights[tap] = static_cast<float>(norm * sum);
    }
  }

 private:
  // In units of s. The lattice's ripple in the covariance is 2 exp(-pi^2 / spacing^2) = 8e-8 per axis,
  // and the filter is cut where it has fallen to 8e-7.
  static constexpr double widest_spacing = 0.76, reach = 5.3;

  /// The filter divided, in Fourier space, by the B-spline. With x = k h / 2 the divisor is
  /// (sin x / x)^6 = exp(-x^2) / (1 + x^4 / 30 + 2 x^6 / 945 + ...): a narrower Gaussian and two of
  /// its derivatives.
  double sharpened(double distance) const {
    const double variance = deviation_ * deviation_ - spline_spacing * spline_spacing / 2;
    const double z2 = distance * distance / variance, h2 = spline_spacing * spline_spacing / variance;
    const double hermite4 = (z2 - 6) * z2 + 3, hermite6 = ((z2 - 15) * z2 + 45) * z2 - 15;
    return deviation_ / std::sqrt(variance) * std::exp(-z2 / 2) *
           (1 + h2 * h2 * (hermite4 / 480 - h2 * hermite6 / 30240));
  }

  double spacing_ = 1, deviation_ = 1, sites_per_period_ = 0;
  int taps_ = 0;
};

}  // namespace excita::detail
