#pragma once

#include <algorithm>
#include <cmath>
#include <complex>
#include <numbers>
#include <vector>

#include "excita/observe/detail/ecg/recording.hpp"

// What a recording picks up besides the heart. Each artefact is removed by degrees as it grows distinct, so
// the result is continuous in the signal, and a signal without it stays as it is. Durations are in ms.
namespace excita::detail {

/// From 0 where value / scale is `low` to 1 where it is `high`.
inline double ramp_of_ratio(double value, double scale, double low, double high) {
  if (value <= low * scale) return 0;
  return value >= high * scale ? 1 : (value / scale - low) / (high - low);
}

/// The complex amplitude of an oscillation, in radians per sample, in a Hann window.
inline std::complex<double> amplitude_in_window(const std::vector<double>& x, Index first, Index length,
                                                double frequency) {
  std::complex<double> of_signal = 0, of_constant = 0;
  double total = 0, sum = 0;
  for (Index k = first; k < first + length; ++k) {
    const double place = static_cast<double>(k - first) / static_cast<double>(length);
    const double weight = std::pow(std::sin(std::numbers::pi * place), 2);
    const std::complex<double> wave = std::polar(weight, -frequency * static_cast<double>(k));
    of_signal += x[k] * wave, of_constant += wave, total += weight, sum += weight * x[k];
  }
  return 2.0 * (of_signal - sum / total * of_constant) / total;
}

/// In windows of `length` samples, which start `hop` apart.
inline std::vector<std::complex<double>> amplitudes_of(const std::vector<double>& x, Index length, Index hop,
                                                       double frequency) {
  std::vector<std::complex<double>> all;
  for (Index k = 0; k + length <= std::ssize(x); k += hop)
    all.push_back(amplitude_in_window(x, k, length, frequency));
  return all;
}

/// The angle by which the amplitudes mostly turn from one to the next. It must be small.
inline double turn_of(const std::vector<std::complex<double>>& all) {
  const Index lag = std::min<Index>(10, std::ssize(all) / 2);
  std::vector<double> sines;
  for (Index k = lag; k < std::ssize(all); ++k)
    sines.push_back(std::sin(std::arg(all[k]) - std::arg(all[k - lag])));
  return std::asin(quantile_of(sines)) / static_cast<double>(lag);
}

/// The median of some amplitudes if most agree with it, and otherwise 0.
inline std::complex<double> steady_amplitude(const std::vector<std::complex<double>>& all, Index first,
                                             Index count) {
  const auto median = [&](const auto& part_of) {
    std::vector<double> parts(count);
    std::transform(all.begin() + first, all.begin() + first + count, parts.begin(), part_of);
    return quantile_of(parts);
  };
  const std::complex<double> centre(median([](auto z) { return z.real(); }),
                                    median([](auto z) { return z.imag(); }));
  const double scatter = median([&](auto z) { return std::abs(z - centre); });
  return centre * ramp_of_ratio(std::abs(centre), scatter, 1.5, 2.5);
}

/// Subtracts the hum of the mains. A notch filter would ring after each complex, but the median amplitude
/// over a second does not see the complexes. The frequency may be slightly off.
EXCITA_RARE inline void remove_hum(Recording& recording) {
  if (recording.size() < recording.samples_in(300)) return;
  const Index length = recording.samples_in(100), hop = recording.samples_in(20);
  for (auto& x : recording.leads) {
    for (const double hertz : {50.0, 60.0}) {
      const double nominal = 2 * std::numbers::pi * hertz / 1000 * recording.step;
      const double frequency =
          nominal + turn_of(amplitudes_of(x, length, hop, nominal)) / static_cast<double>(hop);
      const std::vector<std::complex<double>> own = amplitudes_of(x, length, hop, frequency);
      std::vector<std::complex<double>> steady;
      const Index count = std::min<Index>(std::ssize(own), 50), last = std::ssize(own) - count;
      for (Index j = 0; j <= last; ++j) steady.push_back(steady_amplitude(own, j, count));
      const Index first_centre = (length + (count - 1) * hop) / 2;
      for (Index k = 0; k < recording.size(); ++k) {
        const Index place = std::clamp<Index>(k - first_centre, 0, last * hop), j = place / hop;
        const double share = static_cast<double>(place % hop) / static_cast<double>(hop);
        const std::complex<double> amplitude =
            steady[j] + share * (steady[std::min(j + 1, last)] - steady[j]);
        x[k] -= (amplitude * std::polar(1.0, frequency * static_cast<double>(k))).real();
      }
    }
  }
}

/// Levels each spike that leaves a quiet level, is back within 3 ms of its tip, and is followed by a wave.
/// True if there was one.
EXCITA_RARE inline bool remove_pacing_spikes(Recording& recording) {
  const Index reach = recording.samples_in(3);
  bool found = false;
  for (Index k = reach + 1; k + reach < recording.size(); ++k) {
    const Index first = k - reach, last = k + reach;
    const std::vector<double> level = recording.at(first);
    const auto farthest = [&](Index from, Index to) {
      double distance = 0;
      for (Index j = std::max<Index>(from, 0); j <= std::min(to, recording.size() - 1); ++j)
        distance = std::max(distance, recording.distance(j, level));
      return distance;
    };
    const double height = recording.distance(k, level);
    if (height < farthest(first, last)) continue;
    const double around =
        std::max(farthest(first - recording.samples_in(20), first), farthest(last, last + reach));
    const double share = ramp_of_ratio(height, around, 4, 6) *
                         ramp_of_ratio(farthest(last, last + recording.samples_in(80)), height, 0.01, 0.02);
    if (share == 0) continue;
    found = true;
    for (Index j = first + 1; j < last; ++j) {
      const double own = share * ramp_of_ratio(recording.distance(j, level), around, 1, 2);
      for (auto& x : recording.leads) x[j] = std::lerp(x[j], x[first], own);
    }
  }
  return found;
}

}  // namespace excita::detail
