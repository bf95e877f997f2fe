#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <optional>
#include <vector>

#include "excita/mesh/facets.hpp"

// What follows from a mesh's periodic links.
namespace excita::detail {

/// The axes along which the links shift nodes across the whole mesh, if they do nothing else.
template <MeshCell Cell>
EXCITA_RARE std::optional<std::array<bool, Cell::space_dim>> linked_axes(const Mesh<Cell>& mesh) {
  std::array<bool, Cell::space_dim> axes{};
  const double tolerance = 1e-6 * mesh.bounds().longest_extent();
  for (const auto& [copy, original] : mesh.data().periodic_links) {
    for (int axis = 0; axis < Cell::space_dim; ++axis) {
      const double shift = std::abs(mesh.nodes()[copy][axis] - mesh.nodes()[original][axis]);
      if (shift <= tolerance) continue;
      if (shift < mesh.bounds().extent(axis) - tolerance) return std::nullopt;
      axes[axis] = true;
    }
  }
  return axes;
}

/// For each node, the lowest of those that a chain of links joins it to.
template <MeshCell Cell>
EXCITA_RARE std::vector<int> linked_originals(const Mesh<Cell>& mesh) {
  std::vector<int> original(mesh.num_nodes());
  std::iota(original.begin(), original.end(), 0);
  const auto root = [&](int node) {
    while (original[node] != node) node = original[node] = original[original[node]];
    return node;
  };
  for (const auto& [first, second] : mesh.data().periodic_links) {
    const int a = root(first), b = root(second);
    original[std::max(a, b)] = std::min(a, b);
  }
  for (int& node : original) node = original[node];
  return original;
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
