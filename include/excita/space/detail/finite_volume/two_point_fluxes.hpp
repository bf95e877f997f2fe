#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "excita/mesh/detail/cell_sides.hpp"
#include "excita/space/detail/side_conditions.hpp"

namespace excita::detail {

/// What leaves each cell through each side, in cell-centred finite volumes (Eymard, Gallouet and Herbin
/// 2000). Diffusion takes the difference between the two circumcentres, and advection the value upwind.
template <MeshCell Cell>
class TwoPointFluxes : public SideConditions<Cell> {
  using Sides = SideConditions<Cell>;

 public:
  using Sides::across, Sides::cell_of, Sides::none;

  /// own u + neighbour u_neighbour - sum of weight data, over the conditions on the side.
  struct Flux {
    double own = 0, neighbour = 0;
    std::vector<std::pair<int, double>> data{};
  };

  TwoPointFluxes(const Mesh<Cell>& mesh, const CellNeighbours<Cell>& neighbours,
                 const Transport<Cell>& transport)
      : Sides(mesh, neighbours, transport),
        mesh_(mesh),
        transport_(transport),
        tensor_of_(transport.conductivity.on(mesh)) {}

  CellSide<Cell> geometry(Index side) const { return {mesh_, cell_of(side), Sides::facet_of(side)}; }

  Flux through(Index side) const {
    if (!transport_.holds_on(cell_of(side))) return {};
    const Half own = half(side);
    const int other = across(side);
    Flux flux{other == none ? own.outflow : 0};
    if (other != none) {
      const Half far = half(other);
      // Both cells compute these alike, so what leaves the one enters the other.
      const double conductance = conductance_of(side, own, far), outflow = (own.outflow - far.outflow) / 2;
      flux = {conductance + std::max(outflow, 0.0), -conductance + std::min(outflow, 0.0)};
    }
    add_conditions(side, own, flux);
    return flux;
  }

 private:
  /// From the circumcentre to a side. The distance is negative if the centre lies beyond it.
  struct Half {
    double measure = 0, distance = 0, conductivity = 1, outflow = 0;
  };

  [[noreturn]] void refuse(Index side, std::string_view cause) const {
    throw InvalidInput("Two-point fluxes are not consistent in cell ", mesh_.cell_number(cell_of(side)),
                       " at ", coordinates(mesh_.centroid(cell_of(side))), ": ", cause,
                       ". Use rectangle_mesh<Quad>() with a diagonal tensor, a Delaunay mesh with a scalar "
                       "conductivity, or P1.");
  }

  Half half(Index side) const {
    const Index cell = cell_of(side);
    const CellSide<Cell> shape = geometry(side);
    Half result{shape.measure, dot(shape.centre - circumcentre(mesh_, cell), shape.normal)};
    if (transport_.velocity)
      result.outflow =
          shape.flux_of([&](const Vector3& x) { return transport_.velocity.at(mesh_, cell, x); });
    if (transport_.diffusivity == 0) return result;
    const Vector3 current = times(tensor_of_.at(cell), shape.normal);
    result.conductivity = dot(current, shape.normal);
    for (const Vector3& corner : shape.corners) {
      if (std::abs(dot(current, corner - shape.centre)) >
          1e-8 * result.conductivity * norm(corner - shape.centre))
        refuse(side, "the conductivity turns the flux away from a facet's normal");
    }
    return result;
  }

  double conductance_of(Index side, const Half& own, const Half& far) const {
    if (transport_.diffusivity == 0) return 0;
    const double resistance = own.distance / own.conductivity + far.distance / far.conductivity;
    if (own.distance + far.distance < 1e-6 * mesh_.cell_measure(cell_of(side)) / own.measure ||
        resistance <= 0)
      refuse(side,
             "its circumcentre is not on its own side of the neighbour's or of the boundary, as happens with "
             "right and obtuse angles");
    return transport_.diffusivity * own.measure / resistance;
  }

  void add_conditions(Index side, const Half& own, Flux& flux) const {
    const auto [fixing, fluxes, transfer_rate] = this->on(side);
    const double transfer = transfer_rate * own.measure;
    for (const int condition : fluxes) flux.data.emplace_back(condition, own.measure);
    if (fixing != none) {
      const double conductance = conductance_of(side, own, {});
      flux = {
          conductance + std::max(own.outflow, 0.0), 0, {{fixing, conductance - std::min(own.outflow, 0.0)}}};
    } else if (transfer > 0) {
      // The transfer sees the value on the facet, behind the half cell's resistance.
      const double share =
          transport_.diffusivity > 0 ? 1 / (1 + transfer / conductance_of(side, own, {})) : 1;
      flux.own += share * transfer;
      for (auto& [condition, weight] : flux.data) weight *= share;
    }
  }

  const Mesh<Cell>& mesh_;
  const Transport<Cell>& transport_;
  CellTensors<Cell::space_dim> tensor_of_;
};

}  // namespace excita::detail
