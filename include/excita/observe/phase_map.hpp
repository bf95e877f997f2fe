#pragma once

#include <algorithm>
#include <limits>
#include <memory>
#include <numbers>
#include <numeric>
#include <string>
#include <utility>
#include <vector>

#include "excita/core/detail/share.hpp"
#include "excita/observe/detail/excitation_range.hpp"
#include "excita/observe/detail/tip_links.hpp"
#include "excita/observe/detail/wave_ends.hpp"
#include "excita/solver/solver.hpp"

namespace excita {

struct PhaseOptions {
  /// The first field's value at rest and at the peak of a beat. By default a single cell is fired to find
  /// them.
  ValueRange range{};
  /// How far a singularity may move between two observations. 0: a tenth of the mesh's extent.
  double link_distance = 0;
};

/// An observer of the phase of the first field, and of its singularities, on a sheet or a surface. It reads
/// both from the times at which each node was last activated and last recovered, and so must look several
/// times in each action potential.
template <FiniteElementSpace Space>
class PhaseMap {
 public:
  using Cell = typename Space::Cell;
  static constexpr int dim = Cell::space_dim;
  static_assert(Cell::dim == 2 && SimplexCell<Cell>,
                "Phase singularities are points on triangles: use a Tri or SurfaceTri mesh, or filaments().");

  template <AnySolver Run>
  explicit PhaseMap(const Run& solver, const PhaseOptions& options = {})
      : space_(solver.space()),
        excitations_(solver.mesh().num_nodes(), detail::excitation_range(solver, options.range), solver.mesh().data().part),
        find_(detail::share<const detail::WaveEnds<Space>>(space_, originals())),
        links_(space_.periods(), options.link_distance != 0 ? options.link_distance
                                                            : solver.mesh().bounds().longest_extent() / 10) {}

  template <class Run>
  void operator()(const Run& run) {
    detail::require_same_mesh(space_.mesh(), run.mesh(), "A PhaseMap");
    if (!links_.is_new(run)) return;
    excitations_.observe(run.time(), detail::node_values(run.field()));
    links_.link(run.time(), (*find_)(excitations_));
  }

  /// At the last observation. It rises from 0 at activation to pi at recovery, and from -pi back to 0 during
  /// the rest, at the tissue's mean pace. It is NaN where nothing has happened yet. All ranks ask together.
  Field<Space> phase() const {
    using Node = detail::Excitations::Node;
    const double now = excitations_.time().value_or(0);
    double duration = excitations_.mean(&Node::duration), interval = excitations_.mean(&Node::interval);
    if (duration == 0 && result().size() > 0) duration = now - result().times()[0];
    if (interval == 0) interval = duration;
    const auto half_turn = [&](double since, double span) {
      return std::numbers::pi * (since > now - span ? (now - since) / span : 1);
    };
    const auto phase_of = [&](const Node& node) {
      if (node.is_excited) return half_turn(node.activation, duration);
      if (node.recovery == detail::Excitations::never) return std::numeric_limits<double>::quiet_NaN();
      return half_turn(node.recovery, interval) - std::numbers::pi;
    };
    Eigen::VectorXd values(space_.unknown_of().size());
    for (Index cell = 0; cell < space_.mesh().num_cells(); ++cell) {
      // A value between the nodes takes the phase of one of them, as phases cannot be averaged.
      for (int k = 0; const int value : space_.values_on_cell(cell))
        values[value] = phase_of(excitations_.nodes()[space_.mesh().cells()[cell][k++ % 3]]);
    }
    return {space_, std::move(values)};
  }

  /// Those of the last observation. The sign is the charge: 1 if the phase rises anticlockwise around it.
  const std::vector<Tip<dim>>& singularities() const { return links_.tips(); }
  /// In the order in which they began.
  const std::vector<TipTrack<dim>>& tracks() const { return links_.tracks(); }
  /// The number of singularities against time.
  const TimeSeries& result() const { return links_.counts(); }
  /// The duration of the longest track.
  double longest_life() const { return links_.longest_life(); }
  /// The one that was given or found.
  const ValueRange& range() const { return excitations_.range(); }

  std::string checkpoint_label() const {
    return detail::text("PhaseMap from ", range().lower, " to ", range().upper, " within ",
                        links_.distance());
  }
  void save(Archive& archive) const { excitations_.save(archive, links_); }
  void load(const Archive& archive) { excitations_.load(archive, links_); }

 private:
  std::vector<int> originals() const {
    std::vector<int> nodes(space_.mesh().num_nodes());
    std::iota(nodes.begin(), nodes.end(), 0);
    if constexpr (Space::values_lie_on == ValuesOn::nodes) {
      for (int& node : nodes) node = static_cast<int>(space_.value_of(space_.unknown_of()[node]));
    }
    return nodes;
  }

  Space space_;
  detail::Excitations excitations_;
  std::shared_ptr<const detail::WaveEnds<Space>> find_;
  detail::TipLinks<dim> links_;
};

template <AnySolver Run>
PhaseMap(const Run&, const PhaseOptions& = {}) -> PhaseMap<typename Run::Space>;

}  // namespace excita
