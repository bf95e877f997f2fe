#pragma once

#include <array>
#include <cmath>
#include <functional>

#include "excita/mesh/mesh.hpp"

// Tensors on the cells of a mesh, from the forms in which users have them.
namespace excita::detail {

/// The tensor of each cell. One that varies within cells is read at a point, by default the centroid.
template <int Dim>
class CellTensors {
 public:
  using Where = const Point<Dim>*;  ///< Null for the centroid.

  /// From tensor_of(cell) or tensor_of(cell, place).
  template <class TensorOf>
  requires std::invocable<TensorOf, Index, Where> CellTensors(TensorOf tensor_of)
      : tensor_of_(std::move(tensor_of)) {}
  template <class TensorOf>
  requires(std::invocable<TensorOf, Index> && !std::invocable<TensorOf, Index, Where>)
      CellTensors(TensorOf tensor_of)
      : tensor_of_([tensor_of](Index cell, Where /*x*/) -> Tensor<Dim> { return tensor_of(cell); }) {}

  Tensor<Dim> at(Index cell, Where x = nullptr) const { return tensor_of_(cell, x); }

 private:
  std::function<Tensor<Dim>(Index, Where)> tensor_of_;
};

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

template <MeshCell Cell>
void require_one_per_cell(Index count, const Mesh<Cell>& mesh) {
  if (count == mesh.num_cells()) return;
  throw InvalidInput("The conductivity has ", count, " values, but the mesh has ", mesh.num_cells(),
                     " cells. Give one per cell, in the mesh's order.");
}

/// An item of a file's array: a number, a matrix, or VTK's xx yy zz xy yz xz. Of a 3 x 3 matrix, a mesh with
/// fewer coordinates takes the leading block.
template <int Dim, DataOn on>
Tensor<Dim> stored_tensor(const DataArray<on>& data, Index item) {
  if (data.components == 1) return as_tensor<Dim>(data(item));
  if (data.components != 6 && data.components != 9 && data.components != Dim * Dim) {
    throw InvalidInput("The ", data.kind, " \"", data.name, "\" has ", data.components,
                       " components, and a conductivity has 1, 6 or 9. For directions use fibres().");
  }
  constexpr std::array packed{0, 3, 5, 3, 1, 4, 5, 4, 2};
  Tensor<Dim> tensor;
  for (int i = 0; i < Dim; ++i) {
    for (int j = 0; j < Dim; ++j) {
      tensor(i, j) =
          data(item, data.components == 6 ? packed[3 * i + j] : (data.components == 9 ? 3 : Dim) * i + j);
    }
  }
  return tensor;
}

/// tensor_of(item) on each cell, or its mean over the cell's nodes.
template <MeshCell Cell, DataOn on, class TensorOf>
CellTensors<Cell::space_dim> tensors_from(const Mesh<Cell>& mesh, const DataArray<on>& data,
                                          TensorOf tensor_of) {
  data.require_fit(mesh);
  if constexpr (on == DataOn::cells) {
    return tensor_of;
  } else {
    return [&mesh, tensor_of](Index cell) {
      auto mean = filled<Tensor<Cell::space_dim>>(0);
      for (const int node : mesh.cells()[cell]) mean += tensor_of(node) / Cell::num_vertices;
      return mean;
    };
  }
}

}  // namespace excita::detail
