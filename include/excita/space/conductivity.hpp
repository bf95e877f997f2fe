#pragma once

#include <cmath>
#include <functional>
#include <memory>
#include <optional>
#include <type_traits>
#include <utility>
#include <vector>

#include "excita/mesh/mesh.hpp"

namespace excita {

namespace detail {

/// A number as a multiple of the identity, or a matrix as it is.
template <int Dim, class Value>
Tensor<Dim> as_tensor(const Value& value) {
  if constexpr (Number<Value>) {
    auto tensor = filled<Tensor<Dim>>(0);
    for (int k = 0; k < Dim; ++k) tensor(k, k) = static_cast<double>(value);
    return tensor;
  } else {
    if (value.rows() != Dim || value.cols() != Dim) {
      throw InvalidInput("A conductivity is a ", value.rows(), " x ", value.cols(), " matrix. Give a ", Dim,
                         " x ", Dim, " one, as the mesh's points have ", Dim, " coordinates.");
    }
    return Tensor<Dim>(value);
  }
}

/// By Cholesky's method, which succeeds exactly for such matrices.
template <int Dim>
bool is_symmetric_positive_definite(Tensor<Dim> tensor) {
  if (!has_finite_entries(tensor)) return false;
  for (int k = 0; k < Dim; ++k) {
    if (tensor(k, k) <= 0) return false;
    for (int i = k + 1; i < Dim; ++i) {
      if (std::abs(tensor(i, k) - tensor(k, i)) > 1e-10 * (tensor(k, k) + std::abs(tensor(i, i))))
        return false;
      for (int j = k + 1; j < Dim; ++j) tensor(i, j) -= tensor(i, k) / tensor(k, k) * tensor(k, j);
    }
  }
  return true;
}

/// Something known on each cell: a constant, a function of the cell's centroid, or a list.
template <MeshCell Cell, class Value>
class CellFunction {
 public:
  template <class Evaluate>
  explicit CellFunction(Evaluate evaluate, std::optional<Index> count = std::nullopt)
      : evaluate_(std::make_shared<const Function>(std::move(evaluate))), count_(count) {}

  Value operator()(const Mesh<Cell>& mesh, Index cell) const {
    if (count_ && *count_ != mesh.num_cells()) {
      throw InvalidInput("The conductivity has ", *count_, " values, but the mesh has ", mesh.num_cells(),
                         " cells. Give one per cell, in the mesh's order.");
    }
    return (*evaluate_)(mesh, cell);
  }

 private:
  using Function = std::function<Value(const Mesh<Cell>&, Index)>;
  std::shared_ptr<const Function> evaluate_;
  std::optional<Index> count_;
};

}  // namespace detail

/// Conduction `along` a direction and `across` it. The direction, of any length, is a vector, a
/// function of place, or a std::vector with one per cell.
template <class Direction>
struct Fibres {
  Direction direction;
  double along = 1;
  double across = 1;
};

template <class Direction>
Fibres<Direction> fibres(Direction direction, double along, double across) {
  return {std::move(direction), along, across};
}

/// A symmetric positive definite tensor on each cell.
template <MeshCell Cell>
class Conductivity {
 public:
  static constexpr int dim = Cell::space_dim;

  Conductivity(double value = 1) : tensor_(constant(detail::as_tensor<dim>(value))) {}

  /// A matrix, or an Eigen vector with a number per cell.
  template <EigenObject Matrix>
  Conductivity(const Matrix& matrix) : tensor_(from_eigen(matrix)) {}

  /// A function of place that gives a number or a matrix. It is read at the centroids.
  template <FunctionOfPlace<dim> Function>
  Conductivity(Function function)
      : tensor_([function = std::move(function)](const Mesh<Cell>& mesh, Index cell) {
          return detail::as_tensor<dim>(function(mesh.centroid(cell)));
        }) {}

  /// A number or a matrix per cell.
  template <class Value>
  Conductivity(std::vector<Value> values) : tensor_(per_cell(std::move(values))) {}

  template <class Direction>
  Conductivity(Fibres<Direction> field) : tensor_(from_fibres(std::move(field))) {}

  Tensor<dim> at(const Mesh<Cell>& mesh, Index cell) const {
    Tensor<dim> tensor = tensor_(mesh, cell);
    if (!detail::is_symmetric_positive_definite(tensor)) {
      throw InvalidInput("The conductivity (", detail::listed(std::span(tensor.data(), dim * dim)),
                         ") in cell ", mesh.cell_number(cell), " at ",
                         detail::coordinates(mesh.centroid(cell)),
                         " is not symmetric positive definite. Give a positive number or such a matrix; ",
                         "for an insulator, a small one.");
    }
    return tensor;
  }

 private:
  using Tensors = detail::CellFunction<Cell, Tensor<dim>>;

  static Tensors constant(const Tensor<dim>& tensor) {
    return Tensors([tensor](const Mesh<Cell>& /*mesh*/, Index /*cell*/) { return tensor; });
  }

  template <class Value>
  static Tensors per_cell(std::vector<Value> values) {
    const Index count = std::ssize(values);
    return Tensors([values = std::move(values)](const Mesh<Cell>& /*mesh*/,
                                                Index cell) { return detail::as_tensor<dim>(values[cell]); },
                   count);
  }

  template <class Matrix>
  static Tensors from_eigen(const Matrix& matrix) {
    if constexpr (Matrix::RowsAtCompileTime == Eigen::Dynamic && Matrix::ColsAtCompileTime == 1) {
      const Eigen::VectorXd values = matrix;
      return per_cell(std::vector<double>(values.begin(), values.end()));
    } else {
      return constant(detail::as_tensor<dim>(matrix));
    }
  }

  template <class Direction>
  static Tensors from_fibres(Fibres<Direction> field) {
    constexpr bool is_list = !EigenObject<Direction> && !FunctionOfPlace<Direction, dim>;
    std::optional<Index> count;
    if constexpr (is_list) count = std::ssize(field.direction);
    const auto tensor = [field = std::move(field)](const Mesh<Cell>& mesh, Index cell) -> Tensor<dim> {
      const auto checked = [](const auto& direction) -> Point<dim> {
        if (direction.size() == dim) return direction;
        throw InvalidInput("A fibre has ", direction.size(), " components. Give ", dim,
                           ", as the mesh's points have.");
      };
      Point<dim> f;
      if constexpr (is_list) {
        f = checked(field.direction[cell]);
      } else if constexpr (EigenObject<Direction>) {
        f = checked(field.direction);
      } else {
        f = checked(field.direction(mesh.centroid(cell)));
      }
      if (f.squaredNorm() == 0) {
        throw InvalidInput("The fibre of cell ", mesh.cell_number(cell),
                           " is zero. Give each cell a direction.");
      }
      return field.across * Tensor<dim>::Identity() +
             (field.along - field.across) / f.squaredNorm() * f * f.transpose();
    };
    return Tensors(tensor, count);
  }

  Tensors tensor_;
};

}  // namespace excita
