#pragma once

#include <algorithm>
#include <array>

#include "excita/observe/detail/smoother.hpp"

namespace excita::detail {

/// A summary, of fixed size, of a signal between two beats. It yields the resting value for the second.
class Diastole {
 public:
  Diastole() = default;
  Diastole(double time, double value)
      : since_(time),
        until_(time),
        first_(value),
        lowest_(value),
        lowest_time_(time),
        high_(value),
        foot_(value) {}

  void add(const Chord& chord, double threshold) {
    const double slope = chord.slope();
    steepest_ = std::max(steepest_, slope);
    if (slope <= 0.02 * steepest_) foot_ = chord.to;  // any rise so far has come to nothing
    if (slope < 0 && steepest_ > 0) falls_ += 1;
    if (slope <= 0) steepest_ = 0;
    high_ = std::max(high_, chord.to);
    wobble_ = std::max(wobble_, high_ - std::max(chord.to, lowest_));
    if (chord.to <= lowest_) lowest_ = high_ = chord.to, lowest_time_ = chord.end;
    // The median is not to include the last beat's repolarisation.
    if (chord.to < first_ - 0.1 * std::max(threshold - chord.to, 0.0))
      since_ = until_ = chord.end, first_ = chord.to, width_ = 0;
    else
      add_to_bins(chord.end, (chord.from + chord.to) / 2);
  }

  double lowest() const { return lowest_; }

  /// The greatest rise that was taken back, if there were many; else 0.
  double scatter() const { return falls_ > 3 ? wobble_ : 0; }

  /// For a beat with this peak. It is the median, which neither noise nor a pause in the upstroke moves. A
  /// lower value after the time `recent` shows that the cell had no time to rest there. Without noise or a
  /// pause it is the value at the foot of the upstroke.
  double rest(double peak, double recent, double noise) const {
    double level = median();
    const double height = peak - level;
    if (lowest_time_ >= recent && level - lowest_ > std::min(scatter(), 0.15 * height) + 3 * noise)
      level = lowest_;
    return scatter() <= 0.002 * height && foot_ < level + 0.03 * height ? foot_ : level;
  }

 private:
  static constexpr int bins = 16;

  /// The bins are of equal width, which doubles when they are full.
  void add_to_bins(double end, double value) {
    if (!(width_ > 0)) integrals_.fill(0), width_ = end - since_;
    for (; width_ > 0 && end - since_ > bins * width_; width_ *= 2) {
      for (int k = 0; k < bins; ++k)
        integrals_[k] = k < bins / 2 ? integrals_[2 * k] + integrals_[2 * k + 1] : 0;
    }
    for (int k = full_bins(); k < bins && until_ < end; ++k) {
      const double stop = std::min(end, since_ + (k + 1) * width_);
      integrals_[k] += value * (stop - std::exchange(until_, stop));
    }
    until_ = end;
  }

  int full_bins() const {
    const double count = width_ > 0 ? (until_ - since_) / width_ + 1e-9 : 0;
    return is_finite(count) ? static_cast<int>(std::clamp<double>(count, 0, bins)) : 0;
  }

  /// Bins at either end hold parts of beats. They are left out if they lie far above the others.
  double median() const {
    int count = full_bins();
    if (count == 0) return first_;
    std::array<double, bins> sorted = integrals_;
    for (int k = 0; k < count; ++k)
      std::iter_swap(&sorted[k], std::min_element(sorted.data() + k, sorted.data() + count));
    const auto middle = [&] { return (sorted[(count - 1) / 2] + sorted[count / 2]) / 2; };
    for (const double limit = middle() + 2 * (middle() - sorted[0]); count > 1 && sorted[count - 1] > limit;)
      --count;
    return middle() / width_;
  }

  friend void serialise(std::same_as<Serialiser> auto& items, Diastole& d) {
    items(d.integrals_, d.width_, d.since_, d.until_, d.first_, d.lowest_, d.lowest_time_, d.high_,
          d.wobble_);
    items(d.falls_, d.foot_, d.steepest_);
  }

  std::array<double, bins> integrals_{};
  double width_ = 0, since_ = 0, until_ = 0, first_ = 0;  // of the bins, and the value where they begin
  double lowest_ = 0, lowest_time_ = 0, high_ = 0;        // the last since the lowest
  double wobble_ = 0, falls_ = 0;
  double foot_ = 0, steepest_ = 0;  // the latter since the signal last fell
};

}  // namespace excita::detail
