#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>
#include <numeric>

#include "excita/io/detail/picture/raster.hpp"
#include "excita/mesh/facets.hpp"
#include "excita/space/field.hpp"

namespace excita {

/// From where a mesh in space is seen, in degrees. Zero for both looks along y with z up.
struct Camera {
  double azimuth = 30;    ///< Around the z axis.
  double elevation = 30;  ///< Above the xy plane.
};

namespace detail {

/// Right, up, and away from the viewer.
inline std::array<Vector3, 3> screen_axes(const Camera& camera) {
  const double turn = camera.azimuth * std::numbers::pi / 180,
               lift = camera.elevation * std::numbers::pi / 180;
  const Vector3 right{std::cos(turn), std::sin(turn), 0};
  const Vector3 away{-std::sin(turn) * std::cos(lift), std::cos(turn) * std::cos(lift), -std::sin(lift)};
  return {right, cross(right, away), away};
}

/// Draws a field: on an interval as a graph between `range`, in the plane as it is, in space as a
/// shaded view from outside. The longer side has `size` pixels.
template <FiniteElementSpace Space>
class FieldView {
 public:
  FieldView(const Field<Space>& field, const std::array<double, 2>& range, const Camera& camera, int size)
      : field_(field), range_(range), axes_(screen_axes(camera)) {
    for (const auto& x : mesh().nodes()) {
      for (const double value : range) box_.include(unpadded<3>(project(x, value)));
    }
    // A cable seen end-on has no extent on the screen.
    scale_ = size / std::max({box_.extent(0), box_.extent(1), 1e-3 * box_.extent(2)});
  }

  Raster raster() const {
    const auto pixels = [&](int axis) {
      return std::max(1, static_cast<int>(std::lround(scale_ * box_.extent(axis)))) + 2 * border;
    };
    Raster raster(pixels(0), pixels(1));
    if constexpr (Cell::dim == 3) {
      for_each_outer_facet(mesh(), [&](Index cell, int opposite) {
        draw<3>(raster, cell, {(opposite + 1) % 4, (opposite + 2) % 4, (opposite + 3) % 4});
      });
    } else if constexpr (!SimplexCell<Cell>) {
      for (Index cell = 0; cell < mesh().num_cells(); ++cell)
        draw<3>(raster, cell, {0, 1, 2}), draw<3>(raster, cell, {0, 2, 3});
    } else {
      std::array<int, Cell::num_vertices> all{};
      std::iota(all.begin(), all.end(), 0);
      for (Index cell = 0; cell < mesh().num_cells(); ++cell) draw(raster, cell, all);
    }
    return raster;
  }

 private:
  using Cell = typename Space::Cell;
  static constexpr int border = Cell::dim == 1 ? 2 : 0;

  const Mesh<Cell>& mesh() const { return field_.space().mesh(); }

  Vector3 project(const Point<Cell::space_dim>& x, double value) const {
    if constexpr (Cell::space_dim == 1) {
      const double share = std::clamp((value - range_[0]) / (range_[1] - range_[0]), 0.0, 1.0);
      return {x[0], 0.5 * mesh().bounds().extent(0) * (is_finite(share) ? share : 0), 0};
    } else if constexpr (Cell::space_dim == 2) {
      return {x[0], x[1], 0};
    } else {
      return {dot(axes_[0], padded(x)), dot(axes_[1], padded(x)), dot(axes_[2], padded(x))};
    }
  }

  using Place = Location<Cell>;

  /// A segment or triangle on some of a cell's vertices.
  template <std::size_t Count>
  void draw(Raster& raster, Index cell, const std::array<int, Count>& corners) const {
    std::array<Place, Count> places{};
    for (std::size_t k = 0; k < Count; ++k) {
      places[k].cell = cell;
      places[k].barycentric[corners[k]] = 1;
    }
    const bool is_curved = field_.space().values_on_cell(cell).size() > Cell::num_vertices;
    draw_halved(raster, places, is_curved ? 2 : 0);
  }

  template <std::size_t Count>
  void draw_halved(Raster& raster, const std::array<Place, Count>& places, int halvings) const {
    if (halvings == 0) return draw_flat(raster, places);
    const auto between = [&](std::size_t i, std::size_t j) {
      Place middle = places[i];
      for (int k = 0; k < Cell::num_vertices; ++k)
        middle.barycentric[k] = (places[i].barycentric[k] + places[j].barycentric[k]) / 2;
      return middle;
    };
    for (std::size_t corner = 0; corner < Count; ++corner) {
      std::array<Place, Count> part{};
      for (std::size_t k = 0; k < Count; ++k) part[k] = between(corner, k);
      draw_halved(raster, part, halvings - 1);
    }
    if constexpr (Count == 3)
      draw_halved<3>(raster, {between(0, 1), between(1, 2), between(2, 0)}, halvings - 1);
  }

  template <std::size_t Count>
  void draw_flat(Raster& raster, const std::array<Place, Count>& places) const {
    std::array<Raster::Vertex, Count> vertices{};
    Corners<Count> seen;
    for (std::size_t k = 0; k < Count; ++k) {
      const double value = field_.at(places[k]);
      seen[k] = project(mesh().position(places[k]), value);
      vertices[k] = {border + scale_ * (seen[k][0] - box_.lower[0]),
                     border + scale_ * (box_.upper[1] - seen[k][1]), seen[k][2], value};
    }
    double light = 1;
    if constexpr (Count == 3 && Cell::space_dim == 3) {
      const Vector3 normal = cross(seen[1] - seen[0], seen[2] - seen[0]), lamp{0.28, -0.36, 0.89};
      light = 0.55 + 0.45 * std::abs(dot(normal, lamp)) / norm(normal);
    }
    raster.draw(vertices, std::min(light, 1.0));
  }

  const Field<Space>& field_;
  std::array<double, 2> range_;
  std::array<Vector3, 3> axes_;
  BoundingBox<3> box_;
  double scale_;
};

}  // namespace detail

}  // namespace excita
