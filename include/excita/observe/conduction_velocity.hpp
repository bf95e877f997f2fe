#pragma once

#include <type_traits>
#include <limits>
#include <utility>
#include <vector>

#include "excita/observe/activation.hpp"
#include "excita/space/p1.hpp"

namespace excita {

namespace detail {

/// P1 on a space's mesh. A Distributed space is that itself.
template <FiniteElementSpace Space>
using LinearSpace = std::conditional_t<SpreadOverRanks<Space>, Space, P1<typename Space::Cell>>;

}  // namespace detail

/// The speed of the front at each node: one over the mean of |grad a| in the activated cells around it. It is
/// NaN where there are none, or where all were activated at once.
template <FiniteElementSpace Space>
requires SimplexCell<typename Space::Cell> Field<detail::LinearSpace<Space>> conduction_velocity(
    const ActivationMap<Space>& map) {
  const auto& mesh = map.field().space().mesh();
  const Eigen::VectorXd times = detail::node_values(map.field());
  std::vector<double> measures(mesh.num_nodes()), slownesses = measures;
  for (Index cell = 0; cell < mesh.num_cells(); ++cell) {
    const auto& nodes = mesh.cells()[cell];
    const auto gradients = detail::barycentric_gradients(mesh.corners(nodes));
    detail::Vector3 slope;
    for (std::size_t k = 1; k < nodes.size(); ++k)
      slope = slope + (times[nodes[k]] - times[nodes[0]]) * gradients[k];
    if (!detail::is_finite(norm(slope))) continue;
    for (const int node : nodes) {
      measures[node] += mesh.cell_measure(cell);
      slownesses[node] += mesh.cell_measure(cell) * norm(slope);
    }
  }
  Eigen::VectorXd speeds(mesh.num_nodes());
  for (Index node = 0; node < speeds.size(); ++node)
    speeds[node] =
        slownesses[node] > 0 ? measures[node] / slownesses[node] : std::numeric_limits<double>::quiet_NaN();
  if constexpr (detail::SpreadOverRanks<Space>) {
    detail::take_owners_values(map.field().space(), speeds);
    return map.field().with_values(std::move(speeds));
  } else {
    return {P1<typename Space::Cell>(mesh), std::move(speeds)};
  }
}

}  // namespace excita
