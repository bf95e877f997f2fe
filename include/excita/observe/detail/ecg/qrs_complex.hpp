#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "excita/observe/detail/ecg/recording.hpp"

// Finding the QRS complexes of a recording, and where each begins and ends. Durations are in ms.
namespace excita::detail {

/// Complexes that are closer count as one.
inline constexpr double shortest_cycle = 200;

/// The samples between which a complex bends most sharply.
struct QrsCore {
  Index first, last;
  double curvature;
  double plateau_before = 0, plateau_after = 0;  ///< How far each end was moved to reach a far step.
};

/// A plane wave makes a plateau between two steps, of which the one far from the electrode may be small. So a
/// core reaches to any abrupt step within the shortest cycle: after it, or before it if no baseline lies
/// between.
EXCITA_RARE inline QrsCore with_far_steps(const Recording& recording, const RecordedNoise& noise,
                                          QrsCore core) {
  const Index lag = recording.samples_in(2), span = recording.samples_in(shortest_cycle),
              last = recording.size() - 1;
  const auto before = [&](Index k) { return recording.at(std::max<Index>(k - 3 * lag, 0)); };
  const auto step_at = [&](Index k) {
    return recording.magnitude([&](std::size_t lead) {
      const auto x = [&](Index j) { return recording.leads[lead][std::clamp<Index>(k + j * lag, 0, last)]; };
      return 1.5 * (x(1) - x(-1)) - 0.5 * (x(3) - x(-3));
    });
  };
  double height = 0;
  for (Index k = core.first; k <= core.last; ++k)
    height = std::max(height, recording.distance(k, before(core.first)));
  const double least = 0.03 * height + 3 * noise.in_level(0);
  const Index first = core.first, sharp_last = core.last;
  for (Index k = first - 1; k >= std::max<Index>(core.last - span, 1); --k) {
    if (step_at(k) <= least) continue;
    const std::vector<double> baseline = before(k);
    Index j = k + 3 * lag;
    while (j < first && recording.distance(j, baseline) > least / 2) ++j;
    if (j >= first) core.first = k;
  }
  for (Index k = core.last; k < std::min(core.first + span, last - 3 * lag); ++k) {
    if (step_at(k) > least) core.last = k;
  }
  core.plateau_before = recording.step * static_cast<double>(first - core.first);
  core.plateau_after = recording.step * static_cast<double>(core.last - sharp_last);
  return core;
}

/// T waves may be as high as a complex and half as steep, but they bend far less. A wide complex may
/// bend as little, but is known for one after any of the `t_ends`, the times by which a T wave was over.
EXCITA_RARE inline std::vector<QrsCore> qrs_cores(const Recording& recording, const RecordedNoise& noise,
                                                  const std::vector<double>& t_ends) {
  const double width = std::max(4.0, recording.step), reach_of_t_wave = 650;
  const Recording smooth = recording.smoothed(width);
  std::vector<double> curvature(smooth.size());
  double size = 0;
  for (Index k = 1; k + 1 < smooth.size(); ++k) {
    const auto& x = smooth.leads;
    curvature[k] = smooth.magnitude([&](std::size_t c) { return x[c][k - 1] - 2 * x[c][k] + x[c][k + 1]; }) /
                   (smooth.step * smooth.step);
    size = std::max(size, smooth.magnitude([&](std::size_t c) { return x[c][k]; }));
  }
  const double floor = 1.5 * noise.in_curvature(width) + 1e-10 * size;
  const double threshold = std::max(0.25 * quantile_of(curvature, 1), floor);
  std::vector<QrsCore> cores;
  for (Index k = 0; k < smooth.size(); ++k) {
    if (curvature[k] <= threshold) continue;
    const Index end = std::min(k + smooth.samples_in(shortest_cycle), smooth.size());
    QrsCore core{k, k, *std::max_element(curvature.begin() + k, curvature.begin() + end)};
    const bool is_t_wave = !cores.empty() && k - cores.back().first < smooth.samples_in(reach_of_t_wave) &&
                           core.curvature < 0.5 * cores.back().curvature;
    const auto lies_between = [&](double t) {
      return smooth.sample_at(t) > cores.back().last && smooth.sample_at(t) <= k;
    };
    if (is_t_wave && std::ranges::none_of(t_ends, lies_between)) continue;
    for (Index j = k; j < end; ++j)
      core.last = curvature[j] > std::max(0.25 * core.curvature, floor) ? j : core.last;
    cores.push_back(with_far_steps(recording, noise, core));
    k = end;
  }
  return cores;
}

/// How many steps a signal goes on: the mean, over the thresholds from `low` to `high`, of the last place at
/// which it exceeds the threshold. Beyond the first `core` samples, a pause of `pause` samples ends it.
/// Unlike the crossing of one threshold, this is continuous in the signal.
inline double extent_above(std::vector<double> signal, Index core, Index pause, double low, double high) {
  for (Index k = std::max<Index>(core, 1); k < std::ssize(signal); ++k) {
    const auto first = signal.begin() + (k < core + pause ? 0 : k - pause);
    signal[k] = std::min(signal[k], *std::max_element(first, signal.begin() + k));
  }
  // The integral from 0 to a level of the share of thresholds that lie below.
  const auto integral = [&](double level) {
    const double within = std::clamp(level, low, high) - low;
    return within * within / (2 * (high - low)) + std::max(level - high, 0.0);
  };
  double extent = 0, later = 0;
  for (Index k = std::ssize(signal) - 1; k >= 0; --k) {
    const double level = std::max(later, signal[k]);
    extent += level - later > 1e-6 * high ? (integral(level) - integral(later)) / (level - later)
                                          : std::clamp((level - low) / (high - low), 0.0, 1.0);
    later = level;
  }
  return extent;
}

struct QrsComplex {
  double onset = 0, end = 0;
  std::vector<double> baseline{};  ///< Of each lead, just before the onset.
  double baseline_time = 0;
  double height = 0;  ///< The greatest magnitude, from that baseline.
};

/// Delineates a complex by the spatial velocity, the magnitude of the leads' slopes.
class QrsDelineator {
 public:
  EXCITA_RARE QrsDelineator(const Recording& recording, const RecordedNoise& noise, const QrsCore& core)
      : offset_(std::max<Index>(core.first - recording.samples_in(100), 0)),
        first_(core.first - offset_),
        last_(core.last - offset_),
        raw_(recording.part(offset_, std::min(core.last + recording.samples_in(200), recording.size() - 1))),
        smooth_(raw_.smoothed(2)) {
    // Just enough smoothing to bring the noise under the thresholds. Its slope falls as width^-1.5.
    const double least = std::max(0.5, raw_.step / 2);
    const double wanted = 2 * std::pow(noise.in_slope(2) / (low_share * greatest_velocity()), 2.0 / 3);
    const double width = std::max(std::min(wanted, 3.0), least);
    smooth_ = raw_.smoothed(width);
    const double greatest = greatest_velocity();
    const double scale = std::min(scale_for_edge(first_, core.plateau_before, greatest),
                                  scale_for_edge(last_, core.plateau_after, greatest));
    low_ = std::max(low_share * scale, noise.in_slope(width));
    high_ = low_ + (high_share - low_share) * scale;
    blur_ = 0.7 * width;
    stands_out_ = greatest > 1.5 * high_;
  }

  /// Otherwise noise hides its ends.
  bool stands_out() const { return stands_out_; }

  EXCITA_RARE QrsComplex complex() const {
    QrsComplex found{.onset = onset(), .end = end()};
    const Index from = raw_.sample_at(found.onset - 16), to = raw_.sample_at(found.onset - 4);
    found.baseline = raw_.mean(from, to);
    found.baseline_time = raw_.time(static_cast<double>(from + to) / 2);
    for (Index k = first_; k <= last_; ++k)
      found.height = std::max(found.height, smooth_.distance(k, found.baseline));
    return found;
  }

 private:
  /// Of the greatest velocity.
  static constexpr double low_share = 0.02, high_share = 0.06;

  /// Between sample k and the next.
  double slope(std::size_t lead, Index k) const {
    return (smooth_.leads[lead][k + 1] - smooth_.leads[lead][k]) / smooth_.step;
  }
  double velocity(Index k) const {
    return smooth_.magnitude([&](std::size_t lead) { return slope(lead, k); });
  }
  double greatest_velocity() const {
    double greatest = 0;
    for (Index k = first_ - 1; k <= last_; ++k) greatest = std::max(greatest, velocity(k));
    return greatest;
  }

  /// The velocity of which the thresholds are shares. They must lie below a far step that ends a plateau.
  double scale_for_edge(Index edge, double plateau, double greatest) const {
    const Index reach = raw_.samples_in(8), end = std::min(edge + reach + 1, smooth_.size() - 1);
    double own = 0;
    for (Index k = std::max<Index>(edge - reach, 0); k < end; ++k) own = std::max(own, velocity(k));
    return std::lerp(greatest, std::min(greatest, own / (1.5 * high_share)),
                     std::clamp(plateau / 20 - 1, 0.0, 1.0));
  }

  double onset() const {
    std::vector<double> backwards;
    for (Index k = last_; k >= 0; --k) backwards.push_back(velocity(k));
    const double extent = extent_above(backwards, last_ - first_ + 1, raw_.samples_in(15), low_, high_);
    return std::max(raw_.time(static_cast<double>(last_) + 0.5 - extent) + blur_, raw_.start);
  }

  /// The ST segment may be steep. The running median of each slope follows it, but not the complex.
  double end() const {
    const Index reach = raw_.samples_in(30), slopes = smooth_.size() - 1;
    std::vector<double> forwards, around;
    for (Index k = first_; k < slopes; ++k) {
      forwards.push_back(std::min(velocity(k), smooth_.magnitude([&](std::size_t lead) {
        around.clear();
        for (Index j = k - reach; j <= k + reach; ++j)
          around.push_back(j >= 0 && j < slopes ? slope(lead, j) : 0);
        return slope(lead, k) - quantile_of(around);
      })));
    }
    const double extent = extent_above(forwards, last_ - first_ + 1, reach, low_, high_);
    return raw_.time(static_cast<double>(first_) + 0.5 + extent) - blur_;
  }

  Index offset_, first_, last_;
  Recording raw_, smooth_;
  double low_, high_;
  double blur_;  // how far the smoothing moves each end outwards
  bool stands_out_;
};

}  // namespace excita::detail
