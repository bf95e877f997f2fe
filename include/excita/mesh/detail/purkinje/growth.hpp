#pragma once

#include <functional>
#include <queue>
#include <tuple>
#include <vector>

#include "excita/mesh/detail/cables.hpp"
#include "excita/mesh/detail/purkinje/surface_points.hpp"
#include "excita/mesh/purkinje_options.hpp"

namespace excita::detail {

/// A forest on some points, grown from roots by the rule of Cuntz et al. (2010): the next point is the one
/// for which the new segment's length, plus `balance` times the path from the root to its start, is least. A
/// balance of 0 takes the least cable, and 1 gives the shortest paths.
struct SpanningForest {
  static constexpr int unreached = -2, root = -1;

  double reach;    ///< The longest segment.
  double balance;  ///< Between 0 and 1.
  int most_children;

  /// The parent of each point.
  template <std::same_as<NearPoints<3>> Points>
  std::vector<int> grow(const Points& near, const std::vector<int>& roots,
                        const std::vector<bool>& is_barred) const {
    std::vector<int> parents(near.points().size(), unreached), children(parents.size());
    std::vector<double> paths(parents.size());
    using Offer = std::tuple<double, int, int>;  // the cost, a point and its parent
    std::priority_queue<Offer, std::vector<Offer>, std::greater<>> offers;
    for (const int point : roots) offers.emplace(0, point, root);
    while (!offers.empty()) {
      const auto [cost, point, parent] = offers.top();
      offers.pop();
      if (parents[point] != unreached || (parent != root && children[parent] == most_children)) continue;
      parents[point] = parent;
      const Point<3>& x = near.points()[point];
      if (parent != root) ++children[parent], paths[point] = paths[parent] + near.distance(parent, x);
      for (const int next : near.within(x, reach)) {
        if (parents[next] == unreached && !is_barred[next])
          offers.emplace(near.distance(next, x) + balance * paths[point], next, point);
      }
    }
    return parents;
  }
};

/// Adds a bundle branch and its network to a tree whose node 0 is the bundle of His.
template <std::same_as<Tet> Cell>
void grow_branch(const Mesh<Cell>& mesh, const BundleBranch& branch, const PurkinjeGrowth& growth,
                 MeshData<Cable>& tree) {
  const NearPoints<3> near(scattered_on(mesh, branch.endocardium, growth.spacing, growth.seed));
  const int count = static_cast<int>(near.points().size());
  const double reach = 2.3 * growth.spacing;
  std::vector<bool> is_barred(count);
  const std::vector<int> towards_his =
      SpanningForest{reach, 1, count}.grow(near, {near.nearest(tree.nodes[0])}, is_barred);

  std::vector<int> ends, parents(count, SpanningForest::unreached);
  for (const Point<3>& x : branch.ends) {
    ends.push_back(near.nearest(x));
    if (towards_his[ends.back()] == SpanningForest::unreached) {
      throw InvalidInput("No way over the boundary ", branch.endocardium.describe(),
                         " leads from the bundle of His to ", coordinates(x),
                         ". Give each separate endocardium a branch of its own.");
    }
    for (int point = ends.back(); point != SpanningForest::root; point = towards_his[point])
      parents[point] = towards_his[point], is_barred[point] = true;
  }
  if (growth.base.first_in(mesh.boundaries()) != nullptr) {
    const NearPoints<3> base = near_nodes(mesh, nodes_on(mesh, growth.base));
    for (int point = 0; point < count; ++point)
      is_barred[point] = is_barred[point] || !base.within(near.points()[point], growth.margin).empty();
  }
  const std::vector<int> network = SpanningForest{reach, 0.6, 2}.grow(near, ends, is_barred);

  std::vector<int> node_of(count);
  for (int point = 0; point < count; ++point) {
    if (network[point] >= 0) parents[point] = network[point];
    if (parents[point] == SpanningForest::unreached) continue;
    node_of[point] = static_cast<int>(tree.nodes.size());
    tree.nodes.push_back(near.points()[point]);
  }
  for (int point = 0; point < count; ++point) {
    if (parents[point] == SpanningForest::unreached) continue;
    tree.cells.push_back(
        {parents[point] == SpanningForest::root ? 0 : node_of[parents[point]], node_of[point]});
  }
}

}  // namespace excita::detail
