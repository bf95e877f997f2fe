#pragma once

#include <array>
#include <memory>
#include <vector>

#include "excita/core/detail/share.hpp"
#include "excita/observe/detail/parts/whole_orientation.hpp"
#include "excita/observe/detail/level_crossing.hpp"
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

template <int Dim>
struct TipTrack {
  int sign = 0;
  std::vector<double> times{};
  std::vector<Point<Dim>> positions{};

  double duration() const { return times.back() - times.front(); }
};

/// Finds the points of a triangle mesh, flat or not, where two fields u and v take given thresholds at once.
/// Fields that jump between cells are averaged at the nodes. On a mesh in parts, each rank gets all tips.
template <MeshCell Cell>
class TipFinder {
 public:
  static_assert(Cell::dim == 2 && SimplexCell<Cell>,
                "Spiral tips are points on triangles: use a Tri or SurfaceTri mesh.");

  TipFinder(const Mesh<Cell>& mesh, const std::array<double, 2>& thresholds)
      : mesh_(mesh),
        thresholds_(thresholds),
        orientation_(detail::share<const std::vector<int>>(detail::whole_orientation(mesh))) {
    for (const double threshold : thresholds) require_finite("A tip's threshold", threshold);
  }

  template <FiniteElementSpace Space>
  std::vector<Tip<Cell::space_dim>> operator()(const Field<Space>& u, const Field<Space>& v) const {
    for (const Field<Space>* field : {&u, &v})
      detail::require_same_mesh(mesh_, field->space().mesh(), "A tip finder");
    detail::NumberRows<5> found;  // the cell, the sign and the place
    const std::array<Eigen::VectorXd, 2> at_nodes{detail::node_values(u), detail::node_values(v)};
    for (Index cell = 0; cell < mesh_.num_cells(); ++cell) {
      const auto above_level = [&](int field) {
        std::array<double, 3> heights{};
        for (int k = 0; k < 3; ++k) heights[k] = at_nodes[field][mesh_.cells()[cell][k]] - thresholds_[field];
        return heights;
      };
      const auto zero = detail::common_zero(above_level(0), above_level(1));
      if (!zero || !mesh_.owns_cell(cell)) continue;
      const auto [x, y, z] = detail::padded(mesh_.position({cell, zero->barycentric}));
      found.push_back({static_cast<double>(mesh_.whole_cell(cell)), 1.0 * zero->sign * (*orientation_)[cell], x, y, z});
    }
    std::vector<Tip<Cell::space_dim>> tips;
    for (const auto& [cell, sign, x, y, z] : detail::sorted_rows_of_all(mesh_, std::move(found)))
      tips.push_back({detail::unpadded<Cell::space_dim>(detail::Vector3{x, y, z}), static_cast<int>(sign)});
    return tips;
  }

 private:
  Mesh<Cell> mesh_;
  std::array<double, 2> thresholds_;
  std::shared_ptr<const std::vector<int>> orientation_;
};

}  // namespace excita
