#pragma once

#include <algorithm>
#include <array>
#include <limits>
#include <utility>
#include <vector>

#include "excita/observe/beat.hpp"
#include "excita/observe/detail/diastole.hpp"

namespace excita::detail {

inline void check(const ActionPotentialOptions& options) {
  require_finite("The activation threshold", options.threshold);
  if (options.rest)
    require_positive("The threshold minus .rest", options.threshold - *options.rest,
                     "Give the resting value.");
  if (!is_finite(options.recovery) || options.recovery <= 0 || options.recovery >= 1)
    throw InvalidInput("The share of recovery is ", options.recovery,
                       ". Give one between 0 and 1, such as 0.9 for APD90.");
}

/// In place of the default threshold, for a signal that rests at 0 and so is not in mV.
inline double threshold_above_zero(double threshold) {
  warn("The .threshold for action potentials is 0, which suits mV, but the signal rests at 0. Its beats are ",
       "found with a higher one. Set .threshold between the resting value and the peak.");
  return threshold;
}

inline void warn_of_threshold_in_noise() {
  warn("The .threshold for action potentials lies within the noise of the resting signal, so some of the ",
       "beats may be noise. Set it about halfway between the resting value and the peak.");
}

inline void serialise(std::same_as<Serialiser> auto& items, ActionPotential& beat) {
  items(beat.activation, beat.onset, beat.upstroke, beat.rest, beat.peak, beat.duration);
}

/// Finds the beats of one signal as its samples arrive, in memory that does not grow between beats.
class BeatFinder {
 public:
  BeatFinder() = default;
  BeatFinder(double time, double value, const ActionPotentialOptions& options)
      : smoother_(time, value),
        diastole_(time, value),
        anchor_time_(time),
        anchor_(value),
        is_armed_(value < options.threshold) {}

  void observe(double time, double value, const ActionPotentialOptions& options) {
    if (const Chord raw = smoother_.raw_chord(time, value);
        raw.from < options.threshold && raw.to >= options.threshold)
      raw_crossings_ = {raw_crossings_[1], raw.time_of(options.threshold)};
    smoother_.add(time, value, reach(time, value), [&](const Chord& chord) {
      is_refractory_ ? follow_beat(chord, options) : follow_diastole(chord, options);
    });
  }

  const std::vector<ActionPotential>& beats() const { return beats_; }
  /// Whether noise alone seems to have reached the threshold.
  bool is_doubtful() const { return is_doubtful_; }

 private:
  static constexpr double long_ago = std::numeric_limits<double>::lowest();

  static double level_of(const ActionPotential& beat, double recovery) {
    return beat.peak - recovery * (beat.peak - beat.rest);
  }

  /// Long means would blur the bend at the end of the repolarisation.
  double reach(double time, double value) const {
    const bool is_recovering =
        !beats_.empty() && (is_settling_ || !beats_.back().duration) && value < level_of(beats_.back(), 0.5);
    return is_recovering ? 0.03 * (time - beats_.back().activation) : std::numeric_limits<double>::max();
  }

  void follow_diastole(const Chord& chord, const ActionPotentialOptions& options) {
    if (!beats_.empty()) follow_recovery(chord, options);
    if (chord.to <= chord.from) anchor_time_ = chord.end, anchor_ = chord.to, upstroke_ = 0;
    follow_upstroke(chord, options);
    if (!is_armed_ || chord.from >= options.threshold || chord.to < options.threshold) {
      diastole_.add(chord, options.threshold);
      is_armed_ = is_armed_ || chord.to < options.threshold - hysteresis(options);
      return;
    }
    // Where the samples themselves cross only once, they give the time more sharply.
    const bool is_sharp = raw_crossings_[0] < chord.start && raw_crossings_[1] > chord.start;
    beats_.push_back({.activation = is_sharp ? raw_crossings_[1] : chord.time_of(options.threshold),
                      .onset = upstroke_ > 0 ? onset_ : chord.end,
                      .upstroke = upstroke_,
                      .peak = chord.to});
    is_refractory_ = true;
    is_armed_ = is_settling_ = false;
    review_rest(chord.end, options);
  }

  /// Slopes are taken over rises that are large beside the noise, whose own can be steeper than the upstroke.
  void follow_upstroke(const Chord& chord, const ActionPotentialOptions& options) {
    const double rise = chord.to - anchor_, slope = rise / (chord.end - anchor_time_);
    if (rise <= std::clamp((options.threshold - diastole_.lowest()) / 3, 0.0, 20 * smoother_.noise())) return;
    if (slope > upstroke_) upstroke_ = slope, onset_ = (anchor_time_ + chord.end) / 2;
    anchor_time_ = chord.end, anchor_ = chord.to;
  }

  /// How far a noisy signal must fall below the threshold before it can start another beat.
  double hysteresis(const ActionPotentialOptions& options) const {
    if (beats_.empty()) return 6 * smoother_.noise();
    const ActionPotential& beat = beats_.back();
    return std::min(
        {30 * smoother_.noise(), 0.15 * (beat.peak - beat.rest), (options.threshold - beat.rest) / 2});
  }

  /// What was a pause in the upstroke, and what was rest, shows only as the beat goes on: a pause is short
  /// beside it.
  void review_rest(double time, const ActionPotentialOptions& options) {
    ActionPotential& beat = beats_.back();
    const double age = time - beat.activation;
    beat.rest = options.rest ? *options.rest
                             : diastole_.rest(beat.peak, beat.activation - age / 4, smoother_.noise());
    next_review_ = time + age / 8;
  }

  void follow_beat(const Chord& chord, const ActionPotentialOptions& options) {
    ActionPotential& beat = beats_.back();
    if (chord.to > beat.peak) {
      follow_upstroke(chord, options);
      if (upstroke_ > beat.upstroke) beat.upstroke = upstroke_, beat.onset = onset_;
      beat.peak = chord.to;
      beat.duration.reset();
    }
    if (!beat.duration && chord.end >= next_review_) review_rest(chord.end, options);
    follow_recovery(chord, options);
    if (chord.to > level_of(beat, 0.5)) return;
    is_refractory_ = false;
    const double height = beat.peak - beat.rest;
    const bool is_noise = height < 6 * smoother_.noise();
    is_doubtful_ = is_doubtful_ || is_noise || height < 1.2 * diastole_.scatter();
    if (is_noise) beats_.pop_back(), is_settling_ = false;
    is_armed_ = is_noise || chord.to < options.threshold - hysteresis(options);
    diastole_ = Diastole(chord.end, chord.to);
    anchor_time_ = chord.end, anchor_ = chord.to, upstroke_ = 0;
  }

  /// A noisy signal first reaches a level too early. The time that it then spends above the level makes up
  /// for that, and is added until it has stayed below for a tenth of the duration.
  void follow_recovery(const Chord& chord, const ActionPotentialOptions& options) {
    ActionPotential& beat = beats_.back();
    const double level = level_of(beat, options.recovery);
    const bool is_below = chord.to <= level;
    if (!beat.duration) {
      if (!is_below) return;
      last_crossing_ = chord.from > level ? chord.time_of(level) : chord.start;
      beat.duration = last_crossing_ - beat.onset;
      is_settling_ = smoother_.noise() > 1e-4 * (beat.peak - beat.rest) || diastole_.scatter() > 0;
    } else if (is_settling_ && is_below != (chord.from <= level)) {
      const double before = std::exchange(last_crossing_, chord.time_of(level));
      if (is_below) *beat.duration += last_crossing_ - before;
    }
    is_settling_ = is_settling_ && chord.end - last_crossing_ < (is_below ? 0.1 : 0.2) * *beat.duration;
  }

  friend void serialise(std::same_as<Serialiser> auto& items, BeatFinder& f) {
    items(f.smoother_, f.diastole_, f.beats_, f.next_review_, f.last_crossing_);
    items(f.anchor_time_, f.anchor_, f.upstroke_, f.onset_, f.raw_crossings_);
    items(f.is_armed_, f.is_refractory_, f.is_settling_, f.is_doubtful_);
    Serialiser::require(!f.is_refractory_ || !f.beats_.empty());
  }

  Smoother smoother_;
  Diastole diastole_;  // during a beat, the one before it
  std::vector<ActionPotential> beats_;
  double anchor_time_ = 0, anchor_ = 0;                      // where the next slope is taken from
  double upstroke_ = 0, onset_ = 0;                          // the steepest of this rise
  std::array<double, 2> raw_crossings_{long_ago, long_ago};  // the last two, upwards
  double next_review_ = 0, last_crossing_ = 0;
  bool is_armed_ = false;
  bool is_refractory_ = false;  // until half recovered, so that a notch starts no beat
  bool is_settling_ = false, is_doubtful_ = false;
};

/// The options' threshold, unless that is the default and the signal rests there.
EXCITA_LAZY
double threshold_for(const std::vector<double>& values, const ActionPotentialOptions& options) {
  if (options.threshold != 0 || options.rest) return options.threshold;
  const auto [low, high] = std::minmax_element(values.begin(), values.end());
  const double lowest = *low, highest = *high;
  const auto is_below = [&](double value) { return value < -0.1 * highest; };
  const bool rests_at_zero = lowest < 0.1 * highest && lowest > -0.5 * highest &&
                             4 * std::count_if(values.begin(), values.end(), is_below) < std::ssize(values);
  return rests_at_zero ? threshold_above_zero(highest > 2 ? highest / 2 : 0.5) : 0;
}

}  // namespace excita::detail
