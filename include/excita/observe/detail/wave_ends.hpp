#pragma once

#include <map>
#include <algorithm>
#include <array>
#include <cstdlib>
#include <utility>
#include <vector>

#include "excita/observe/detail/parts/node_groups.hpp"
#include "excita/observe/detail/excitations.hpp"
#include "excita/observe/tips.hpp"

namespace excita::detail {

/// Finds where wave fronts end on a mesh of triangles.
///
/// An edge from an excited node to a resting one crosses a front if the latter has rested since the former
/// was activated, and otherwise a back. The phase passes 0 at the fronts, so their signed count around a loop
/// is its winding number. Ends that touch each other, one hole or one silent patch count by their sum, as a
/// wave that only passes an obstacle has two ends on it.
template <FiniteElementSpace Space>
class WaveEnds {
 public:
  using Cell = typename Space::Cell;
  static constexpr int dim = Cell::space_dim;

  /// `originals` gives each node the one of which it is a periodic copy, or itself.
  EXCITA_RARE WaveEnds(const Space& space, const std::vector<int>& originals)
      : space_(space), mesh_(space.mesh()), triangles_(mesh_.cells()), is_on_edge_(mesh_.num_nodes()) {
    const std::vector<int> signs = whole_orientation(mesh_);
    for (Index cell = 0; cell < mesh_.num_cells(); ++cell) {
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
      if (mesh_.owns_cell(cell)) ends.push_back({{mesh_.centroid(cell), sign}, a, {-1, mesh_.whole_cell(cell)}});
      joints.push_back({a, b}), joints.push_back({a, c});
    }
    for (const Rim& rim : rims_) {
      const int sign = turn(excitations, rim.nodes[1], rim.nodes[0]);
      if (sign == 0 || !mesh_.owns_node(rim.nodes[0])) continue;
      const auto [low, high] = sorted(rim.nodes);
      ends.push_back({{rim.place, sign}, rim.nodes[0], {mesh_.whole_node(low), mesh_.whole_node(high)}});
    }
    if (!holds_anywhere(mesh_, !ends.empty())) return {};
    join_obstacles(excitations, joints);
    return net_of(ends, groups_of_nodes(space_, joints));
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
    std::array<Index, 2> order;  ///< Among those of all ranks.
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
      if (!mesh_.owns_node(nodes[0]) && !mesh_.owns_node(nodes[1])) continue;  // it may be the part's own edge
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
    const std::vector<Index> loop_of = groups_of_nodes(space_, joints), piece_of = groups_of_nodes(space_, triangles_);
    const std::map<Index, double> loops = widths_of(joints, loop_of), pieces = widths_of(triangles_, piece_of);
    std::map<Index, double> widest;
    for (const auto& [node, next] : joints)
      widest[piece_of[node]] = std::max(widest[piece_of[node]], loops.at(loop_of[node]));
    NumberRows<2> rows;
    for (const auto& [piece, width] : widest) rows.push_back({static_cast<double>(piece), width});
    for (const auto& [piece, width] : sorted_rows_of_all(mesh_, std::move(rows))) widest[static_cast<Index>(piece)] = width;
    for (const auto& [node, next] : joints) {
      is_on_edge_[node] = loops.at(loop_of[node]) >= std::max(0.75 * widest[piece_of[node]], 0.25 * pieces.at(piece_of[node]));
    }
  }

  /// The longest extent of each group that the joints make.
  template <class Joints>
  std::map<Index, double> widths_of(const Joints& joints, const std::vector<Index>& group_of) const {
    std::map<Index, BoundingBox<dim>> boxes;
    for (const auto& joint : joints) {
      for (const int node : joint) {
        if (mesh_.owns_node(node)) boxes[group_of[node]].include(mesh_.nodes()[node]);
      }
    }
    NumberRows<4> corners;
    for (const auto& [group, box] : boxes) {
      for (const auto& [x, y, z] : {padded(box.lower), padded(box.upper)}) corners.push_back({static_cast<double>(group), x, y, z});
    }
    for (const auto& [group, x, y, z] : sorted_rows_of_all(mesh_, std::move(corners)))
      boxes[static_cast<Index>(group)].include(unpadded<dim>(Vector3{x, y, z}));
    std::map<Index, double> widths;
    for (const auto& [group, box] : boxes) widths[group] = box.longest_extent();
    return widths;
  }

  /// Joins the nodes of each rim and of each patch that has not changed for two cycles. The nodes that are
  /// joined so far get their neighbours, as a ragged line of block gives a row of ends with changing signs.
  void join_obstacles(const Excitations& excitations, std::vector<Pair>& joints) const {
    const double interval = excitations.mean(&Excitations::Node::interval);
    const double lately =
        interval > 0 ? *excitations.time() - 2 * (interval + excitations.mean(&Excitations::Node::duration))
                     : Excitations::never;
    Eigen::VectorXd near_end = Eigen::VectorXd::Zero(mesh_.num_nodes());
    for (const auto& [a, b] : joints) near_end[a] = near_end[b] = 1;
    take_owners_values(space_, near_end);
    const auto is_silent = [&](int node) {
      return std::max(excitations.nodes()[node].activation, excitations.nodes()[node].recovery) <= lately;
    };
    for (int side = 0; side < 3 * mesh_.num_cells(); ++side) {
      const auto [a, b] = ends_of(side);
      if (near_end[a] + near_end[b] > 0 || (is_silent(a) && is_silent(b))) joints.push_back({a, b});
    }
    for (const Rim& rim : rims_) joints.push_back(rim.nodes);
  }

  /// As many ends of each group as its charge, and none of one that reaches an outer edge.
  std::vector<Tip<dim>> net_of(const std::vector<End>& ends, const std::vector<Index>& group_of) const {
    NumberRows<7> rows;
    for (const auto& [tip, node, order] : ends) {
      const auto [x, y, z] = padded(tip.position);
      rows.push_back({static_cast<double>(order[0]), static_cast<double>(order[1]), static_cast<double>(group_of[node]), 1.0 * tip.sign, x, y, z});
    }
    rows = sorted_rows_of_all(mesh_, std::move(rows));
    std::map<double, double> charges;
    for (const auto& row : rows) charges[row[2]] += row[3];
    NumberRows<1> on_edges;
    for (const Rim& rim : rims_) {
      const auto group = static_cast<double>(group_of[rim.nodes[0]]);
      if (is_on_edge_[rim.nodes[0]] && std::exchange(charges[group], 0) != 0) on_edges.push_back({group});
    }
    for (const auto& [group] : sorted_rows_of_all(mesh_, std::move(on_edges))) charges[group] = 0;
    std::vector<Tip<dim>> tips;
    for (const auto& [major, minor, group, sign, x, y, z] : rows) {
      if (charges[group] * sign <= 0) continue;
      charges[group] -= sign;
      tips.push_back({unpadded<dim>(Vector3{x, y, z}), static_cast<int>(sign)});
    }
    return tips;
  }

  Space space_;
  Mesh<Cell> mesh_;
  std::vector<std::array<int, 3>> triangles_;  // anticlockwise
  std::vector<Rim> rims_;
  std::vector<bool> is_on_edge_;
};

}  // namespace excita::detail
