#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "excita/linalg/sparse.hpp"
#include "excita/mesh/mesh.hpp"
#include "excita/mesh/quadrature.hpp"

namespace excita {

/// How a smooth noise enters a space (Boulakia, Genadot and Thiullen 2015, Definition 3).
enum class NoiseDiscretisation {
  p1,           ///< Its values at the unknowns. The cheapest, and the most accurate for smooth kernels.
  p0,           ///< Constant on each cell, at the value in the centroid.
  p0_averaged,  ///< Constant on each cell, at the cell's average.
};

namespace detail {

/// The points of a cell at which a P0 noise is read, and their shares. `length` is that on which the
/// noise varies; 0 if unknown.
template <MeshCell Cell>
Buffer<QuadraturePoint<Cell::num_vertices>> cell_rule(const Mesh<Cell>& mesh, Index cell,
                                                      NoiseDiscretisation kind, double length) {
  constexpr int vertices = Cell::num_vertices;
  if (kind == NoiseDiscretisation::p0) {
    Buffer<QuadraturePoint<vertices>> centroid(1);
    centroid[0].barycentric.fill(1.0 / vertices);
    centroid[0].weight = 1;
    return centroid;
  }
  const double cells_per_length = length > 0 ? longest_edge(mesh.corners(mesh.cells()[cell])) / length : 0;
  if (cells_per_length <= 0.75) return quadrature_rule<vertices>();
  if (cells_per_length > 12) {
    throw InvalidInput("Cell ", mesh.cell_number(cell), " is ", cells_per_length,
                       " correlation lengths wide, too many to ",
                       "average the noise over. Refine the mesh, or use WhiteNoise, which is the limit.");
  }
  return collapsed_rule<vertices>(4 + static_cast<int>(1.6 * cells_per_length));
}

/// Where a noise is read, and what becomes of the values there.
template <int Dim>
struct NoiseSites {
  template <class Space>
  NoiseSites(const Space& space, NoiseDiscretisation kind, double length) : periods(space.periods()) {
    if (kind == NoiseDiscretisation::p1) {
      points = unknown_positions(space);
      return;
    }
    std::vector<int> first_point;
    std::vector<double> shares;
    for (Index cell = 0; cell < space.mesh().num_cells(); ++cell) {
      first_point.push_back(static_cast<int>(points.size()));
      for (const auto& [barycentric, weight] : cell_rule(space.mesh(), cell, kind, length)) {
        points.push_back(space.mesh().position({cell, barycentric}));
        shares.push_back(weight);
      }
    }
    first_point.push_back(static_cast<int>(points.size()));
    const Sparse loads = space.cell_loads();
    to_load =
        sparse_from_rows(loads.rows(), std::ssize(points), loads.nonZeros(), [&](Index row, const auto& put) {
          for (Sparse::InnerIterator it(loads, row); it; ++it) {
            for (int k = first_point[it.index()]; k < first_point[it.index() + 1]; ++k)
              put(k, it.value() * shares[k]);
          }
        });
  }

  std::vector<Point<Dim>> points;
  Point<Dim> periods;
  Sparse to_load;  ///< Empty if the points are the unknowns.
};

}  // namespace detail

}  // namespace excita
