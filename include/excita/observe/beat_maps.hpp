#pragma once

#include <algorithm>
#include <limits>
#include <optional>
#include <utility>
#include <vector>

#include "excita/observe/action_potential.hpp"
#include "excita/observe/activation.hpp"

namespace excita {

/// An observer that finds the action potentials at every node. Each node counts its own beats from 0, and a
/// negative number counts back from its last. A map has a gap where there is no such beat.
template <FiniteElementSpace Space>
class BeatMaps {
 public:
  explicit BeatMaps(Space space, ActionPotentialOptions options = {})
      : space_(std::move(space)), options_(std::move(options)), finders_(space_.unknown_of().size()) {
    detail::check(options_);
  }

  template <class Run>
  void operator()(const Run& run) {
    detail::require_same_mesh(space_.mesh(), run.mesh(), "BeatMaps");
    if (last_time_ == run.time()) return;
    const Eigen::VectorXd values = run.field(options_.field).values();
    const bool is_fresh = !last_time_ || run.time() < *last_time_;
    for (Index k = 0; k < std::ssize(finders_); ++k) {
      if (is_fresh)
        finders_[k] = detail::BeatFinder(values[k]);
      else
        finders_[k].observe(run.time(), run.time() - *last_time_, values[k], options_);
    }
    last_time_ = run.time();
  }

  /// Those of one of the space's values, in the mesh's order.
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

 private:
  static constexpr double gap = std::numeric_limits<double>::quiet_NaN();

  template <class Measure>
  ActivationMap<Space> map_of(Index beat, const Measure& measure) const {
    Eigen::VectorXd values(finders_.size());
    for (Index k = 0; k < values.size(); ++k) {
      const Index count = std::ssize(beats(k)), which = beat < 0 ? count + beat : beat;
      values[k] = which >= 0 && which < count ? measure(beats(k)[which]) : gap;
    }
    return ActivationMap<Space>({space_, std::move(values)});
  }

  Space space_;
  ActionPotentialOptions options_;
  std::vector<detail::BeatFinder> finders_;
  std::optional<double> last_time_;
};

}  // namespace excita
