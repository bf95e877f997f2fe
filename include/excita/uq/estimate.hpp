#pragma once

#include <algorithm>
#include <concepts>
#include <cstdint>
#include <limits>
#include <string>
#include <vector>

#include "excita/uq/averageable.hpp"
#include "excita/uq/detail/sample_table.hpp"

namespace excita {

/// A sample that diverged, or whose result was not finite.
struct DroppedSample {
  std::uint64_t sample;
  std::string message;
};

/// The statistics of a result T over an ensemble, entry by entry. With fewer than two samples of an
/// entry its variance is NaN.
template <Averageable T>
struct Estimate {
  MeanOf<T> mean;
  MeanOf<T> variance;        ///< Of one sample; unbiased.
  MeanOf<T> standard_error;  ///< Of the mean.
  /// The share of the samples in which an entry was there. It is below 1 only for optional numbers and
  /// activation maps, whose statistics are over those samples.
  MeanOf<T> presence;
  Index samples = 0;      ///< Those that were averaged.
  bool on_target = true;  ///< False if a standard error was asked for and the samples ran out first.
  /// With .keep_going. The statistics leave these out, and so are biased against whatever caused them.
  std::vector<DroppedSample> failures{};
  std::vector<T> values{};                      ///< With .keep_values: the result of each averaged sample,
  std::vector<std::uint64_t> sample_numbers{};  ///< and its number.
  /// The ends of the mean's 95 % confidence interval: Wilson's for a yes or no, and else Student's.
  MeanOf<T> lower{}, upper{};

  /// Entry by entry, interpolating linearly between the sorted values. Needs .keep_values.
  MeanOf<T> quantile(double probability) const {
    if (values.empty()) throw InvalidInput("Quantiles need each sample's value. Set .keep_values = true.");
    if (!(probability >= 0 && probability <= 1)) {
      throw InvalidInput("A quantile's probability is ", probability, ". Give one from 0 to 1.");
    }
    std::vector<std::vector<double>> all;
    for (const T& value : values) all.push_back(detail::entries_of_result(value));
    Eigen::VectorXd quantiles(all[0].size());
    std::vector<double> column;
    for (Index k = 0; k < quantiles.size(); ++k) {
      column.clear();
      for (const std::vector<double>& entries : all) {
        if (detail::is_finite(entries[k])) column.push_back(entries[k]);
      }
      if (column.empty()) column.push_back(std::numeric_limits<double>::quiet_NaN());
      std::sort(column.begin(), column.end());
      const double rank = probability * static_cast<double>(column.size() - 1);
      const auto below = static_cast<std::size_t>(rank);
      quantiles[k] = column[below] + (rank - std::floor(rank)) *
                                         (column[std::min(below + 1, column.size() - 1)] - column[below]);
    }
    return detail::shaped_like(values[0], quantiles);
  }

  /// Of one sample, between each two entries; unbiased. A pair counts the samples that have both, and is NaN
  /// with fewer than two. All covariances and correlations need .keep_values.
  Eigen::MatrixXd covariance() const { return detail::SampleTable(values).matrix(detail::Scaled::no); }
  /// Pearson's. It is NaN where an entry does not vary.
  Eigen::MatrixXd correlation() const { return detail::SampleTable(values).matrix(detail::Scaled::yes); }

  /// One column of those matrices, in the result's shape. A place is no entry, so a double is refused.
  MeanOf<T> covariance(Index entry) const { return column(entry, detail::Scaled::no); }
  MeanOf<T> correlation(Index entry) const { return column(entry, detail::Scaled::yes); }
  MeanOf<T> covariance(std::floating_point auto) const = delete;
  MeanOf<T> correlation(std::floating_point auto) const = delete;

 private:
  MeanOf<T> column(Index entry, detail::Scaled scaled) const {
    const Eigen::VectorXd entries = detail::SampleTable(values).column(entry, scaled);
    return detail::shaped_like(values[0], entries);
  }
};

}  // namespace excita
