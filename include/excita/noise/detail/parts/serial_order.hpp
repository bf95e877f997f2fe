#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <optional>

#include "excita/mesh/detail/over_parts.hpp"

namespace excita::detail {

/// The order in which P1 would number a whole mesh that is cut from a grid, told from its parts. A lattice
/// noise filters along the lines of that order first, and so its rounding depends on it. Any other mesh has no
/// lines. The rules are the outcome of NodeNumbering's choice on the meshes of the generators.
template <MeshCell Cell>
class SerialOrder {
 public:
  static constexpr int dim = Cell::space_dim;

  EXCITA_RARE SerialOrder(const Mesh<Cell>& mesh, const Point<dim>& periods) : box_(mesh.bounds()) {
    if (Cell::dim < dim || !find_grid(mesh)) return;
    for (int axis = 0; axis < dim; ++axis) axes_[axis] = axis;
    const bool is_open = periods.maxCoeff() == 0;
    if constexpr (dim == 3) {
      const auto is_shorter = [&](int a, int b) { return box_.extent(a) < box_.extent(b); };
      if (is_open) std::stable_sort(axes_.begin(), axes_.end(), is_shorter);
    } else if constexpr (dim == 2) {
      // Where lines along x would make the band too wide, the fronts of the banded order run along y.
      const auto [nx, ny] = bricks_;
      const bool has_fronts = is_open           ? ny > 1 && nx > 4 * ny + 2
                              : periods[0] == 0 ? nx > ny
                                                : periods[1] > 0 && nx % 2 == 0 && 3 * nx > 7 * ny;
      if (has_fronts) axes_ = {1, 0};
    }
    Index nodes = 1;
    for (const Index count : bricks_) nodes *= count + 1;
    is_lexicographic_ = is_open && nodes == mesh.total_nodes() && (dim == 3 || line_axis() == 0);
  }

  int line_axis() const { return axes_[0]; }

  /// That of the node at x, if the mesh is a full grid that is numbered line by line.
  std::optional<Index> unknown_at(const Point<dim>& x) const {
    if (!is_lexicographic_) return std::nullopt;
    Index unknown = 0, stride = 1;
    for (const int axis : axes_) {
      const double share = (x[axis] - box_.lower[axis]) / box_.extent(axis);
      unknown += stride * std::llround(share * static_cast<double>(bricks_[axis]));
      stride *= bricks_[axis] + 1;
    }
    return dim == 1 ? bricks_[0] - unknown : unknown;  // a cable is numbered from its far end
  }

 private:
  /// Whether most cells have an edge along each axis. The shortest of those edges give the grid's spacing.
  bool find_grid(const Mesh<Cell>& mesh) {
    std::array<double, dim> aligned{}, bricks{};
    for (Index cell = 0; cell < mesh.num_cells(); ++cell) {
      if (!mesh.owns_cell(cell)) continue;
      const auto corners = mesh.corners(mesh.cells()[cell]);
      std::array<bool, dim> has_edge{};
      for (int k = 0; k < Cell::num_vertices * Cell::num_vertices; ++k) {
        const Vector3 edge = corners[k / Cell::num_vertices] - corners[k % Cell::num_vertices];
        for (int axis = 0; axis < dim; ++axis) {
          if (edge[axis] <= 0 || edge[axis] * edge[axis] <= (1 - 1e-12) * dot(edge, edge)) continue;
          has_edge[axis] = true;
          bricks[axis] = std::max(bricks[axis], std::min(box_.extent(axis) / edge[axis], 1e6));
        }
      }
      for (int axis = 0; axis < dim; ++axis) aligned[axis] += has_edge[axis] ? 1 : 0;
    }
    combine_over_parts(mesh, Combination::sum, aligned);
    combine_over_parts(mesh, Combination::max, bricks);
    for (int axis = 0; axis < dim; ++axis) bricks_[axis] = std::llround(bricks[axis]);
    return 2 * *std::min_element(aligned.begin(), aligned.end()) > static_cast<double>(mesh.total_cells());
  }

  BoundingBox<dim> box_;
  std::array<Index, dim> bricks_{};
  std::array<int, dim> axes_{};  // from that of the lines to that across the planes
  bool is_lexicographic_ = false;
};

}  // namespace excita::detail
