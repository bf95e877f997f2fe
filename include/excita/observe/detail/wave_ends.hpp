#pragma once

#include <algorithm>
#include <array>
#include <cstdlib>
#include <utility>
#include <vector>

#include "excita/mesh/detail/connected_nodes.hpp"
#include "excita/mesh/detail/orientation.hpp"
#include "excita/observe/detail/excitations.hpp"
#include "excita/observe/tips.hpp"

namespace excita::detail {

/// Finds where wave fronts end on a mesh of triangles.
///
/// An edge from an excited node to a resting one crosses a front if the latter has rested since the former
/// was activated, and otherwise a back. The phase passes 0 at the fronts, so their signed count around a loop
/// is its winding number. Ends that touch each other, one hole or one silent patch count by their sum, as a
/// wave that only passes an obstacle has two ends on it.
template <MeshCell Cell>
class WaveEnds {
 public:
  static constexpr int dim = Cell::space_dim;

  /// `originals` gives each node the one of which it is a periodic copy, or itself.
  EXCITA_RARE WaveEnds(const Mesh<Cell>& mesh, const std::vector<int>& originals)
      : mesh_(mesh), triangles_(mesh.cells()), is_on_edge_(mesh.num_nodes()) {
    const std::vector<int> signs = Orientation<Cell>(mesh).signs();
    for (Index cell = 0; cell < mesh.num_cells(); ++cell) {
      if (signs[cell] < 0) std::swap(triangles_[cell][0], triangles_[cell][1]);
      for (int& node : triangles_[cell]) node = originals[node];
    }
    find_rims();
    mark_outer_edges();
  }

  std::vector<Tip<dim>> operator()(const Excitations& excitations) const {
    std::vector<End> ends;
    std::vector<Pair> joints;
    for (Index cell = 0; cell < mesh_.num_cells(); ++cell) {
      const auto [a, b, c] = triangles_[cell];
      const int sign = turn(excitations, a, b) + turn(excitations, b, c) + turn(excitations, c, a);
      if (sign == 0) continue;
      ends.push_back({{mesh_.centroid(cell), sign}, a});
      joints.push_back({a, b}), joints.push_back({a, c});
    }
    for (const Rim& rim : rims_) {
      const int sign = turn(excitations, rim.nodes[1], rim.nodes[0]);
      if (sign != 0) ends.push_back({{rim.place, sign}, rim.nodes[0]});
    }
    if (ends.empty()) return {};
    join_obstacles(excitations, joints);
    return net_of(ends, lowest_connected(mesh_.num_nodes(), joints));
  }

 private:
  using Pair = std::array<int, 2>;

  /// A side of one triangle only, which has it on its left.
  struct Rim {
    Pair nodes;
    Point<dim> place;  ///< The centroid of that triangle.
  };

  struct End {
    Tip<dim> tip;
    int node;
  };

  /// 1 if the phase rises through 0 from one node to the other, and -1 if it falls.
  static int turn(const Excitations& excitations, int from, int to) {
    const Excitations::Node &a = excitations.nodes()[from], &b = excitations.nodes()[to];
    if (a.is_excited == b.is_excited) return 0;
    return b.is_excited ? (a.recovery <= b.activation ? 1 : 0) : (b.recovery <= a.activation ? -1 : 0);
  }

  /// Sides that two triangles run along in opposite directions cancel.
  void find_rims() {
    std::vector<Numbered<2>> sides;
    sides.reserve(3 * triangles_.size());
    for (int side = 0; side < 3 * mesh_.num_cells(); ++side) sides.push_back({sorted(ends_of(side)), side});
    std::sort(sides.begin(), sides.end());
    for (std::size_t first = 0, last = 0; first < sides.size(); first = last) {
      const Pair nodes = sides[first].vertices;
      int excess = 0;
      for (; last < sides.size() && sides[last].vertices == nodes; ++last)
        excess += ends_of(sides[last].number) == nodes ? 1 : -1;
      const Rim rim{excess > 0 ? nodes : Pair{nodes[1], nodes[0]}, mesh_.centroid(sides[first].number / 3)};
      rims_.insert(rims_.end(), std::abs(excess), rim);
    }
  }

  Pair ends_of(int side) const {
    return {triangles_[side / 3][side % 3], triangles_[side / 3][(side + 1) % 3]};
  }

  /// The outer edges of a connected part are its widest rims, unless those too are small holes.
  void mark_outer_edges() {
    std::vector<Pair> joints;
    for (const Rim& rim : rims_) joints.push_back(rim.nodes);
    const Index nodes = mesh_.num_nodes();
    const std::vector<int> loop_of = lowest_connected(nodes, joints),
                           part_of = lowest_connected(nodes, triangles_);
    std::vector<BoundingBox<dim>> loops(nodes), parts(nodes);
    for (Index node = 0; node < nodes; ++node) {
      loops[loop_of[node]].include(mesh_.nodes()[node]);
      parts[part_of[node]].include(mesh_.nodes()[node]);
    }
    const auto width_at = [&](int node) { return loops[loop_of[node]].longest_extent(); };
    std::vector<double> widest(nodes);
    for (const auto& [node, next] : joints)
      widest[part_of[node]] = std::max(widest[part_of[node]], width_at(node));
    for (const auto& [node, next] : joints) {
      is_on_edge_[node] = width_at(node) >= std::max(0.75 * widest[part_of[node]],
                                                     0.25 * parts[part_of[node]].longest_extent());
    }
  }

  /// Joins the nodes of each rim and of each patch that has not changed for two cycles. The nodes that are
  /// joined so far get their neighbours, as a ragged line of block gives a row of ends with changing signs.
  void join_obstacles(const Excitations& excitations, std::vector<Pair>& joints) const {
    const double interval = excitations.mean(&Excitations::Node::interval);
    const double lately =
        interval > 0 ? *excitations.time() - 2 * (interval + excitations.mean(&Excitations::Node::duration))
                     : Excitations::never;
    std::vector<bool> is_near_end(mesh_.num_nodes());
    for (const auto& [a, b] : joints) is_near_end[a] = is_near_end[b] = true;
    const auto is_silent = [&](int node) {
      return std::max(excitations.nodes()[node].activation, excitations.nodes()[node].recovery) <= lately;
    };
    for (int side = 0; side < 3 * mesh_.num_cells(); ++side) {
      const auto [a, b] = ends_of(side);
      if (is_near_end[a] || is_near_end[b] || (is_silent(a) && is_silent(b))) joints.push_back({a, b});
    }
    for (const Rim& rim : rims_) joints.push_back(rim.nodes);
  }

  /// As many ends of each group as its charge, and none of one that reaches an outer edge.
  std::vector<Tip<dim>> net_of(const std::vector<End>& ends, const std::vector<int>& group_of) const {
    std::vector<int> charges(mesh_.num_nodes());
    for (const End& end : ends) charges[group_of[end.node]] += end.tip.sign;
    for (const Rim& rim : rims_) {
      if (is_on_edge_[rim.nodes[0]]) charges[group_of[rim.nodes[0]]] = 0;
    }
    std::vector<Tip<dim>> tips;
    for (const End& end : ends) {
      int& charge = charges[group_of[end.node]];
      if (charge * end.tip.sign <= 0) continue;
      charge -= end.tip.sign;
      tips.push_back(end.tip);
    }
    return tips;
  }

  Mesh<Cell> mesh_;
  std::vector<std::array<int, 3>> triangles_;  // anticlockwise
  std::vector<Rim> rims_;
  std::vector<bool> is_on_edge_;
};

}  // namespace excita::detail
