#pragma once

#include <concepts>
#include <vector>

#include "excita/noise/noise_sites.hpp"

namespace excita {

/// E ||W_1 - W_1^h||^2: what a discretisation on linear simplices loses of a noise with covariance
/// kernel(x, y) (Boulakia, Genadot and Thiullen 2015, Theorem 1). By quadrature, with no sampling; the
/// kernel must be smooth on the scale of a cell.
template <SimplexCell Cell, std::invocable<Point<Cell::space_dim>, Point<Cell::space_dim>> Kernel>
double noise_discretisation_error(const Mesh<Cell>& mesh, const Kernel& kernel, NoiseDiscretisation kind) {
  constexpr int vertices = Cell::num_vertices;
  const auto rule = detail::collapsed_rule<vertices>(7);
  detail::Buffer<detail::QuadraturePoint<vertices>> read(
      vertices);  // where W^h reads W: for P1, the vertices
  for (int k = 0; k < vertices; ++k) read[k].barycentric[k] = 1;
  if (kind != NoiseDiscretisation::p1) read = detail::cell_rule<Cell>(kind);
  double total = 0;
  detail::on_all_parts(mesh, [&] {
  for (Index cell = 0; cell < mesh.num_cells(); ++cell) {
    if (!mesh.owns_cell(cell)) continue;
    std::vector<Point<Cell::space_dim>> sites;
    for (const auto& site : read) sites.push_back(mesh.position({cell, site.barycentric}));
    std::vector<double> among_sites;
    for (const auto& a : sites) {
      for (const auto& b : sites) among_sites.push_back(kernel(a, b));
    }
    for (const auto& point : rule) {
      const auto share = [&](Index k) {
        return kind == NoiseDiscretisation::p1 ? point.barycentric[k] : read[k].weight;
      };
      const Point<Cell::space_dim> x = mesh.position({cell, point.barycentric});
      double variance = kernel(x, x);
      for (Index a = 0; a < read.size(); ++a) {
        variance -= 2 * share(a) * kernel(x, sites[a]);
        for (Index b = 0; b < read.size(); ++b)
          variance += share(a) * share(b) * among_sites[a * read.size() + b];
      }
      total += mesh.cell_measure(cell) * point.weight * variance;
    }
  }
  });
  return detail::sum_over_parts(mesh, total);
}

}  // namespace excita
