#pragma once

#include <algorithm>
#include <limits>
#include <vector>

#include "excita/mesh/detail/cables.hpp"

namespace excita::detail {

/// Gives each own node that lies on cables alone the value of the nearest that lies in a cell, on whichever
/// rank that is. Such nodes are few, so all ranks look at all of them. All call together.
template <MeshCell Cell>
EXCITA_RARE void take_nearest_in_cells(const Mesh<Cell>& mesh, Eigen::VectorXd& values) {
  constexpr int dim = Cell::space_dim;
  constexpr double nothing = std::numeric_limits<double>::lowest();
  Communicator& ranks = *mesh.part()->ranks;
  std::vector<int> outside = nodes_of_cables_alone(mesh), inside = nodes_of_cells(mesh);
  for (std::vector<int>* nodes : {&outside, &inside})
    std::erase_if(*nodes, [&](int node) { return !mesh.owns_node(node); });
  std::vector<double> own;  // for each: the owner, the node there, and its place
  for (const int node : outside) {
    const Vector3 x = padded(mesh.nodes()[node]);
    own.insert(own.end(), {static_cast<double>(ranks.rank()), static_cast<double>(node), x.x, x.y, x.z});
  }
  const std::vector<double> all = ranks.gathered(own);
  const std::size_t count = all.size() / 5;
  if (count == 0) return;
  std::vector<double> nearness(count, nothing), found(count);
  if (!inside.empty()) {
    const NearPoints<dim> near = near_nodes(mesh, inside);
    for (std::size_t k = 0; k < count; ++k) {
      const Point<dim> x = unpadded<dim>({all[5 * k + 2], all[5 * k + 3], all[5 * k + 4]});
      const int nearest = near.nearest(x);
      nearness[k] = -near.distance(nearest, x), found[k] = inside[nearest];
    }
  }
  // Of equally near nodes the first holds, as in one process.
  std::vector<double> best = nearness, earliness(count, nothing);
  ranks.combine(Combination::max, best);
  for (std::size_t k = 0; k < count; ++k) {
    if (nearness[k] == best[k])
      earliness[k] = -static_cast<double>(mesh.whole_node(static_cast<Index>(found[k])));
  }
  best = earliness;
  ranks.combine(Combination::max, best);
  for (std::size_t k = 0; k < count; ++k)
    found[k] = earliness[k] == best[k] ? values[static_cast<Index>(found[k])] : 0;
  ranks.combine(Combination::sum, found);
  for (std::size_t k = 0; k < count; ++k) {
    if (all[5 * k] == ranks.rank()) values[static_cast<Index>(all[5 * k + 1])] = found[k];
  }
}

}  // namespace excita::detail
