#pragma once

#include <span>
#include <algorithm>
#include <cmath>
#include <limits>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "excita/observe/detail/parts/node_memory.hpp"
#include "excita/observe/action_potential.hpp"
#include "excita/observe/activation.hpp"

namespace excita {

/// An observer that finds the action potentials at every node. Each node counts its own beats from 0, and a
/// negative number counts back from its last. A map has a gap where there is no such beat.
template <FiniteElementSpace Space>
class BeatMaps {
 public:
  explicit BeatMaps(Space space, ActionPotentialOptions options = {})
      : space_(std::move(space)),
        options_(std::move(options)),
        threshold_(options_.threshold),
        finders_(space_.unknown_of().size()) {
    detail::check(options_);
  }

  template <class Run>
  void operator()(const Run& run) {
    detail::require_same_mesh(space_.mesh(), run.mesh(), "BeatMaps");
    if (last_time_ == run.time()) return;
    const Eigen::VectorXd values = run.field(options_.field).values();
    if (!last_time_) detail::note_first_look(run);
    if (!last_time_ || run.time() < *last_time_) {
      const bool rests_at_zero = threshold_ == 0 && !options_.rest && std::abs(detail::max_over_parts(space_.mesh(), -values.minCoeff())) < 0.25;
      options_.threshold = rests_at_zero ? detail::threshold_above_zero(0.5) : threshold_;
      for (Index k = 0; k < std::ssize(finders_); ++k) finders_[k] = {run.time(), values[k], options_};
      is_doubtful_ = false;
    } else {
      for (Index k = 0; k < std::ssize(finders_); ++k) {
        finders_[k].observe(run.time(), values[k], options_);
        if (finders_[k].is_doubtful() && !std::exchange(is_doubtful_, true))
          detail::warn_of_threshold_in_noise();
      }
    }
    last_time_ = run.time();
    count_beats();
  }

  /// Those of one of the space's values, in the mesh's order. On a Distributed space, in that of this rank's part.
  const std::vector<ActionPotential>& beats(Index value) const {
    if (value >= 0 && value < std::ssize(finders_)) return finders_[value].beats();
    throw InvalidInput("There is no value ", value, ". Count the space's ", finders_.size(), " from 0.");
  }

  ActivationMap<Space> activations(Index beat = 0) const {
    return map_of(beat, [](const ActionPotential& one) { return one.activation; });
  }
  ActivationMap<Space> durations(Index beat = 0) const {
    return map_of(beat, [](const ActionPotential& one) { return one.duration.value_or(gap); });
  }
  ActivationMap<Space> result() const { return durations(); }

  std::string checkpoint_label() const {
    return detail::text("BeatMaps of ", options_.field, " at ", threshold_, " to ", options_.recovery, " of ",
                        options_.rest.value_or(gap));
  }
  void save(Archive& archive) const {
    detail::save_by_node(archive, space_.mesh().part(), std::span(finders_), last_time_, options_.threshold); }
  void load(const Archive& archive) {
    detail::load_by_node(archive, std::span(finders_), last_time_, options_.threshold);
    count_beats();
  }

 private:
  /// It is done at each look, so that a rank may ask for a map alone.
  void count_beats() {
    if constexpr (detail::SpreadOverRanks<Space>) {
      std::size_t most = 0;
      for (const detail::BeatFinder& finder : finders_) most = std::max(most, finder.beats().size());
      most_on_any_rank_ = static_cast<Index>(detail::max_over_parts(space_.mesh(), static_cast<double>(most)));
    }
  }

  static constexpr double gap = std::numeric_limits<double>::quiet_NaN();

  template <class Measure>
  ActivationMap<Space> map_of(Index beat, const Measure& measure) const {
    Eigen::VectorXd values(finders_.size());
    Index most = most_on_any_rank_;
    for (Index k = 0; k < values.size(); ++k) {
      const Index count = std::ssize(beats(k)), which = beat < 0 ? count + beat : beat;
      values[k] = which >= 0 && which < count ? measure(beats(k)[which]) : gap;
      most = std::max(most, count);
    }
    // That nothing fired is a result, which the first beat's map and the last's may show.
    if (beat >= std::max<Index>(most, 1) || beat < -std::max<Index>(most, 1)) {
      detail::warn("No node has a beat ", beat,
                   ", so its map is empty. Beats count from 0, or back from -1, and ",
                   "the most that a node has had is ", most, ".");
    }
    return ActivationMap<Space>({space_, std::move(values)});
  }

  Space space_;
  ActionPotentialOptions options_;
  double threshold_;  // as the user gave it
  std::vector<detail::BeatFinder> finders_;
  std::optional<double> last_time_;
  Index most_on_any_rank_ = 0;  // of the beats at a node
  bool is_doubtful_ = false;
};

}  // namespace excita
