#pragma once

#include <algorithm>
#include <cmath>
#include <utility>

#include "excita/core/detail/serialiser.hpp"

namespace excita::detail {

/// A straight piece of a signal.
struct Chord {
  double start, end;  // times
  double from, to;    // values

  double slope() const { return (to - from) / (end - start); }
  double time_of(double level) const { return std::clamp(end - (to - level) / slope(), start, end); }
};

/// Averages a signal over short runs of samples wherever it moves by no more than its noise. Upstrokes pass
/// unchanged, and so does all of a signal without noise.
class Smoother {
 public:
  Smoother() = default;
  Smoother(double time, double value) : time_(time), value_(value), out_time_(time), out_value_(value) {}

  /// The standard deviation of white noise that would zigzag as much as the signal has. A few zigzags, as at
  /// a coarsely sampled notch, count for nothing.
  double noise() const { return noise_; }

  /// From the last sample to a new one, unsmoothed.
  Chord raw_chord(double time, double value) const { return {time_, time, value_, value}; }

  /// Calls take(chord) for each piece of the smoothed signal that this sample completes. No mean spans
  /// more time than `reach`.
  template <class Take>
  void add(double time, double value, double reach, const Take& take) {
    const auto pass = [&](double end, double to) {
      if (end > out_time_) take(Chord{std::exchange(out_time_, end), end, std::exchange(out_value_, to), to});
    };
    const auto close_run = [&] {
      if (count_ > 0) pass(time_sum_ / count_, sum_ / count_);
      count_ = sum_ = time_sum_ = 0;
    };
    measure_noise(value - value_);
    if (std::abs(value - value_) >= 7 * noise_) {
      close_run();
      pass(time_, out_value_);
      pass(time, value);
    } else {
      if (count_ == longest_run || time * count_ - time_sum_ > reach / 2 * count_ ||
          std::abs(value * count_ - sum_) > 5 * noise_ * (count_ + 0.5))
        close_run();
      count_ += 1, sum_ += value, time_sum_ += time;
    }
    time_ = time, value_ = value;
  }

 private:
  static constexpr double longest_run = 16;
  /// For unit white noise, the mean of the least of three successive changes, or 0 where they do not zigzag.
  static constexpr double unit_zigzag = 0.265;

  void measure_noise(double change) {
    samples_ += 1;
    if (change * change_ < 0 && change_ * earlier_change_ < 0) {
      zigzags_ += 1;
      zigzag_sum_ += std::min({std::abs(change), std::abs(change_), std::abs(earlier_change_)});
      if (zigzags_ >= 8) noise_ = zigzag_sum_ / (unit_zigzag * samples_);
    }
    if (32 * zigzags_ < samples_) noise_ = 0;
    earlier_change_ = std::exchange(change_, change);
  }

  friend void serialise(std::same_as<Serialiser> auto& items, Smoother& s) {
    items(s.time_, s.value_, s.out_time_, s.out_value_, s.count_, s.sum_, s.time_sum_);
    items(s.change_, s.earlier_change_, s.samples_, s.zigzags_, s.zigzag_sum_, s.noise_);
  }

  double time_ = 0, value_ = 0;                // the last sample
  double out_time_ = 0, out_value_ = 0;        // the end of the last chord
  double count_ = 0, sum_ = 0, time_sum_ = 0;  // of the samples since
  double change_ = 0, earlier_change_ = 0;
  double samples_ = 0, zigzags_ = 0, zigzag_sum_ = 0, noise_ = 0;
};

}  // namespace excita::detail
