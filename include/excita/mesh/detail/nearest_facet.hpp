#pragma once

#include <algorithm>
#include <array>
#include <limits>
#include <vector>

#include "excita/mesh/mesh.hpp"

namespace excita::detail {

/// The barycentric coordinates of the point of a simplex that is nearest to x.
template <std::size_t Vertices>
std::array<double, Vertices> nearest_in_simplex(const Corners<Vertices>& corners, const Vector3& x) {
  std::array<double, Vertices> weights{1};
  if constexpr (Vertices > 1) {
    const auto gradients = barycentric_gradients(corners);
    for (std::size_t k = 0; k < Vertices; ++k) weights[k] += dot(gradients[k], x - corners[0]);
    if (*std::min_element(weights.begin(), weights.end()) >= 0) return weights;
    double least = std::numeric_limits<double>::max();
    for (std::size_t left_out = 0; left_out < Vertices; ++left_out) {
      Corners<Vertices - 1> side;
      for (std::size_t k = 1; k < Vertices; ++k) side[k - 1] = corners[(left_out + k) % Vertices];
      const auto on_side = nearest_in_simplex(side, x);
      Vector3 off = x;
      for (std::size_t k = 0; k < side.size(); ++k) off = off - on_side[k] * side[k];
      if (norm(off) >= least) continue;
      least = norm(off), weights[left_out] = 0;
      for (std::size_t k = 1; k < Vertices; ++k) weights[(left_out + k) % Vertices] = on_side[k - 1];
    }
  }
  return weights;
}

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
    OnFacet<Cell> here{facet, nearest_in_simplex(corners, x)};
    for (int k = 0; k < Cell::dim; ++k) here.position = here.position + here.weights[k] * corners[k];
    here.distance = norm(here.position - x);
    if (here.distance < nearest.distance) nearest = here;
  }
  return nearest;
}

}  // namespace excita::detail
