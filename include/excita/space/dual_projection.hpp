#pragma once

#include <array>
#include <utility>
#include <vector>

#include "excita/space/p1.hpp"
#include "excita/space/transfer.hpp"

namespace excita {

namespace detail {

/// A fine cell in the coarse one that holds it.
template <SimplexCell Cell>
struct NestedCell {
  NestedCell(const Mesh<Cell>& fine, Index cell, const Mesh<Cell>& coarse)
      : parent(coarse.locate(fine.centroid(cell)).cell) {
    const auto corners = coarse.corners(coarse.cells()[parent]);
    const auto gradients = barycentric_gradients(corners);
    for (int j = 0; const Vector3& vertex : fine.corners(fine.cells()[cell])) {
      for (int i = 0; i < Cell::num_vertices; ++i) {
        hats[i][j] = 1 + dot(gradients[i], vertex - corners[i]);
        if (hats[i][j] > -1e-8) continue;
        throw InvalidInput(
            "The meshes are not nested: the fine cell at ", coordinates(fine.centroid(cell)),
            " lies in no single coarse one. Make the fine mesh with refined(), or interpolate.");
      }
      ++j;
    }
  }

  Index parent;
  std::array<std::array<double, Cell::num_vertices>, Cell::num_vertices>
      hats{};  ///< Coarse hat i at fine vertex j.
};

}  // namespace detail

/// The L2 projection onto a coarser, nested P1 space through its dual basis (Wohlmuth 2000):
/// g_i = int g chi_i / int phi_i, with chi_i = (d + 2) phi_i - 1 on the cells at node i. It needs no solve
/// and keeps integrals and coarse functions, but may undershoot. A field counts as linear on each fine cell.
template <FiniteElementSpace Fine, SimplexCell Cell, std::floating_point Real>
Transfer dual_projection(const Fine& fine, const P1<Cell, Real>& coarse) {
  static_assert(!detail::SpreadOverRanks<Fine>,
                "dual_projection() needs whole meshes. Between Distributed spaces use transfer_between().");
  constexpr int vertices = Cell::num_vertices;
  std::vector<detail::NestedCell<Cell>> cells;
  cells.reserve(fine.mesh().num_cells());
  for (Index cell = 0; cell < fine.mesh().num_cells(); ++cell)
    cells.emplace_back(fine.mesh(), cell, coarse.mesh());
  if (std::abs(fine.mesh().measure() / coarse.mesh().measure() - 1) > 1e-8)
    throw InvalidInput(
        "The meshes are not nested: the fine one covers only a part of the coarse one. Mesh one domain.");
  return [fine, coarse, cells = std::move(cells)](const Eigen::VectorXd& values) {
    detail::require_values_of(fine, values);
    std::vector<double> moments(coarse.num_unknowns()), measures(coarse.num_unknowns());
    for (Index cell = 0; cell < std::ssize(cells); ++cell) {
      const std::array<double, vertices> g = fine.at_vertices(values, cell);
      for (int i = 0; i < vertices; ++i) {
        const int unknown = coarse.unknown_of()[coarse.mesh().cells()[cells[cell].parent][i]];
        measures[unknown] += fine.mesh().cell_measure(cell) / vertices;
        for (int j = 0; j < vertices; ++j) {
          const double dual = fine.mesh().cell_measure(cell) * ((vertices + 1) * cells[cell].hats[i][j] - 1);
          for (int k = 0; k < vertices; ++k)
            moments[unknown] += dual * detail::mass_share<vertices>(j, k) * g[k];
        }
      }
    }
    Eigen::VectorXd projected(coarse.unknown_of().size());
    for (Index k = 0; const int unknown : coarse.unknown_of())
      projected[k++] = moments[unknown] / measures[unknown];
    return projected;
  };
}

template <FiniteElementSpace Fine, detail::SpreadOverRanks Coarse>
Transfer dual_projection(const Fine& /*fine*/, const Coarse& /*coarse*/) {
  static_assert(!detail::SpreadOverRanks<Coarse>,
                "dual_projection() needs whole meshes. Between Distributed spaces use transfer_between().");
  return {};
}

}  // namespace excita
