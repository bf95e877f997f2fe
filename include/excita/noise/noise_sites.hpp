#pragma once

#include <memory>
#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <utility>
#include <vector>

#include "excita/noise/detail/parts/sites_on_ranks.hpp"
#include "excita/linalg/sparse.hpp"
#include "excita/mesh/detail/quadrature.hpp"
#include "excita/mesh/mesh.hpp"

namespace excita {

/// How a smooth noise enters a space (Boulakia, Genadot and Thiullen 2015, Definition 3).
enum class NoiseDiscretisation {
  p1,           ///< Its values at the unknowns. The cheapest, and the most accurate for smooth kernels.
  p0,           ///< Constant on each cell, at the value in the centroid.
  p0_averaged,  ///< Constant on each cell, at the cell's average.
};

namespace detail {

template <int Dim>
using Covariance = std::function<double(const Point<Dim>&, const Point<Dim>&)>;

/// The points of a cell at which a P0 noise is read, and their shares. It may be too coarse for averages.
template <MeshCell Cell, int Vertices = Cell::num_vertices>
Buffer<QuadraturePoint<Vertices>> cell_rule(NoiseDiscretisation kind) {
  if (kind == NoiseDiscretisation::p0_averaged) return rule_on<Cell>();
  Buffer<QuadraturePoint<Vertices>> centroid(1);
  centroid[0].barycentric.fill(1.0 / Vertices);
  centroid[0].weight = 1;
  return centroid;
}

/// Where a noise is read, and what becomes of the values there.
template <int Dim>
class NoiseSites {
 public:
  /// The kernel and the tolerance serve to choose a rule for averages.
  template <class Space>
  EXCITA_RARE NoiseSites(const Space& space, NoiseDiscretisation kind, const Covariance<Dim>& kernel,
                         double tolerance)
      : periods(space.periods()) {
    if (kind == NoiseDiscretisation::p1) {
      points = unknown_positions(space);
      if constexpr (SpreadOverRanks<Space>) whole = std::make_shared<SitesOnRanks<Dim>>(space, points, 0);
      return;
    }
    auto rule = cell_rule<typename Space::Cell>(kind);
    if (kind == NoiseDiscretisation::p0_averaged) refine(rule, space.mesh(), kernel, tolerance);
    for (Index cell = 0; cell < space.mesh().num_cells(); ++cell) {
      for (const auto& point : rule) points.push_back(space.mesh().position({cell, point.barycentric}));
    }
    if constexpr (SpreadOverRanks<Space>) whole = std::make_shared<SitesOnRanks<Dim>>(space, points, rule.size());
    const Sparse loads = space.cell_loads();
    to_load = sparse_from_rows(loads.rows(), std::ssize(points), loads.nonZeros() * rule.size(),
                               [&](Index row, const auto& put) {
                                 for (Sparse::InnerIterator it(loads, row); it; ++it) {
                                   for (Index k = 0; k < rule.size(); ++k)
                                     put(it.index() * rule.size() + k, it.value() * rule[k].weight);
                                 }
                               });
  }

  std::vector<Point<Dim>> points;
  Point<Dim> periods;
  Sparse to_load;              ///< Empty if the points are the unknowns.
  double averaging_error = 0;  ///< Of a cell's variance, relative to that at a point.
  std::shared_ptr<const WholeSites<Dim>> whole;  ///< Null unless the space is spread over ranks.

 private:
  template <MeshCell Cell, class Rule>
  static double variance_of_average(const Mesh<Cell>& mesh, Index cell, const Rule& rule,
                                    const Covariance<Dim>& kernel) {
    double sum = 0;
    for (const auto& a : rule) {
      const Point<Dim> x = mesh.position({cell, a.barycentric});
      for (const auto& b : rule) sum += a.weight * b.weight * kernel(x, mesh.position({cell, b.barycentric}));
    }
    return sum;
  }

  /// The first of them, by its position in the whole mesh.
  template <MeshCell Cell>
  static Index largest_cell(const Mesh<Cell>& mesh) {
    Index largest = 0;
    for (Index cell = 0; cell < mesh.num_cells(); ++cell) {
      if (mesh.cell_measure(cell) > mesh.cell_measure(largest)) largest = cell;
    }
    const bool is_here = mesh.cell_measure(largest) == max_over_parts(mesh, mesh.cell_measure(largest));
    const auto whole_cell = static_cast<double>(is_here ? mesh.whole_cell(largest) : mesh.total_cells());
    return static_cast<Index>(-max_over_parts(mesh, -whole_cell));
  }

  /// Takes finer rules until two agree on the largest cell and on some from all over the mesh.
  template <MeshCell Cell, class Rule>
  EXCITA_RARE void refine(Rule& rule, const Mesh<Cell>& mesh, const Covariance<Dim>& kernel,
                          double tolerance) {
    std::array<Index, 8> cells{};
    for (Index k = 0; k < 8; ++k)
      cells[k] = own_cell(mesh, k == 0 ? largest_cell(mesh) : k * mesh.total_cells() / 8);
    for (int order = 5; std::pow(order, Cell::dim) <= 1500; order += order / 2) {
      Rule finer = rule_on<Cell>(order);
      double change = 0, variance = 0;
      for (const Index cell : cells) {
        if (cell < 0) continue;
        change = std::max(change, std::abs(variance_of_average(mesh, cell, rule, kernel) -
                                           variance_of_average(mesh, cell, finer, kernel)));
        variance = std::max(variance, kernel(mesh.centroid(cell), mesh.centroid(cell)));
      }
      change = max_over_parts(mesh, change), variance = max_over_parts(mesh, variance);
      // The finer rule is not exact either: on a rough kernel the error is up to 1.5 times the change.
      averaging_error = variance > 0 ? 1.5 * change / variance : 0;
      if (averaging_error <= tolerance) return;
      rule = std::move(finer);
    }
    throw InvalidInput("The noise varies too much within a cell to be averaged over it to within ", tolerance,
                       ". Refine the mesh, raise the noise's .tolerance if it has one, or use WhiteNoise, "
                       "which is the limit.");
  }
};

}  // namespace detail

}  // namespace excita
