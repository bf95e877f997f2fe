#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>
#include <vector>

#include "excita/core/detail/memory.hpp"
#include "excita/mesh/detail/parts/given_data.hpp"
#include "excita/mesh/detail/parts/nearest_in_parts.hpp"
#include "excita/space/finite_element_space.hpp"

namespace excita {

namespace detail {

template <FiniteElementSpace Space>
void require_values_of(const Space& space, const Eigen::VectorXd& values) {
  if (values.size() == std::ssize(space.unknown_of())) return;
  throw InvalidInput("A field has ", values.size(), " values, but its space needs ",
                     space.unknown_of().size(), ". Give them in the mesh's order.");
}

/// For values that a rank has worked out from its own cells, which do not surround its ghosts.
template <FiniteElementSpace Space>
void take_owners_values([[maybe_unused]] const Space& space, [[maybe_unused]] Eigen::VectorXd& values) {
  if constexpr (SpreadOverRanks<Space>) {
    std::vector<double> at_unknowns(space.num_unknowns());
    for (Index i = 0; i < space.num_unknowns(); ++i) at_unknowns[i] = values[space.value_of(i)];
    space.reductions().update_ghosts(at_unknowns.data());
    for (Index k = 0; k < values.size(); ++k) values[k] = at_unknowns[space.unknown_of()[k]];
  }
}

}  // namespace detail

/// A function on a space: the space, and its own copy of the values.
template <FiniteElementSpace Space>
class Field {
 public:
  using Cell = typename Space::Cell;

  Field(Space space, Eigen::VectorXd values) : space_(std::move(space)), values_(std::move(values)) {
    detail::require_values_of(space_, values_);
  }

  const Space& space() const { return space_; }

  /// In the mesh's order; for P1, one per node, periodic copies included. On a Distributed space they are
  /// those of this rank's part.
  const Eigen::VectorXd& values() const& { return values_; }
  Eigen::VectorXd values() && { return std::move(values_); }

  Field with_values(Eigen::VectorXd values) const { return {space_, std::move(values)}; }

  /// The value at a point, which must lie in the mesh. On a Distributed space all ranks ask together.
  double operator()(const Point<Cell::space_dim>& x) const {
    if constexpr (detail::SpreadOverRanks<Space>) return space_.value_at(values_, x);
    return at(space_.mesh().locate(x));
  }
  double operator()(double x) const requires(Cell::space_dim == 1) { return (*this)(Point<1>(x)); }
  double at(const Location<Cell>& location) const { return space_.evaluate(values_, location); }
  std::array<double, Cell::num_vertices> at_vertices(Index cell) const {
    return space_.at_vertices(values_, cell);
  }

 private:
  Space space_;
  Eigen::VectorXd values_;
};

/// The field that agrees with a function of place at the space's unknowns.
template <FiniteElementSpace Space, FunctionOfPlace<Space::Cell::space_dim> Function>
Field<Space> interpolate(const Space& space, const Function& function) try {
  Eigen::VectorXd values(space.unknown_of().size());
  detail::on_all_ranks(space, [&] {
    for (Index k = 0; k < values.size(); ++k)
      values[k] = function(space.position(space.value_of(space.unknown_of()[k])));
  });
  return {space, std::move(values)};
} catch (...) {
  detail::MemoryNeed{"a field of", space.num_unknowns(), "unknowns", 8}.rethrow();
}

namespace detail {

/// Initial data from values_at(x), which returns a std::array: a column of values for each entry.
template <FiniteElementSpace Space, class Function>
Eigen::MatrixXd initial_values(const Space& space, const Function& values_at) {
  if constexpr (requires { space.project(values_at); }) {
    return space.project(values_at);
  } else {
    Eigen::MatrixXd values(space.unknown_of().size(),
                           std::tuple_size_v<decltype(values_at(space.position(0)))>);
    on_all_ranks(space, [&] {
      for (Index k = 0; k < values.rows(); ++k) {
        const auto here = values_at(space.position(space.value_of(space.unknown_of()[k])));
        for (Index c = 0; c < values.cols(); ++c) values(k, c) = here[c];
      }
    });
    return values;
  }
}

/// One value for each node of the mesh. Where cells have their own, it is their mean, over the `counted` ones
/// if those are given.
template <FiniteElementSpace Space>
Eigen::VectorXd node_values(const Field<Space>& field, const std::vector<bool>& counted = {}) {
  if constexpr (Space::values_lie_on == ValuesOn::nodes) return field.values();
  const auto& mesh = field.space().mesh();
  Eigen::VectorXd means(mesh.num_nodes());
  std::fill_n(means.data(), means.size(), 0.0);
  std::vector<int> counts(mesh.num_nodes());
  for (Index cell = 0; cell < mesh.num_cells(); ++cell) {
    if (!counted.empty() && !counted[cell]) continue;
    for (int k = 0; const double value : field.at_vertices(cell)) {
      const int node = mesh.cells()[cell][k++];
      means[node] = ++counts[node] == 1 ? value : means[node] + (value - means[node]) / counts[node];
    }
  }
  return means;
}

}  // namespace detail

/// The field that set_field() makes of a function of place: on DG its L2 projection, else interpolate().
template <FiniteElementSpace Space, FunctionOfPlace<Space::Cell::space_dim> Function>
Field<Space> project(const Space& space, const Function& function) try {
  const Eigen::MatrixXd column = detail::initial_values(space, [&](const Point<Space::Cell::space_dim>& x) {
    return std::array{static_cast<double>(function(x))};
  });
  Eigen::VectorXd values(column.rows());
  std::copy_n(column.data(), column.rows(), values.data());
  return {space, std::move(values)};
} catch (...) {
  detail::MemoryNeed{"a field of", space.num_unknowns(), "unknowns", 8}.rethrow();
}

/// A component of a mesh's data as a field. Cell data are averaged over the cells that share an unknown.
template <FiniteElementSpace Space, DataOn on>
Field<Space> interpolate(const Space& space, const DataArray<on>& given, int component = 0) {
  const auto& mesh = space.mesh();
  const DataArray<on>& data = *detail::on_all_ranks(space, [&] {
    const DataArray<on>* fitted = &detail::fitted_to(mesh, given);
    fitted->require_fit(mesh);
    return fitted;
  });
  if (component < 0 || component >= data.components) {
    throw InvalidInput("The ", data.kind, " \"", data.name, "\" has no component ", component, ". Count its ",
                       data.components, " from 0.");
  }
  constexpr int vertices = Space::Cell::num_vertices;
  std::vector<double> mean(space.num_unknowns()), weight(space.num_unknowns());
  for (Index cell = 0; cell < mesh.num_cells(); ++cell) {
    for (int k = 0; const int index : space.values_on_cell(cell)) {
      const int unknown = space.unknown_of()[index];
      double value =
          data(on == DataOn::cells ? cell : mesh.cells()[cell][std::min(k, vertices - 1)], component);
      if constexpr (on == DataOn::nodes && Space::values_lie_on == ValuesOn::nodes_of_each_cell) {
        value = 0;
        for (int corner = 0; const double share : space.place_in_cell(k))
          value += share * data(mesh.cells()[cell][corner++], component);
      }
      ++k;
      weight[unknown] += mesh.cell_measure(cell);
      mean[unknown] += mesh.cell_measure(cell) / weight[unknown] * (value - mean[unknown]);
    }
  }
  Eigen::VectorXd values(space.unknown_of().size());
  for (Index k = 0; k < values.size(); ++k) values[k] = mean[space.unknown_of()[k]];
  if constexpr (detail::WeighsCables<Space> && on == DataOn::nodes) {
    for (const int node : detail::nodes_of_cables_alone(mesh)) values[node] = data(node, component);
  } else if constexpr (detail::SpreadOverRanks<Space>) {
    detail::take_nearest_in_cells(mesh, values);
  } else if constexpr (detail::WeighsCables<Space>) {
    for (Index node = 0; const int nearest : detail::nearest_in_cells(mesh)) values[node++] = values[nearest];
  }
  detail::take_owners_values(space, values);
  return {space, std::move(values)};
}

template <FiniteElementSpace Space>
double integral(const Field<Space>& field) {
  return field.space().integral(field.values());
}

template <FiniteElementSpace Space>
double l2_norm(const Field<Space>& field) {
  return std::sqrt(field.space().inner_product(field.values(), field.values()));
}

}  // namespace excita
