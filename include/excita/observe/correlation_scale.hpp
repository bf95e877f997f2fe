#pragma once

#include <cmath>
#include <optional>
#include <vector>

#include "excita/observe/detail/signals.hpp"
#include "excita/observe/radial_profile.hpp"
#include "excita/observe/time_series.hpp"

namespace excita {

/// The definitions of a correlation time or length. Here rho is the covariance over its value at 0.
enum class CorrelationScale {
  one_over_e,        ///< Where rho first falls to 1 / e.
  integral,          ///< Of rho, as far as it was recorded.
  squared_integral,  ///< Of rho^2, which suits a signal that oscillates (Pikovsky and Kurths 1997).
};

namespace detail {

inline std::optional<double> correlation_scale(const std::vector<double>& x,
                                               const std::vector<double>& covariance,
                                               CorrelationScale scale) {
  if (x.empty() || x[0] != 0) {
    throw InvalidInput("A correlation time or length needs covariances from 0 on. Give the result() of a ",
                       "TimeCorrelation or a SpatialCorrelation, or its mean over an ensemble.");
  }
  if (!(covariance[0] > 0)) return std::nullopt;
  const double level = std::exp(-1.0);
  std::optional<double> crossing;
  double integral = 0;
  for (std::size_t k = 1; k < x.size(); ++k) {
    const double a = covariance[k - 1] / covariance[0], b = covariance[k] / covariance[0],
                 step = x[k] - x[k - 1];
    if (!crossing && b <= level) crossing = x[k - 1] + step * (a - level) / (a - b);
    integral += step * (scale == CorrelationScale::integral ? a + b : a * a + b * b) / 2;
  }
  return !crossing || scale == CorrelationScale::one_over_e ? crossing : integral;
}

}  // namespace detail

// Both give nothing if the signal is constant, or if the record ends before rho has fallen to 1 / e.

inline std::optional<double> correlation_time(const TimeSeries& covariance,
                                              CorrelationScale scale = CorrelationScale::one_over_e,
                                              Index channel = 0) {
  detail::require_channel(channel, covariance.num_channels());
  return detail::correlation_scale(covariance.times(), covariance.channel(channel), scale);
}

inline std::optional<double> correlation_length(const RadialProfile& covariance,
                                                CorrelationScale scale = CorrelationScale::one_over_e) {
  return detail::correlation_scale(covariance.radii(), covariance.values(), scale);
}

}  // namespace excita
