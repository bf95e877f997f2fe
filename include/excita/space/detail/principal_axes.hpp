#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>

#include "excita/mesh/mesh.hpp"

namespace excita::detail {

/// A principal direction of a conductivity within a cell.
struct PrincipalAxis {
  Vector3 direction{};
  double conductivity = 0;
  double spacing =
      0;  ///< The cell's extent along it. For the axes of a regular grid that is the grid's step.

  double coarseness() const { return spacing / std::sqrt(conductivity); }
};

/// The k-th of a sequence that spreads evenly over some items.
inline Index spread_over(Index count, Index k) {
  return static_cast<Index>(std::fmod(std::numbers::phi * static_cast<double>(k), 1) *
                            static_cast<double>(count));
}

/// Unit vectors at right angles that span the cell. They are the coordinates' axes if those do.
template <MeshCell Cell>
std::array<Vector3, Cell::dim> tangents_of(const Corners<Cell::num_vertices>& corners) {
  std::array<Vector3, Cell::dim> tangents{};
  for (int k = 0; k < Cell::dim; ++k) {
    if constexpr (Cell::dim == Cell::space_dim) {
      tangents[k][k] = 1;
    } else {
      const Vector3 edge = corners[k + 1] - corners[0];
      tangents[k] = edge - (k > 0 ? dot(edge, tangents[0]) : 0) * tangents[0];
      tangents[k] = 1 / norm(tangents[k]) * tangents[k];
    }
  }
  return tangents;
}

/// By Jacobi's rotations, which leave the axes as they are where the conductivity is isotropic.
template <MeshCell Cell>
EXCITA_RARE std::array<PrincipalAxis, Cell::dim> principal_axes(const Mesh<Cell>& mesh, Index cell,
                                                                const Tensor<Cell::space_dim>& tensor) {
  const Corners<Cell::num_vertices> corners = mesh.corners(mesh.cells()[cell]);
  std::array<Vector3, Cell::dim> basis = tangents_of<Cell>(corners);
  const auto product = [&](int i, int j) { return dot(basis[i], times(tensor, basis[j])); };
  for (int sweep = 0; sweep < 6; ++sweep) {
    for (int i = 0; i < Cell::dim; ++i) {
      for (int j = 0; j < i; ++j) {
        if (std::abs(product(i, j)) <= 1e-12 * (product(i, i) + product(j, j))) continue;
        const double angle = std::atan2(2 * product(i, j), product(i, i) - product(j, j)) / 2;
        const Vector3 first = basis[i], second = basis[j];
        basis[i] = std::cos(angle) * first + std::sin(angle) * second;
        basis[j] = std::cos(angle) * second - std::sin(angle) * first;
      }
    }
  }
  std::array<PrincipalAxis, Cell::dim> axes;
  for (int k = 0; k < Cell::dim; ++k) {
    axes[k] = {basis[k], product(k, k)};
    for (const Vector3& a : corners) {
      for (const Vector3& b : corners) axes[k].spacing = std::max(axes[k].spacing, dot(a - b, basis[k]));
    }
  }
  return axes;
}

}  // namespace excita::detail
