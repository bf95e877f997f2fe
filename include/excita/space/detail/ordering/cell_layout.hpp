#pragma once

#include <array>
#include <vector>

#include "excita/linalg/detail/sparse/banded_order.hpp"
#include "excita/linalg/detail/sparse/sparse_product.hpp"
#include "excita/mesh/detail/cell_neighbours.hpp"

namespace excita::detail {

/// The numbering of a space whose cells each have `per_cell` unknowns of their own. Values run cell by cell
/// in the mesh's order, and unknowns in an order that keeps neighbours close.
template <MeshCell Cell>
struct CellLayout {
  EXCITA_RARE CellLayout(const Mesh<Cell>& on, const std::array<bool, Cell::space_dim>& periodic, bool linked,
                         int per_cell)
      : mesh(on), periodicity(on, periodic, linked), neighbours(on, periodicity) {
    const Index cells = mesh.num_cells();
    const Sparse graph =
        sparse_from_terms(cells, cells, (Cell::num_vertices + 1) * cells, [&](Index cell, const auto& add) {
          add(cell, 1);
          for (int k = 0; k < Cell::num_vertices; ++k) {
            if (const int other = neighbours.across(cell * Cell::num_vertices + k); other >= 0)
              add(other / Cell::num_vertices, 1);
          }
        });
    const std::vector<int> order = BandedOrder(graph).order();
    for (const int cell : order) {
      for (int k = 0; k < per_cell; ++k) value_of.push_back(cell * per_cell + k);
    }
    unknown_of = inverse_order(value_of);
  }

  Mesh<Cell> mesh;
  Periodicity<Cell> periodicity;
  CellNeighbours<Cell> neighbours;
  std::vector<int> value_of, unknown_of;
};

}  // namespace excita::detail
