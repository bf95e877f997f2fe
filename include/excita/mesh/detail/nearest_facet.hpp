#pragma once

#include <array>
#include <limits>
#include <vector>

#include "excita/mesh/detail/nearest_point.hpp"
#include "excita/mesh/mesh.hpp"

namespace excita::detail {

/// A point on a facet: its nodes, their weights, and how far it lies from the point that was asked for.
template <SimplexCell Cell>
struct OnFacet {
  typename Mesh<Cell>::Facet nodes{};
  std::array<double, Cell::dim> weights{};
  Vector3 position{};
  double distance = std::numeric_limits<double>::infinity();
};

/// It tries every facet, and so suits a few points.
template <SimplexCell Cell>
OnFacet<Cell> nearest_on_facets(const Mesh<Cell>& mesh, const std::vector<typename Mesh<Cell>::Facet>& facets,
                                const Vector3& x) {
  OnFacet<Cell> nearest;
  for (const auto& facet : facets) {
    const auto corners = mesh.corners(facet);
    if (norm(x - corners[0]) - longest_edge(corners) > nearest.distance) continue;
    OnFacet<Cell> here{facet, {1}, corners[0]};
    if constexpr (Cell::dim > 1) {
      here.position = nearest_point(corners, x);
      const auto gradients = barycentric_gradients(corners);
      for (int k = 0; k < Cell::dim; ++k) here.weights[k] += dot(gradients[k], here.position - corners[0]);
    }
    here.distance = norm(here.position - x);
    if (here.distance < nearest.distance) nearest = here;
  }
  return nearest;
}

}  // namespace excita::detail
