#pragma once

#include <cmath>

#include "excita/uq/multilevel_options.hpp"

namespace excita {

enum class Estimator { mc, qmc, mlmc, mlqmc };

struct ScheduleOptions {
  int derivatives = 0;  ///< In the norm of the error: 0 for L2 and 1 for H1.
  double constant = 1;  ///< Multiplies every count.
};

/// The counts of Ben Bader (2021) for an error like 2^-(2 - derivatives) finest_level, with random or Halton
/// points.
inline MultilevelOptions schedule(Estimator estimator, int finest_level,
                                  const ScheduleOptions& options = {}) {
  const bool is_quasi = estimator == Estimator::qmc || estimator == Estimator::mlqmc;
  const bool is_single = estimator == Estimator::mc || estimator == Estimator::qmc;
  if (options.derivatives != 0 && options.derivatives != 1)
    throw InvalidInput("A schedule's norm has ", options.derivatives,
                       " derivatives. Use 0 for L2 or 1 for H1.");
  require_positive("A schedule's constant", options.constant, "The default is 1.");
  const auto count = [&](int levels) {
    return std::ceil(options.constant *
                     std::exp2((is_quasi ? 1.0 : 2.0) * (2 - options.derivatives) * levels));
  };
  if (finest_level < 0 || count(finest_level) > 0x1p53)
    throw InvalidInput("There is no schedule up to level ", finest_level,
                       ". Count levels from 0, and keep the samples under 2^53.");
  MultilevelOptions result{.sampling = is_quasi ? Sampling::halton : Sampling::random};
  for (int level = 0; level <= finest_level; ++level)
    result.samples.push_back(static_cast<Index>(!is_single              ? count(finest_level - level)
                                                : level == finest_level ? count(level)
                                                                        : 0));
  return result;
}

}  // namespace excita
