#pragma once

#include <array>
#include <string>
#include <utility>
#include <vector>

#include "excita/observe/detail/tip_links.hpp"

namespace excita {

struct TipOptions {
  std::array<double, 2> thresholds{0.5, 0.365};  ///< Of the two fields. These suit Barkley's defaults.
  std::array<std::string, 2> fields{"u", "v"};
  double link_distance = 2;  ///< How far a tip may move between two observations.
};

/// An observer that follows spiral tips. Tips of successive observations are linked if they have the
/// same sign, are each other's nearest, and lie close enough, across a periodic seam too.
template <FiniteElementSpace Space>
class TipTracker {
 public:
  static constexpr int dim = Space::Cell::space_dim;

  explicit TipTracker(const Space& space, TipOptions options = {})
      : options_(std::move(options)),
        find_(space.mesh(), options_.thresholds),
        links_(space.periods(), options_.link_distance) {}

  template <class Run>
  void operator()(const Run& run) {
    if (links_.is_new(run))
      links_.link(run.time(), find_(run.field(options_.fields[0]), run.field(options_.fields[1])));
  }

  /// Those of the last observation.
  const std::vector<Tip<dim>>& tips() const { return links_.tips(); }
  /// In the order in which they began.
  const std::vector<TipTrack<dim>>& tracks() const { return links_.tracks(); }
  /// The number of tips against time.
  const TimeSeries& result() const { return links_.counts(); }
  /// The duration of the longest track.
  double longest_life() const { return links_.longest_life(); }

  std::string checkpoint_label() const {
    return detail::text("TipTracker of ", detail::listed(options_.fields), " at ",
                        detail::listed(options_.thresholds), " within ", options_.link_distance);
  }
  void save(Archive& archive) const { detail::Serialiser::save(archive, links_); }
  void load(const Archive& archive) { detail::Serialiser::load(archive, links_); }

 private:
  friend void serialise(detail::Serialiser& items, TipTracker& self) { items(self.links_); }

  TipOptions options_;
  TipFinder<typename Space::Cell> find_;
  detail::TipLinks<dim> links_;
};

}  // namespace excita
