#pragma once

#include <array>
#include <concepts>

#include "excita/core/detail/memory.hpp"
#include "excita/mesh/generators.hpp"

namespace excita {

/// Equal rectangles, each cut into four triangles at its centre, so that no diagonal is preferred. The
/// corners are numbered and the sides named as by rectangle_mesh(); the centres come after.
template <std::same_as<Tri> Cell = Tri>
Mesh<Cell> crossed_mesh(const Point<2>& lower, const Point<2>& upper, const std::array<Index, 2>& cells) {
  const Index rectangles = detail::Grid<Quad>::check(lower, upper, cells);
  return detail::allocating(detail::need_of_mesh<Cell>(4 * rectangles), [&] {
    MeshData<Cell> data = rectangle_mesh<Cell>(lower, upper, cells).data();
    data.cells.clear();
    const int row = static_cast<int>(cells[0]) + 1;
    for (int j = 0; j < cells[1]; ++j) {
      for (int first = j * row; first < (j + 1) * row - 1; ++first) {
        const std::array<int, 4> corners{first, first + 1, first + row + 1, first + row};
        for (int k = 0; k < 4; ++k)
          data.cells.push_back({corners[k], corners[(k + 1) % 4], static_cast<int>(data.nodes.size())});
        data.nodes.push_back(detail::unpadded<2>(
            0.5 * (detail::padded(data.nodes[corners[0]]) + detail::padded(data.nodes[corners[2]]))));
      }
    }
    return Mesh<Cell>(std::move(data));
  });
}

}  // namespace excita
