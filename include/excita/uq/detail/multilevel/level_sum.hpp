#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <span>
#include <vector>

#include "excita/uq/detail/multilevel/level_tally.hpp"
#include "excita/uq/multilevel_options.hpp"

namespace excita::detail {

/// The telescoping sums over the levels, on the finest.
template <Averageable T>
class LevelSum {
 public:
  /// Both from the coarsest level that is used.
  LevelSum(const std::vector<LevelTally<T>>& tallies, const std::vector<LevelSummary>& table,
           const MultilevelOptions& options)
      : tallies_(tallies), table_(table), options_(options), size_(tallies.back().fine().size()) {
    for (const LevelTally<T>& tally : tallies)
      to_finest_.push_back(transfer_of_results(tally.shape(), tallies.back().shape()));
  }

  MultilevelEstimate<T> estimate() const {
    const Vector mean = telescoped([](const Moments& moments, Index /*samples*/, const Transfer& moved) {
      return moved(means_of(moments));
    });
    const Vector error = standard_error();
    const auto shaped = [&](const auto& statistic) {
      return shaped_like(tallies_.back().shape(), each_entry(size_, statistic));
    };
    const Vector spread = variance(mean), share = presence();
    const Moments& last = tallies_.back().corrections();
    const double quantile = student_quantile(degrees_of_freedom());
    std::vector<Interval> intervals(size_);
    Vector margin = quantile * error;
    for (Index k = 0; k < size_; ++k) {
      const bool is_probability = is_yes_or_no_at(k) && is_finite(mean[k]);
      intervals[k] = is_probability ? interval_of_probability(k, mean[k], margin[k])
                                    : Interval{mean[k] - margin[k], mean[k] + margin[k]};
      if (is_probability) margin[k] = intervals[k].margin();
    }
    const auto bias = [&](Index k) {
      return tallies_.size() > 1 ? std::abs(last.mean(k)) / (std::exp2(options_.order) - 1) : unknown;
    };
    MultilevelEstimate<T> result{
        shaped([&](Index k) { return mean[k]; }),
        shaped([&](Index k) {
          return tallies_[0].samples() > 1 && is_finite(spread[k]) ? std::max(spread[k], 0.0) : unknown;
        }),
        shaped([&](Index k) { return error[k]; }),
        shaped([&](Index k) { return margin[k]; }),
        shaped(bias),
        shaped([&](Index k) { return may_have_gaps<T> ? std::clamp(share[k], 0.0, 1.0) : 1; }),
        table_,
        options_.replicates,
        0,
        true,
        {},
        shaped([&](Index k) { return intervals[k].lower; }),
        shaped([&](Index k) { return intervals[k].upper; }),
        shaped([&](Index k) {
          return bias(k) + std::max(mean[k] - intervals[k].lower, intervals[k].upper - mean[k]);
        })};
    if (each_entry(size_, [&](Index k) { return is_finite(spread[k]) ? spread[k] : 0; }).sum() < 0)
      result.warnings.emplace_back(
          "The variance came out negative and was set to 0. Give the finer levels more samples.");
    return result;
  }

 private:
  using Vector = Eigen::VectorXd;
  static constexpr double unknown = std::numeric_limits<double>::quiet_NaN();

  bool is_yes_or_no_at(Index k) const {
    bool has_both = false;
    for (const LevelTally<T>& tally : tallies_) {
      if (tally.fine().size() != size_ || !has_only_zeros_and_ones(tally.fine(), k)) return false;
      has_both = has_both || is_yes_or_no_entry<T>(tally.fine(), k);
    }
    return has_both;
  }

  /// Samples on several levels, or in replicates, count as the independent trials that would have their
  /// margin (Korn and Graubard 1998). Near 0 or 1 that margin is itself unsure, and they count for less.
  Interval interval_of_probability(Index k, double mean, double margin) const {
    const double share = std::clamp(mean, 0.0, 1.0), spread = share * (1 - share);
    double trials = tallies_[0].fine().count(k);
    if (tallies_.size() == 1 && options_.sampling == Sampling::random) return wilson_interval(share, trials);
    if (!is_finite(margin)) return {unknown, unknown};
    if (margin > 0) {
      const double alike = normal_975 * normal_975 * std::max(spread, margin) / (margin * margin);
      trials = spread > 0 ? alike : std::min(trials, alike);
    }
    return wilson_interval(share, trials);
  }

  /// The sum over the levels of statistic(fine side) - statistic(coarse side).
  template <class Statistic>
  Vector telescoped(const Statistic& statistic) const {
    Vector sum = statistic(tallies_[0].fine(), tallies_[0].samples(), to_finest_[0]);
    for (std::size_t l = 1; l < tallies_.size(); ++l) {
      const LevelTally<T>& tally = tallies_[l];
      sum += statistic(tally.fine(), tally.samples(), to_finest_[l]) -
             statistic(tally.coarse(), tally.samples(), to_finest_[l - 1]);
    }
    return sum;
  }

  /// A level with one sample has no variances, and gives its squared distances from the mean instead.
  Vector variance(const Vector& mean) const {
    return telescoped([&](const Moments& moments, Index samples, const Transfer& moved) -> Vector {
      if (samples == 1) return (moved(means_of(moments)) - mean).cwiseAbs2();
      return moved(each_entry(moments.size(), [&](Index k) { return moments.variance(k); }));
    });
  }

  Vector presence() const {
    return telescoped([](const Moments& moments, Index samples, const Transfer& moved) {
      return moved(each_entry(moments.size(),
                              [&](Index k) { return moments.count(k) / static_cast<double>(samples); }));
    });
  }

  Vector standard_error() const {
    Vector sum = Vector::Zero(size_);
    if (options_.replicates == 1) {
      for (std::size_t l = 0; l < tallies_.size(); ++l) {
        const Moments& y = tallies_[l].corrections();
        sum += to_finest_[l](each_entry(y.size(), [&](Index k) { return y.variance(k) / y.count(k); }));
      }
      return each_entry(size_, [&](Index k) {
        return has_independent_samples(options_) && is_finite(sum[k]) ? std::sqrt(std::max(sum[k], 0.0))
                                                                      : unknown;
      });
    }
    Moments scatter;
    for (Index replicate = 0; replicate < options_.replicates; ++replicate) {
      sum.setZero();
      for (std::size_t l = 0; l < tallies_.size(); ++l)
        sum += to_finest_[l](means_of(tallies_[l].by_replicate()[replicate]));
      scatter.add(std::span(sum.data(), size_));
    }
    return each_entry(size_, [&](Index k) { return scatter.standard_error(k); });
  }

  /// For a sum of independent levels, after Satterthwaite (1946).
  std::size_t degrees_of_freedom() const {
    if (options_.replicates > 1) return options_.replicates - 1;
    double sum = 0, squares = 0;
    for (const LevelSummary& row : table_) {
      sum += row.mean_variance;
      squares +=
          row.mean_variance * row.mean_variance / static_cast<double>(std::max<Index>(row.samples - 1, 1));
    }
    return is_finite(sum) && squares > 0 ? std::max<std::size_t>(std::llround(sum * sum / squares), 1) : 1;
  }

  const std::vector<LevelTally<T>>& tallies_;
  const std::vector<LevelSummary>& table_;
  const MultilevelOptions& options_;
  Index size_;
  std::vector<Transfer> to_finest_;
};

}  // namespace excita::detail
