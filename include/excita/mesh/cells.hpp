#pragma once

#include <array>
#include <concepts>
#include <string_view>

namespace excita {

/// A simplex of dimension Dim whose vertices have SpaceDim coordinates.
template <int Dim, int SpaceDim>
struct Simplex {
  static constexpr int dim = Dim;
  static constexpr int space_dim = SpaceDim;
  static constexpr int num_vertices = Dim + 1;
};

struct Segment : Simplex<1, 1> {
  static constexpr std::string_view name = "Segment";
};
struct Tri : Simplex<2, 2> {
  static constexpr std::string_view name = "Tri";
};
struct Tet : Simplex<3, 3> {
  static constexpr std::string_view name = "Tet";
};
/// A segment of a curve or network in space.
struct Cable : Simplex<1, 3> {
  static constexpr std::string_view name = "Cable";
};
/// A triangle of a surface in space.
struct SurfaceTri : Simplex<2, 3> {
  static constexpr std::string_view name = "SurfaceTri";
};

/// A rectangle in the plane, for finite volumes. Its vertices go round it.
struct Quad {
  static constexpr std::string_view name = "Quad";
  static constexpr int dim = 2, space_dim = 2, num_vertices = 4;
};

namespace detail {

/// Of a Quad's vertices, at the shares s and t of the way from the first to its two neighbours.
constexpr std::array<double, 4> bilinear_weights(double s, double t) {
  return {(1 - s) * (1 - t), s * (1 - t), s * t, (1 - s) * t};
}

}  // namespace detail

template <class Cell>
concept SimplexCell = std::derived_from<Cell, Simplex<Cell::dim, Cell::space_dim>>;

template <class Cell>
concept MeshCell = SimplexCell<Cell> || std::same_as<Cell, Quad>;

}  // namespace excita
