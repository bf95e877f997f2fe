#pragma once

#include <cstdint>
#include <vector>

#include "excita/core/types.hpp"

namespace excita {

struct RareEventOptions {
  double level = 1;     ///< The event is a score of this or more,
  double end_time = 1;  ///< at any step up to this time.
  Index particles = 256;
  Index replicates = 16;      ///< Independent repeats, whose scatter gives the error bar.
  Index first_replicate = 0;  ///< They are numbered from here.
  double resampled = 0.25;    ///< The share of the particles that each round replaces, and more if they tie.
  double least_probability = 1e-40;  ///< A replicate gives up once its estimate must be below this.
  bool progress = false;             ///< Show a progress bar, on a terminal.
};

/// From this step on, a path follows the noise of this sample.
struct Branch {
  std::int64_t step = 0;
  std::uint64_t sample = 0;
};

/// A path that reached the level, as the few numbers from which replay() runs it again.
struct EventPath {
  std::vector<Branch> branches{};  ///< The first is at step 0.
  double time = 0;                 ///< When it reached the level.
  double weight = 0;               ///< Its share of the probability. Those of all paths sum to the estimate.
};

namespace detail {

/// Each replicate has 2^40 samples of its own.
inline constexpr unsigned bits_of_replicate = 40;

inline void check(const RareEventOptions& options) {
  require_finite("The .level of a rare event", options.level);
  if (options.particles < 2 || options.replicates < 1)
    throw InvalidInput("A rare event has ", options.particles, " .particles and ", options.replicates,
                       " .replicates. Give it at least 2 and 1; the defaults are 256 and 16.");
  constexpr Index most = Index{1} << (64 - bits_of_replicate);
  if (options.first_replicate < 0 || options.first_replicate > most - options.replicates)
    throw InvalidInput("The replicates of a rare event must have numbers from 0 to ", most - 1,
                       ". Change .first_replicate or .replicates.");
  if (!is_finite(options.resampled) || options.resampled < 0 || options.resampled >= 1)
    throw InvalidInput("The share of .resampled particles is ", options.resampled,
                       ". Choose it from 0, which replaces only the worst, to below 1.");
  require_positive("The .least_probability", options.least_probability, "The default is 1e-40.");
}

}  // namespace detail

}  // namespace excita
