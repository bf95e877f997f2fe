#pragma once

#include <array>
#include <cmath>
#include <cstring>
#include <functional>

#include "excita/mesh/detail/parts/given_data.hpp"
#include "excita/mesh/mesh.hpp"

// Tensors on the cells of a mesh, from the forms in which users have them.
namespace excita::detail {

/// Where a tensor is asked for: in a cell, or on a line element that ends in that cell.
template <int Dim>
struct TensorSite {
  Index cell = 0;
  const Point<Dim>* x = nullptr;  ///< Null for the cell's centroid.
  Index line = -1;
  double* own = nullptr;  ///< If given, the line's own conductivity. A rule that replaces it sets it to 0.

  bool is_on_line() const { return line >= 0; }
};

/// The tensor of each cell. One that varies within cells is read at a point, by default the centroid.
template <int Dim>
class CellTensors {
 public:
  using Site = TensorSite<Dim>;

  /// From tensor_of(site) or tensor_of(cell).
  template <std::invocable<const Site&> TensorOf>
  CellTensors(TensorOf tensor_of) : tensor_of_(std::move(tensor_of)) {}
  template <std::invocable<Index> TensorOf>
  CellTensors(TensorOf tensor_of)
      : tensor_of_([tensor_of](const Site& site) -> Tensor<Dim> { return tensor_of(site.cell); }) {}

  Tensor<Dim> at(Index cell, const Point<Dim>* x = nullptr) const { return tensor_of_({cell, x}); }
  Tensor<Dim> at_site(const Site& site) const { return tensor_of_(site); }

 private:
  std::function<Tensor<Dim>(const Site&)> tensor_of_;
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
  throw InvalidInput(
      "The conductivity has ", count, " values, but the mesh has ", mesh.num_cells(),
      " cells. Give one per cell, in the mesh's order.",
      mesh.is_part() ? " On a Distributed space those are the cells of this rank's space.mesh()." : "");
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
  const int row_length = data.components == 4 ? 2 : 3;
  Tensor<Dim> tensor;
  for (int i = 0; i < Dim; ++i) {
    for (int j = 0; j < Dim; ++j)
      tensor(i, j) = data(item, data.components == 6 ? packed[3 * i + j] : row_length * i + j);
  }
  return tensor;
}

/// What a mesh's cell data hold on its line elements. Null for data that are not the mesh's own.
template <MeshCell Cell>
EXCITA_RARE const CellData* data_on_lines(const Mesh<Cell>& mesh, const CellData& data) {
  for (const CellData& on_lines : mesh.lines().data) {
    if (on_lines.name != data.name) continue;
    for (const CellData& own : mesh.data().cell_data) {
      if (own.name == data.name && own.values.size() == data.values.size() &&
          std::memcmp(own.values.data(), data.values.data(), sizeof(double) * data.values.size()) == 0)
        return &on_lines;
    }
  }
  return nullptr;
}

/// Whether a site is on a line for which the data are neither missing nor all zero.
template <int Dim>
bool has_own_value(const CellData* on_lines, const TensorSite<Dim>& site) {
  if (on_lines == nullptr || !site.is_on_line()) return false;
  double size = 0;
  for (int k = 0; k < on_lines->components; ++k) size += std::abs((*on_lines)(site.line, k));
  return is_finite(size) && size > 0;
}

/// The mean of tensor_of(node) over each cell's nodes.
template <MeshCell Cell, class TensorOf>
CellTensors<Cell::space_dim> mean_over_nodes(const Mesh<Cell>& mesh, TensorOf tensor_of) {
  return [&mesh, tensor_of](Index cell) {
    auto mean = filled<Tensor<Cell::space_dim>>(0);
    for (const int node : mesh.cells()[cell]) mean += tensor_of(node) / Cell::num_vertices;
    return mean;
  };
}

template <MeshCell Cell, DataOn on>
CellTensors<Cell::space_dim> tensors_from(const Mesh<Cell>& mesh, const DataArray<on>& given) {
  constexpr int dim = Cell::space_dim;
  const DataArray<on>& data = fitted_to(mesh, given);
  data.require_fit(mesh);
  if constexpr (on == DataOn::nodes) {
    return mean_over_nodes(mesh, [&data](Index node) { return stored_tensor<dim>(data, node); });
  } else {
    return [&data, on_lines = data_on_lines(mesh, data)](const TensorSite<dim>& site) {
      return has_own_value(on_lines, site) ? stored_tensor<dim>(*on_lines, site.line)
                                           : stored_tensor<dim>(data, site.cell);
    };
  }
}

/// A tensor as files hold them may be asymmetric by the rounding of single precision, and on a surface or a
/// cable it may vanish across the cell, where nothing flows anyway. This mends both, and no other fault.
template <MeshCell Cell>
EXCITA_RARE Tensor<Cell::space_dim> mended(Tensor<Cell::space_dim> tensor, const Mesh<Cell>& mesh,
                                           Index cell) {
  constexpr int dim = Cell::space_dim;
  double trace = 0;
  for (int i = 0; i < dim; ++i) trace += tensor(i, i);
  for (int i = 0; i < dim; ++i) {
    for (int j = 0; j < i; ++j) {
      if (std::abs(tensor(i, j) - tensor(j, i)) > 1e-5 * trace) return tensor;
      tensor(i, j) = tensor(j, i) = (tensor(i, j) + tensor(j, i)) / 2;
    }
  }
  if constexpr (Cell::dim < dim) {
    const auto corners = mesh.corners(mesh.cells()[cell]), gradients = barycentric_gradients(corners);
    std::array<Vector3, dim> tangential{};  // the projection of each axis onto the cell
    for (int i = 0; i < dim; ++i) {
      for (int k = 1; k < Cell::num_vertices; ++k)
        tangential[i] = tangential[i] + gradients[k][i] * (corners[k] - corners[0]);
    }
    const Tensor<dim> given = tensor;
    for (int i = 0; i < dim; ++i) {
      for (int j = 0; j <= i; ++j) {
        tensor(i, j) = tensor(j, i) = dot(tangential[i], times(given, tangential[j])) +
                                      trace / dim * ((i == j ? 1 : 0) - tangential[i][j]);
      }
    }
  }
  return tensor;
}

}  // namespace excita::detail
