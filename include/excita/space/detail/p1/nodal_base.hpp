#pragma once

#include <array>
#include <memory>
#include <numeric>
#include <optional>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "excita/core/detail/pack_shuffle.hpp"
#include "excita/space/detail/p1/p1_boundary.hpp"
#include "excita/space/finite_element_space.hpp"

namespace excita::detail {

/// What the spaces with one value per mesh node have in common. Each adds its own mass and cell matrices.
template <MeshCell Cell, class Options>
class NodalBase {
 public:
  static constexpr int dim = Cell::space_dim;
  static constexpr ValuesOn values_lie_on = ValuesOn::nodes;
  static constexpr bool weighs_cables = true;

  const Mesh<Cell>& mesh() const { return shared_->mesh; }
  const Options& options() const { return shared_->options; }
  /// The period along each axis; 0 where there is none.
  const Point<dim>& periods() const { return shared_->periodicity.periods(); }

  Index num_unknowns() const { return std::ssize(numbering().node_of); }
  std::span<const int> unknown_of() const { return numbering().unknown_of; }
  Index value_of(Index unknown) const { return numbering().node_of[unknown]; }
  const Point<dim>& position(Index value) const { return mesh().nodes()[value]; }
  std::string describe(Index value) const { return detail::describe_node(mesh(), value); }

  const typename Mesh<Cell>::Vertices& values_on_cell(Index cell) const { return mesh().cells()[cell]; }
  typename Mesh<Cell>::Facet values_on_facet(const typename Mesh<Cell>::Facet& facet) const { return facet; }

  const Sparse& mass() const {
    shared_->notices.of_mass(unknown_of());
    return shared_->mass;
  }

  /// Null if the reaction is nodal.
  const CellQuadrature* reaction_quadrature() const {
    return shared_->quadrature ? &*shared_->quadrature : nullptr;
  }

  /// The inverse of the lumped mass.
  Sparse values_from_load() const {
    return sparse_from_rows(num_unknowns(), num_unknowns(), num_unknowns(), [&](Index row, const auto& put) {
      const auto entries = entries_of(shared_->mass, row);
      if (!entries.empty()) put(row, 1 / std::accumulate(entries.begin(), entries.end(), 0.0));
    });
  }

  /// Column T is the load of the function that is 1 on cell T and 0 elsewhere.
  Sparse cell_loads() const {
    const Buckets<int> around(num_unknowns(), [&](const auto& put) {
      for (int cell = 0; cell < mesh().num_cells(); ++cell) {
        for (const int node : mesh().cells()[cell]) put(numbering().unknown_of[node], cell);
      }
    });
    return sparse_from_rows(num_unknowns(), mesh().num_cells(), Cell::num_vertices * mesh().num_cells(),
                            [&](Index row, const auto& put) {
                              const std::span<const int> cells = around[row];
                              // Across a period of one cell, a cell meets an unknown twice.
                              for (std::size_t k = 0, count = 1; k < cells.size(); ++k, ++count) {
                                if (k + 1 < cells.size() && cells[k + 1] == cells[k]) continue;
                                put(cells[k], static_cast<double>(std::exchange(count, 0)) *
                                                  mesh().cell_measure(cells[k]) / Cell::num_vertices);
                              }
                            });
  }

  std::array<double, Cell::num_vertices> at_vertices(const Eigen::VectorXd& values, Index cell) const {
    return detail::at_vertices(mesh(), values, cell);
  }

  double evaluate(const Eigen::VectorXd& values, const Location<Cell>& location) const {
    return weighted_sum(at_vertices(values, location.cell), location);
  }

  double integral(const Eigen::VectorXd& values) const {
    using Block = Pack<double, 8>;
    const Buffer<double>& measures = shared_->measures_around;
    // A node that lies only on a line element does not count, and may hold a gap.
    const auto term = [](const auto& measure, const auto& value) {
      return select(measure > 0, measure * value, measure);
    };
    Block sums = 0;
    Index node = 0;
    for (; node + Block::width <= measures.size(); node += Block::width)
      sums += term(Block::load(measures.data() + node), Block::load(values.data() + node));
    double total = sum_of_lanes(sums);
    for (; node < measures.size(); ++node) total += term(measures[node], values[node]);
    return total / Cell::num_vertices;
  }

 protected:
  /// What the copies of a space share. The space fills in the mass, and the quadrature if it has one.
  struct Shared {
    EXCITA_RARE Shared(const Mesh<Cell>& on, const Options& chosen, bool linked = false,
                       bool keep_order = false)
        : mesh(on),
          options(chosen),
          periodicity(on, chosen.periodic, linked),
          numbering(on, periodicity, keep_order),
          measures_around(on.num_nodes()) {
      for (Index cell = 0; cell < on.num_cells(); ++cell) {
        for (const int node : on.cells()[cell]) measures_around[node] += on.cell_measure(cell);
      }
      for (Index node = 0; node < on.num_nodes(); ++node) measures_around[node] *= on.owns_node(node) ? 1 : 0;
    }

    Mesh<Cell> mesh;
    Options options;
    Periodicity<Cell> periodicity;
    NodeNumbering<Cell> numbering;
    Buffer<double> measures_around;  ///< Of the cells at each node that this rank owns.
    Sparse mass;
    OrderNotices notices;
    std::optional<CellQuadrature> quadrature;
  };

  /// The mass of a cable is always lumped.
  EXCITA_RARE static void add_cable_mass(const Shared& shared, Sparse& mass) {
    if (!shared.mesh.lines().has_cables()) return;
    for (int node = 0; const double measure : cable_measures(shared.mesh)) {
      const int unknown = shared.numbering.unknown_of[node++];
      entry(mass, unknown, unknown) += measure;
    }
  }

  explicit NodalBase(std::shared_ptr<const Shared> shared) : shared_(std::move(shared)) {}

  const Shared& shared() const { return *shared_; }

  /// Calls add_cell(cell, conductivity, add) where the transport holds, and applies the boundary conditions.
  /// add(entry_at) sums a matrix with a row and a column for each of the cell's vertices into the result.
  template <class AddCell>
  SpatialOperator<dim> assemble_cells(const Transport<Cell>& transport, const AddCell& add_cell) const {
    shared_->notices.of_transport(unknown_of());
    SpatialOperator<dim> result;
    result.matrix = numbering().pattern;
    result.is_symmetric = !transport.velocity;
    result.boundary = transport.boundary;
    const auto conductivity = transport.conductivity.on(mesh());
    for (Index cell = 0; cell < mesh().num_cells(); ++cell) {
      if (!transport.holds_on(cell)) continue;
      const auto unknowns = numbering().unknowns_at(values_on_cell(cell));
      add_cell(cell, conductivity.at(cell),
               [&](const auto& entry_at) { add_block(result.matrix, unknowns, entry_at); });
    }
    P1Boundary<Cell>(mesh(), shared_->periodicity, numbering()).apply_conditions(result);
    add_line_elements(*this, transport, result);
    return result;
  }

 private:
  const NodeNumbering<Cell>& numbering() const { return shared_->numbering; }

  std::shared_ptr<const Shared> shared_;
};

}  // namespace excita::detail
