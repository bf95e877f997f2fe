#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <string>
#include <utility>
#include <vector>

#include "excita/observe/time_series.hpp"
#include "excita/observe/tips.hpp"
#include "excita/solver/detail/run_record.hpp"

namespace excita {

struct TipOptions {
  std::array<double, 2> thresholds{0.5, 0.365};  ///< Of the two fields. These suit Barkley's defaults.
  std::array<std::string, 2> fields{"u", "v"};
  double link_distance = 2;  ///< How far a tip may move between two observations.
};

template <int Dim>
struct TipTrack {
  int sign = 0;
  std::vector<double> times{};
  std::vector<Point<Dim>> positions{};

  double duration() const { return times.back() - times.front(); }
};

namespace detail {

template <int Dim>
void serialise(Serialiser& items, Tip<Dim>& tip) {
  items(tip.position, tip.sign);
}

template <int Dim>
void serialise(Serialiser& items, TipTrack<Dim>& track) {
  items(track.sign, track.times, track.positions);
  Serialiser::require(!track.times.empty() && track.times.size() == track.positions.size());
}

}  // namespace detail

/// An observer that follows spiral tips. Tips of successive observations are linked if they have the
/// same sign, are each other's nearest, and lie close enough, across a periodic seam too.
template <FiniteElementSpace Space>
class TipTracker {
 public:
  static constexpr int dim = Space::Cell::space_dim;

  explicit TipTracker(const Space& space, TipOptions options = {})
      : options_(std::move(options)), periods_(space.periods()), find_(space.mesh(), options_.thresholds) {
    require_positive("The link distance of tips", options_.link_distance, "It is in the mesh's units.");
  }

  template <class Run>
  void operator()(const Run& run) {
    if (run.space().periods() != periods_) {
      throw InvalidInput(
          "Tips are tracked on a space with other periodic sides than the run's. Use the solver's space().");
    }
    if (counts_.size() == 0) detail::note_first_look(run);
    if (counts_.size() > 0 && run.time() == counts_.times().back()) return;
    if (counts_.size() > 0 && run.time() < counts_.times().back()) {
      tracks_.clear();
      tips_.clear();
      counts_ = {};
    }
    link(run.time(), find_(run.field(options_.fields[0]), run.field(options_.fields[1])));
  }

  /// Those of the last observation.
  const std::vector<Tip<dim>>& tips() const { return tips_; }
  /// In the order in which they began.
  const std::vector<TipTrack<dim>>& tracks() const { return tracks_; }
  /// The number of tips against time.
  const TimeSeries& result() const { return counts_; }

  /// The duration of the longest track.
  double longest_life() const {
    double longest = 0;
    for (const TipTrack<dim>& track : tracks_) longest = std::max(longest, track.duration());
    return longest;
  }

  std::string checkpoint_label() const {
    return detail::text("TipTracker of ", detail::listed(options_.fields), " at ",
                        detail::listed(options_.thresholds), " within ", options_.link_distance);
  }
  void save(Archive& archive) const { detail::Serialiser::save(archive, *this); }
  void load(const Archive& archive) { detail::Serialiser::load(archive, *this); }

 private:
  friend void serialise(detail::Serialiser& items, TipTracker& self) {
    items(self.tips_, self.track_of_, self.tracks_, self.counts_);
    detail::Serialiser::require(self.tips_.size() == self.track_of_.size());
    for (const Index track : self.track_of_)
      detail::Serialiser::require(track >= 0 && track < std::ssize(self.tracks_));
  }

  /// The position among `others` of the nearest tip that could be the same one, or -1.
  Index nearest(const Tip<dim>& tip, const std::vector<Tip<dim>>& others) const {
    Index best = -1;
    double least = options_.link_distance;
    for (Index k = 0; k < std::ssize(others); ++k) {
      detail::Vector3 offset = detail::padded(others[k].position) - detail::padded(tip.position);
      for (int axis = 0; axis < dim; ++axis) {
        if (periods_[axis] > 0) offset[axis] -= periods_[axis] * std::round(offset[axis] / periods_[axis]);
      }
      if (others[k].sign != tip.sign || norm(offset) >= least) continue;
      least = norm(offset);
      best = k;
    }
    return best;
  }

  void link(double time, std::vector<Tip<dim>> found) {
    std::vector<Index> track_of(found.size());
    for (Index k = 0; k < std::ssize(found); ++k) {
      const Index before = nearest(found[k], tips_);
      const bool continues = before >= 0 && nearest(tips_[before], found) == k;
      track_of[k] = continues ? track_of_[before] : std::ssize(tracks_);
      TipTrack<dim>& track =
          continues ? tracks_[track_of[k]] : tracks_.emplace_back(TipTrack<dim>{found[k].sign});
      track.times.push_back(time);
      track.positions.push_back(found[k].position);
    }
    counts_.append(time, std::array{static_cast<double>(found.size())});
    tips_ = std::move(found);
    track_of_ = std::move(track_of);
  }

  TipOptions options_;
  Point<dim> periods_;
  TipFinder<typename Space::Cell> find_;
  std::vector<Tip<dim>> tips_;
  std::vector<Index> track_of_;  // each of those
  std::vector<TipTrack<dim>> tracks_;
  TimeSeries counts_;
};

}  // namespace excita
