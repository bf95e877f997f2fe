#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <numeric>
#include <string>
#include <vector>

#include "excita/core/error.hpp"
#include "excita/core/value_range.hpp"
#include "excita/random/detail/quantiles.hpp"

namespace excita {

/// An error against the resolution, and the power of that with which it falls.
struct ErrorCurve {
  std::vector<double> errors{}, standard_errors{};
  /// The least-squares slope of log error against log resolution. NaN with fewer than two errors above zero.
  double order = std::numeric_limits<double>::quiet_NaN();
  /// Its 95 % confidence interval, from the sampling and from the errors' scatter about a straight line. NaN
  /// if there is neither.
  ValueRange confidence_interval{order, order};
};

struct Convergence {
  std::vector<double> resolutions;  ///< The time steps or mesh sizes.
  ErrorCurve strong;                ///< The root mean square over the paths of the L2 error at the end.
  ErrorCurve weak;                  ///< The error of a functional's mean.

  /// A table.
  std::string describe() const {
    using detail::text;
    const auto padded = [](std::string words) {
      return words.append(words.size() < 28 ? 28 - words.size() : 1, ' ');
    };
    std::string lines = text(padded("resolution"), padded("strong error"), "weak error\n");
    for (std::size_t k = 0; k < resolutions.size(); ++k) {
      const auto entry = [&](const ErrorCurve& curve) {
        return text(curve.errors[k], " +- ", curve.standard_errors[k]);
      };
      lines += text(padded(text(resolutions[k])), padded(entry(strong)), entry(weak), "\n");
    }
    const auto fit = [](const ErrorCurve& curve) {
      const auto rounded = [](double x) { return std::round(1000 * x) / 1000; };
      return text(rounded(curve.order), " (", rounded(curve.confidence_interval.lower), " to ",
                  rounded(curve.confidence_interval.upper), ")");
    };
    return text(lines, padded("order (95 % interval)"), padded(fit(strong)), fit(weak), "\n");
  }
};

namespace detail {

/// The mean, and its standard error.
inline std::array<double, 2> mean_of(const std::vector<double>& samples) {
  const auto count = static_cast<double>(samples.size());
  const double mean = std::accumulate(samples.begin(), samples.end(), 0.0) / count;
  double squares = 0;
  for (const double sample : samples) squares += (sample - mean) * (sample - mean);
  return {mean, count > 1 ? std::sqrt(squares / (count - 1) / count) : 0};
}

/// The errors are |mean of samples[level]|^power. All levels share their paths, so the slope's sampling error
/// is that of each path's influence on it (the delta method), and not a sum over the levels.
EXCITA_LAZY
ErrorCurve fit_errors(const std::vector<double>& resolutions, const std::vector<std::vector<double>>& samples,
                      double power) {
  ErrorCurve curve;
  std::vector<double> x, y, means;
  std::vector<const std::vector<double>*> used;
  for (std::size_t level = 0; level < samples.size(); ++level) {
    const auto [mean, error] = mean_of(samples[level]);
    curve.errors.push_back(std::pow(std::abs(mean), power));
    curve.standard_errors.push_back(mean != 0 ? power * curve.errors.back() * error / std::abs(mean) : error);
    if (mean == 0) continue;
    x.push_back(std::log(resolutions[level]));
    y.push_back(std::log(curve.errors.back()));
    means.push_back(mean);
    used.push_back(&samples[level]);
  }
  if (x.size() < 2) return curve;
  const double middle = mean_of(x)[0], height = mean_of(y)[0];
  for (double& offset : x) offset -= middle;
  const double spread = std::inner_product(x.begin(), x.end(), x.begin(), 0.0);
  curve.order = std::inner_product(x.begin(), x.end(), y.begin(), 0.0) / spread;
  std::vector<double> influences(used[0]->size());
  double scatter = 0;
  for (std::size_t level = 0; level < x.size(); ++level) {
    scatter += std::pow(y[level] - height - curve.order * x[level], 2) /
               static_cast<double>(std::max<std::size_t>(x.size() - 2, 1));
    for (std::size_t k = 0; k < influences.size(); ++k)
      influences[k] += x[level] / spread * power * (*used[level])[k] / means[level];
  }
  const double margin = std::hypot(student_quantile(influences.size() - 1) * mean_of(influences)[1],
                                   student_quantile(x.size() - 2) * std::sqrt(scatter / spread));
  if (x.size() > 2 || influences.size() > 1)
    curve.confidence_interval = {curve.order - margin, curve.order + margin};
  return curve;
}

}  // namespace detail

}  // namespace excita
