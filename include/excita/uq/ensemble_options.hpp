#pragma once

#include <cstdint>

#include "excita/core/types.hpp"

namespace excita {

struct EnsembleOptions {
  Index samples = 256;  ///< With a standard error to reach, the most to run.
  double end_time = 1;
  /// If positive, stop once every entry of the mean has this standard error or less.
  double target_standard_error = 0;
  Index min_samples = 64;          ///< Before that is looked at: a rare event shows no variance at first.
  std::uint64_t first_sample = 0;  ///< Samples are numbered from here.
  bool keep_values = false;        ///< Keep each sample's result, for quantiles and the like.
  bool keep_going = false;         ///< List the samples that diverge, instead of throwing at the first.
  bool progress = false;           ///< Show a progress bar, on a terminal.
  /// With stop_when(), how many batches of 16 a thread or rank takes at once. 0: chosen by the library.
  Index batches_per_job = 0;
};

namespace detail {

/// Samples run, and are merged, in batches of this many on any machine and any number of threads.
inline constexpr int batch_size = 16;

inline void check(const EnsembleOptions& options) {
  if (options.samples < 1)
    throw InvalidInput("An ensemble has ", options.samples, " samples. Ask for at least one.");
  if (options.batches_per_job < 0 || options.batches_per_job > 1 << 20)
    throw InvalidInput("An ensemble has ", options.batches_per_job,
                       " .batches_per_job. Give 0 for the default, or up to 2^20.");
  require_non_negative("The standard error to reach", options.target_standard_error,
                       "Use 0 to run all the samples.");
}

}  // namespace detail

}  // namespace excita
