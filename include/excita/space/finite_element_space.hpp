#pragma once

#include <concepts>
#include <span>
#include <string>
#include <vector>

#include "excita/core/reductions.hpp"
#include "excita/mesh/mesh.hpp"
#include "excita/space/detail/line_elements.hpp"
#include "excita/space/detail/ordering/order_notice.hpp"
#include "excita/space/spatial_operator.hpp"
#include "excita/space/transport.hpp"

namespace excita {

/// What a space's values belong to.
enum class ValuesOn { nodes, cells, nodes_of_each_cell };

/// How the reaction of a diffusing field becomes a load. The other fields are equations at the nodes.
enum class Reaction {
  nodal,       ///< M times its values at the nodes.
  quadrature,  ///< Its integrals against the basis functions, by a rule of degree 5 or more.
};

/// A rule for integrating a reaction against the basis functions, cell by cell.
struct CellQuadrature {
  int per_cell = 0;              ///< Basis functions on a cell.
  std::vector<int> unknowns;     ///< per_cell of them for each cell.
  std::vector<int> values;       ///< The same as values, which know their side of a periodic seam.
  std::vector<int> cells;        ///< The place of each in the mesh.
  std::vector<double> measures;  ///< Of each cell.
  std::vector<double> weights;   ///< Of each point; they sum to 1.
  std::vector<double> basis;     ///< per_cell values for each point.
};

/// A discretisation in space. It numbers its *unknowns* as suits its solvers. Users see *values*,
/// which follow the mesh's order; value k is a copy of unknown unknown_of()[k]. It may have project(), and
/// then initial data are not interpolated.
template <class Space>
concept FiniteElementSpace = std::copyable<Space> && requires {
  typename Space::Cell;
  typename Space::Real;
} && MeshCell<typename Space::Cell> && std::floating_point<typename Space::Real> &&
    requires(const Space& space, Index index, const Eigen::VectorXd& values,
             const Location<typename Space::Cell>& location, const Transport<typename Space::Cell>& transport,
             const std::vector<bool>& cells) {
  { Space::values_lie_on } -> std::convertible_to<ValuesOn>;
  { space.mesh() } -> std::convertible_to<Mesh<typename Space::Cell>>;
  { space.num_unknowns() } -> std::convertible_to<Index>;
  { space.unknown_of() } -> std::convertible_to<std::span<const int>>;
  { space.value_of(index) } -> std::convertible_to<Index>;
  { space.position(index) } -> std::convertible_to<Point<Space::Cell::space_dim>>;
  { space.describe(index) } -> std::convertible_to<std::string>;
  { space.values_on_cell(index)[0] } -> std::convertible_to<int>;  // those at its vertices first
  { space.values_on_facet(typename Mesh<typename Space::Cell>::Facet{})[0] } -> std::convertible_to<int>;
  { space.periods() } -> std::convertible_to<Point<Space::Cell::space_dim>>;
  { space.mass() } -> std::same_as<const Sparse&>;
  { space.mass_on(cells) } -> std::same_as<Sparse>;
  { space.mass_root() } -> std::same_as<Sparse>;
  { space.values_from_load() } -> std::same_as<Sparse>;  // M^-1, or a sparse stand-in
  { space.cell_loads() } -> std::same_as<Sparse>;
  { space.discretise(transport) } -> std::same_as<SpatialOperator<Space::Cell::space_dim>>;
  { space.reaction_quadrature() } -> std::convertible_to<const CellQuadrature*>;
  { space.evaluate(values, location) } -> std::convertible_to<double>;
  { space.at_vertices(values, index) } -> std::same_as<std::array<double, Space::Cell::num_vertices>>;
  { space.integral(values) } -> std::convertible_to<double>;
  { space.inner_product(values, values) } -> std::convertible_to<double>;
};

/// space.mass(), for those who know that its rows are unknowns, and need no warning. See also mass_matrix().
template <FiniteElementSpace Space>
const Sparse& mass_by_unknown(const Space& space) {
  const detail::ByUnknown known;
  return space.mass();
}

/// Likewise space.discretise(). See also stiffness_matrix().
template <FiniteElementSpace Space>
SpatialOperator<Space::Cell::space_dim> discretise_by_unknown(
    const Space& space, const Transport<typename Space::Cell>& transport) {
  const detail::ByUnknown known;
  auto result = space.discretise(transport);
  detail::add_line_elements(space, transport, result);  // a user's space may know nothing of them
  return result;
}

/// The position of each unknown.
template <FiniteElementSpace Space>
std::vector<Point<Space::Cell::space_dim>> unknown_positions(const Space& space) {
  std::vector<Point<Space::Cell::space_dim>> positions(space.num_unknowns());
  for (Index i = 0; i < space.num_unknowns(); ++i) positions[i] = space.position(space.value_of(i));
  return positions;
}

namespace detail {

/// On one rank's part a plain space would take the cuts for walls.
template <MeshCell Cell>
const Mesh<Cell>& whole_for_space(const Mesh<Cell>& mesh) {
  require_whole(mesh, "This space", "Use Distributed<P1<Cell>>, or make the mesh without an Mpi.");
  return mesh;
}

/// For what a rank has found out about its unknowns from its own cells, which do not surround its ghosts.
template <class Space>
void take_owners_flags([[maybe_unused]] const Space& space, [[maybe_unused]] std::vector<bool>& flags) {
  if constexpr (SpreadOverRanks<Space>) {
    std::vector<float> numbers(flags.begin(), flags.end());
    space.reductions().update_ghosts(numbers.data());
    flags.assign(numbers.begin(), numbers.end());
  }
}

template <MeshCell Cell>
EXCITA_RARE std::string describe_node(const Mesh<Cell>& mesh, Index node) {
  return text("node ", mesh.node_number(node), " ", coordinates(mesh.nodes()[node]));
}

/// Of values that lie on the nodes.
template <MeshCell Cell>
std::array<double, Cell::num_vertices> at_vertices(const Mesh<Cell>& mesh, const Eigen::VectorXd& values,
                                                   Index cell) {
  std::array<double, Cell::num_vertices> corners{};
  for (int k = 0; k < Cell::num_vertices; ++k) corners[k] = values[mesh.cells()[cell][k]];
  return corners;
}

/// A vertex with no weight but rounding does not count, so a gap (NaN) there does no harm.
template <MeshCell Cell>
double weighted_sum(const std::array<double, Cell::num_vertices>& corners, const Location<Cell>& location) {
  double value = 0;
  for (int k = 0; k < Cell::num_vertices; ++k) {
    if (location.barycentric[k] > 1e-12 || is_finite(corners[k]))
      value += location.barycentric[k] * corners[k];
  }
  return value;
}

template <FiniteElementSpace Space>
std::vector<std::array<double, 3>> padded_positions(const Space& space) {
  std::vector<std::array<double, 3>> positions(space.num_unknowns());
  for (Index i = 0; i < space.num_unknowns(); ++i) {
    const Vector3 x = padded(space.position(space.value_of(i)));
    positions[i] = {x.x, x.y, x.z};
  }
  return positions;
}

}  // namespace detail

}  // namespace excita
