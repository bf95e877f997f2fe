#pragma once

#include <array>
#include <cmath>
#include <concepts>
#include <memory>
#include <vector>

#include "excita/core/detail/memory.hpp"
#include "excita/core/detail/share.hpp"
#include "excita/space/detail/p1/nodal_base.hpp"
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
class NodalSpace : public detail::NodalBase<CellType, NodalSpaceOptions<CellType::space_dim>> {
  using Base = detail::NodalBase<CellType, NodalSpaceOptions<CellType::space_dim>>;

 public:
  using Cell = CellType;
  using Real = RealType;
  static constexpr int dim = Cell::space_dim;

  explicit NodalSpace(const Mesh<Cell>& mesh, const NodalSpaceOptions<dim>& options = {}) try
      : Base(set_up(detail::whole_for_space(mesh), options)) {
  } catch (...) {
    detail::MemoryNeed{"a space on", mesh.num_nodes(), "nodes", 20}.rethrow();
  }

  Sparse mass_on(const std::vector<bool>& cells) const { return lumped_mass(this->shared(), cells); }

  Sparse mass_root() const {
    const Index size = this->num_unknowns();
    return detail::sparse_from_rows(size, this->mesh().num_nodes(), size, [&](Index row, const auto& put) {
      put(this->value_of(row), std::sqrt(this->shared().mass.coeff(row, row)));
    });
  }

  double inner_product(const Eigen::VectorXd& a, const Eigen::VectorXd& b) const {
    const Mesh<Cell>& mesh = this->mesh();
    double total = 0;
    for (Index cell = 0; cell < mesh.num_cells(); ++cell) {
      for (const int node : mesh.cells()[cell])
        total += mesh.cell_measure(cell) / Cell::num_vertices * a[node] * b[node];
    }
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
    return this->assemble_cells(transport, [&](Index cell, const Tensor<dim>& conductivity, const auto& add) {
      const Tensor<dim> tensor = transport.diffusivity * conductivity;
      add(diffusion_of(cell, tensor));
      if (transport.velocity) add(advection_of(cell));
    });
  }

 private:
  using Shared = typename Base::Shared;

  static std::shared_ptr<const Shared> set_up(const Mesh<Cell>& mesh, const NodalSpaceOptions<dim>& options) {
    auto shared = detail::share<Shared>(mesh, options);
    lumped_mass(*shared, {}).swap(shared->mass);
    return shared;
  }

  static Sparse lumped_mass(const Shared& shared, const std::vector<bool>& cells) {
    const Index size = std::ssize(shared.numbering.node_of);
    std::vector<double> sums(size);
    for (Index cell = 0; cell < shared.mesh.num_cells(); ++cell) {
      if (!cells.empty() && !cells[cell]) continue;
      for (const int node : shared.mesh.cells()[cell])
        sums[shared.numbering.unknown_of[node]] += shared.mesh.cell_measure(cell) / Cell::num_vertices;
    }
    Sparse mass =
        detail::sparse_from_rows(size, size, size, [&](Index row, const auto& put) { put(row, sums[row]); });
    Base::add_cable_mass(shared, mass);
    return mass;
  }
};

}  // namespace excita
