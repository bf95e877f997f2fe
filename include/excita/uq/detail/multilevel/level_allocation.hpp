#pragma once

#include <algorithm>
#include <cmath>
#include <numbers>
#include <string>
#include <vector>

#include "excita/uq/multilevel_options.hpp"
#include "excita/uq/multilevel_result.hpp"

// Decisions from the table of the levels. Half of the squared error is left to the sampling, and half to the
// bias.
namespace excita::detail {

using LevelTable = std::vector<LevelSummary>;

/// An entry that no sample had asks for nothing.
inline double known(double statistic) { return is_finite(statistic) ? statistic : 0; }

inline double sampling_error(const LevelTable& table) {
  double sum = 0;
  for (const LevelSummary& row : table) sum += known(row.mean_variance);
  return std::sqrt(sum);
}

/// The last correction may be small by chance, so the one before counts too. 0 for a single level.
inline double remaining_bias(const LevelTable& table, double order) {
  const double ratio = std::exp2(order);
  if (table.size() < 2) return 0;
  return std::max(known(table.back().mean),
                  table.size() > 2 ? known(table[table.size() - 2].mean) / ratio : 0) /
         (ratio - 1);
}

/// The counts of least cost for independent samples (Giles 2008).
EXCITA_LAZY
void top_up_random(const LevelTable& table, const MultilevelOptions& options, std::vector<Index>& samples) {
  double total = 0;
  for (const LevelSummary& row : table) total += std::sqrt(known(row.variance) * row.cost);
  for (const LevelSummary& row : table) {
    const double wanted = 2 * std::sqrt(known(row.variance) / row.cost) * total / options.target_error /
                          options.target_error / static_cast<double>(options.replicates);
    samples[row.level] =
        std::max(row.samples,
                 static_cast<Index>(std::min(std::ceil(wanted), static_cast<double>(options.max_samples))));
  }
}

/// Doubles the level where that gains most for its cost (Giles and Waterhouse 2009).
EXCITA_LAZY
void double_best_level(const LevelTable& table, const MultilevelOptions& options,
                       std::vector<Index>& samples) {
  const auto gain = [&](const LevelSummary& row) {
    return 2 * row.samples > options.max_samples
               ? 0
               : known(row.mean_variance) / (static_cast<double>(row.samples) * row.cost);
  };
  const auto best = std::max_element(table.begin(), table.end(),
                                     [&](const auto& a, const auto& b) { return gain(a) < gain(b); });
  // More samples elsewhere cannot make up for a level that is at its limit.
  const bool is_hopeless = std::any_of(table.begin(), table.end(), [&](const LevelSummary& row) {
    return gain(row) == 0 && 2 * known(row.mean_variance) > options.target_error * options.target_error;
  });
  if (gain(*best) > 0 && !is_hopeless) samples[best->level] *= 2;
}

/// Refuses a target that the samples so far show to be far out of reach, which would run each level to the
/// default of .max_samples for nothing. A lower limit is the user's own budget.
EXCITA_LAZY
void check_reach_of_target(const LevelTable& table, const MultilevelOptions& options) {
  if (options.target_error == 0 || options.max_samples < MultilevelOptions{}.max_samples) return;
  const double best_order = options.sampling == Sampling::random ? 0.5 : 1.5;
  double squares = 0;
  for (const LevelSummary& row : table) {
    const double share = static_cast<double>(row.samples) / static_cast<double>(options.max_samples);
    // The error of samples that all agree is at most that of one exception.
    squares += known(row.mean_variance) *
               std::pow(share, 2 * (known(row.variance) > 0 ? best_order : std::max(best_order, 1.0)));
  }
  if (std::sqrt(squares) <= 1000 * options.target_error) return;
  throw InvalidInput("A .target_error of ", options.target_error, " is out of reach: even ",
                     options.max_samples, " samples on each level would leave an error of about ",
                     std::sqrt(squares), ". Raise it, or lower .max_samples to what you mean to spend.");
}

/// The counts to go on to; the present ones if the estimate is finished.
EXCITA_LAZY
std::vector<Index> next_counts(const LevelTable& table, const MultilevelOptions& options,
                               const std::vector<Index>& present) {
  if (options.target_error == 0) return present;
  const double share = options.target_error / std::numbers::sqrt2;
  std::vector<Index> samples = present;
  if (options.sampling == Sampling::random) top_up_random(table, options, samples);
  if (samples == present && sampling_error(table) > share) double_best_level(table, options, samples);
  if (samples == present && table.back().level < options.max_level &&
      (table.size() == 1 || remaining_bias(table, options.order) > share))
    samples.push_back(options.samples.back());
  return samples;
}

EXCITA_LAZY
std::vector<std::string> missed_targets(const LevelTable& table, const MultilevelOptions& options) {
  std::vector<std::string> missed;
  const double share = options.target_error / std::numbers::sqrt2,
               bias = remaining_bias(table, options.order);
  if (options.target_error > 0 && sampling_error(table) > share)
    missed.push_back(text("The sampling error is still ", sampling_error(table), ", above ", share,
                          ". Raise .max_samples."));
  if (options.target_error > 0 && bias > share)
    missed.push_back(text("The bias on level ", table.back().level, " is about ", bias, ", above ", share,
                          ". Raise .max_level."));
  if (options.target_error > 0 && table.size() == 1)
    missed.emplace_back("A single level says nothing of the bias. Raise .max_level.");
  for (const LevelSummary& row : table) {
    if (options.target_error > 0 && !is_finite(row.mean_variance))
      missed.push_back(
          text("Level ", row.level,
               " has too few results to tell its error. Start with more .samples, or on a finer level."));
  }
  return missed;
}

/// Whether the last correction is clearly larger than the order lets it be.
inline bool is_slower_than(const LevelTable& table, double order) {
  if (table.size() < 3) return false;
  const LevelSummary &last = table.back(), &before = table[table.size() - 2];
  const double least = known(last.mean) - 3 * std::sqrt(known(last.mean_variance));
  return least > 1e-12 * known(table[0].mean) &&
         std::exp2(0.7 * order) * least > known(before.mean) + 3 * std::sqrt(known(before.mean_variance));
}

EXCITA_LAZY
std::vector<std::string> doubts(const LevelTable& table, const MultilevelOptions& options) {
  std::vector<std::string> found;
  const double rounding = 1e-24 * (known(table[0].variance) + std::pow(known(table[0].mean), 2));
  for (std::size_t l = 1; l < table.size(); ++l) {
    const double variance = known(table[l].variance);
    if (table[l].samples * options.replicates < 4 || variance <= rounding ||
        variance < 0.75 * known(table[l - 1].variance))
      continue;
    found.push_back(text(
        "The variance does not decay: it is ", table[l - 1].variance, " on level ", table[l - 1].level,
        " and ", variance,
        " on the next. Let both levels take all their randomness from the sample, or start on a finer one."));
  }
  if (is_slower_than(table, options.order)) {
    found.push_back(text("The corrections last fell by ", table[table.size() - 2].mean / table.back().mean,
                         ", and the bias assumes ", std::exp2(options.order),
                         ". Lower .order, or add levels."));
  }
  if (is_finite(table[0].variance) && table[0].variance == 0)
    found.emplace_back(
        "All samples of the coarsest level are equal. If the result is a rare event, start with more "
        ".samples.");
  const auto any_count = [&](const auto& is_bad) {
    return std::any_of(table.begin(), table.end(),
                       [&](const LevelSummary& row) { return is_bad(row.samples); });
  };
  if (options.sampling == Sampling::sobol &&
      any_count([](Index count) { return (count & (count - 1)) != 0; }))
    found.emplace_back("Sobol points lose their rate unless each count is a power of two.");
  if (options.replicates == 1 &&
      (!has_independent_samples(options) || any_count([](Index count) { return count < 2; })))
    found.emplace_back("These samples give no error bar. Use randomised points and 8 .replicates.");
  return found;
}

}  // namespace excita::detail
