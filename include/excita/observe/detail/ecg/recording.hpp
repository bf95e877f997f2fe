#pragma once

#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <numbers>
#include <utility>
#include <vector>

#include "excita/observe/time_series.hpp"

namespace excita::detail {

/// The value below which a share of the values lie.
inline double quantile_of(std::vector<double> values, double share = 0.5) {
  const double place = share * static_cast<double>(values.size() - 1);
  const auto below = values.begin() + static_cast<Index>(place);
  std::nth_element(values.begin(), below, values.end());
  if (below + 1 == values.end()) return *below;
  return std::lerp(*below, *std::min_element(below + 1, values.end()), place - std::floor(place));
}

/// Some leads at equal steps of time, in ms.
struct Recording {
  double start = 0, step = 1;
  std::vector<std::vector<double>> leads{};

  Index size() const { return std::ssize(leads[0]); }
  double time(double sample) const { return start + step * sample; }
  Index samples_in(double duration) const { return std::max<Index>(1, std::lround(duration / step)); }
  /// The sample nearest to a time.
  Index sample_at(double t) const {
    return std::clamp<Index>(std::lround((t - start) / step), 0, size() - 1);
  }

  /// The root of the sum over the leads of of_lead(lead)^2.
  template <class OfLead>
  double magnitude(const OfLead& of_lead) const {
    double sum = 0;
    for (std::size_t lead = 0; lead < leads.size(); ++lead) {
      const double value = of_lead(lead);
      sum += value * value;
    }
    return std::sqrt(sum);
  }

  double distance(Index k, const std::vector<double>& levels) const {
    return magnitude([&](std::size_t lead) { return leads[lead][k] - levels[lead]; });
  }

  std::vector<double> at(Index k) const { return mean(k, k); }

  /// Of each lead, from one sample to another.
  std::vector<double> mean(Index first, Index last) const {
    std::vector<double> means(leads.size());
    for (std::size_t lead = 0; lead < leads.size(); ++lead) {
      for (Index k = first; k <= last; ++k) means[lead] += leads[lead][k];
      means[lead] /= static_cast<double>(last - first + 1);
    }
    return means;
  }

  Recording part(Index first, Index last) const {
    Recording piece{time(static_cast<double>(first)), step};
    for (const auto& lead : leads) piece.leads.emplace_back(lead.begin() + first, lead.begin() + last + 1);
    return piece;
  }

  /// By a Gaussian of this deviation in ms, with the signal mirrored at its ends.
  Recording smoothed(double width) const {
    const auto reach = std::min(static_cast<Index>(5 * width / step), size() - 1);
    std::vector<double> kernel;
    double total = 0;
    for (Index j = -reach; j <= reach; ++j)
      total += kernel.emplace_back(std::exp(-0.5 * std::pow(static_cast<double>(j) * step / width, 2)));
    Recording smooth = *this;
    for (std::size_t lead = 0; lead < leads.size(); ++lead) {
      for (Index k = 0; k < size(); ++k) {
        double change = 0;
        for (Index j = -reach; j <= reach; ++j) {
          const Index mirrored = size() - 1 - std::abs(size() - 1 - std::abs(k + j));
          change += kernel[j + reach] * (leads[lead][mirrored] - leads[lead][k]);
        }
        smooth.leads[lead][k] += change / total;
      }
    }
    return smooth;
  }
};

/// Channels of a series of two or more times. Samples far closer than half a millisecond are averaged.
EXCITA_RARE inline Recording recording_of(const TimeSeries& series, const std::vector<int>& channels) {
  const std::vector<double>& times = series.times();
  std::vector<double> steps;
  for (Index k = 1; k < series.size(); ++k) steps.push_back(times[k] - times[k - 1]);
  if (const double longest = quantile_of(steps, 1); longest > 5.001) {
    throw InvalidInput("The ECG has samples ", longest,
                       " ms apart, too far for a QRS complex. Record it with every(1, ecg).");
  }
  const double fine = quantile_of(steps);
  const auto reach = static_cast<Index>(std::max(0.25 / fine - 0.499, 0.0));
  Recording recording{times[0], fine * static_cast<double>(2 * reach + 1)};
  recording.leads.resize(channels.size());
  const auto count = static_cast<Index>((times.back() - times[0]) / recording.step + 1e-6) + 1;
  for (Index k = 0; k < count; ++k) {
    for (auto& lead : recording.leads) lead.push_back(0);
    const Index own = k == 0 || k + 1 == count ? 0 : reach;
    for (Index j = -own; j <= own; ++j) {
      const double t = recording.time(static_cast<double>(k)) + fine * static_cast<double>(j);
      const Eigen::VectorXd values = series.at(std::min(t, times.back()));
      for (std::size_t lead = 0; lead < channels.size(); ++lead)
        recording.leads[lead].back() += values[channels[lead]] / static_cast<double>(2 * own + 1);
    }
  }
  return recording;
}

/// The noise of a recording, taken for white, and what Gaussian filters leave of it.
class RecordedNoise {
 public:
  /// From the smallest quarter of the fourth differences, which the waves hardly reach. Those over 7 ms also
  /// see hum and filtered noise, but need a recording that is mostly free of QRS complexes.
  explicit RecordedNoise(const Recording& recording) : step_(recording.step) {
    const bool is_long = recording.size() > recording.samples_in(300);
    double largest = 0, sum = 0;
    for (const auto& x : recording.leads) {
      const double own = std::max(deviation(x, 1), is_long ? deviation(x, recording.samples_in(7)) : 0);
      largest = std::max(largest, own), sum += own * own;
    }
    // The norm of normals exceeds its root mean square by 4 of the largest deviation very rarely.
    ceiling_ = std::sqrt(sum) + 4 * largest;
  }

  /// What the magnitude of the noise stays below, after smoothing over `width` ms.
  double in_level(double width) const {
    return ceiling_ * std::sqrt(std::min(1.0, step_ * std::numbers::inv_sqrtpi / (2 * width)));
  }
  double in_slope(double width) const { return in_level(width) / (std::numbers::sqrt2 * width); }
  double in_curvature(double width) const { return in_level(width) * std::sqrt(0.75) / (width * width); }

 private:
  static double deviation(const std::vector<double>& x, Index lag) {
    std::vector<double> sizes;
    for (Index k = 2 * lag; k + 2 * lag < std::ssize(x); ++k)
      sizes.push_back(std::abs(x[k - 2 * lag] + x[k + 2 * lag] - 4 * (x[k - lag] + x[k + lag]) + 6 * x[k]));
    constexpr double quartile_of_normal = 0.3186;  // of its absolute value
    return sizes.empty() ? 0 : quantile_of(std::move(sizes), 0.25) / (quartile_of_normal * std::sqrt(70.0));
  }

  double step_, ceiling_;
};

}  // namespace excita::detail
