#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <memory>
#include <utility>
#include <vector>

#include "excita/core/detail/share.hpp"
#include "excita/space/conductivity.hpp"
#include "excita/uq/cell_modes.hpp"

// The uncertain tissues of Ben Bader (2021), each as a function of a Sample. Those on a mesh are built once
// for each level, from one expansion.
namespace excita {

struct RandomConductivityOptions {
  double mean = 1;  ///< With log-normal coefficients, the median.
  double spread = 0.3;
  Coefficients coefficients = Coefficients::uniform;
  double floor = 0;  ///< If positive, lower conductivities are raised to it, which biases their mean.
  OntoCells onto_cells = OntoCells::centroids;
  Index first_coordinate = 0;  ///< Of those that it takes from a sample.
};

struct RandomFibreOptions {
  double along = 1;
  double across = 0.5;
  double spread = 0.3;
  Coefficients coefficients = Coefficients::uniform;
  double floor = 0;  ///< Under the conductivity along the fibres.
  OntoCells onto_cells = OntoCells::centroids;
  Index first_coordinate = 0;
};

namespace detail {

template <class Options>
void check_randomness(const Options& options) {
  require_non_negative("The conductivity's spread", options.spread, "It is relative to the mean.");
  require_non_negative("The conductivity's floor", options.floor, "Use 0 for none.");
}

template <MeshCell Cell>
double elliptic(double conductivity, double floor, const Sample& sample, const Mesh<Cell>& mesh, Index cell) {
  if (is_finite(conductivity) && std::max(conductivity, floor) > 0) return std::max(conductivity, floor);
  throw InvalidInput("Ellipticity is lost in ", sample.describe(), ": the conductivity is ", conductivity,
                     " in cell ", mesh.cell_number(cell), " at ", coordinates(mesh.centroid(cell)),
                     ". Lower .spread, or set a .floor",
                     sample.randomised ? "." : ". Points that are not randomised start in a corner.");
}

}  // namespace detail

/// G = mean (1 + spread sum_k psi_k y_k) on each cell, or mean exp(spread sum_k psi_k y_k) if log-normal.
template <MeshCell Cell>
class RandomConductivity {
 public:
  template <FiniteElementSpace Space>
  RandomConductivity(const KarhunenLoeve<Space>& expansion, const Mesh<Cell>& mesh,
                     const RandomConductivityOptions& options = {})
      : mesh_(mesh), options_(options), modes_(expansion, mesh, options.onto_cells) {
    require_positive("The mean conductivity", options.mean, "Set .mean.");
    detail::check_randomness(options);
    if (expansion.components() != 1)
      throw InvalidInput(
          "RandomConductivity needs a scalar field. Use a kernel that gives a number, or RandomFibres.");
  }

  /// How many coordinates it takes.
  Index dimension() const { return modes_.size(); }

  /// A number for each cell, which a Medium takes as its conductivity.
  Eigen::VectorXd operator()(const Sample& sample) const {
    Eigen::VectorXd values = modes_.sum(
        detail::coefficients_of(sample, options_.coefficients, dimension(), options_.first_coordinate));
    for (Index cell = 0; cell < values.size(); ++cell) {
      const double change = options_.spread * values[cell];
      const double factor = options_.coefficients == Coefficients::log_normal ? std::exp(change) : 1 + change;
      values[cell] = detail::elliptic(options_.mean * factor, options_.floor, sample, mesh_, cell);
    }
    return values;
  }

 private:
  Mesh<Cell> mesh_;
  RandomConductivityOptions options_;
  detail::CellModes modes_;
};

/// Conduction |V| along V = along (f + spread sum_k psi_k y_k), and `across` at right angles to it, where f
/// is the unit mean fibre. Of a scalar expansion each component of V has its own copy.
template <MeshCell Cell>
class RandomFibres {
 public:
  static constexpr int dim = Cell::space_dim;

  /// The mean direction takes the forms that fibres() does, but for point data.
  template <FiniteElementSpace Space, class Direction>
  RandomFibres(const KarhunenLoeve<Space>& expansion, const Mesh<Cell>& mesh, const Direction& mean,
               const RandomFibreOptions& options = {})
      : mesh_(mesh),
        options_(options),
        modes_(expansion, mesh, options.onto_cells),
        mean_(unit_directions(mean)) {
    static_assert(!std::same_as<Direction, PointData>,
                  "Give the mean fibres on the cells, or as a function of place.");
    require_positive("The conductivity along the fibres", options.along, "Set .along.");
    require_positive("The conductivity across the fibres", options.across,
                     "For an insulator give a small one, and P1 the option .mass = Mass::lumped.");
    detail::check_randomness(options);
    if (options.coefficients == Coefficients::log_normal)
      throw InvalidInput("A direction cannot be log-normal. Use uniform or normal coefficients.");
    if (expansion.components() != 1 && expansion.components() != dim)
      throw InvalidInput("The expansion has ", expansion.components(),
                         " components. Random fibres here need 1 or ", dim, ".");
  }

  /// How many coordinates it takes.
  Index dimension() const { return modes_.size() * copies(); }

  /// V on each cell.
  std::vector<Point<dim>> vectors(const Sample& sample) const {
    std::vector<Point<dim>> result(mesh_.num_cells());
    for (int axis = 0; axis < dim; ++axis) {
      const Eigen::VectorXd y =
          detail::coefficients_of(sample, options_.coefficients, modes_.size(),
                                  options_.first_coordinate + axis % copies(), copies());
      const Eigen::VectorXd change = modes_.sum(y, axis % modes_.components());
      for (Index cell = 0; cell < change.size(); ++cell)
        result[cell][axis] = options_.along * ((*mean_)[cell][axis] + options_.spread * change[cell]);
    }
    return result;
  }

  /// A tensor for each cell, which a Medium takes as its conductivity.
  std::vector<Tensor<dim>> operator()(const Sample& sample) const {
    std::vector<Tensor<dim>> tensors(mesh_.num_cells(), detail::as_tensor<dim>(options_.across));
    for (Index cell = 0; const Point<dim>& vector : vectors(sample)) {
      const detail::Vector3 v = detail::padded(vector);
      const double length = norm(v) > 1e-12 * options_.along ? norm(v) : 0;
      const double along = detail::elliptic(length, options_.floor, sample, mesh_, cell);
      const detail::Vector3 f = length > 0 ? 1 / length * v : (*mean_)[cell];
      for (int i = 0; i < dim; ++i) {
        for (int j = 0; j < dim; ++j) tensors[cell](i, j) += (along - options_.across) * (f[i] * f[j]);
      }
      ++cell;
    }
    return tensors;
  }

 private:
  int copies() const { return dim / modes_.components(); }

  template <class Direction>
  std::shared_ptr<const std::vector<detail::Vector3>> unit_directions(const Direction& mean) const {
    std::vector<detail::Vector3> units(mesh_.num_cells());
    for (Index cell = 0; cell < mesh_.num_cells(); ++cell)
      units[cell] = detail::unit_direction<false>(mesh_, detail::direction_at(mesh_, mean, cell, nullptr, 0),
                                                  "fibre", cell);
    return detail::share<const std::vector<detail::Vector3>>(std::move(units));
  }

  Mesh<Cell> mesh_;
  RandomFibreOptions options_;
  detail::CellModes modes_;
  std::shared_ptr<const std::vector<detail::Vector3>> mean_;
};

}  // namespace excita
