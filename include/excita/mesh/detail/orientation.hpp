#pragma once

#include <algorithm>
#include <array>
#include <vector>

#include "excita/mesh/facets.hpp"

namespace excita::detail {

/// For each triangle, 1 if its vertices run anticlockwise seen from the mesh's upper side, else -1.
/// In the plane that side is +z. On a surface it is the same for all triangles that edges join, and is
/// the outside of a closed or curved one; of a flat one, the side towards +z, else +y, else +x.
template <MeshCell Cell>
requires(Cell::dim == 2) class Orientation {
 public:
  explicit Orientation(const Mesh<Cell>& mesh) : mesh_(mesh), signs_(mesh.num_cells()) {
    const Buckets<int> around(mesh.num_nodes(), [&](const auto& put) {
      for (int cell = 0; cell < mesh.num_cells(); ++cell) {
        for (const int node : mesh.cells()[cell]) put(node, cell);
      }
    });
    for (int cell = 0; cell < mesh.num_cells(); ++cell) {
      if (signs_[cell] == 0) turn_upwards(spread_from(cell, around));
    }
  }

  std::vector<int> signs() && { return std::move(signs_); }

 private:
  /// Neighbours agree if they run along their common edge in opposite directions.
  std::vector<int> spread_from(int first, const Buckets<int>& around) {
    std::vector<int> piece{first};
    signs_[first] = 1;
    for (std::size_t next = 0; next < piece.size(); ++next) {
      const auto& own = mesh_.cells()[piece[next]];
      for (int edge = 0; edge < 3; ++edge) {
        for (const int cell : around[own[edge]]) {
          const auto& other = mesh_.cells()[cell];
          const auto at = std::find(other.begin(), other.end(), own[(edge + 1) % 3]) - other.begin();
          if (at == 3 || signs_[cell] != 0) continue;
          signs_[cell] = (other[(at + 1) % 3] == own[edge] ? 1 : -1) * signs_[piece[next]];
          piece.push_back(cell);
        }
      }
    }
    return piece;
  }

  void turn_upwards(const std::vector<int>& piece) {
    Vector3 middle, facing;
    double area = 0, volume = 0;
    for (const int cell : piece) {
      middle = middle + mesh_.cell_measure(cell) * padded(mesh_.centroid(cell));
      area += mesh_.cell_measure(cell);
    }
    for (const int cell : piece) {
      const auto p = mesh_.corners(mesh_.cells()[cell]);
      const Vector3 normal = signs_[cell] * cross(p[1] - p[0], p[2] - p[0]);
      facing = facing + 1 / area * normal;
      volume += dot(normal, p[0] - 1 / area * middle) / (area * std::sqrt(area));
    }
    for (const double upwards : {volume, facing.z, facing.y, facing.x}) {
      if (std::abs(upwards) < 1e-6) continue;
      for (const int cell : piece) signs_[cell] *= upwards > 0 ? 1 : -1;
      return;
    }
  }

  const Mesh<Cell>& mesh_;
  std::vector<int> signs_;
};

}  // namespace excita::detail
