#pragma once

#include <cmath>

#include "excita/mesh/detail/quadrature.hpp"
#include "excita/mesh/facets.hpp"

namespace excita::detail {

/// Facet k of a cell, as the cell sees it. In a simplex it lies opposite vertex k.
template <MeshCell Cell>
struct CellSide {
  CellSide(const Mesh<Cell>& mesh, Index cell, int k)
      : corners(mesh.corners(facet_of<Cell>(mesh.cells()[cell], k))), measure(simplex_measure(corners)) {
    for (const Vector3& corner : corners) centre = centre + 1.0 / Cell::dim * corner;
    if constexpr (SimplexCell<Cell>) {
      normal = -1 * barycentric_gradients(mesh.corners(mesh.cells()[cell]))[k];
    } else {
      normal = centre - padded(mesh.centroid(cell));
    }
    normal = 1 / norm(normal) * normal;
  }

  /// The integral over the facet of field(x) . normal, by a rule of degree 5.
  template <class VectorField>
  double flux_of(const VectorField& field) const {
    if constexpr (Cell::dim == 1) {
      return dot(field(centre), normal);
    } else {
      static const auto rule = quadrature_rule<Cell::dim>();
      double sum = 0;
      for (const auto& [weights, weight] : rule) {
        Vector3 x;
        for (int k = 0; k < Cell::dim; ++k) x = x + weights[k] * corners[k];
        sum += weight * dot(field(x), normal);
      }
      return measure * sum;
    }
  }

  Corners<Cell::dim> corners;
  double measure;
  Vector3 centre, normal;  ///< The normal points out of the cell, and along a curve or surface.
};

/// The point at one distance from all of a cell's vertices. It lies on the normal through each facet's own.
template <MeshCell Cell>
Vector3 circumcentre(const Mesh<Cell>& mesh, Index cell) {
  if constexpr (SimplexCell<Cell>) {
    const auto corners = mesh.corners(mesh.cells()[cell]), gradients = barycentric_gradients(corners);
    Vector3 offset;
    for (int k = 1; k < Cell::num_vertices; ++k)
      offset = offset + dot(corners[k] - corners[0], corners[k] - corners[0]) / 2 * gradients[k];
    return corners[0] + offset;
  } else {
    return padded(mesh.centroid(cell));
  }
}

}  // namespace excita::detail
