#pragma once

#include <algorithm>
#include <memory>
#include <utility>
#include <vector>

#include "excita/core/detail/memory.hpp"
#include "excita/core/detail/share.hpp"
#include "excita/mesh/detail/cell_sides.hpp"
#include "excita/mesh/detail/named_parts.hpp"
#include "excita/space/detail/steady_diffusion.hpp"

namespace excita {

/// The flow q = -permeability grad p with div q = 0. It is a function of place, and so a Medium's velocity.
/// Within a cell it interpolates the fluxes through the facets (Raviart and Thomas 1977).
template <FiniteElementSpace Space>
class DarcyFlow {
 public:
  using Cell = typename Space::Cell;
  using Position = Point<Cell::space_dim>;

  DarcyFlow(Field<Space> pressure, std::vector<double> outflows)
      : shared_(detail::share<const Shared>(Shared{std::move(pressure), std::move(outflows)})) {}

  const Field<Space>& pressure() const { return shared_->pressure; }

  Position operator()(const Position& x) const { return interpolated(mesh().locate(x).cell, x); }

  /// On its own mesh, the limit from within that cell.
  Position in_cell(const Mesh<Cell>& on, Index cell, const Position& x) const {
    const bool is_own = on.num_cells() == mesh().num_cells() && on.centroid(cell) == mesh().centroid(cell);
    return is_own ? interpolated(cell, x) : (*this)(x);
  }

  /// What leaves through an outer boundary.
  double outflow(const GroupId& boundary) const {
    auto facets = detail::boundary_facets(mesh(), boundary);
    for (auto& facet : facets) facet = detail::sorted(facet);
    std::sort(facets.begin(), facets.end());
    double total = 0;
    detail::for_each_outer_facet(mesh(), [&](Index cell, int k) {
      if (std::binary_search(facets.begin(), facets.end(), detail::facet_of<Cell>(mesh().cells()[cell], k)))
        total += shared_->outflows[cell * Cell::num_vertices + k];
    });
    return total;
  }

 private:
  struct Shared {
    Field<Space> pressure;
    std::vector<double> outflows;  // of each cell through each facet
  };

  const Mesh<Cell>& mesh() const { return pressure().space().mesh(); }

  Position interpolated(Index cell, const Position& x) const {
    const auto corners = mesh().corners(mesh().cells()[cell]);
    detail::Vector3 sum;
    for (int k = 0; k < Cell::num_vertices; ++k) {
      // Vertex k is not on facet k, and this field has no flux through any other.
      detail::Vector3 basis = detail::padded(x) - corners[k];
      if constexpr (!SimplexCell<Cell>) {
        const detail::Vector3 across = corners[(k + 1) % 4] - corners[k];
        basis = Cell::dim * dot(basis, across) / dot(across, across) * across;
      }
      sum = sum + shared_->outflows[cell * Cell::num_vertices + k] / (Cell::dim * mesh().cell_measure(cell)) *
                      basis;
    }
    return detail::unpadded<Cell::space_dim>(sum);
  }

  std::shared_ptr<const Shared> shared_;
};

/// Solves for it. The permeability takes the forms of a conductivity. dirichlet() gives a boundary its
/// pressure and neumann() its inflow; the rest are walls. On finite volumes each cell's fluxes sum to zero.
template <FiniteElementSpace Space>
DarcyFlow<Space> darcy_flow(const Space& space, const Conductivity<typename Space::Cell>& permeability,
                            const std::vector<BoundaryCondition<Space::Cell::space_dim>>& boundary) try {
  static_assert(!detail::SpreadOverRanks<Space>,
                "A Darcy flow is not solved on a Distributed space. Solve on a whole, coarser mesh: its flow "
                "is a function of place.");
  static_assert(
      detail::SpreadOverRanks<Space> || requires { &Space::outflows; },
      "Solve for a Darcy flow on FiniteVolume or P1. It then carries fields on any space.");
  if constexpr (detail::SpreadOverRanks<Space>) {
    return {interpolate(space, [](const auto& /*x*/) { return 0.0; }), {}};  // draws no further errors
  } else {
    if (!space.mesh().lines().empty())
      throw InvalidInput(
          "A Darcy flow cannot pass along line elements. Clear the lines in the mesh's data().");
    const auto tensor_of = permeability.on(space.mesh(), "permeability");
    for (Index cell = 0; cell < space.mesh().num_cells(); ++cell) tensor_of.at(cell);
    const Transport<typename Space::Cell> transport{1, permeability, boundary};
    const Field<Space> pressure =
        detail::steady_diffusion(space, transport, "pressure", "Add dirichlet(where, pressure).");
    return {pressure, space.outflows(pressure.values(), transport)};
  }
} catch (...) {
  detail::MemoryNeed{"a Darcy flow on", space.num_unknowns(), "unknowns", 100}.rethrow();
}

}  // namespace excita
