#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <array>
#include <memory>
#include <numeric>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "excita/mesh/detail/quadrature.hpp"
#include "excita/mesh/facets.hpp"
#include "excita/space/detail/p1/p1_advection.hpp"
#include "excita/space/detail/p1/p1_boundary.hpp"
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
class P1 {
 public:
  using Cell = CellType;
  using Real = RealType;  ///< The precision of a solver's state.
  static constexpr int dim = Cell::space_dim;
  static constexpr ValuesOn values_lie_on = ValuesOn::nodes;

  explicit P1(const Mesh<Cell>& mesh, const P1Options<dim>& options = {})
      : shared_(std::make_shared<const Shared>(mesh, options)) {}

  const Mesh<Cell>& mesh() const { return shared_->mesh; }
  const P1Options<dim>& options() const { return shared_->options; }
  /// The period along each axis; 0 where there is none.
  const Point<dim>& periods() const { return shared_->periodicity.periods(); }

  Index num_unknowns() const { return std::ssize(numbering().node_of); }
  std::span<const int> unknown_of() const { return numbering().unknown_of; }
  Index value_of(Index unknown) const { return numbering().node_of[unknown]; }
  const Point<dim>& position(Index value) const { return mesh().nodes()[value]; }
  std::string describe(Index value) const { return detail::describe_node(mesh(), value); }

  const typename Mesh<Cell>::Vertices& values_on_cell(Index cell) const { return mesh().cells()[cell]; }
  typename Mesh<Cell>::Facet values_on_facet(const typename Mesh<Cell>::Facet& facet) const { return facet; }

  const Sparse& mass() const { return shared_->mass; }
  Sparse mass_on(const std::vector<bool>& cells) const { return shared_->assemble_mass(cells); }

  /// Null if the reaction is nodal.
  const CellQuadrature* reaction_quadrature() const {
    return shared_->quadrature ? &*shared_->quadrature : nullptr;
  }

  SpatialOperator<dim> discretise(const Transport<Cell>& transport) const {
    SpatialOperator<dim> result;
    result.matrix = numbering().pattern;
    const auto tensor_of = transport.conductivity.on(mesh());
    for (Index cell = 0; cell < mesh().num_cells(); ++cell) {
      if (!transport.holds_on(cell)) continue;
      const auto gradients = detail::barycentric_gradients(mesh().corners(mesh().cells()[cell]));
      const Tensor<dim> tensor = tensor_of.at(cell);
      detail::Corners<vertices> fluxes;
      for (int k = 0; k < vertices; ++k) fluxes[k] = detail::times(tensor, gradients[k]);
      const double weight = transport.diffusivity * mesh().cell_measure(cell);
      detail::add_block(result.matrix, numbering().unknowns_at(mesh().cells()[cell]), [&](int i, int j) {
        return weight * dot(gradients[std::min(i, j)], fluxes[std::max(i, j)]);
      });
      if (!transport.velocity) continue;
      const auto block = detail::advection_block(mesh(), cell, transport.velocity, transport.diffusivity,
                                                 tensor, options().upwind);
      detail::add_block(result.matrix, numbering().unknowns_at(mesh().cells()[cell]),
                        [&](int i, int j) { return block[i][j]; });
    }
    result.is_symmetric = !transport.velocity;
    result.boundary = transport.boundary;
    detail::P1Boundary<Cell>(mesh(), shared_->periodicity, numbering()).apply_conditions(result);
    return result;
  }

  /// What diffusion takes out of each cell through each of its facets.
  std::vector<double> outflows(const Eigen::VectorXd& values, const Transport<Cell>& transport) const {
    const auto tensor_of = transport.conductivity.on(mesh());
    std::vector<double> result;
    for (Index cell = 0; cell < mesh().num_cells(); ++cell) {
      const auto gradients = detail::barycentric_gradients(mesh().corners(mesh().cells()[cell]));
      detail::Vector3 slope;
      for (int k = 0; k < vertices; ++k) slope = slope + values[mesh().cells()[cell][k]] * gradients[k];
      const double weight = transport.diffusivity * Cell::dim * mesh().cell_measure(cell);
      for (const detail::Vector3& gradient : gradients)
        result.push_back(weight * dot(detail::times(tensor_of.at(cell), slope), gradient));
    }
    return result;
  }

  /// B with B B^T = M, so that B times independent normals is the load of white noise. Its columns
  /// belong to the mesh's nodes and cells, and so do not depend on the order of the unknowns.
  Sparse mass_root() const {
    // A cell's mass matrix is a multiple of I + 1 1^T: one term for each node, and one for the cell.
    const Sparse cells = options().mass == Mass::lumped ? Sparse(num_unknowns(), 0) : cell_loads();
    return detail::sparse_from_rows(
        num_unknowns(), mesh().num_nodes() + cells.cols(), cells.nonZeros() + num_unknowns(),
        [&](Index row, const auto& put) {
          const auto entries = detail::entries_of(mass(), row);
          const double share = options().mass == Mass::lumped ? 1 : 1.0 / (vertices + 1);
          put(value_of(row), std::sqrt(share * std::accumulate(entries.begin(), entries.end(), 0.0)));
          for (Sparse::InnerIterator it(cells, row); it; ++it) {
            const double measure = mesh().cell_measure(it.index());
            put(mesh().num_nodes() + it.index(),
                it.value() * vertices * std::sqrt(detail::mass_share<vertices>(0, 1) / measure));
          }
        });
  }

  /// The inverse of the lumped mass.
  Sparse values_from_load() const {
    return detail::sparse_from_rows(num_unknowns(), num_unknowns(), num_unknowns(),
                                    [&](Index row, const auto& put) {
                                      const auto entries = detail::entries_of(mass(), row);
                                      put(row, 1 / std::accumulate(entries.begin(), entries.end(), 0.0));
                                    });
  }

  /// Column T is the load of the function that is 1 on cell T and 0 elsewhere.
  Sparse cell_loads() const {
    const detail::Buckets<int> around(num_unknowns(), [&](const auto& put) {
      for (int cell = 0; cell < mesh().num_cells(); ++cell) {
        for (const int node : mesh().cells()[cell]) put(numbering().unknown_of[node], cell);
      }
    });
    return detail::sparse_from_rows(
        num_unknowns(), mesh().num_cells(), vertices * mesh().num_cells(), [&](Index row, const auto& put) {
          const std::span<const int> cells = around[row];
          // Across a period of one cell, a cell meets an unknown twice.
          for (std::size_t k = 0, count = 1; k < cells.size(); ++k, ++count) {
            if (k + 1 < cells.size() && cells[k + 1] == cells[k]) continue;
            put(cells[k],
                static_cast<double>(std::exchange(count, 0)) * mesh().cell_measure(cells[k]) / vertices);
          }
        });
  }

  std::array<double, Cell::num_vertices> at_vertices(const Eigen::VectorXd& values, Index cell) const {
    return detail::at_vertices(mesh(), values, cell);
  }

  double evaluate(const Eigen::VectorXd& values, const Location<Cell>& location) const {
    return detail::weighted_sum(at_vertices(values, location.cell), location);
  }

  double integral(const Eigen::VectorXd& values) const {
    double total = 0;
    for (Index cell = 0; cell < mesh().num_cells(); ++cell) {
      double sum = 0;
      for (const int node : mesh().cells()[cell]) sum += values[node];
      total += mesh().cell_measure(cell) * sum;
    }
    return total / vertices;
  }

  /// The exact integral of the product, whichever mass matrix the space steps with.
  double inner_product(const Eigen::VectorXd& a, const Eigen::VectorXd& b) const {
    double total = 0;
    for (Index cell = 0; cell < mesh().num_cells(); ++cell) {
      double sum_a = 0, sum_b = 0, products = 0;
      for (const int node : mesh().cells()[cell]) {
        sum_a += a[node];
        sum_b += b[node];
        products += a[node] * b[node];
      }
      total += mesh().cell_measure(cell) * (sum_a * sum_b + products);
    }
    return total * detail::mass_share<vertices>(0, 1);
  }

 private:
  static constexpr int vertices = Cell::num_vertices;

  struct Shared {
    EXCITA_RARE Shared(const Mesh<Cell>& on, const P1Options<dim>& chosen)
        : mesh(on),
          options(chosen),
          periodicity(on, chosen.periodic, chosen.linked),
          numbering(on, periodicity, chosen.keep_order) {
      assemble_mass({}).swap(mass);
      if (options.reaction == Reaction::quadrature) tabulate_quadrature();
    }

    Sparse assemble_mass(const std::vector<bool>& cells) const {
      const Index size = numbering.pattern.rows();
      Sparse full = numbering.pattern;
      for (Index cell = 0; cell < mesh.num_cells(); ++cell) {
        if (!cells.empty() && !cells[cell]) continue;
        detail::add_block(full, numbering.unknowns_at(mesh.cells()[cell]), [&](int i, int j) {
          return mesh.cell_measure(cell) * detail::mass_share<vertices>(i, j);
        });
      }
      if (options.mass == Mass::consistent) return full;
      return detail::sparse_from_rows(size, size, size, [&](Index row, const auto& put) {
        const auto entries = detail::entries_of(full, row);
        put(row, std::accumulate(entries.begin(), entries.end(), 0.0));
      });
    }

    EXCITA_RARE void tabulate_quadrature() {
      CellQuadrature& rule = quadrature.emplace();
      rule.per_cell = vertices;
      for (const auto& point : detail::quadrature_rule<vertices>()) {
        rule.weights.push_back(point.weight);
        for (const double share : point.barycentric) rule.basis.push_back(share);
      }
      // Cells follow the unknowns, so that neighbours in memory are neighbours in space.
      const detail::Buckets<int> by_unknown(mass.rows(), [&](const auto& put) {
        for (int cell = 0; cell < mesh.num_cells(); ++cell)
          put(numbering.unknown_of[mesh.cells()[cell][0]], cell);
      });
      for (Index unknown = 0; unknown < mass.rows(); ++unknown) {
        for (const int cell : by_unknown[unknown]) {
          for (const int node : mesh.cells()[cell]) {
            rule.unknowns.push_back(numbering.unknown_of[node]);
            rule.values.push_back(node);
          }
          rule.cells.push_back(cell);
          rule.measures.push_back(mesh.cell_measure(cell));
        }
      }
    }

    Mesh<Cell> mesh;
    P1Options<dim> options;
    detail::Periodicity<Cell> periodicity;
    detail::NodeNumbering<Cell> numbering;
    Sparse mass;
    std::optional<CellQuadrature> quadrature;
  };

  const detail::NodeNumbering<Cell>& numbering() const { return shared_->numbering; }

  std::shared_ptr<const Shared> shared_;
};

/// It derives from a valid space so that the rest of the program draws no further errors.
template <std::floating_point Real>
class P1<Quad, Real> : public FiniteVolume<Quad, Real> {
 public:
  explicit P1(const Mesh<Quad>& mesh, const P1Options<2>& /*options*/ = {}) : P1::FiniteVolume(mesh) {
    static_assert(!std::floating_point<Real>, "P1 needs simplices. On a mesh of Quad use FiniteVolume.");
  }
};

}  // namespace excita
