#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>
#include <vector>

#include "excita/observe/time_series.hpp"
#include "excita/observe/tips.hpp"
#include "excita/solver/detail/run_record.hpp"

namespace excita::detail {

template <int Dim>
void serialise(Serialiser& items, Tip<Dim>& tip) {
  items(tip.position, tip.sign);
}

template <int Dim>
void serialise(Serialiser& items, TipTrack<Dim>& track) {
  items(track.sign, track.times, track.positions);
  Serialiser::require(!track.times.empty() && track.times.size() == track.positions.size());
}

/// Joins the tips of successive observations into tracks.
template <int Dim>
class TipLinks {
 public:
  TipLinks(const Point<Dim>& periods, double distance) : periods_(periods), distance_(distance) {
    require_positive("The link distance of tips", distance, "It is in the mesh's units.");
  }

  /// False if the run's time was the last that was linked. An earlier time starts afresh.
  template <class Run>
  bool is_new(const Run& run) {
    if (run.space().periods() != periods_) {
      throw InvalidInput(
          "Tips are tracked on a space with other periodic sides than the run's. Use the solver's space().");
    }
    if (counts_.size() == 0) note_first_look(run);
    if (counts_.size() > 0 && run.time() == counts_.times().back()) return false;
    if (counts_.size() > 0 && run.time() < counts_.times().back()) {
      tracks_.clear();
      tips_.clear();
      counts_ = {};
    }
    return true;
  }

  void link(double time, std::vector<Tip<Dim>> found) {
    std::vector<Index> track_of(found.size());
    for (Index k = 0; k < std::ssize(found); ++k) {
      const Index before = nearest(found[k], tips_);
      const bool continues = before >= 0 && nearest(tips_[before], found) == k;
      track_of[k] = continues ? track_of_[before] : std::ssize(tracks_);
      TipTrack<Dim>& track =
          continues ? tracks_[track_of[k]] : tracks_.emplace_back(TipTrack<Dim>{found[k].sign});
      track.times.push_back(time);
      track.positions.push_back(found[k].position);
    }
    counts_.append(time, std::array{static_cast<double>(found.size())});
    tips_ = std::move(found);
    track_of_ = std::move(track_of);
  }

  double distance() const { return distance_; }
  const std::vector<Tip<Dim>>& tips() const { return tips_; }
  const std::vector<TipTrack<Dim>>& tracks() const { return tracks_; }
  const TimeSeries& counts() const { return counts_; }

  double longest_life() const {
    double longest = 0;
    for (const TipTrack<Dim>& track : tracks_) longest = std::max(longest, track.duration());
    return longest;
  }

 private:
  friend void serialise(Serialiser& items, TipLinks& self) {
    items(self.tips_, self.track_of_, self.tracks_, self.counts_);
    Serialiser::require(self.tips_.size() == self.track_of_.size());
    for (const Index track : self.track_of_)
      Serialiser::require(track >= 0 && track < std::ssize(self.tracks_));
  }

  /// The position among `others` of the nearest tip that could be the same one, or -1.
  Index nearest(const Tip<Dim>& tip, const std::vector<Tip<Dim>>& others) const {
    Index best = -1;
    double least = distance_;
    for (Index k = 0; k < std::ssize(others); ++k) {
      Vector3 offset = padded(others[k].position) - padded(tip.position);
      for (int axis = 0; axis < Dim; ++axis) {
        if (periods_[axis] > 0) offset[axis] -= periods_[axis] * std::round(offset[axis] / periods_[axis]);
      }
      if (others[k].sign != tip.sign || norm(offset) >= least) continue;
      least = norm(offset);
      best = k;
    }
    return best;
  }

  Point<Dim> periods_;
  double distance_;
  std::vector<Tip<Dim>> tips_;
  std::vector<Index> track_of_;  // each of those
  std::vector<TipTrack<Dim>> tracks_;
  TimeSeries counts_;
};

}  // namespace excita::detail
