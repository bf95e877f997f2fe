#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <memory>
#include <numeric>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "excita/core/detail/memory.hpp"
#include "excita/core/detail/share.hpp"
#include "excita/space/detail/dg/dg_advection.hpp"
#include "excita/space/detail/dg/dg_diffusion.hpp"
#include "excita/space/finite_element_space.hpp"
#include "excita/space/finite_volume.hpp"

namespace excita {

template <int Dim>
struct DGOptions {
  /// The weight of jumps is this times the conductivity over h: a facet's longest edge, or in 1D the mean
  /// length of its cells. 3 degree (degree + 1) suits well-shaped triangles. Left out, each facet gets a
  /// weight that is safe for the shape of its cells.
  std::optional<double> penalty{};
  std::array<bool, Dim> periodic{};          ///< As for P1.
  Reaction reaction = Reaction::quadrature;  ///< Its rule is exact for cubic kinetics.
  bool linked = false;                       ///< As for P1.
};

/// Discontinuous Galerkin elements: the symmetric interior penalty method with upwind advection. Values run
/// cell by cell, and in a cell over its vertices, then its edges and faces, as in VTK. Boundary values hold
/// weakly, and so fix no unknown. Immutable, and cheap to copy.
template <MeshCell CellType, int degree = 1, std::floating_point RealType = double>
class DG {
  static_assert(degree >= 1 && degree <= 3, "DG has the degrees 1, 2 and 3. For degree 0 use FiniteVolume.");
  using Element = detail::DgElement<CellType, degree>;

 public:
  using Cell = CellType;
  using Real = RealType;
  static constexpr int dim = Cell::space_dim;
  static constexpr int values_per_cell = Element::size;
  static constexpr ValuesOn values_lie_on = ValuesOn::nodes_of_each_cell;

  EXCITA_ENTRY explicit DG(const Mesh<Cell>& mesh, const DGOptions<dim>& options = {});

  const Mesh<Cell>& mesh() const { return layout().mesh; }
  const DGOptions<dim>& options() const { return shared_->options; }
  const Point<dim>& periods() const { return layout().periodicity.periods(); }

  Index num_unknowns() const { return mesh().num_cells() * size; }
  std::span<const int> unknown_of() const { return layout().unknown_of; }
  Index value_of(Index unknown) const { return layout().value_of[unknown]; }
  /// The barycentric coordinates of each cell's value k.
  static std::array<double, Cell::num_vertices> place_in_cell(Index k) {
    return Element::Basis::place_of(static_cast<int>(k));
  }
  Point<dim> position(Index value) const {
    return mesh().position({value / size, place_in_cell(value % size)});
  }
  std::string describe(Index value) const {
    return detail::text(detail::coordinates(position(value)), " in cell ", mesh().cell_number(value / size));
  }

  std::array<int, values_per_cell> values_on_cell(Index cell) const {
    std::array<int, size> values{};
    std::iota(values.begin(), values.end(), static_cast<int>(cell * size));
    return values;
  }

  std::vector<int> values_on_facet(const typename Mesh<Cell>::Facet& facet) const {
    std::vector<int> values;
    for (const int side : layout().neighbours.sides_of(facet)) {
      for (const int node : Element::get().facet_nodes[side % vertices])
        values.push_back(side / vertices * size + node);
    }
    return values;
  }

  const Sparse& mass() const {
    shared_->notices.of_mass(unknown_of());
    return shared_->mass;
  }
  Sparse mass_on(const std::vector<bool>& cells) const {
    return shared_->blocks(Element::get().cell.mass,
                           [&](Index cell) { return cells[cell] ? mesh().cell_measure(cell) : 0; });
  }
  Sparse mass_root() const {
    return shared_->blocks(
        Element::get().cell.mass.cholesky_factor(),
        [&](Index cell) { return std::sqrt(mesh().cell_measure(cell)); }, true);
  }
  Sparse values_from_load() const {
    return shared_->blocks(Element::get().cell.inverse_mass,
                           [&](Index cell) { return 1 / mesh().cell_measure(cell); });
  }
  Sparse cell_loads() const {
    return detail::sparse_from_rows(
        num_unknowns(), mesh().num_cells(), num_unknowns(), [&](Index row, const auto& put) {
          const Index cell = value_of(row) / size;
          put(cell, mesh().cell_measure(cell) * Element::get().cell.integrals[row % size]);
        });
  }
  const CellQuadrature* reaction_quadrature() const {
    return options().reaction == Reaction::quadrature ? &shared_->quadrature : nullptr;
  }

  EXCITA_ENTRY SpatialOperator<dim> discretise(const Transport<Cell>& transport) const;

  /// The values of the L2 projection of values_at(x), which returns a std::array, as a column for each entry.
  /// Functions are read inside the cells only, and constants are kept exactly.
  template <class Function>
  Eigen::MatrixXd project(const Function& values_at) const {
    using Numbers = std::invoke_result_t<const Function&, const Point<dim>&>;
    const detail::TabulatedBasis<vertices, degree> fine(2 * degree + (Cell::dim < 3 ? 8 : 3));
    std::vector<std::array<double, size>> weights;
    for (Index point = 0; point < fine.rule.size(); ++point)
      weights.push_back(fine.projection_weights(point));
    Eigen::MatrixXd values(num_unknowns(), std::tuple_size_v<Numbers>);
    for (Index cell = 0; cell < mesh().num_cells(); ++cell) {
      Numbers first{};
      for (Index point = 0; point < fine.rule.size(); ++point) {
        const Numbers here = values_at(mesh().position({cell, fine.rule[point].barycentric}));
        if (point == 0) first = here;
        for (Index c = 0; c < values.cols(); ++c) {
          double* on_cell = &values(cell * size, c);
          for (int i = 0; i < size; ++i)
            on_cell[i] = point == 0 ? here[c] : on_cell[i] + weights[point][i] * (here[c] - first[c]);
        }
      }
    }
    return values;
  }

  std::array<double, Cell::num_vertices> at_vertices(const Eigen::VectorXd& values, Index cell) const {
    std::array<double, vertices> corners{};
    std::copy_n(&values[cell * size], vertices, corners.begin());
    return corners;
  }

  double evaluate(const Eigen::VectorXd& values, const Location<Cell>& location) const {
    const std::array<double, size> basis = Element::Basis::values(location.barycentric);
    return std::inner_product(basis.begin(), basis.end(), &values[location.cell * size], 0.0);
  }

  double integral(const Eigen::VectorXd& values) const {
    const std::array<double, size>& weights = Element::get().cell.integrals;
    double total = 0;
    for (Index cell = 0; cell < mesh().num_cells(); ++cell)
      total += mesh().cell_measure(cell) *
               std::inner_product(weights.begin(), weights.end(), &values[cell * size], 0.0);
    return total;
  }

  double inner_product(const Eigen::VectorXd& a, const Eigen::VectorXd& b) const {
    const detail::SmallMatrix& shares = Element::get().cell.mass;
    double total = 0;
    for (Index cell = 0; cell < mesh().num_cells(); ++cell) {
      double sum = 0;
      for (int i = 0; i < size; ++i) {
        for (int j = 0; j < size; ++j) sum += shares(i, j) * a[cell * size + i] * b[cell * size + j];
      }
      total += mesh().cell_measure(cell) * sum;
    }
    return total;
  }

 private:
  static constexpr int vertices = Cell::num_vertices, size = Element::size;

  struct Shared {
    EXCITA_RARE Shared(const Mesh<Cell>& mesh, const DGOptions<dim>& chosen)
        : options(chosen),
          layout(mesh, chosen.periodic, chosen.linked, size),
          mass(blocks(Element::get().cell.mass, [&](Index cell) { return mesh.cell_measure(cell); })) {
      quadrature.per_cell = size;
      for (const auto& [at, weight] : detail::rule_of_degree<vertices>(4 * degree)) {
        quadrature.weights.push_back(weight);
        for (const double value : Element::Basis::values(at)) quadrature.basis.push_back(value);
      }
      quadrature.values = layout.value_of;
      quadrature.unknowns.resize(layout.value_of.size());
      std::iota(quadrature.unknowns.begin(), quadrature.unknowns.end(), 0);
      for (Index unknown = 0; unknown < mass.rows(); unknown += size) {
        quadrature.cells.push_back(layout.value_of[unknown] / size);
        quadrature.measures.push_back(mesh.cell_measure(quadrature.cells.back()));
      }
    }

    /// factor_of(cell) times one block for each cell. Its columns are unknowns or values.
    template <class FactorOf>
    Sparse blocks(const detail::SmallMatrix& block, const FactorOf& factor_of,
                  bool columns_are_values = false) const {
      const Index rows = std::ssize(layout.value_of);
      return detail::sparse_from_rows(rows, rows, rows * size, [&](Index row, const auto& put) {
        const Index cell = layout.value_of[row] / size,
                    first = columns_are_values ? cell * size : row - row % size;
        for (int j = 0; j < size; ++j) put(first + j, factor_of(cell) * block(row % size, j));
      });
    }

    DGOptions<dim> options;
    detail::CellLayout<Cell> layout;
    Sparse mass;
    detail::OrderNotices notices;
    CellQuadrature quadrature;
  };

  const detail::CellLayout<Cell>& layout() const { return shared_->layout; }

  std::shared_ptr<const Shared> shared_;
};

template <MeshCell CellType, int degree, std::floating_point RealType>
DG<CellType, degree, RealType>::DG(const Mesh<Cell>& mesh, const DGOptions<dim>& options) try
    : shared_(detail::share<const Shared>(detail::whole_for_space(mesh), options)) {
  if (!options.penalty) return;
  require_positive("The penalty", *options.penalty, "Leave it out for a safe weight on each facet.");
  const detail::ByUnknown known;
  discretise({});  // refuses one that is too small
} catch (...) {
  detail::MemoryNeed{"a DG space on", mesh.num_cells(), "cells", 12 * size}.rethrow();
}

template <MeshCell CellType, int degree, std::floating_point RealType>
auto DG<CellType, degree, RealType>::discretise(const Transport<Cell>& transport) const
    -> SpatialOperator<dim> {
  shared_->notices.of_transport(unknown_of());
  const detail::DgSides<Cell, degree> sides(layout(), transport);
  SpatialOperator<dim> result;
  sides.pattern().swap(result.matrix);
  result.boundary = transport.boundary;
  result.is_symmetric = !transport.velocity;
  detail::DgDiffusion<Cell, degree>(sides, options().penalty).add_to(result);
  if (transport.velocity) detail::DgAdvection<Cell, degree>(sides).add_to(result);
  detail::add_line_elements(*this, transport, result);
  return result;
}

/// It derives from a valid space so that the rest of the program draws no further errors.
template <int degree, std::floating_point Real>
class DG<Quad, degree, Real> : public FiniteVolume<Quad, Real> {
 public:
  explicit DG(const Mesh<Quad>& mesh, const DGOptions<2>& /*options*/ = {}) : DG::FiniteVolume(mesh) {
    static_assert(!std::floating_point<Real>, "DG needs simplices. On a mesh of Quad use FiniteVolume.");
  }
};

}  // namespace excita
