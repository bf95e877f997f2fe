#pragma once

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

template <class Cell>
concept MeshCell = std::derived_from<Cell, Simplex<Cell::dim, Cell::space_dim>>;

}  // namespace excita
