#pragma once

#include <Eigen/Core>
#include <array>
#include <cmath>
#include <concepts>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "excita/space/detail/p1/p1_boundary.hpp"
#include "excita/space/finite_element_space.hpp"

namespace excita {

template <int Dim>
struct NodalSpaceOptions {
  std::array<bool, Dim> periodic{};  ///< As for P1.
};

/// A base for a space of your own with one value per mesh node. It is all of a FiniteElementSpace but
/// discretise(), which can hand a matrix for each cell to assemble(). The mass is lumped: a cell gives each
/// of its vertices an equal share. Immutable, and cheap to copy.
template <MeshCell CellType, std::floating_point RealType = double>
class NodalSpace {
 public:
  using Cell = CellType;
  using Real = RealType;
  static constexpr int dim = Cell::space_dim;
  static constexpr ValuesOn values_lie_on = ValuesOn::nodes;

  explicit NodalSpace(const Mesh<Cell>& mesh, const NodalSpaceOptions<dim>& options = {})
      : shared_(std::make_shared<const Shared>(mesh, options)) {}

  const Mesh<Cell>& mesh() const { return shared_->mesh; }
  const NodalSpaceOptions<dim>& options() const { return shared_->options; }
  const Point<dim>& periods() const { return shared_->periodicity.periods(); }

  Index num_unknowns() const { return std::ssize(shared_->numbering.node_of); }
  std::span<const int> unknown_of() const { return shared_->numbering.unknown_of; }
  Index value_of(Index unknown) const { return shared_->numbering.node_of[unknown]; }
  const Point<dim>& position(Index value) const { return mesh().nodes()[value]; }
  std::string describe(Index value) const { return detail::describe_node(mesh(), value); }

  const typename Mesh<Cell>::Vertices& values_on_cell(Index cell) const { return mesh().cells()[cell]; }
  typename Mesh<Cell>::Facet values_on_facet(const typename Mesh<Cell>::Facet& facet) const { return facet; }

  const Sparse& mass() const { return shared_->mass; }
  Sparse mass_on(const std::vector<bool>& cells) const { return shared_->mass_on(cells); }
  Sparse mass_root() const {
    return detail::sparse_from_rows(
        num_unknowns(), mesh().num_nodes(), num_unknowns(),
        [&](Index row, const auto& put) { put(value_of(row), std::sqrt(mass().coeff(row, row))); });
  }
  Sparse values_from_load() const { return mass().cwiseInverse(); }
  Sparse cell_loads() const {
    std::vector<Eigen::Triplet<double>> shares;
    shared_->for_each_share(
        [&](int cell, int node, double share) { shares.emplace_back(unknown_of()[node], cell, share); });
    Sparse loads(num_unknowns(), mesh().num_cells());
    loads.setFromTriplets(shares.begin(), shares.end());
    return loads;
  }
  const CellQuadrature* reaction_quadrature() const { return nullptr; }

  std::array<double, Cell::num_vertices> at_vertices(const Eigen::VectorXd& values, Index cell) const {
    return detail::at_vertices(mesh(), values, cell);
  }
  double evaluate(const Eigen::VectorXd& values, const Location<Cell>& location) const {
    return detail::weighted_sum(at_vertices(values, location.cell), location);
  }
  double integral(const Eigen::VectorXd& values) const {
    double total = 0;
    shared_->for_each_share([&](int /*cell*/, int node, double share) { total += share * values[node]; });
    return total;
  }
  double inner_product(const Eigen::VectorXd& a, const Eigen::VectorXd& b) const {
    double total = 0;
    shared_->for_each_share(
        [&](int /*cell*/, int node, double share) { total += share * a[node] * b[node]; });
    return total;
  }

 protected:
  /// Sums diffusion_of(cell, tensor), a symmetric matrix with a row and a column for each vertex, over the
  /// cells on which the transport holds, and adds its boundary conditions. The tensor is diffusivity times
  /// conductivity. A velocity is refused.
  template <std::invocable<Index, const Tensor<dim>&> DiffusionOf>
  SpatialOperator<dim> assemble(const Transport<Cell>& transport, const DiffusionOf& diffusion_of) const {
    if (transport.velocity) {
      throw InvalidInput("This space has no advection. Leave out the medium's velocity, or give assemble() ",
                         "each cell's matrix of advection as a third argument.");
    }
    return assemble(transport, diffusion_of,
                    [](Index /*cell*/) { return Tensor<Cell::num_vertices>::Zero(); });
  }

  /// Under a velocity it also sums advection_of(cell).
  template <std::invocable<Index, const Tensor<dim>&> DiffusionOf, std::invocable<Index> AdvectionOf>
  SpatialOperator<dim> assemble(const Transport<Cell>& transport, const DiffusionOf& diffusion_of,
                                const AdvectionOf& advection_of) const {
    SpatialOperator<dim> result;
    result.matrix = shared_->numbering.pattern;
    result.is_symmetric = !transport.velocity;
    result.boundary = transport.boundary;
    const auto conductivity = transport.conductivity.on(mesh());
    for (Index cell = 0; cell < mesh().num_cells(); ++cell) {
      if (!transport.holds_on(cell)) continue;
      const Tensor<dim> tensor = transport.diffusivity * conductivity.at(cell);
      const auto unknowns = shared_->numbering.unknowns_at(values_on_cell(cell));
      detail::add_block(result.matrix, unknowns, diffusion_of(cell, tensor));
      if (transport.velocity) detail::add_block(result.matrix, unknowns, advection_of(cell));
    }
    detail::P1Boundary<Cell>(mesh(), shared_->periodicity, shared_->numbering).apply_conditions(result);
    return result;
  }

 private:
  struct Shared {
    Shared(const Mesh<Cell>& on, const NodalSpaceOptions<dim>& chosen)
        : mesh(on),
          options(chosen),
          periodicity(on, chosen.periodic),
          numbering(on, periodicity),
          mass(mass_on({})) {}

    template <class Visit>
    void for_each_share(const Visit& visit) const {
      for (int cell = 0; cell < mesh.num_cells(); ++cell) {
        for (const int node : mesh.cells()[cell])
          visit(cell, node, mesh.cell_measure(cell) / Cell::num_vertices);
      }
    }

    Sparse mass_on(const std::vector<bool>& cells) const {
      const Index size = std::ssize(numbering.node_of);
      std::vector<double> sums(size);
      for_each_share([&](int cell, int node, double share) {
        if (cells.empty() || cells[cell]) sums[numbering.unknown_of[node]] += share;
      });
      return detail::sparse_from_rows(size, size, size,
                                      [&](Index row, const auto& put) { put(row, sums[row]); });
    }

    Mesh<Cell> mesh;
    NodalSpaceOptions<dim> options;
    detail::Periodicity<Cell> periodicity;
    detail::NodeNumbering<Cell> numbering;
    Sparse mass;
  };

  std::shared_ptr<const Shared> shared_;
};

}  // namespace excita
