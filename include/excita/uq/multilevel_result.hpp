#pragma once

#include <array>
#include <cstdio>
#include <string>
#include <utility>
#include <vector>

#include "excita/random/sample.hpp"
#include "excita/uq/averageable.hpp"

namespace excita {

/// Of the correction Y = Q(level) - Q(level - 1), or on the coarsest level of Q itself. For a result with
/// several entries, squares and variances are averaged over them.
struct LevelSummary {
  int level;
  Index samples;         ///< In each replicate.
  double mean;           ///< Its size.
  double variance;       ///< Of one sample.
  double mean_variance;  ///< Of the mean of all.
  double cost;           ///< Of one sample, as modelled.
};

/// The statistics of a result T, entry by entry, in its shape on the finest level. What the samples cannot
/// tell is NaN.
template <Averageable T>
struct MultilevelEstimate {
  MeanOf<T> mean;
  MeanOf<T> variance;        ///< Of one sample.
  MeanOf<T> standard_error;  ///< Of the mean, from the sampling alone.
  MeanOf<T> margin;          ///< Half the width of its 95 % confidence interval.
  MeanOf<T> bias;            ///< Its distance from the limit of fine levels, judged by the last correction.
  MeanOf<T> presence;        ///< As in Estimate.
  std::vector<LevelSummary> levels{};
  Index replicates = 1;
  double cost = 0;        ///< Of all, as modelled.
  bool on_target = true;  ///< False if an error was asked for, and the levels or samples ran out first.
  std::vector<std::string> warnings{};
  /// The ends of that interval. For a yes or no it is Wilson's, whose centre is not the mean.
  MeanOf<T> lower{}, upper{};
  /// One error bar for the sampling and the mesh: the `bias`, and the way from the mean to the further of
  /// those.
  MeanOf<T> total_margin{};

  /// The table of the levels, and the warnings.
  std::string describe() const {
    std::string lines = "level    samples     |mean|   variance       cost\n";
    for (const LevelSummary& row : levels) {
      std::array<char, 96> line{};
      std::snprintf(line.data(), line.size(), "%5d %10lld %10.3e %10.3e %10.3e\n", row.level,
                    static_cast<long long>(row.samples), row.mean, row.variance, row.cost);
      lines += line.data();
    }
    if (replicates > 1) lines += detail::text("in each of ", replicates, " replicates\n");
    for (const std::string& warning : warnings) lines += detail::text("Warning: ", warning, "\n");
    return lines;
  }
};

/// A run of an estimator that threw an Error, or gave no finite result. quantity(level, sample) repeats it.
class SampleFailed : public Error {
 public:
  SampleFailed(int on_level, Sample which, std::string_view cause)
      : Error("On level ", on_level, ", ", which.describe(), " failed. ", cause),
        level(on_level),
        sample(std::move(which)) {}

  int level;
  Sample sample;
};

}  // namespace excita
