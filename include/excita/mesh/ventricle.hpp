#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <numbers>
#include <utility>
#include <vector>

#include "excita/core/detail/memory.hpp"
#include "excita/mesh/facets.hpp"

namespace excita {

/// The wall between two ellipsoids around the z axis, with its apex below, cut off at the base. In cm.
struct VentricleShape {
  double radius = 0.7;  ///< The inner one's short semi-axes,
  double length = 1.7;  ///< and its long one.
  double wall = 0.3;    ///< What the outer one adds to each.
  double base = 0.5;    ///< The height of the cut.
};

namespace detail {

/// Rings of nodes around the axis make a surface of triangles. Its copies through the wall bound prisms.
template <std::same_as<Tet> Cell>
class VentricleBuilder {
 public:
  VentricleBuilder(double edge, const VentricleShape& shape) : shape_(shape) {
    check(edge);
    place_rings(edge);
    // As high as regular tetrahedra would be.
    layers_ = std::max(1, static_cast<int>(std::lround(shape.wall / (std::sqrt(2.0 / 3) * edge))));
    need_of_mesh<Cell>(3 * layers_ * std::ssize(triangles_)).require();
    for (int layer = 0; layer <= layers_; ++layer) {
      for (const auto& [height, turn] : surface_)
        data_.nodes.push_back(position(height, turn, 1.0 * layer / layers_));
    }
    for (const auto& triangle : triangles_) extrude(sorted(triangle));
    tag_boundaries();
  }

  Mesh<Cell> mesh() && { return Mesh<Cell>(std::move(data_)); }

 private:
  void check(double edge) const {
    require_positive("The ventricle's edge length", edge, "A usual value is 0.1.");
    for (const double size : {shape_.radius, shape_.length, shape_.wall})
      require_positive("A size of the ventricle", size,
                       "Usual values are .radius = 0.7, .length = 1.7 and .wall = 0.3.");
    require_positive("The ventricle's length minus the size of its base's height",
                     shape_.length - std::abs(shape_.base), "The base must cut the cavity.");
    const double outer = std::max(shape_.radius, shape_.length) + shape_.wall;
    if (300 * (outer / edge) * (outer / edge) * (shape_.wall / edge + 1) > std::numeric_limits<int>::max())
      throw InvalidInput("A ventricle with edges of ", edge,
                         " is too large for 32-bit indices. Ask for longer ones.");
  }

  /// All three run from 0 to 1: apex to base, around the axis, inside to outside.
  Point<3> position(double height, double turn, double depth) const {
    const double a = shape_.radius + depth * shape_.wall, c = shape_.length + depth * shape_.wall;
    const double polar = height * std::acos(-shape_.base / c), azimuth = 2 * std::numbers::pi * turn;
    return {a * std::sin(polar) * std::cos(azimuth), a * std::sin(polar) * std::sin(azimuth),
            height == 1 ? shape_.base : -c * std::cos(polar)};
  }

  /// Evenly along the middle of the wall.
  void place_rings(double edge) {
    constexpr int pieces = 4096;
    std::vector<double> arc{0};
    for (int k = 0; k < pieces; ++k)
      arc.push_back(arc.back() + norm(padded(position((k + 1.0) / pieces, 0, 0.5)) -
                                      padded(position(1.0 * k / pieces, 0, 0.5))));
    const int rings = std::max(2, static_cast<int>(std::lround(arc.back() / edge)));
    surface_.push_back({0, 0});
    for (int ring = 1; ring <= rings; ++ring) {
      const double reach = arc.back() * ring / rings;
      const auto after = std::lower_bound(arc.begin() + 1, arc.end() - 1, reach);
      const double place = static_cast<double>(after - arc.begin()) - (*after - reach) / (*after - after[-1]);
      const double height = ring == rings ? 1 : place / pieces;
      add_ring(height, std::max(6, static_cast<int>(std::lround(2 * std::numbers::pi *
                                                                position(height, 0, 0.5)[0] / edge))));
    }
  }

  /// Joins it to the last one, going on along whichever lags.
  void add_ring(double height, int count) {
    const int below = std::exchange(last_ring_, static_cast<int>(surface_.size())),
              before = last_ring_ - below;
    for (int k = 0; k < count; ++k) surface_.push_back({height, 1.0 * k / count});
    for (int i = before == 1 ? 1 : 0, j = 0; i < before || j < count;) {
      const int lower = below + i % before, upper = last_ring_ + j % count;
      const bool lower_lags = j == count || (i < before && (2.0 * i + 1) * count < (2.0 * j + 1) * before);
      triangles_.push_back({lower, upper, lower_lags ? below + ++i % before : last_ring_ + ++j % count});
    }
  }

  /// With the vertices in order, neighbouring prisms cut their common side alike.
  void extrude(const std::array<int, 3>& triangle) {
    const int up = static_cast<int>(surface_.size());
    for (int layer = 0; layer < layers_; ++layer) {
      const int a = triangle[0] + layer * up, b = triangle[1] + layer * up, c = triangle[2] + layer * up;
      for (std::array<int, 4> cell :
           {std::array{a, b, c, c + up}, {a, b, b + up, c + up}, {a, a + up, b + up, c + up}}) {
        const Corners<4> p = corners_of(data_.nodes, cell);
        if (dot(cross(p[1] - p[0], p[2] - p[0]), p[3] - p[0]) < 0) std::swap(cell[2], cell[3]);
        data_.cells.push_back(cell);
      }
    }
  }

  void tag_boundaries() {
    data_.boundaries = {{1, "endocardium"}, {2, "epicardium"}, {3, "base"}};
    const int up = static_cast<int>(surface_.size());
    for_each_facet<Cell>(data_.cells, [&](const std::array<int, 3>& facet) {
      if (facet[2] < up) data_.boundaries[0].members.push_back(facet);
      if (facet[0] >= layers_ * up) data_.boundaries[1].members.push_back(facet);
      if (std::min({facet[0] % up, facet[1] % up, facet[2] % up}) >= last_ring_)
        data_.boundaries[2].members.push_back(facet);
    });
  }

  VentricleShape shape_;
  std::vector<std::array<double, 2>> surface_;  // height and turn
  std::vector<std::array<int, 3>> triangles_;
  int last_ring_ = 0, layers_ = 1;  // the first node of that ring
  MeshData<Cell> data_;
};

}  // namespace detail

/// An idealised left ventricle with nodes about `edge` apart, and the boundaries "endocardium", "epicardium"
/// and "base". Meshes of different edges are not nested.
template <std::same_as<Tet> Cell = Tet>
EXCITA_ENTRY Mesh<Cell> ventricle_mesh(double edge, const VentricleShape& shape = {}) try {
  return detail::VentricleBuilder<Cell>(edge, shape).mesh();
} catch (...) {
  // It has more cells than this.
  detail::need_of_mesh<Cell>(std::llround(shape.radius * shape.length * shape.wall / (edge * edge * edge)))
      .rethrow();
}

}  // namespace excita
