#pragma once

#include <algorithm>
#include <vector>

#include "excita/mesh/detail/connected_nodes.hpp"
#include "excita/space/field.hpp"

namespace excita::detail {

/// For each node, the lowest of the whole mesh that a chain of joints leads to. On a space that is spread over
/// ranks, each must list all joints at its own nodes. A round carries a group's number across one more part.
template <FiniteElementSpace Space, class Joints>
std::vector<Index> groups_of_nodes(const Space& space, const Joints& joints) {
  const auto& mesh = space.mesh();
  const std::vector<int> lowest = lowest_connected(mesh.num_nodes(), joints);
  if constexpr (SpreadOverRanks<Space>) {
    Eigen::VectorXd groups(mesh.num_nodes());
    for (Index node = 0; node < groups.size(); ++node) groups[node] = static_cast<double>(mesh.whole_node(node));
    take_owners_values(space, groups);
    for (bool has_changed = true; has_changed;) {
      const Eigen::VectorXd before = groups;
      for (Index node = 0; node < groups.size(); ++node)
        groups[lowest[node]] = std::min(groups[lowest[node]], groups[node]);
      for (Index node = 0; node < groups.size(); ++node) groups[node] = groups[lowest[node]];
      take_owners_values(space, groups);
      has_changed = holds_anywhere(mesh, groups != before);
    }
    return {groups.data(), groups.data() + groups.size()};
  }
  return {lowest.begin(), lowest.end()};
}

}  // namespace excita::detail
