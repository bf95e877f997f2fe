#pragma once

#include <algorithm>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "excita/observe/time_series.hpp"

namespace excita {

struct ActionPotentialOptions {
  double threshold = 0;          ///< A beat begins where the signal rises through this. The default suits mV.
  double recovery = 0.9;         ///< It ends after this share of the way from its peak back to its rest.
  std::string field{};           ///< For an observer. Empty: the first.
  std::optional<double> rest{};  ///< By default the value at the foot of each upstroke.
};

struct ActionPotential {
  double activation = 0;  ///< When it rose through the threshold.
  double onset = 0;       ///< When it rose fastest,
  double upstroke = 0;    ///< and how fast.
  double rest = 0;
  double peak = 0;
  std::optional<double> duration{};  ///< From the onset; nothing if it has not recovered.
};

namespace detail {

inline void check(const ActionPotentialOptions& options) {
  require_finite("The activation threshold", options.threshold);
  if (options.rest)
    require_positive("The threshold minus .rest", options.threshold - *options.rest,
                     "Give the resting value.");
  if (!is_finite(options.recovery) || options.recovery <= 0 || options.recovery >= 1)
    throw InvalidInput("The share of recovery is ", options.recovery,
                       ". Give one between 0 and 1, such as 0.9 for APD90.");
}

/// Finds the beats of one signal, linear between its observations.
class BeatFinder {
 public:
  explicit BeatFinder(double value = 0) : last_(value), next_{.rest = value} {}

  /// The signal has reached `value` at `time`, a `step` after the last.
  void observe(double time, double step, double value, const ActionPotentialOptions& options) {
    const double before = std::exchange(last_, value), slope = (value - before) / step;
    const auto time_of = [&](double level) { return time - (value - level) / slope; };
    ActionPotential& rising = is_refractory_ ? beats_.back() : next_;
    if (slope > rising.upstroke) rising.upstroke = slope, rising.onset = time - step / 2;
    if (!beats_.empty()) {
      ActionPotential& beat = beats_.back();
      if (is_refractory_) beat.peak = std::max(beat.peak, value);
      const auto level = [&](double share) { return beat.peak - share * (beat.peak - beat.rest); };
      if (!beat.duration && value <= level(options.recovery))
        beat.duration = time_of(level(options.recovery)) - beat.onset;
      is_refractory_ = is_refractory_ && value > level(0.5);
    }
    if (!is_refractory_ && before < options.threshold && value >= options.threshold) {
      next_.activation = time_of(options.threshold);
      next_.peak = value;
      next_.rest = options.rest.value_or(next_.rest);
      beats_.push_back(std::exchange(next_, {}));
      is_refractory_ = true;
    } else if (slope <= 0.02 * next_.upstroke) {
      next_.rest = value;  // any rise so far has come to nothing
      if (slope <= 0) next_.upstroke = 0;
    }
  }

  const std::vector<ActionPotential>& beats() const { return beats_; }

 private:
  double last_;
  ActionPotential next_;
  bool is_refractory_ = false;  // until half recovered, so that a notch starts no beat
  std::vector<ActionPotential> beats_;
};

}  // namespace detail

/// The beats in a channel of a series.
inline std::vector<ActionPotential> action_potentials(const TimeSeries& series,
                                                      const ActionPotentialOptions& options = {},
                                                      Index channel = 0) {
  detail::check(options);
  if (channel < 0 || channel >= series.num_channels())
    throw InvalidInput("The series has no channel ", channel, ". Count its ", series.num_channels(),
                       " from 0.");
  detail::BeatFinder finder(series(0, channel));
  for (Index k = 1; k < series.size(); ++k)
    finder.observe(series.times()[k], series.times()[k] - series.times()[k - 1], series(k, channel), options);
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
