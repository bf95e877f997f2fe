#pragma once

#include <array>
#include <cmath>

#include "excita/mesh/detail/simplex.hpp"
#include "excita/space/velocity.hpp"

namespace excita::detail {

/// The integrals of div(q phi_j) phi_i over a cell, with q interpolated between its vertices. `diffusion` is
/// the cell's tensor times its diffusivity.
///
/// Past a mesh Peclet number of 1 these make the solution oscillate. With `upwind` the cell then gets the
/// diffusion along the streamlines that brings the number back to 1; without, it is refused.
template <SimplexCell Cell>
EXCITA_RARE std::array<std::array<double, Cell::num_vertices>, Cell::num_vertices> advection_block(
    const Mesh<Cell>& mesh, Index cell, const Velocity<Cell>& velocity, double diffusivity,
    const Tensor<Cell::space_dim>& conductivity, bool upwind) {
  constexpr int vertices = Cell::num_vertices;
  const auto corners = mesh.corners(mesh.cells()[cell]), gradients = barycentric_gradients(corners);
  Corners<vertices> q;
  Vector3 mean;
  double divergence = 0,
         crossings = 0;  // the latter is twice the speed over the cell's length along the flow
  for (int k = 0; k < vertices; ++k) {
    q[k] = velocity.at(mesh, cell, corners[k]);
    mean = mean + 1.0 / vertices * q[k];
    divergence += dot(q[k], gradients[k]);
  }
  Vector3 tangential;
  for (int k = 1; k < vertices; ++k)
    tangential = tangential + dot(mean, gradients[k]) * (corners[k] - corners[0]);
  mean = tangential;
  for (const Vector3& gradient : gradients) crossings += std::abs(dot(mean, gradient));
  const double square = dot(mean, mean);
  const double needed = crossings > 0 ? square / crossings : 0,
               present = crossings > 0 ? diffusivity * dot(mean, times(conductivity, mean)) / square : 0;
  if (!upwind && needed > (1 + 1e-9) * present) {
    throw InvalidInput("The mesh Peclet number is ", needed / present, " in cell ", mesh.cell_number(cell),
                       " at ", coordinates(mesh.centroid(cell)),
                       ", and above 1 linear elements oscillate. Use FiniteVolume<Cell>, refine the mesh, or "
                       "accept added diffusion with ",
                       "P1's option .upwind = true.");
  }
  const double added = needed > present ? (needed - present) / square : 0;
  std::array<std::array<double, vertices>, vertices> block{};
  for (int i = 0; i < vertices; ++i) {
    for (int j = 0; j < vertices; ++j) {
      double entry =
          divergence * mass_share<vertices>(i, j) + added * dot(mean, gradients[i]) * dot(mean, gradients[j]);
      for (int k = 0; k < vertices; ++k) entry += mass_share<vertices>(i, k) * dot(q[k], gradients[j]);
      block[i][j] = mesh.cell_measure(cell) * entry;
    }
  }
  return block;
}

}  // namespace excita::detail
