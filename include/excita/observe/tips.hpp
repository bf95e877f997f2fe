#pragma once

#include <array>
#include <memory>
#include <vector>

#include "excita/mesh/orientation.hpp"
#include "excita/space/field.hpp"

namespace excita {

/// A phase singularity: the core of a spiral.
template <int Dim>
struct Tip {
  Point<Dim> position;
  /// 1 if (u, v) winds anticlockwise as one walks anticlockwise around it, seen from +z or from outside
  /// a surface; else -1.
  int sign;
};

/// Finds the points of a triangle mesh, flat or not, where two fields u and v take given levels at once.
/// Fields that jump between cells are averaged at the nodes.
template <MeshCell Cell>
class TipFinder {
 public:
  static_assert(Cell::dim == 2 && SimplexCell<Cell>,
                "Spiral tips are points on triangles: use a Tri or SurfaceTri mesh.");

  TipFinder(const Mesh<Cell>& mesh, const std::array<double, 2>& levels)
      : mesh_(mesh),
        levels_(levels),
        orientation_(std::make_shared<const std::vector<int>>(detail::Orientation<Cell>(mesh).signs())) {
    for (const double level : levels) detail::require_finite("A tip's level", level);
  }

  template <FiniteElementSpace Space>
  std::vector<Tip<Cell::space_dim>> operator()(const Field<Space>& u, const Field<Space>& v) const {
    for (const Field<Space>* field : {&u, &v})
      detail::require_same_mesh(mesh_, field->space().mesh(), "A tip finder");
    std::vector<Tip<Cell::space_dim>> tips;
    const std::array<Eigen::VectorXd, 2> at_nodes{detail::node_values(u), detail::node_values(v)};
    for (Index cell = 0; cell < mesh_.num_cells(); ++cell) {
      const auto above_level = [&](int field) {
        std::array<double, 3> heights{};
        for (int k = 0; k < 3; ++k) heights[k] = at_nodes[field][mesh_.cells()[cell][k]] - levels_[field];
        return heights;
      };
      const std::array<double, 3> p = above_level(0);
      if ((p[0] < 0) == (p[1] < 0) && (p[1] < 0) == (p[2] < 0)) continue;
      const std::array<double, 3> q = above_level(1);
      const int sign = turn(p, q, 0, 1);
      if (sign == 0 || turn(p, q, 1, 2) != sign || turn(p, q, 2, 0) != sign) continue;
      // The barycentric coordinates are the cross product of p and q, over its sum.
      const detail::Vector3 weights =
          cross(detail::Vector3{p[0], p[1], p[2]}, detail::Vector3{q[0], q[1], q[2]});
      const double sum = weights.x + weights.y + weights.z;
      tips.push_back({mesh_.position({cell, {weights.x / sum, weights.y / sum, weights.z / sum}}),
                      sign * (*orientation_)[cell]});
    }
    return tips;
  }

 private:
  /// The sign of p_i q_j - p_j q_i. A tie is broken as if p and q were a little higher, so that a tip on
  /// an edge or a node belongs to exactly one triangle.
  static int turn(const std::array<double, 3>& p, const std::array<double, 3>& q, int i, int j) {
    const auto compare = [](double a, double b) { return a > b ? 1 : a < b ? -1 : 0; };
    if (const int sign = compare(p[i] * q[j], p[j] * q[i]); sign != 0) return sign;
    return q[i] != q[j] ? compare(q[j], q[i]) : compare(p[i], p[j]);
  }

  Mesh<Cell> mesh_;
  std::array<double, 2> levels_;
  std::shared_ptr<const std::vector<int>> orientation_;
};

}  // namespace excita
