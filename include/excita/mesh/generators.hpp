#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <functional>
#include <limits>
#include <numeric>
#include <string>
#include <vector>

#include "excita/mesh/facets.hpp"
#include "excita/mesh/mesh.hpp"

// Regular meshes. Nodes run along x first. The sides are named "xmin", "xmax", "ymin", ... and tagged 1, 2,
// 3, ...
namespace excita {

namespace detail {

/// Some consecutive layers of a grid along one axis.
struct LayerRange {
  Index begin = 0, end = 0;

  Index size() const { return end - begin; }
};

/// A box of equal bricks, whole or each cut into Dim! simplices around its rising diagonal (Kuhn 1960).
template <MeshCell Cell>
class Grid {
 public:
  static constexpr int dim = Cell::dim;

  /// Only the bricks in the window are made.
  Grid(const Point<dim>& lower, const Point<dim>& upper, const std::array<Index, dim>& bricks,
       const std::array<LayerRange, dim>& window)
      : bricks_(bricks), window_(window) {
    for (int axis = 0; axis < dim; ++axis)
      stride_[axis + 1] = stride_[axis] * static_cast<int>(window[axis].size() + 1);
    data_.nodes.resize(stride_[dim]);
    for (int node = 0; node < stride_[dim]; ++node) {
      bool starts_brick = true;
      for (int axis = 0; axis < dim; ++axis) {
        const Index layer = layer_of(node, axis);
        const double offset = (upper[axis] - lower[axis]) * static_cast<double>(layer);
        data_.nodes[node][axis] =
            layer == bricks[axis] ? upper[axis] : lower[axis] + offset / static_cast<double>(bricks[axis]);
        starts_brick = starts_brick && layer < window[axis].end;
      }
      if constexpr (SimplexCell<Cell>) {
        if (starts_brick) cut_brick(node);
      } else if (starts_brick) {
        data_.cells.push_back({node, node + 1, node + 1 + stride_[1], node + stride_[1]});
      }
    }
    tag_sides();
  }

  MeshData<Cell> data() && { return std::move(data_); }

  static Index count_bricks(const std::array<Index, dim>& bricks) {
    return std::accumulate(bricks.begin(), bricks.end(), Index{1}, std::multiplies());
  }

  static Index count_cells(const std::array<Index, dim>& bricks) {
    return count_bricks(bricks) * (!SimplexCell<Cell> ? 1 : dim == 3 ? 6 : dim);
  }

  EXCITA_RARE static void check_box(const Point<dim>& lower, const Point<dim>& upper,
                                    const std::array<Index, dim>& bricks) {
    for (int axis = 0; axis < dim; ++axis) {
      const char name = "xyz"[axis];
      require_positive(text("The mesh's extent along ", name), upper[axis] - lower[axis],
                       "Give the lower corner first, then the upper.");
      if (bricks[axis] < 1) {
        throw InvalidInput("The mesh has ", bricks[axis], " cells along ", name, ". Ask for at least one.");
      }
    }
  }

  /// Returns the number of cells.
  EXCITA_RARE static Index check(const Point<dim>& lower, const Point<dim>& upper,
                                 const std::array<Index, dim>& bricks) {
    check_box(lower, upper, bricks);
    double entries = dim * dim + dim + 3;
    for (const Index count : bricks) entries *= static_cast<double>(count) + 1;
    if (entries > std::numeric_limits<int>::max()) {
      throw InvalidInput("A mesh of ", listed(bricks), " cells along its axes is too large for 32-bit ",
                         "matrix indices. Ask for fewer cells.");
    }
    return count_cells(bricks);
  }

 private:
  Index layer_of(int node, int axis) const {
    return window_[axis].begin + node / stride_[axis] % (window_[axis].size() + 1);
  }

  /// One simplex for each order in which a walk across the brick can take the axes.
  void cut_brick(int origin) {
    std::array<int, dim> axes{};
    std::iota(axes.begin(), axes.end(), 0);
    do {
      typename Mesh<Cell>::Vertices cell{origin};
      int inversions = 0;
      for (int k = 0; k < dim; ++k) {
        cell[k + 1] = cell[k] + stride_[axes[k]];
        for (int j = 0; j < k; ++j) inversions += axes[j] > axes[k] ? 1 : 0;
      }
      if (inversions % 2 == 1) std::swap(cell[dim - 1], cell[dim]);  // positive orientation
      data_.cells.push_back(cell);
    } while (std::next_permutation(axes.begin(), axes.end()));
  }

  void tag_sides() {
    for (int side = 0; side < 2 * dim; ++side) {
      data_.boundaries.push_back({side + 1, text("xyz"[side / 2], side % 2 == 0 ? "min" : "max")});
    }
    Buffer<unsigned char> sides_of(stride_[dim]);  // a bit for each side
    for (int node = 0; node < stride_[dim]; ++node) {
      for (int side = 0; side < 2 * dim; ++side) {
        if (layer_of(node, side / 2) == side % 2 * bricks_[side / 2]) sides_of[node] |= 1 << side;
      }
    }
    for_each_facet<Cell>(data_.cells, [&](const auto& facet) {
      unsigned common = ~0U;
      for (const int node : facet) common &= sides_of[node];
      if (common != 0) data_.boundaries[std::countr_zero(common)].members.push_back(facet);
    });
  }

  std::array<Index, dim> bricks_;
  std::array<LayerRange, dim> window_;
  std::array<int, dim + 1> stride_{1};
  MeshData<Cell> data_;
};

template <MeshCell Cell>
EXCITA_ENTRY Mesh<Cell> grid_mesh(const Point<Cell::dim>& lower, const Point<Cell::dim>& upper,
                                  const std::array<Index, Cell::dim>& bricks) {
  std::array<LayerRange, Cell::dim> all{};
  for (int axis = 0; axis < Cell::dim; ++axis) all[axis].end = bricks[axis];
  return allocating(need_of_mesh<Cell>(Grid<Cell>::check(lower, upper, bricks)),
                    [&] { return Mesh<Cell>(Grid<Cell>(lower, upper, bricks, all).data()); });
}

}  // namespace detail

// These are templates only so that a program compiles just the ones it calls.

template <std::same_as<Segment> Cell = Segment>
Mesh<Cell> interval_mesh(double lower, double upper, Index cells) {
  return detail::grid_mesh<Cell>(Point<1>(lower), Point<1>(upper), {cells});
}

/// Equal rectangles, each cut from its lower left corner to its upper right; rectangle_mesh<Quad>() leaves
/// them whole.
template <MeshCell Cell = Tri>
requires(Cell::space_dim == 2) Mesh<Cell> rectangle_mesh(const Point<2>& lower, const Point<2>& upper,
                                                         const std::array<Index, 2>& cells) {
  return detail::grid_mesh<Cell>(lower, upper, cells);
}

/// Equal bricks, each cut into six tetrahedra around the diagonal from its lowest corner to its highest.
template <std::same_as<Tet> Cell = Tet>
Mesh<Cell> box_mesh(const Point<3>& lower, const Point<3>& upper, const std::array<Index, 3>& cells) {
  return detail::grid_mesh<Cell>(lower, upper, cells);
}

}  // namespace excita
