#pragma once

#include <algorithm>
#include <excita/mesh/generators.hpp>
#include <random>

/// The mesh with each node moved to map(node), in a space of any dimension.
template <class To, class From, class Map>
excita::Mesh<To> mapped(const excita::Mesh<From>& mesh, const Map& map) {
  excita::MeshData<To> data{.cells = mesh.cells(), .boundaries = mesh.boundaries()};
  for (const auto& x : mesh.nodes()) data.nodes.push_back(map(x));
  return excita::Mesh<To>(data);
}

/// A unit cube in which a seventh of the tetrahedra are split around their centroid.
inline excita::Mesh<excita::Tet> irregular_box(int cells) {
  std::mt19937 random(1);
  const auto regular = excita::box_mesh({0, 0, 0}, {1, 1, 1}, {cells, cells, cells});
  auto data = regular.data();
  for (excita::Index cell = 0; cell < regular.num_cells(); ++cell) {
    if (random() % 7 != 0) continue;
    for (int k = 0; k < 4; ++k) {
      auto part = regular.cells()[cell];
      part[k] = static_cast<int>(data.nodes.size());
      (k == 0 ? data.cells[cell] : data.cells.emplace_back()) = part;
    }
    data.nodes.push_back(regular.centroid(cell));
  }
  return excita::Mesh<excita::Tet>(data);
}

/// A rectangle with random diagonals, shaken inner nodes, and nodes in a random order.
inline excita::Mesh<excita::Tri> irregular_rectangle(double side, int cells, unsigned seed = 1) {
  std::mt19937 random(seed);
  auto data = excita::rectangle_mesh({0, 0}, {side, side}, {cells, cells}).data();
  for (int j = 0; j < cells; ++j) {
    for (int i = 0; i < cells; ++i) {
      const int low = j * (cells + 1) + i, high = low + cells + 1;
      for (int axis = 0; axis < 2 && i > 0 && j > 0; ++axis) {
        data.nodes[low][axis] += side / cells * (static_cast<double>(random() % 401) / 1000 - 0.2);
      }
      if (random() % 2 == 0) continue;
      data.cells[2 * (j * cells + i)] = {low, low + 1, high};
      data.cells[2 * (j * cells + i) + 1] = {low + 1, high + 1, high};
    }
  }
  std::vector<int> position(data.nodes.size());
  std::iota(position.begin(), position.end(), 0);
  for (std::size_t k = 1; k < position.size(); ++k) std::swap(position[k], position[random() % (k + 1)]);
  const auto nodes = data.nodes;
  for (std::size_t k = 0; k < nodes.size(); ++k) data.nodes[position[k]] = nodes[k];
  for (auto& cell : data.cells) {
    for (int& node : cell) node = position[node];
  }
  for (auto& side_group : data.boundaries) {
    for (auto& facet : side_group.members) facet = {position[facet[0]], position[facet[1]]};
  }
  return excita::Mesh<excita::Tri>(data);
}
