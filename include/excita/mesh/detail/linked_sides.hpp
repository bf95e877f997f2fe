#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <optional>
#include <vector>

#include "excita/mesh/facets.hpp"

// What follows from a mesh's periodic links.
namespace excita::detail {

/// The axes along which the links join whole opposite sides, if they do nothing else.
template <MeshCell Cell>
EXCITA_RARE std::optional<std::array<bool, Cell::space_dim>> linked_axes(const Mesh<Cell>& mesh) {
  std::array<bool, Cell::space_dim> axes{};
  const double tolerance = 1e-6 * mesh.bounds().longest_extent();
  std::vector<bool> is_linked(mesh.num_nodes());
  for (const auto& [copy, original] : mesh.data().periodic_links) {
    is_linked[copy] = is_linked[original] = true;
    for (int axis = 0; axis < Cell::space_dim; ++axis) {
      const double shift = std::abs(mesh.nodes()[copy][axis] - mesh.nodes()[original][axis]);
      if (shift <= tolerance) continue;
      if (shift < mesh.bounds().extent(axis) - tolerance) return std::nullopt;
      axes[axis] = true;
    }
  }
  for (Index node = 0; node < mesh.num_nodes(); ++node) {
    for (int axis = 0; axis < Cell::space_dim; ++axis) {
      if (axes[axis] && !is_linked[node] && mesh.nodes()[node][axis] < mesh.bounds().lower[axis] + tolerance)
        return std::nullopt;
    }
  }
  return axes;
}

/// A facet in terms of the originals of its nodes.
template <std::size_t Count>
Numbered<Count> image_of(std::array<int, Count> facet, const std::vector<int>& original) {
  for (int& node : facet) node = original[node];
  return {sorted(facet), 0};
}

/// In order, the images that two outer facets share.
template <MeshCell Cell>
EXCITA_RARE Buffer<Numbered<Cell::dim>> linked_facets(const Mesh<Cell>& mesh,
                                                      const std::vector<int>& original) {
  Buffer<Numbered<Cell::dim>> images, shared;
  for (const auto& facet : outer_facets(mesh)) images.push_back(image_of(facet, original));
  std::sort(images.begin(), images.end());
  for (Index k = 1; k < images.size(); ++k) {
    if (images[k].vertices == images[k - 1].vertices) shared.push_back(images[k]);
  }
  return shared;
}

}  // namespace excita::detail
