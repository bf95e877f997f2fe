#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

#include "excita/solver/solver.hpp"
#include "excita/uq/detail/jobs/digests.hpp"

namespace excita::detail {

/// What a solver's boundary conditions fix and apply at every step of a run. Conditions that are spelt
/// differently but do the same have the same digest.
struct BoundaryDigest {
  std::vector<double> nodes, values, fluxes;

  /// The operator is that of field c. node_of(unknown) does not depend on the space's inner order.
  template <int Dim>
  EXCITA_RARE void add(const SpatialOperator<Dim>& spatial, std::size_t c, Borrowed<Index(Index)> node_of,
                       const WholeOrder& order, const Moment& end) {
    std::vector<double> weights(spatial.matrix.rows()), load = weights;
    for (Index unknown = 0; unknown < std::ssize(weights); ++unknown)
      weights[unknown] = irregular(order.place_of(node_of(unknown)));
    const auto add_own = [&](HistoryDigest::Sums& sums, Index unknown, double value) {
      if (order.owns(node_of(unknown))) sums.add(weights[unknown], value);
    };
    HistoryDigest of_nodes(0), of_values(end.step), of_fluxes(end.step);
    HistoryDigest::Sums where, fixed, applied;
    for (const int unknown : spatial.fixed) add_own(where, unknown, 1);
    of_nodes.add(0, where);

    const bool is_steady = std::all_of(spatial.boundary.begin(), spatial.boundary.end(),
                                       [](const auto& condition) { return condition.is_steady; });
    std::vector<double> data(spatial.load_probes.size());
    for (Moment now{0, end.dt}; now.step <= end.step; ++now.step) {
      if (now.step == 0 || !is_steady) {
        fixed = applied = {};
        for (Index k = 0; k < spatial.fixed_probes.size(); ++k)
          add_own(fixed, spatial.fixed[k], spatial.read(spatial.fixed_probes[k], now.time()));
        for (Index k = 0; k < std::ssize(data); ++k)
          data[k] = spatial.read(spatial.load_probes[k], now.time());
        for (const auto& term : spatial.load_terms) load[term.unknown] += term.weight * data[term.probe];
        for (const auto& term : spatial.load_terms)
          add_own(applied, term.unknown, std::exchange(load[term.unknown], 0));
      }
      of_values.add(now.step, fixed);
      of_fluxes.add(now.step, applied);
    }
    of_nodes.append_to(nodes, c, order);
    of_values.append_to(values, c, order);
    of_fluxes.append_to(fluxes, c, order);
  }
};

/// It includes the extracellular potential of a bidomain model.
template <AnySolver Run>
EXCITA_RARE BoundaryDigest digest_of_boundary(const Run& solver, const Moment& end) {
  using Model = typename Run::Model;
  const auto& medium = solver.medium();
  const auto& space = solver.space();
  const auto node_of = [&](Index unknown) -> Index { return space.value_of(unknown); };
  const auto assemble = [&](Transport<typename Run::Cell> transport, std::size_t /*c*/) {
    if (!medium.bath.empty()) transport.cells = cells_outside(space.mesh(), medium.bath);
    return discretise_by_unknown(space, transport);
  };
  const std::array<double, num_fields<Model>> diffusivities = solver.model().diffusivities();
  const FieldIndices indices = FieldIndices::of<Model>();
  const WholeOrder order = WholeOrder::of_values(space);
  BoundaryDigest digest;
  for (std::size_t c = 0; c < field_names<Model>().size(); ++c) {
    const auto conditions = conditions_on(medium, c, indices);
    if (conditions.empty()) continue;
    if (c < diffusivities.size()) {
      digest.add(field_operator<typename Run::Cell>(medium, c, indices, diffusivities[c], false, assemble)
                     ->spatial(),
                 c, node_of, order, end);
    } else {
      digest.add(discretise_by_unknown(space, {diffusivities[0], medium.extracellular, conditions}), c,
                 node_of, order, end);
    }
  }
  return digest;
}

}  // namespace excita::detail
