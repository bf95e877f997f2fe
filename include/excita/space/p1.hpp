#pragma once

#include <algorithm>
#include <array>
#include <memory>
#include <numeric>
#include <vector>

#include "excita/core/detail/memory.hpp"
#include "excita/core/detail/share.hpp"
#include "excita/mesh/detail/quadrature.hpp"
#include "excita/mesh/facets.hpp"
#include "excita/space/detail/p1/nodal_base.hpp"
#include "excita/space/detail/p1/p1_advection.hpp"
#include "excita/space/finite_element_space.hpp"
#include "excita/space/finite_volume.hpp"

namespace excita {

enum class Mass {
  consistent,
  lumped,  ///< The row sums, on the diagonal.
};

template <int Dim>
struct P1Options {
  std::array<bool, Dim> periodic{};  ///< Per axis: glue the opposite sides of the mesh's bounding box.
  Mass mass = Mass::consistent;
  Reaction reaction = Reaction::nodal;
  bool linked = false;  ///< Glue the sides that the mesh's periodic links join.
  /// Where advection would oscillate, add diffusion along the flow instead of refusing.
  bool upwind = false;
  /// Number the unknowns as the mesh does its nodes. Only speed and rounding depend on it.
  bool keep_order = false;
};

/// Continuous piecewise linear elements, with one value per mesh node. Immutable, and cheap to copy.
template <MeshCell CellType, std::floating_point RealType = double>
class P1 : public detail::NodalBase<CellType, P1Options<CellType::space_dim>> {
  using Base = detail::NodalBase<CellType, P1Options<CellType::space_dim>>;

 public:
  using Cell = CellType;
  using Real = RealType;  ///< The precision of a solver's state.
  static constexpr int dim = Cell::space_dim;

  EXCITA_ENTRY explicit P1(const Mesh<Cell>& mesh, const P1Options<dim>& options = {});

  Sparse mass_on(const std::vector<bool>& cells) const { return assemble_mass(this->shared(), cells); }

  EXCITA_ENTRY SpatialOperator<dim> discretise(const Transport<Cell>& transport) const;

  /// What diffusion takes out of each cell through each of its facets.
  std::vector<double> outflows(const Eigen::VectorXd& values, const Transport<Cell>& transport) const {
    const Mesh<Cell>& mesh = this->mesh();
    const auto tensor_of = transport.conductivity.on(mesh);
    std::vector<double> result;
    for (Index cell = 0; cell < mesh.num_cells(); ++cell) {
      const auto gradients = detail::barycentric_gradients(mesh.corners(mesh.cells()[cell]));
      detail::Vector3 slope;
      for (int k = 0; k < vertices; ++k) slope = slope + values[mesh.cells()[cell][k]] * gradients[k];
      const double weight = transport.diffusivity * Cell::dim * mesh.cell_measure(cell);
      for (const detail::Vector3& gradient : gradients)
        result.push_back(weight * dot(detail::times(tensor_of.at(cell), slope), gradient));
    }
    return result;
  }

  /// B with B B^T = M, so that B times independent normals is the load of white noise. Its columns
  /// belong to the mesh's nodes and cells, and so do not depend on the order of the unknowns.
  Sparse mass_root() const {
    const Mesh<Cell>& mesh = this->mesh();
    const Index size = this->num_unknowns();
    // A cell's mass matrix is a multiple of I + 1 1^T: one term for each node, and one for the cell.
    const Sparse cells = this->options().mass == Mass::lumped ? Sparse(size, 0) : this->cell_loads();
    std::vector<double> of_cables(size);
    for (int node = 0; const double measure : detail::cable_measures(mesh))
      of_cables[this->unknown_of()[node++]] += measure;
    return detail::sparse_from_rows(
        size, mesh.num_nodes() + cells.cols(), cells.nonZeros() + size, [&](Index row, const auto& put) {
          const auto entries = detail::entries_of(this->shared().mass, row);
          const double share = this->options().mass == Mass::lumped ? 1 : 1.0 / (vertices + 1);
          const double sum = std::accumulate(entries.begin(), entries.end(), 0.0);
          put(this->value_of(row), std::sqrt(share * sum + (1 - share) * of_cables[row]));
          for (Sparse::InnerIterator it(cells, row); it; ++it) {
            const double measure = mesh.cell_measure(it.index());
            put(mesh.num_nodes() + it.index(),
                it.value() * vertices * std::sqrt(detail::mass_share<vertices>(0, 1) / measure));
          }
        });
  }

  /// The exact integral of the product, whichever mass matrix the space steps with.
  double inner_product(const Eigen::VectorXd& a, const Eigen::VectorXd& b) const {
    const Mesh<Cell>& mesh = this->mesh();
    double total = 0;
    for (Index cell = 0; cell < mesh.num_cells(); ++cell) {
      if (!mesh.owns_cell(cell)) continue;
      double sum_a = 0, sum_b = 0, products = 0;
      for (const int node : mesh.cells()[cell]) {
        sum_a += a[node];
        sum_b += b[node];
        products += a[node] * b[node];
      }
      total += mesh.cell_measure(cell) * (sum_a * sum_b + products);
    }
    return total * detail::mass_share<vertices>(0, 1);
  }

 protected:
  using Shared = typename Base::Shared;

  /// For a space that joins the parts of a mesh.
  explicit P1(std::shared_ptr<const Shared> shared) : Base(std::move(shared)) {}

  EXCITA_RARE static std::shared_ptr<Shared> set_up(const Mesh<Cell>& mesh, const P1Options<dim>& options) {
    auto shared = detail::share<Shared>(mesh, options, options.linked, options.keep_order);
    assemble_mass(*shared, {}).swap(shared->mass);
    if (options.reaction == Reaction::quadrature) tabulate_quadrature(*shared);
    return shared;
  }

 private:
  static constexpr int vertices = Cell::num_vertices;

  static Sparse assemble_mass(const Shared& shared, const std::vector<bool>& cells) {
    const Mesh<Cell>& mesh = shared.mesh;
    const Index size = shared.numbering.pattern.rows();
    Sparse full = shared.numbering.pattern;
    for (Index cell = 0; cell < mesh.num_cells(); ++cell) {
      if (!cells.empty() && !cells[cell]) continue;
      detail::add_block(full, shared.numbering.unknowns_at(mesh.cells()[cell]), [&](int i, int j) {
        return mesh.cell_measure(cell) * detail::mass_share<vertices>(i, j);
      });
    }
    Base::add_cable_mass(shared, full);
    if (shared.options.mass == Mass::consistent) return full;
    return detail::sparse_from_rows(size, size, size, [&](Index row, const auto& put) {
      const auto entries = detail::entries_of(full, row);
      put(row, std::accumulate(entries.begin(), entries.end(), 0.0));
    });
  }

  EXCITA_RARE static void tabulate_quadrature(Shared& shared) {
    const Mesh<Cell>& mesh = shared.mesh;
    if (mesh.lines().has_cables())
      throw InvalidInput("The reaction on a mesh's cables is nodal. Leave .reaction at Reaction::nodal.");
    CellQuadrature& rule = shared.quadrature.emplace();
    rule.per_cell = vertices;
    for (const auto& point : detail::quadrature_rule<vertices>()) {
      rule.weights.push_back(point.weight);
      for (const double share : point.barycentric) rule.basis.push_back(share);
    }
    // Cells follow the unknowns, so that neighbours in memory are neighbours in space.
    const detail::Buckets<int> by_unknown(shared.mass.rows(), [&](const auto& put) {
      for (int cell = 0; cell < mesh.num_cells(); ++cell)
        put(shared.numbering.unknown_of[mesh.cells()[cell][0]], cell);
    });
    for (Index unknown = 0; unknown < shared.mass.rows(); ++unknown) {
      for (const int cell : by_unknown[unknown]) {
        for (const int node : mesh.cells()[cell]) {
          rule.unknowns.push_back(shared.numbering.unknown_of[node]);
          rule.values.push_back(node);
        }
        rule.cells.push_back(cell);
        rule.measures.push_back(mesh.cell_measure(cell));
      }
    }
  }
};

template <MeshCell CellType, std::floating_point RealType>
P1<CellType, RealType>::P1(const Mesh<Cell>& mesh, const P1Options<dim>& options) try
    : Base(set_up(detail::whole_for_space(mesh), options)) {
} catch (...) {
  detail::MemoryNeed{"a P1 space on", mesh.num_nodes(), "nodes", 12 * (2 * Cell::dim + 1)}.rethrow();
}

template <MeshCell CellType, std::floating_point RealType>
auto P1<CellType, RealType>::discretise(const Transport<Cell>& transport) const -> SpatialOperator<dim> {
  const Mesh<Cell>& mesh = this->mesh();
  return this->assemble_cells(transport, [&](Index cell, const Tensor<dim>& tensor, const auto& add) {
    const auto gradients = detail::barycentric_gradients(mesh.corners(mesh.cells()[cell]));
    detail::Corners<vertices> fluxes;
    for (int k = 0; k < vertices; ++k) fluxes[k] = detail::times(tensor, gradients[k]);
    const double weight = transport.diffusivity * mesh.cell_measure(cell);
    add([&](int i, int j) { return weight * dot(gradients[std::min(i, j)], fluxes[std::max(i, j)]); });
    if (!transport.velocity) return;
    const auto block = detail::advection_block(mesh, cell, transport.velocity, transport.diffusivity, tensor,
                                               this->options().upwind);
    add([&](int i, int j) { return block[i][j]; });
  });
}

/// It derives from a valid space so that the rest of the program draws no further errors.
template <std::floating_point Real>
class P1<Quad, Real> : public FiniteVolume<Quad, Real> {
 public:
  explicit P1(const Mesh<Quad>& mesh, const P1Options<2>& /*options*/ = {}) : P1::FiniteVolume(mesh) {
    static_assert(!std::floating_point<Real>, "P1 needs simplices. On a mesh of Quad use FiniteVolume.");
  }
};

}  // namespace excita
