#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include "excita/mesh/detail/connected_nodes.hpp"
#include "excita/mesh/detail/orientation.hpp"
#include "excita/observe/detail/parts/sorted_rows.hpp"

namespace excita::detail {

/// For each triangle, the lowest that a chain of common edges joins it to.
template <MeshCell Cell>
EXCITA_RARE std::vector<int> pieces_by_edges(const Mesh<Cell>& mesh) {
  std::vector<Numbered<2>> sides;
  for (int cell = 0; cell < mesh.num_cells(); ++cell) {
    const auto& nodes = mesh.cells()[cell];
    for (int k = 0; k < 3; ++k) sides.push_back({sorted(std::array{nodes[k], nodes[(k + 1) % 3]}), cell});
  }
  std::sort(sides.begin(), sides.end());
  std::vector<std::array<int, 2>> joints;
  for (std::size_t k = 1; k < sides.size(); ++k) {
    if (sides[k].vertices == sides[k - 1].vertices) joints.push_back({sides[k - 1].number, sides[k].number});
  }
  return lowest_connected(mesh.num_cells(), joints);
}

/// What tells the upper side of a piece of surface, as sums over its triangles.
struct SurfaceMoments {
  double area = 0, volume = 0;
  Vector3 middle{}, facing{};

  /// By the rule of Orientation.
  int upwards() const {
    const double enclosed = (volume - dot(facing, middle) / area) / std::sqrt(area);
    for (const double measure : {enclosed, facing.z, facing.y, facing.x}) {
      if (std::abs(measure) >= 1e-6 * area) return measure > 0 ? 1 : -1;
    }
    return 1;
  }
};

/// Orientation's signs, also on a part. Each rank orients its pieces of a surface, and the triangles that
/// several hold tell which pieces agree.
template <MeshCell Cell>
EXCITA_RARE std::vector<int> whole_orientation(const Mesh<Cell>& mesh) {
  std::vector<int> signs = Orientation<Cell>(mesh).signs();
  if constexpr (Cell::space_dim == 3) {
    if (!mesh.is_part()) return signs;
    std::vector<int> piece_of = pieces_by_edges(mesh);
    int own_pieces = 0;
    for (int cell = 0; cell < mesh.num_cells(); ++cell)
      piece_of[cell] = piece_of[cell] == cell ? own_pieces++ : piece_of[piece_of[cell]];
    int first = 0, pieces = 0;
    const double rank = mesh.part()->ranks->rank();
    for (const auto& [other, count] : sorted_rows_of_all<2>(mesh, {{rank, 1.0 * own_pieces}}))
      first += other < rank ? static_cast<int>(count) : 0, pieces += static_cast<int>(count);
    NumberRows<3> shared;
    for (int cell = 0; cell < mesh.num_cells(); ++cell) {
      piece_of[cell] += first;
      if (!std::ranges::all_of(mesh.cells()[cell], [&](int node) { return mesh.owns_node(node); }))
        shared.push_back({static_cast<double>(mesh.whole_cell(cell)), 1.0 * piece_of[cell], 1.0 * signs[cell]});
    }
    shared = sorted_rows_of_all(mesh, std::move(shared));
    // Piece p has the faces 2 p and 2 p + 1.
    std::vector<std::array<int, 2>> joints;
    for (std::size_t k = 1; k < shared.size(); ++k) {
      if (shared[k][0] != shared[k - 1][0]) continue;
      const int a = 2 * static_cast<int>(shared[k - 1][1]), b = 2 * static_cast<int>(shared[k][1]);
      const int turned = shared[k][2] != shared[k - 1][2] ? 1 : 0;
      joints.push_back({a, b + turned}), joints.push_back({a + 1, b + 1 - turned});
    }
    const std::vector<int> face_of = lowest_connected(2 * Index{pieces}, joints);
    std::vector<double> sums(8 * static_cast<std::size_t>(pieces));
    const auto sums_at = [&](int cell) { return &sums[8 * (face_of[2 * Index{piece_of[cell]}] / Index{2})]; };
    for (int cell = 0; cell < mesh.num_cells(); ++cell) {
      signs[cell] *= face_of[2 * Index{piece_of[cell]}] % 2 == 0 ? 1 : -1;
      if (!mesh.owns_cell(cell)) continue;
      const auto p = mesh.corners(mesh.cells()[cell]);
      const Vector3 normal = signs[cell] * cross(p[1] - p[0], p[2] - p[0]),
                    x = padded(mesh.centroid(cell)) - padded(mesh.bounds().lower);
      double* sum = sums_at(cell);
      sum[0] += mesh.cell_measure(cell), sum[1] += dot(normal, x);
      for (int axis = 0; axis < 3; ++axis)
        sum[2 + axis] += mesh.cell_measure(cell) * x[axis], sum[5 + axis] += normal[axis];
    }
    combine_over_parts(mesh, Combination::sum, sums);
    for (int cell = 0; cell < mesh.num_cells(); ++cell) {
      const double* s = sums_at(cell);
      signs[cell] *= SurfaceMoments{s[0], s[1], {s[2], s[3], s[4]}, {s[5], s[6], s[7]}}.upwards();
    }
  }
  return signs;
}

}  // namespace excita::detail
