#pragma once

#include <algorithm>
#include <array>
#include <cmath>

#include "excita/core/detail/buffer.hpp"
#include "excita/core/warning.hpp"
#include "excita/io/picture_options.hpp"
#include "excita/mesh/mesh.hpp"

namespace excita::detail {

/// A flat convex piece of a tetrahedron. Each corner is given by the weights of the four vertices.
struct Polygon {
  std::array<std::array<double, 4>, 4> corners{};
  int size = 0;
};

/// A solid without what lies on the camera's side of a plane. If the plane is not set, all of it is kept.
class Section {
 public:
  using Vertices = std::array<int, 4>;

  Section() = default;

  /// `away` is the direction in which the camera looks.
  template <MeshCell Cell>
  EXCITA_RARE Section(const Mesh<Cell>& mesh, const CutPlane& cut, const Vector3& away) {
    if (!cut.normal.has_value()) return;
    const auto& box = mesh.bounds();
    const Vector3 given = padded(cut.normal.value()), unit = 1 / norm(given) * given;
    const Vector3 point =
        cut.point.has_value() ? padded(cut.point.value()) : 0.5 * (padded(box.lower) + padded(box.upper));
    const Vector3 inwards = (dot(unit, away) > edge_on ? 1 : -1) * unit;
    bool removes = false, crosses = false;
    for (const Point<3>& x : mesh.nodes()) {
      // Planes often run along the faces of a grid, where rounding must not decide the side.
      const double depth = dot(inwards, padded(x) - point);
      depths_.push_back(std::abs(depth) > 1e-10 * box.longest_extent() ? depth : 0);
      removes = removes || depths_.back() < 0;
    }
    for (const Vertices& cell : mesh.cells()) crosses = crosses || face_in(cell).size > 0;
    if (!holds_anywhere(mesh, removes) || !holds_anywhere(mesh, crosses)) {
      throw InvalidInput("A picture's cut through ", coordinates(unpadded<3>(point)), " with the normal ",
                         coordinates(cut.normal.value()), " misses the solid, which reaches from ",
                         box.describe(), ". Give a .point inside it.");
    }
    if (std::abs(dot(unit, away)) <= edge_on && speaks_for_all(mesh))
      warn("A picture's cut is seen edge-on, so the field on it does not show. Turn the .camera.");
  }

  bool is_cut() const { return !depths_.empty(); }
  bool keeps(Index node) const { return !is_cut() || depths_[node] > 0; }

  /// What is kept of the facet opposite a vertex.
  EXCITA_RARE Polygon kept_of_facet(const Vertices& cell, int opposite) const {
    Polygon polygon;
    for (int k = 0; k < 3; ++k) {
      const int from = (opposite + 1 + k) % 4, to = (opposite + 1 + (k + 1) % 3) % 4;
      if (keeps(cell[from])) polygon.corners[polygon.size++][from] = 1;
      add_crossing(polygon, cell, from, to);
    }
    return polygon;
  }

  /// Where the plane meets a cell.
  [[gnu::noinline]] Polygon face_in(const Vertices& cell) const {
    Polygon polygon;
    for (int from = 0; from < 4; ++from) {
      if (!keeps(cell[from])) continue;
      for (int to = 0; to < 4; ++to) add_crossing(polygon, cell, from, to);
    }
    // Four crossings are found in the order of a Z.
    if (polygon.size == 4) std::swap(polygon.corners[2], polygon.corners[3]);
    return polygon;
  }

 private:
  static constexpr double edge_on = 1e-9;

  void add_crossing(Polygon& polygon, const Vertices& cell, int from, int to) const {
    if (keeps(cell[from]) == keeps(cell[to])) return;
    auto& corner = polygon.corners[polygon.size++];
    corner[to] = depths_[cell[from]] / (depths_[cell[from]] - depths_[cell[to]]);
    corner[from] = 1 - corner[to];
  }

  Buffer<double> depths_;  // of each node behind the plane
};

}  // namespace excita::detail
