#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <optional>
#include <string_view>
#include <vector>

#include "excita/observe/detail/ecg/qrs_complex.hpp"

// The peak and the end of a T wave, on the magnitude of the leads' distance from their baselines. Durations
// are in ms.
namespace excita::detail {

struct TWave {
  double peak = 0, end = 0;
  std::string_view problem{};  ///< If not empty, why there is none.
  /// Where a first wave ended, if a higher one follows apart from it. That is a problem.
  std::optional<double> end_before_stray_wave{};
  bool may_end_with_u_wave = false;
};

/// Where the steepest tangent of the descent that passes sample `from` meets zero. That is the earliest of
/// its tangents. The search pays double for each rise on its way, so that it stays on one lobe but is
/// continuous when a shoulder grows into a notch.
inline double tangent_foot(const std::vector<double>& height, Index from) {
  const auto foot = [&](Index k) {
    const double fall = height[k] - height[k + 1];
    return fall > 0 ? static_cast<double>(k) + height[k] / fall : std::numeric_limits<double>::infinity();
  };
  double best = foot(from);
  for (const Index direction : {-1, 1}) {
    double rises = 0;
    for (Index k = from + direction; k >= 0 && k + 1 < std::ssize(height) && is_finite(foot(k));
         k += direction) {
      rises += std::max(foot(k) - foot(k - direction), 0.0);
      best = std::min(best, foot(k) + 2 * rises);
    }
  }
  return best;
}

/// The mean, over the levels from `low` to twice that, of the tangent's foot on the last descent through the
/// level. So a last lobe counts by degrees as it grows.
inline double foot_of_last_lobe(const std::vector<double>& height, double low) {
  double mean = 0, later = low;
  for (Index k = std::ssize(height) - 2; k >= 0 && later < 2 * low; --k) {
    const double level = std::min(height[k], 2 * low);
    if (level <= later) continue;
    mean += (level - later) / low * tangent_foot(height, k);
    later = level;
  }
  return mean;
}

/// The summits of the lobes, in order. Between two the height falls below half of either, and each rises by
/// `least_rise`.
inline std::vector<Index> summits_of(const std::vector<double>& height, double least_rise) {
  std::vector<Index> summits;
  double trough = height[0];
  for (Index k = 1; k < std::ssize(height); ++k) {
    const bool has_fallen = summits.empty() || 2 * trough < height[summits.back()];
    if (has_fallen && height[k] > trough + std::max(least_rise, summits.empty() ? 0 : trough)) {
      summits.push_back(k), trough = height[k];
    } else if (!has_fallen && height[k] > height[summits.back()]) {
      summits.back() = k, trough = height[k];
    }
    trough = std::min(trough, height[k]);
  }
  return summits;
}

/// Where one lobe ends and the next begins, by their tangents. The halves of a biphasic wave leave no gap.
struct LobeGap {
  double from, to;
};

inline LobeGap gap_between(const std::vector<double>& height, Index summit, Index next) {
  const double level = std::min(height[summit], height[next]) / 2;
  const auto foot = [&](const std::vector<double>& valley) {
    Index k = std::ranges::min_element(valley) - valley.begin() - 1;
    while (k > 0 && valley[k] < level) --k;
    return tangent_foot(valley, k);
  };
  std::vector<double> valley(height.begin() + summit, height.begin() + next + 1);
  const double from = static_cast<double>(summit) + foot(valley);
  std::ranges::reverse(valley);
  return {from, static_cast<double>(next) - foot(valley)};
}

/// Whether the signal goes straight through its baseline between two lobes, however slowly. It then spends a
/// quarter as long within a quarter of a distance, and more if it lingers there.
inline bool crosses_baseline(const std::vector<double>& height, Index summit, Index next) {
  const auto time_within = [&](double share) {
    const double level = share * std::min(height[summit], height[next]);
    return std::count_if(height.begin() + summit, height.begin() + next, [&](double h) { return h < level; });
  };
  return time_within(0.1) > 0 && 3 * time_within(0.1) < time_within(0.4);
}

/// What lies around a beat.
struct BeatContext {
  const QrsComplex *previous, *next;  ///< Either may be null.
  double shortest_qt, least_lobe;
};

class TWaveDelineator {
 public:
  EXCITA_RARE TWaveDelineator(const Recording& recording, const RecordedNoise& noise, const QrsComplex& qrs,
                              const BeatContext& context)
      : noise_(noise), qrs_(qrs), context_(context), drift_(recording.leads.size()) {
    const Index first = recording.sample_at(qrs.end + 4);
    const Index last =
        recording.sample_at(context.next != nullptr ? context.next->onset - 4 : qrs.onset + 2000);
    raw_ = recording.part(first, std::max(first, last));
    if (const QrsComplex* other = context.next != nullptr ? context.next : context.previous)
      drift_towards(other->baseline, other->baseline_time);
  }

  EXCITA_RARE TWave wave() {
    if (raw_.size() < raw_.samples_in(pause)) return {.problem = unfinished()};
    measure(8);
    if (peak_ < 0) return {.problem = unseen};
    if (shift_to_next_baseline() > 0.5 * height_[peak_]) return {.problem = unfinished()};
    // Enough smoothing that the noise stays below 1 % of the wave. It falls as the root of the width.
    const double wanted = 8 * std::pow(noise_.in_level(8) / (0.01 * height_[peak_]), 2);
    const double width = std::clamp(wanted, 2.0, 10.0);
    measure(width);
    if (peak_ >= 0 && context_.next == nullptr && settle_on_last_level(width)) measure(width);
    if (peak_ < 0) return {.problem = unseen};
    const double low = std::max(context_.least_lobe * height_[peak_], 1.25 * noise_.in_level(width));
    if (2 * low > height_[peak_]) return {.problem = unseen};
    if (const auto end = end_before_stray_wave(width))
      return {.problem = stray, .end_before_stray_wave = end};
    if (!cut_after_wave(low)) return {.problem = unfinished()};
    const double end = raw_.time(foot_of_last_lobe(height_, low));
    if (end >= raw_.time(static_cast<double>(raw_.size() - 1))) return {.problem = unfinished()};
    if (end < qrs_.onset + context_.shortest_qt) return {.problem = unseen};
    return {.peak = peak_time(), .end = end, .may_end_with_u_wave = has_late_lobe_apart(width, low)};
  }

 private:
  /// A signal that has been at its baseline for this long has ended its T wave.
  static constexpr double pause = 50;
  static constexpr std::string_view unseen =
      "no T wave stands out from the baseline and the noise. Record for longer or take other leads, or for a "
      "short action potential lower .shortest_qt";
  static constexpr std::string_view stray =
      "a higher wave follows what seems the T wave, and may be an ectopic beat. Take other leads or end the "
      "trace before it, or if it is the T wave raise .shortest_qt beyond the first";

  std::string_view unfinished() const {
    return context_.next != nullptr
               ? "the next beat begins before the signal has returned to its baseline. Pace more slowly, or "
                 "filter out any drift"
               : "the trace ends before it has returned to its baseline and stayed there. Record from rest "
                 "until "
                 "100 ms after the T wave";
  }

  /// It is large if either beat starts on a T wave.
  double shift_to_next_baseline() const {
    if (context_.next == nullptr) return 0;
    return raw_.magnitude(
        [&](std::size_t lead) { return context_.next->baseline[lead] - qrs_.baseline[lead]; });
  }

  void drift_towards(const std::vector<double>& levels, double time) {
    for (std::size_t lead = 0; lead < drift_.size(); ++lead)
      drift_[lead] = (levels[lead] - qrs_.baseline[lead]) / (time - qrs_.baseline_time);
  }

  double least_rise(double width) const { return std::max(0.01 * qrs_.height, noise_.in_level(width)); }

  /// Finds the heights above the baseline, and the greatest that follows a rise, which the tail of the QRS
  /// complex does not.
  void measure(double width) {
    smooth_ = raw_;
    for (std::size_t lead = 0; lead < drift_.size(); ++lead) {
      for (Index k = 0; k < raw_.size(); ++k) {
        smooth_.leads[lead][k] -=
            qrs_.baseline[lead] + drift_[lead] * (raw_.time(static_cast<double>(k)) - qrs_.baseline_time);
      }
    }
    smooth_ = smooth_.smoothed(width);
    height_.clear();
    for (Index k = 0; k < raw_.size(); ++k)
      height_.push_back(smooth_.magnitude([&](std::size_t lead) { return smooth_.leads[lead][k]; }));
    const Index first = raw_.sample_at(qrs_.onset + 2 * context_.shortest_qt / 3), last = last_for_peak();
    peak_ = -1;
    double lowest = height_[0];
    for (Index k = 0; k <= last; ++k) {
      lowest = std::min(lowest, height_[k]);
      const bool has_risen = k >= first && height_[k] > lowest + least_rise(width);
      if (has_risen && (peak_ < 0 || height_[k] > height_[peak_])) peak_ = k;
    }
  }

  /// The next P wave may be higher than the T wave, so the 250 ms before a beat are left out where they can
  /// be.
  Index last_for_peak() const {
    double next = std::numeric_limits<double>::infinity();
    if (context_.previous != nullptr) next = 2 * qrs_.onset - context_.previous->onset;
    if (context_.next != nullptr) next = context_.next->onset;
    return raw_.sample_at(std::clamp(next - 250, qrs_.onset + 450, qrs_.onset + 2000));
  }

  /// After the last beat the baseline runs to the level at the end, if that is flat and near the expected
  /// one. Cells come back to a slightly different potential than they started from.
  bool settle_on_last_level(double width) {
    const Index last = raw_.size() - 1, first = std::max<Index>(last - raw_.samples_in(40), 0);
    const std::vector<double> level = smooth_.mean(first, last);
    const double noise = noise_.in_level(width), wave = height_[peak_];
    if (smooth_.magnitude([&](std::size_t lead) { return level[lead]; }) > 0.2 * wave + noise) return false;
    for (Index k = first; k <= last; ++k) {
      if (smooth_.distance(k, level) > 0.01 * wave + noise) return false;
    }
    drift_towards(raw_.mean(first, last), raw_.time(static_cast<double>(first + last) / 2));
    return true;
  }

  /// The end of a lobe before the peak that could be the whole T wave, since a gap follows it.
  std::optional<double> end_before_stray_wave(double width) const {
    const std::vector<Index> summits = summits_of(height_, 2 * least_rise(width));
    for (std::size_t k = 1; k < summits.size() && summits[k] <= peak_; ++k) {
      const LobeGap gap = gap_between(height_, summits[k - 1], summits[k]);
      if (crosses_baseline(height_, summits[k - 1], summits[k])) continue;
      if (raw_.time(gap.from) >= qrs_.onset + context_.shortest_qt && (gap.to - gap.from) * raw_.step > 30)
        return raw_.time(gap.from);
    }
    return std::nullopt;
  }

  /// Whether a lobe that counts follows the peak after a gap. Its shape cannot tell late cells from a U wave.
  bool has_late_lobe_apart(double width, double low) const {
    const std::vector<Index> summits = summits_of(height_, std::max(low / 2, noise_.in_level(width)));
    for (std::size_t k = 1; k < summits.size(); ++k) {
      if (summits[k] <= peak_ || height_[summits[k]] <= low) continue;
      const LobeGap gap = gap_between(height_, summits[k - 1], summits[k]);
      if ((gap.to - gap.from) * raw_.step > 10) return true;
    }
    return false;
  }

  /// Drops what follows the first pause after the peak, such as a U or P wave. False if the wave may go on.
  bool cut_after_wave(double low) {
    Index last_high = peak_, last_audible = peak_;
    for (Index k = peak_; k < std::ssize(height_); ++k) {
      if (height_[k] >= low) last_high = k;
      if (height_[k] >= low / 2) last_audible = k;
      if (k - last_audible >= raw_.samples_in(pause)) height_.resize(k + 1);
    }
    return std::ssize(height_) - 1 - last_high >=
           raw_.samples_in(context_.next != nullptr ? pause / 2 : pause);
  }

  /// The centroid of the top tenth, which moves continuously from one hump to another.
  double peak_time() const {
    const double level = 0.9 * height_[peak_];
    Index first = peak_;
    const Index earliest = raw_.sample_at(qrs_.onset + 2 * context_.shortest_qt / 3);
    for (Index k = peak_; k >= earliest; --k) first = height_[k] < level ? k : first;
    double total = 0, moment = 0;
    for (Index k = first; k < std::ssize(height_); ++k) {
      const double weight = std::pow(std::max(height_[k] - level, 0.0), 2);
      total += weight, moment += weight * static_cast<double>(k);
    }
    return raw_.time(moment / total);
  }

  RecordedNoise noise_;
  const QrsComplex& qrs_;
  BeatContext context_;
  std::vector<double> drift_;  // the slope of each lead's baseline
  Recording raw_, smooth_;
  std::vector<double> height_;
  Index peak_ = -1;
};

/// The last beat continues the baseline's drift since the one before. That fails if the one before started on
/// a T wave, and then the beat is measured alone.
inline TWave t_wave_of(const Recording& recording, const RecordedNoise& noise, const QrsComplex& qrs,
                       BeatContext context) {
  const TWave wave = TWaveDelineator(recording, noise, qrs, context).wave();
  if (wave.problem.empty() || wave.end_before_stray_wave) return wave;
  if (context.next != nullptr || context.previous == nullptr) return wave;
  context.previous = nullptr;
  return TWaveDelineator(recording, noise, qrs, context).wave();
}

}  // namespace excita::detail
