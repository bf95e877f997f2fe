#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <optional>
#include <vector>

#include "excita/observe/stop_when.hpp"
#include "excita/uq/monte_carlo.hpp"

namespace excita {

/// The chance that a sample has not yet passed, against time. It falls in steps: entry k holds from times[k]
/// until the next.
struct SurvivalCurve {
  std::vector<double> times{};  ///< 0, each time at which a sample passed, and the end.
  std::vector<double> survival{};
  std::vector<double> lower{}, upper{};  ///< Wilson's 95 % confidence interval at each time.
  /// With 95 % confidence the true curve lies within this of `survival` at all times at once (Dvoretzky,
  /// Kiefer and Wolfowitz 1956).
  double margin = 0;

  /// Nothing is known past the end.
  double at(double time) const {
    if (times.empty() || !detail::is_finite(time) || time < 0 || time > times.back() * (1 + 1e-12))
      throw InvalidInput("The survival curve does not reach t = ", time,
                         ". Ask for a time from 0 to the .end_time.");
    return survival[std::upper_bound(times.begin(), times.end(), time * (1 + 1e-12)) - times.begin() - 1];
  }

  /// The first time by which this share of the samples had passed. Empty if too many never did.
  std::optional<double> quantile(double share) const {
    if (!detail::is_finite(share) || share <= 0 || share > 1)
      throw InvalidInput("A quantile's probability is ", share, ". Give one above 0 and up to 1.");
    for (std::size_t k = 0; k < times.size(); ++k) {
      if (1 - survival[k] >= share - 1e-12) return times[k];
    }
    return std::nullopt;
  }
};

/// A sample that had not passed by the end time is *censored*: its time is known only to be longer.
struct PassageTimes {
  std::vector<std::optional<double>> times{};  ///< Of each sample; empty if it is censored.
  std::vector<std::uint64_t> sample_numbers{};
  Index passed = 0, censored = 0;
  SurvivalCurve curve{};
  /// Of the times cut off at the end time, which is the area under the curve. With any censored sample the
  /// true mean is larger.
  double restricted_mean = 0, standard_error = 0;
  std::vector<DroppedSample> failures{};  ///< With .keep_going. All else leaves them out.
};

namespace detail {

/// All samples are censored at one time, so the estimator of Kaplan and Meier (1958) is the share that is
/// left.
EXCITA_LAZY
PassageTimes passage_times_of(Estimate<std::optional<double>> ensemble, double end_time) {
  PassageTimes found{std::move(ensemble.values), std::move(ensemble.sample_numbers)};
  found.failures = std::move(ensemble.failures);
  if (found.times.empty())
    throw Error("All ", found.failures.size(),
                " samples failed. The first: ", found.failures.front().message);
  std::vector<double> passages;
  Moments moments;
  for (const std::optional<double>& time : found.times) {
    if (time) passages.push_back(*time);
    moments.add(std::array{time.value_or(end_time)});
  }
  std::sort(passages.begin(), passages.end());
  found.passed = std::ssize(passages);
  found.censored = std::ssize(found.times) - found.passed;
  found.restricted_mean = moments.mean(0), found.standard_error = moments.standard_error(0);

  SurvivalCurve& curve = found.curve;
  curve.times = passages;
  curve.times.insert(curve.times.begin(), 0), curve.times.push_back(end_time);
  curve.times.erase(std::unique(curve.times.begin(), curve.times.end()), curve.times.end());
  const auto count = static_cast<double>(found.times.size());
  for (const double time : curve.times) {
    const auto gone = std::upper_bound(passages.begin(), passages.end(), time) - passages.begin();
    const Interval band =
        wilson_interval(curve.survival.emplace_back(1 - static_cast<double>(gone) / count), count);
    curve.lower.push_back(band.lower), curve.upper.push_back(band.upper);
  }
  curve.margin = std::sqrt(std::log(2 / 0.05) / (2 * count));
  return found;
}

}  // namespace detail

/// Runs an ensemble in which each sample ends as soon as condition(path) is true, and gives the law of the
/// times at which they did.
template <AnySolver Run, class Condition, Venue... Venues>
detail::StudyResult<PassageTimes, Venues...> passage_times(const Run& solver, EnsembleOptions options,
                                                           const Condition& condition,
                                                           const Venues&... venues) {
  if (options.target_standard_error != 0)
    throw InvalidInput("passage_times() takes no .target_standard_error. Choose the number of .samples.");
  options.keep_values = true;
  const double end_time = Moment{detail::step_at(options.end_time, solver.dt()), solver.dt()}.time();
  auto ensemble = monte_carlo(solver, options, stop_when(condition), venues...);
  if constexpr ((Venues::may_leave_work || ...)) {
    if (!ensemble) return std::nullopt;
    return detail::passage_times_of(std::move(*ensemble), end_time);
  } else {
    return detail::passage_times_of(std::move(ensemble), end_time);
  }
}

}  // namespace excita
