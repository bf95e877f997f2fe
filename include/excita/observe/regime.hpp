#pragma once

#include <algorithm>
#include <array>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "excita/core/detail/share.hpp"
#include "excita/core/time.hpp"
#include "excita/model/barkley.hpp"
#include "excita/model/mitchell_schaeffer.hpp"
#include "excita/observe/detail/wave_ancestry.hpp"
#include "excita/observe/tip_tracker.hpp"
#include "excita/space/p1.hpp"

namespace excita {

/// The behaviours that Boulakia, Genadot and Thiullen (2015) tell apart by eye.
enum class Regime { no_wave, waves, reentry, disorganised };

inline constexpr std::array all_regimes{Regime::no_wave, Regime::waves, Regime::reentry,
                                        Regime::disorganised};

constexpr std::string_view abbreviation(Regime regime) {
  return std::array{"NW", "W", "RW", "DW"}[static_cast<int>(regime)];
}

/// The first rule that holds gives the label:
///
///     no_wave       largest_wave < max_largest_wave and covered < max_covered
///     disorganised  tips >= min_tips
///     reentry       reactivated >= min_reactivated and longest_life >= min_longest_life
///     waves         otherwise
///
/// The defaults suit Barkley's model on a domain of side 80.
struct RegimeOptions {
  TipOptions tips{};
  double interval = 0.25;       ///< Between observations.
  double threshold = 0.5;       ///< A resting node becomes active when the tips' first field is above this,
  double rest_threshold = 0.1;  ///< and rests again below this.
  double max_largest_wave = 0.05, max_covered = 0.5;
  double min_tips = 5;
  double min_reactivated = 0.1, min_longest_life = 10;
};

inline RegimeOptions regime_options(const Barkley& model) {
  return {.tips = {.thresholds = {0.5, model.a / 2 - model.b}}};
}
inline RegimeOptions regime_options(const MitchellSchaeffer& /*model*/) {
  return {.tips = {.thresholds = {0.4, 0.45}}, .min_tips = 20};
}

/// The label of a run and the measures behind it; or the mean of those over an ensemble.
struct RegimeReport {
  std::array<double, 4> shares{};  ///< Of each label. For one run, a 1 and three 0.
  double covered = 0;              ///< The share of the domain that was ever activated.
  double largest_wave = 0;         ///< The greatest share that one wave activated.
  double reactivated = 0;          ///< The share that one and the same wave activated more than once.
  double longest_life = 0;         ///< The duration of the longest tip track.
  double tips = 0;                 ///< Per 1000 units of area, over the second half of the run.

  double share(Regime regime) const { return shares[static_cast<int>(regime)]; }
  /// The one with the greatest share.
  Regime label() const {
    return all_regimes[std::max_element(shares.begin(), shares.end()) - shares.begin()];
  }

  std::array<double, 9> values() const {
    return {shares[0],    shares[1],   shares[2],    shares[3], covered,
            largest_wave, reactivated, longest_life, tips};
  }
  static RegimeReport with_values(const Eigen::VectorXd& v) {
    return {{v[0], v[1], v[2], v[3]}, v[4], v[5], v[6], v[7], v[8]};
  }
};

/// An observer that labels a run on a triangle mesh. It picks its own times, so it needs no every().
template <FiniteElementSpace Space>
class RegimeClassifier {
  static_assert(!detail::SpreadOverRanks<Space>,
                "A RegimeClassifier follows each wave over the whole mesh. Use P1, or on a Distributed space a TipTracker.");

 public:
  RegimeClassifier(const Space& space, const RegimeOptions& options)
      : options_(options),
        area_(space.mesh().measure()),
        nodes_(linear_space(space)),
        graph_(graph_of(nodes_)),
        tracker_(space, options.tips),
        ancestry_(graph_, options.threshold, options.rest_threshold) {
    require_positive("The classifier's interval", options.interval, "The default is 0.25.");
    require_positive("The classifier's .threshold minus its .rest_threshold",
                     options.threshold - options.rest_threshold, "The defaults are 0.5 and 0.1.");
  }

  template <class Run>
  void operator()(const Run& run) {
    if (!detail::is_due(run.step_count(), run.dt(), options_.interval)) return;
    if (tracker_.result().size() > 0 && run.time() < tracker_.result().times().back()) {
      ancestry_ = {graph_, options_.threshold, options_.rest_threshold};
    }
    tracker_(run);
    const Eigen::VectorXd u = detail::node_values(run.field(options_.tips.fields[0]));
    values_.resize(nodes_.num_unknowns());
    for (Index i = 0; i < std::ssize(values_); ++i) values_[i] = u[nodes_.value_of(i)];
    ancestry_.observe(values_);
  }

  const TipTracker<Space>& tracker() const { return tracker_; }

  RegimeReport result() const {
    RegimeReport report{
        {},         ancestry_.covered(), ancestry_.largest(), ancestry_.twice(), tracker_.longest_life(),
        late_tips()};
    Regime label = Regime::waves;
    if (report.largest_wave < options_.max_largest_wave && report.covered < options_.max_covered) {
      label = Regime::no_wave;
    } else if (report.tips >= options_.min_tips) {
      label = Regime::disorganised;
    } else if (report.reactivated >= options_.min_reactivated &&
               report.longest_life >= options_.min_longest_life) {
      label = Regime::reentry;
    }
    report.shares[static_cast<int>(label)] = 1;
    return report;
  }

  std::string checkpoint_label() const {
    return detail::text("RegimeClassifier every ", options_.interval, " between ", options_.rest_threshold,
                        " and ", options_.threshold, " with ", tracker_.checkpoint_label());
  }
  void save(Archive& archive) const { detail::Serialiser::save(archive, tracker_, ancestry_); }
  void load(const Archive& archive) { detail::Serialiser::load(archive, tracker_, ancestry_); }

 private:
  using Graph = detail::WaveAncestry::Graph;

  using Nodes = P1<typename Space::Cell>;

  static Nodes linear_space(const Space& space) {
    if constexpr (std::derived_from<Space, Nodes>) return space;
    P1Options<Nodes::dim> options;
    for (int axis = 0; axis < Nodes::dim; ++axis) options.periodic[axis] = space.periods()[axis] > 0;
    return Nodes(space.mesh(), options);
  }

  /// Nodes are neighbours if they share a cell.
  static std::shared_ptr<const Graph> graph_of(const Nodes& space) {
    const auto loads = space.cell_loads();  // a dependent type, so that only users compile the product
    auto graph = detail::share<Graph>();
    graph->neighbours = loads * loads.transpose();
    for (Index i = 0; i < loads.rows(); ++i)
      graph->shares.push_back(loads.row(i).sum() / space.mesh().measure());
    return graph;
  }

  double late_tips() const {
    const TimeSeries& counts = tracker_.result();
    double sum = 0;
    for (Index k = counts.size() / 2; k < counts.size(); ++k) sum += counts(k);
    return 1000 * sum / area_ / static_cast<double>(std::max<Index>(counts.size() - counts.size() / 2, 1));
  }

  RegimeOptions options_;
  double area_;
  Nodes nodes_;
  std::shared_ptr<const Graph> graph_;
  TipTracker<Space> tracker_;
  detail::WaveAncestry ancestry_;
  std::vector<double> values_;
};

}  // namespace excita
