#pragma once

#include <cmath>
#include <limits>
#include <optional>
#include <vector>

#include "excita/mesh/detail/box_tree.hpp"
#include "excita/mesh/detail/simplex.hpp"
#include "excita/mesh/mesh_data.hpp"

namespace excita {

/// A place in a mesh: a cell, and the weights of its vertices.
template <MeshCell Cell>
struct Location {
  Index cell = 0;
  std::array<double, Cell::num_vertices> barycentric{};
};

namespace detail {

template <int SpaceDim, std::size_t Count>
Corners<Count> corners_of(const std::vector<Point<SpaceDim>>& nodes, const std::array<int, Count>& vertices) {
  Corners<Count> corners;
  for (std::size_t k = 0; k < Count; ++k) corners[k] = padded(nodes[vertices[k]]);
  return corners;
}

/// Finds the cell that holds a point.
template <MeshCell Cell>
class Locator {
 public:
  using Position = Point<Cell::space_dim>;

  explicit Locator(const MeshData<Cell>& mesh) : tree_(cell_boxes(mesh)) {}

  std::optional<Location<Cell>> find(const MeshData<Cell>& mesh, const Position& x) const {
    return nearest_within(mesh, x, mesh.rounding);
  }

  /// The nearest place within `reach`, searching ever further.
  std::optional<Location<Cell>> find_near(const MeshData<Cell>& mesh, const Position& x, double reach) const {
    for (int halvings = 12; halvings >= 0; --halvings) {
      if (const auto found = nearest_within(mesh, x, std::ldexp(reach, -halvings))) return found;
    }
    return std::nullopt;
  }

 private:
  std::optional<Location<Cell>> nearest_within(const MeshData<Cell>& mesh, const Position& x,
                                               double margin) const {
    std::optional<Location<Cell>> nearest;
    double least_distance = std::numeric_limits<double>::max();
    tree_.for_each_candidate(x, margin,
                             [&](int cell) { try_cell(mesh, cell, x, margin, least_distance, nearest); });
    return nearest;
  }

  static void try_cell(const MeshData<Cell>& mesh, int cell, const Position& x, double margin,
                       double& least_distance, std::optional<Location<Cell>>& nearest) {
    const auto corners = corners_of(mesh.nodes, mesh.cells[cell]);
    const Vector3 offset = padded(x) - corners[0];
    const double size = longest_edge(corners), reach = slack * size + margin;
    if (norm(offset) > size + reach) return;
    std::array<double, Cell::num_vertices> weights = weights_at(corners, offset);
    double total = 0;
    for (double& weight : weights) total += weight = std::max(weight, 0.0);
    Vector3 inside;
    for (int k = 0; k < Cell::num_vertices; ++k)
      inside = inside + (weights[k] /= total) * (corners[k] - corners[0]);
    if (const double distance = norm(inside - offset); distance < least_distance && distance <= reach) {
      least_distance = distance;
      nearest = {cell, weights};
    }
  }

  /// How far outside a cell a point may lie, in cell sizes. A point on a smooth curve or surface
  /// misses the flat cells by much more than rounding.
  static constexpr double slack = Cell::dim < Cell::space_dim ? 0.25 : 1e-7;

  /// Barycentric coordinates, or in a rectangle bilinear ones.
  static std::array<double, Cell::num_vertices> weights_at(const Corners<Cell::num_vertices>& corners,
                                                           const Vector3& offset) {
    if constexpr (SimplexCell<Cell>) {
      const auto gradients = barycentric_gradients(corners);
      std::array<double, Cell::num_vertices> weights{1};
      for (int k = 0; k < Cell::num_vertices; ++k) weights[k] += dot(gradients[k], offset);
      return weights;
    } else {
      const auto along = [&](const Vector3& side) {
        return std::clamp(dot(offset, side) / dot(side, side), 0.0, 1.0);
      };
      return bilinear_weights(along(corners[1] - corners[0]), along(corners[3] - corners[0]));
    }
  }

  static std::vector<BoundingBox<Cell::space_dim>> cell_boxes(const MeshData<Cell>& mesh) {
    std::vector<BoundingBox<Cell::space_dim>> boxes(mesh.cells.size());
    for (std::size_t cell = 0; cell < boxes.size(); ++cell) {
      const auto corners = corners_of(mesh.nodes, mesh.cells[cell]);
      const Vector3 margin = slack * longest_edge(corners) * Vector3{1, 1, 1};
      for (const Vector3& corner : corners) {
        boxes[cell].include(unpadded<Cell::space_dim>(corner - margin));
        boxes[cell].include(unpadded<Cell::space_dim>(corner + margin));
      }
    }
    return boxes;
  }

  BoxTree<Cell::space_dim> tree_;
};

}  // namespace detail

}  // namespace excita
