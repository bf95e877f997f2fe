#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <functional>
#include <vector>

#include "excita/random/sample.hpp"

namespace excita {

enum class Construction {
  standard,  ///< Each level has its own samples, and runs them on the level below too.
  reversed,  ///< One sequence serves all levels, so a level takes only as many solves as it has samples.
};

struct MultilevelOptions {
  /// Of each level, in each replicate. Leading zeros leave levels out: {0, 0, 100} is plain sampling on
  /// level 2. With an error to reach they are the start, and by default 16 on levels 0 to 2.
  std::vector<Index> samples{};
  Sampling sampling = Sampling::random;
  Construction construction = Construction::standard;
  std::uint64_t seed = 0;
  /// Independent repeats, whose scatter gives the error bar. 0: one where the samples' own scatter does,
  /// else 8.
  Index replicates = 0;
  bool randomised = true;  ///< Otherwise Halton and Sobol points come as they are, and give no error bar.
  /// If positive, add samples and levels until this bounds the root-mean-square error, bias included.
  double target_error = 0;
  int max_level = 0;            ///< Up to which levels may be added.
  Index max_samples = 1 << 24;  ///< Up to which a level is topped up.
  double order = 2;             ///< The bias falls by 2^order from level to level.
  /// The modelled cost of a run on a level, in any unit. By default the quantity's own cost(), or 8^level.
  std::function<double(int)> cost{};
  bool progress = false;  ///< Show a progress bar, on a terminal.
};

namespace detail {

/// The first level with samples.
inline int coarsest_level(const std::vector<Index>& samples) {
  return static_cast<int>(
      std::find_if(samples.begin(), samples.end(), [](Index count) { return count != 0; }) - samples.begin());
}

/// Whether all samples of a replicate are independent, so that their scatter gives the error.
inline bool has_independent_samples(const MultilevelOptions& options) {
  return options.sampling == Sampling::random &&
         (options.construction == Construction::standard ||
          coarsest_level(options.samples) + 1 == std::ssize(options.samples));
}

inline void check_counts(const MultilevelOptions& options) {
  const std::vector<Index>& samples = options.samples;
  const auto used = samples.begin() + coarsest_level(samples);
  if (used == samples.end() || *std::min_element(used, samples.end()) < 1) {
    throw InvalidInput("The levels have {", listed(samples),
                       "} samples. Give each at least one in .samples, after any leading zeros, ",
                       "or give a .target_error.");
  }
  if (options.construction == Construction::reversed && !std::is_sorted(used, samples.end(), std::greater()))
    throw InvalidInput("The reversed construction cannot have {", listed(samples),
                       "} samples. Give no level more than the one below.");
  if (options.replicates < 1 || (options.replicates > 1 && !options.randomised))
    throw InvalidInput("There cannot be ", options.replicates,
                       " replicates of these points. Give 0 for the default; repeats need .randomised.");
}

/// With the defaults filled in.
EXCITA_LAZY
MultilevelOptions checked(MultilevelOptions options) {
  require_non_negative("The error to reach", options.target_error, "Use 0 to run just the .samples.");
  require_positive("The order of the bias", options.order,
                   "It is 2 for linear elements with a second-order step.");
  if (options.target_error > 0 && options.samples.empty())
    options.samples.assign(options.max_level == 1 ? 2 : 3, 16);
  options.randomised = options.randomised || options.sampling == Sampling::random;
  if (options.replicates == 0)
    options.replicates = has_independent_samples(options) || !options.randomised ? 1 : 8;
  check_counts(options);
  if (options.target_error == 0) return options;
  if (options.target_error < 1e-150)
    throw InvalidInput("A .target_error of ", options.target_error,
                       " cannot be reached, as even its square is lost to rounding. ",
                       "It is in the result's units: try a hundredth of the result.");
  if (options.construction == Construction::reversed)
    throw InvalidInput(
        "A .target_error is reached by topping up independent levels. Use Construction::standard, or give "
        ".samples.");
  if (options.sampling != Sampling::random && options.replicates < 2)
    throw InvalidInput(
        "A .target_error cannot be reached without an error bar. Use randomised points with 8 .replicates.");
  for (Index& count : options.samples) count += count == 1 ? 1 : 0;  // a variance needs two
  return options;
}

}  // namespace detail

}  // namespace excita
