#pragma once

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "excita/observe/detail/ecg/artefacts.hpp"
#include "excita/observe/detail/ecg/t_wave.hpp"
#include "excita/observe/standard_leads.hpp"
#include "excita/observe/time_series.hpp"

namespace excita {

struct IntervalOptions {
  std::vector<int> leads{};  ///< The channels that are read together, as {StandardLead::ii}. By default all.
  /// In ms. A wave that ends earlier after the onset is taken for part of the ST segment.
  double shortest_qt = 180;
  /// A last lobe of the T wave is ignored below this share of the wave's height, and counts fully from twice
  /// it.
  double least_lobe = 0.1;
};

/// The times of one beat's waves, in ms.
struct EcgBeat {
  double onset = 0;                 ///< Of the QRS complex.
  std::optional<double> qrs_end{};  ///< The J point.
  std::optional<double> t_peak{};
  std::optional<double> t_end{};
  std::string problem{};  ///< Why some of these are missing.

  std::optional<double> qrs() const { return since_onset(qrs_end); }
  std::optional<double> qt() const { return since_onset(t_end); }

 private:
  std::optional<double> since_onset(std::optional<double> time) const {
    return time ? std::optional(*time - onset) : std::nullopt;
  }
};

/// In ms. Each is the median over the beats that have a T wave.
struct EcgIntervals {
  double qrs = 0;
  double qt = 0;
  double t_peak_to_end = 0;
  std::optional<double> rr{};  ///< From one onset to the next, if there are several beats.
  /// QT over the cube root of RR in seconds (Fridericia 1920).
  std::optional<double> qtc{};
};

namespace detail {

inline std::vector<int> checked_leads(const TimeSeries& ecg, const IntervalOptions& options) {
  require_positive("The .shortest_qt", options.shortest_qt, "The default is 180 ms.");
  if (!is_finite(options.least_lobe) || options.least_lobe <= 0 || options.least_lobe > 0.4) {
    throw InvalidInput("The .least_lobe is ", options.least_lobe,
                       ", but must be positive and at most 0.4. The default is 0.1.");
  }
  if (const double span = ecg.size() > 0 ? ecg.times().back() - ecg.times()[0] : 0; span < 20) {
    throw InvalidInput("The ECG lasts ", span, " ms, which is too short for a beat. Record it for longer, ",
                       "with times in ms.");
  }
  for (const double value : ecg.values()) require_finite("A value of the ECG", value);
  std::vector<int> leads = options.leads;
  if (leads.empty()) {
    leads.resize(ecg.num_channels());
    std::iota(leads.begin(), leads.end(), 0);
  }
  if (leads.empty()) throw InvalidInput("The ECG has no leads. Record at least one.");
  for (const int lead : leads) {
    if (lead < 0 || lead >= ecg.num_channels())
      throw InvalidInput("The ECG has no lead ", lead, ". Count its ", ecg.num_channels(), " from 0.");
  }
  return leads;
}

/// Without one that was under way when the recording began, which the next one's baseline tells.
inline std::vector<QrsComplex> qrs_complexes(const Recording& recording, const RecordedNoise& noise,
                                             const std::vector<double>& t_ends) {
  std::vector<QrsComplex> all;
  for (const QrsCore& core : qrs_cores(recording, noise, t_ends)) {
    const QrsDelineator delineator(recording, noise, core);
    if (delineator.stands_out()) all.push_back(delineator.complex());
  }
  if (all.size() > 1 && all[0].onset < recording.start + 4 &&
      recording.distance(0, all[1].baseline) > 0.05 * all[1].height + noise.in_level(0))
    all.erase(all.begin());
  return all;
}

struct Delineation {
  std::vector<EcgBeat> beats{};
  std::vector<double> ends_before_stray_waves{};
  bool last_has_stray_wave = false, may_count_u_wave = false;

  Index incomplete() const {
    return std::ranges::count_if(beats, [](const EcgBeat& beat) { return !beat.t_end; });
  }
};

EXCITA_RARE inline Delineation delineate(const Recording& recording, double end,
                                         const IntervalOptions& options, const std::vector<double>& t_ends) {
  const RecordedNoise noise(recording);
  const std::vector<QrsComplex> complexes = qrs_complexes(recording, noise, t_ends);
  Delineation found;
  for (const QrsComplex& qrs : complexes) {
    const BeatContext context{&qrs == &complexes.front() ? nullptr : &qrs - 1,
                              &qrs == &complexes.back() ? nullptr : &qrs + 1, options.shortest_qt,
                              options.least_lobe};
    EcgBeat& beat = found.beats.emplace_back(EcgBeat{qrs.onset});
    const TWave wave = t_wave_of(recording, noise, qrs, context);
    found.last_has_stray_wave = wave.end_before_stray_wave.has_value();
    const bool ends_on_plateau =
        end < qrs.onset + 200 && recording.distance(recording.size() - 1, qrs.baseline) > 0.5 * qrs.height;
    if (context.next == nullptr && (end < qrs.end + 30 || ends_on_plateau)) {
      beat.problem = "the trace ends within the QRS complex, or less than 30 ms after it. Record for longer";
      continue;
    }
    beat.qrs_end = qrs.end, beat.problem = wave.problem;
    if (wave.problem.empty()) beat.t_peak = wave.peak, beat.t_end = wave.end;
    if (wave.end_before_stray_wave) found.ends_before_stray_waves.push_back(*wave.end_before_stray_wave);
    found.may_count_u_wave |= wave.may_end_with_u_wave;
  }
  return found;
}

EXCITA_RARE inline Delineation delineation_of(const TimeSeries& ecg, const IntervalOptions& options) {
  Recording recording = recording_of(ecg, checked_leads(ecg, options));
  remove_hum(recording);
  if (remove_pacing_spikes(recording)) {
    warn(
        "An ECG has spikes of a few ms, which are taken for a pacemaker's and left out of its QRS "
        "complexes. ",
        "If one is a whole complex, start the trace at its stimulus.");
  }
  Delineation found = delineate(recording, ecg.times().back(), options, {});
  if (!found.ends_before_stray_waves.empty()) {
    // Stray waves are beats if that explains them, each with a T wave of its own.
    Delineation again = delineate(recording, ecg.times().back(), options, found.ends_before_stray_waves);
    if (again.incomplete() < found.incomplete()) found = std::move(again);
  }
  if (found.may_count_u_wave) {
    warn("An ECG's QT interval includes a late lobe that stands apart from the T wave, and may be a U or P ",
         "wave. To leave it out, raise .least_lobe above its share of the T wave's height.");
  }
  return found;
}

}  // namespace detail

/// The beats of an ECG whose times are in ms. Several leads are read as one vector, so a flat one does no
/// harm. The QRS complex lasts while that vector moves fast. The T wave ends where the steepest tangent of
/// its last lobe meets the baseline (Lepeschkin and Surawicz 1952). All times are continuous in the signal.
EXCITA_LAZY
std::vector<EcgBeat> ecg_beats(const TimeSeries& ecg, const IntervalOptions& options = {}) {
  return detail::delineation_of(ecg, options).beats;
}

/// The intervals of an ECG. It is an error if no beat has a whole T wave. A last beat that the end of the
/// recording cuts off is left out, and any other without a T wave draws a warning.
EXCITA_LAZY
EcgIntervals ecg_intervals(const TimeSeries& ecg, const IntervalOptions& options = {}) {
  const detail::Delineation found = detail::delineation_of(ecg, options);
  const std::vector<EcgBeat>& beats = found.beats;
  if (beats.empty()) {
    throw InvalidInput("The ECG has no QRS complex that stands out from its noise. Check that the stimulus ",
                       "captured the tissue, or take other leads.");
  }
  std::vector<double> qrs, qt, peak_to_end, rr;
  const EcgBeat* incomplete = nullptr;
  for (const EcgBeat& beat : beats) {
    if (&beat != &beats.front()) rr.push_back(beat.onset - (&beat - 1)->onset);
    if (beat.qrs_end && beat.t_peak && beat.t_end) {
      qrs.push_back(*beat.qrs_end - beat.onset), qt.push_back(*beat.t_end - beat.onset);
      peak_to_end.push_back(*beat.t_end - *beat.t_peak);
    } else if (&beat != &beats.back() || found.last_has_stray_wave) {
      incomplete = &beat;
    }
  }
  if (qt.empty()) {
    throw InvalidInput("The ECG has no QT interval. In the beat at ", beats[0].onset, " ms, ",
                       beats[0].problem, ". ecg_beats() gives what can be measured.");
  }
  if (incomplete != nullptr)
    detail::warn("An ECG's intervals leave out a beat in which ", incomplete->problem, ".");
  EcgIntervals intervals{detail::quantile_of(qrs), detail::quantile_of(qt), detail::quantile_of(peak_to_end)};
  if (rr.empty()) return intervals;
  const double period = detail::quantile_of(rr);
  intervals.rr = period, intervals.qtc = intervals.qt / std::cbrt(period / 1000);
  return intervals;
}

/// The direction of a beat's mean QRS vector in the frontal plane, from the areas of the standard leads I and
/// aVF. It is in degrees from -180 to 180, where 0 is the patient's left and 90 the feet.
EXCITA_LAZY
double qrs_axis(const TimeSeries& ecg, const EcgBeat& beat) {
  if (ecg.num_channels() != 12) {
    throw InvalidInput("The QRS axis needs the 12 standard leads, but the ECG has ", ecg.num_channels(),
                       ". Record it with twelve_leads().");
  }
  if (!beat.qrs_end) throw InvalidInput("The beat has no QRS axis, since ", beat.problem, ".");
  constexpr int points = 256;
  double left = 0, down = 0;
  for (int k = 0; k < points; ++k) {
    const double share = (k + 0.5) / points;
    const Eigen::VectorXd leads = ecg.at(std::lerp(beat.onset, *beat.qrs_end, share)),
                          baseline = ecg.at(std::max(beat.onset - 4 - 12 * share, ecg.times()[0]));
    left += leads[StandardLead::i] - baseline[StandardLead::i];
    down += leads[StandardLead::avf] - baseline[StandardLead::avf];
  }
  // In Einthoven's triangle an augmented lead is shorter than a side, by sqrt(3) / 2.
  return std::atan2(2 * std::numbers::inv_sqrt3 * down, left) * 180 / std::numbers::pi;
}

}  // namespace excita
