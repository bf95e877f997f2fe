#pragma once

#include <vector>

#include "excita/observe/beat.hpp"
#include "excita/observe/detail/beat_finder.hpp"
#include "excita/observe/time_series.hpp"

namespace excita {

/// The beats in a channel of a series.
inline std::vector<ActionPotential> action_potentials(const TimeSeries& series,
                                                      const ActionPotentialOptions& options = {},
                                                      Index channel = 0) {
  detail::check(options);
  if (channel < 0 || channel >= series.num_channels())
    throw InvalidInput("The series has no channel ", channel, ". Count its ", series.num_channels(),
                       " from 0.");
  ActionPotentialOptions used = options;
  used.threshold = detail::threshold_for(series.channel(channel), options);
  detail::BeatFinder finder(series.times()[0], series(0, channel), used);
  for (Index k = 1; k < series.size(); ++k) finder.observe(series.times()[k], series(k, channel), used);
  if (finder.is_doubtful()) detail::warn_of_threshold_in_noise();
  return finder.beats();
}

/// Each beat's duration against the diastolic interval before it.
struct Restitution {
  std::vector<double> intervals{}, durations{};
};

/// From the successive beats of a cell or a node.
inline Restitution restitution(const std::vector<ActionPotential>& beats) {
  Restitution curve;
  for (std::size_t k = 1; k < beats.size(); ++k) {
    if (!beats[k - 1].duration || !beats[k].duration) continue;
    curve.intervals.push_back(beats[k].onset - beats[k - 1].onset - *beats[k - 1].duration);
    curve.durations.push_back(*beats[k].duration);
  }
  return curve;
}

}  // namespace excita
