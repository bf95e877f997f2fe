#pragma once

#include <array>
#include <cmath>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "excita/core/detail/memory.hpp"
#include "excita/core/detail/share.hpp"
#include "excita/space/detail/finite_volume/two_point_fluxes.hpp"
#include "excita/space/detail/ordering/cell_layout.hpp"
#include "excita/space/finite_element_space.hpp"

namespace excita {

template <int Dim>
struct FiniteVolumeOptions {
  std::array<bool, Dim> periodic{};  ///< As for P1.
};

/// Cell-centred, upwind and conservative finite volumes, with one value per cell, taken at its centroid.
/// Boundary values hold on the facets, and so fix no unknown. Immutable, and cheap to copy.
template <MeshCell CellType, std::floating_point RealType = double>
class FiniteVolume {
 public:
  using Cell = CellType;
  using Real = RealType;
  static constexpr int dim = Cell::space_dim;
  static constexpr ValuesOn values_lie_on = ValuesOn::cells;

  EXCITA_ENTRY explicit FiniteVolume(const Mesh<Cell>& mesh, const FiniteVolumeOptions<dim>& options = {});

  const Mesh<Cell>& mesh() const { return shared_->mesh; }
  const FiniteVolumeOptions<dim>& options() const { return shared_->options; }
  const Point<dim>& periods() const { return shared_->periodicity.periods(); }

  Index num_unknowns() const { return mesh().num_cells(); }
  std::span<const int> unknown_of() const { return shared_->unknown_of; }
  Index value_of(Index unknown) const { return shared_->value_of[unknown]; }
  Point<dim> position(Index value) const { return mesh().centroid(value); }
  std::string describe(Index value) const {
    return detail::text("cell ", mesh().cell_number(value), " ", detail::coordinates(position(value)));
  }

  typename Mesh<Cell>::Vertices values_on_cell(Index cell) const {
    return at_every_vertex(static_cast<int>(cell));
  }

  std::vector<int> values_on_facet(const typename Mesh<Cell>::Facet& facet) const {
    std::vector<int> cells = shared_->neighbours.sides_of(facet);
    for (int& side : cells) side /= Cell::num_vertices;
    return cells;
  }

  const Sparse& mass() const {
    shared_->notices.of_mass(unknown_of());
    return shared_->mass;
  }
  Sparse mass_on(const std::vector<bool>& cells) const {
    return per_cell(false, [&](Index cell) { return cells[cell] ? mesh().cell_measure(cell) : 0; });
  }
  Sparse mass_root() const {
    return per_cell(true, [&](Index cell) { return std::sqrt(mesh().cell_measure(cell)); });
  }
  Sparse values_from_load() const {
    return per_cell(false, [&](Index cell) { return 1 / mesh().cell_measure(cell); });
  }
  Sparse cell_loads() const {
    return per_cell(true, [&](Index cell) { return mesh().cell_measure(cell); });
  }
  const CellQuadrature* reaction_quadrature() const { return nullptr; }

  EXCITA_ENTRY SpatialOperator<dim> discretise(const Transport<Cell>& transport) const;

  /// What leaves each cell through each of its facets at t = 0.
  std::vector<double> outflows(const Eigen::VectorXd& values, const Transport<Cell>& transport) const {
    const Fluxes fluxes(mesh(), shared_->neighbours, transport);
    std::vector<double> result(mesh().num_cells() * Cell::num_vertices);
    for (Index side = 0; side < std::ssize(result); ++side) {
      const auto flux = fluxes.through(side);
      result[side] =
          flux.own * values[Fluxes::cell_of(side)] +
          (flux.neighbour != 0 ? flux.neighbour * values[Fluxes::cell_of(fluxes.across(side))] : 0);
      for (const auto& [condition, weight] : flux.data)
        result[side] -= weight * transport.boundary[condition].value(
                                     detail::unpadded<dim>(fluxes.geometry(side).centre), 0);
    }
    return result;
  }

  std::array<double, Cell::num_vertices> at_vertices(const Eigen::VectorXd& values, Index cell) const {
    return at_every_vertex(values[cell]);
  }
  double evaluate(const Eigen::VectorXd& values, const Location<Cell>& location) const {
    return values[location.cell];
  }
  double integral(const Eigen::VectorXd& values) const {
    return sum_over_cells([&](Index cell) { return values[cell]; });
  }
  double inner_product(const Eigen::VectorXd& a, const Eigen::VectorXd& b) const {
    return sum_over_cells([&](Index cell) { return a[cell] * b[cell]; });
  }

 private:
  using Fluxes = detail::TwoPointFluxes<Cell>;

  struct Shared : detail::CellLayout<Cell> {
    Shared(const Mesh<Cell>& on, const FiniteVolumeOptions<dim>& chosen)
        : detail::CellLayout<Cell>(on, chosen.periodic, false, 1),
          options(chosen),
          mass(detail::sparse_from_rows(
              on.num_cells(), on.num_cells(), on.num_cells(),
              [&](Index row, const auto& put) { put(row, on.cell_measure(this->value_of[row])); })) {}

    FiniteVolumeOptions<dim> options;
    Sparse mass;
    detail::OrderNotices notices;
  };

  template <class T>
  static std::array<T, Cell::num_vertices> at_every_vertex(T value) {
    std::array<T, Cell::num_vertices> all{};
    all.fill(value);
    return all;
  }

  /// A row for each unknown with one entry, in its own column or in its cell's.
  template <class EntryOf>
  Sparse per_cell(bool columns_are_cells, const EntryOf& entry_of) const {
    return detail::sparse_from_rows(num_unknowns(), num_unknowns(), num_unknowns(),
                                    [&](Index row, const auto& put) {
                                      put(columns_are_cells ? value_of(row) : row, entry_of(value_of(row)));
                                    });
  }

  template <class Integrand>
  double sum_over_cells(const Integrand& integrand) const {
    double total = 0;
    for (Index cell = 0; cell < mesh().num_cells(); ++cell)
      total += mesh().cell_measure(cell) * integrand(cell);
    return total;
  }

  std::shared_ptr<const Shared> shared_;
};

template <MeshCell CellType, std::floating_point RealType>
FiniteVolume<CellType, RealType>::FiniteVolume(const Mesh<Cell>& mesh,
                                               const FiniteVolumeOptions<dim>& options) try
    : shared_(detail::share<const Shared>(detail::whole_for_space(mesh), options)) {
} catch (...) {
  detail::MemoryNeed{"a finite-volume space on", mesh.num_cells(), "cells", 20}.rethrow();
}

template <MeshCell CellType, std::floating_point RealType>
auto FiniteVolume<CellType, RealType>::discretise(const Transport<Cell>& transport) const
    -> SpatialOperator<dim> {
  shared_->notices.of_transport(unknown_of());
  const Fluxes fluxes(mesh(), shared_->neighbours, transport);
  SpatialOperator<dim> result;
  result.boundary = transport.boundary;
  result.is_conservative = true;
  result.is_symmetric = !transport.velocity;
  result.matrix = detail::sparse_from_terms(
      num_unknowns(), num_unknowns(), (Cell::num_vertices + 1) * num_unknowns(),
      [&](Index row, const auto& add) {
        for (Index side = value_of(row) * Cell::num_vertices; Fluxes::cell_of(side) == value_of(row);
             ++side) {
          const auto flux = fluxes.through(side);
          add(row, flux.own);
          if (flux.neighbour != 0) add(unknown_of()[Fluxes::cell_of(fluxes.across(side))], flux.neighbour);
          for (const auto& [condition, weight] : flux.data) {
            result.add_load(static_cast<int>(row), detail::unpadded<dim>(fluxes.geometry(side).centre),
                            condition, weight);
          }
        }
      });
  detail::add_line_elements(*this, transport, result);
  return result;
}

}  // namespace excita
