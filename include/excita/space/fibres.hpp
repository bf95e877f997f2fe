#pragma once

#include <optional>
#include <string>
#include <utility>

#include "excita/mesh/detail/vector3.hpp"
#include "excita/space/detail/cell_tensors.hpp"

namespace excita {

/// Conduction `along` a direction and `across` it. The direction, of any length, is a vector, a function of
/// place, a std::vector with one per cell, or a mesh's data.
template <class Direction>
struct Fibres {
  Direction direction;
  double along = 1;
  double across = 1;
  std::optional<Direction> sheet{};  ///< If given, `across` holds only within the plane of it and the fibre,
  double normal = 1;                 ///< and this at right angles to that plane.
};

struct FibreOptions {
  double along = 1;
  double across = 1;
};

struct SheetOptions {
  double along = 1;
  double across = 1;  ///< Within the sheet.
  double normal = 1;  ///< At right angles to the sheet.
};

namespace detail {

/// An Eigen expression refers to its operands, so it is kept as its value.
template <class Direction>
struct Kept {
  using Type = Direction;
};
template <EigenObject Direction>
struct Kept<Direction> {
  using Type = typename Direction::PlainObject;
};

}  // namespace detail

template <class Direction>
Fibres<typename detail::Kept<Direction>::Type> fibres(Direction direction, const FibreOptions& options) {
  return {std::move(direction), options.along, options.across};
}

/// Orthotropic tissue. Data with nine components, a frame on each cell, may stand for both directions.
template <class Direction>
Fibres<typename detail::Kept<Direction>::Type> fibres(Direction direction,
                                                      typename detail::Kept<Direction>::Type sheet,
                                                      const SheetOptions& options) {
  return {std::move(direction), options.along, options.across, std::move(sheet), options.normal};
}

namespace detail {

/// Row 0 of a frame is the fibre, and row 1 the sheet.
template <MeshCell Cell, DataOn on>
Vector3 direction_at(const Mesh<Cell>& mesh, const DataArray<on>& data, Index item,
                     const Point<Cell::space_dim>* /*x*/, int row) {
  data.require_fit(mesh);
  const int count = data.components == 9 ? 3 : data.components == 4 ? 2 : data.components;
  if (count < Cell::space_dim || count > 3) {
    throw InvalidInput("The ", data.kind, " \"", data.name, "\" has ", data.components,
                       " components, which is no direction. Give fibres with 3.");
  }
  Vector3 direction;
  for (int axis = 0; axis < count; ++axis)
    direction[axis] = data(item, data.components > count ? count * row + axis : axis);
  return direction;
}

template <MeshCell Cell, class Direction>
Vector3 direction_at(const Mesh<Cell>& mesh, const Direction& given, Index cell,
                     const Point<Cell::space_dim>* x, int /*row*/) {
  constexpr int dim = Cell::space_dim;
  const auto checked = [&](const auto& direction) -> Vector3 {
    if (direction.size() == dim) return padded(Point<dim>(direction));
    throw InvalidInput("A fibre has ", direction.size(), " components. Give ", dim,
                       ", as the mesh's points have.");
  };
  if constexpr (EigenObject<Direction>) {
    return checked(given);
  } else if constexpr (FunctionOfPlace<Direction, dim>) {
    return checked(given(x != nullptr ? *x : mesh.centroid(cell)));
  } else {
    require_one_per_cell(std::ssize(given), mesh);
    return checked(given[cell]);
  }
}

template <bool on_points, MeshCell Cell>
Vector3 unit_direction(const Mesh<Cell>& mesh, const Vector3& direction, std::string_view name, Index item) {
  if (is_finite(norm(direction)) && norm(direction) > 0) return 1 / norm(direction) * direction;
  throw InvalidInput("The ", name, " of ", on_points ? "node " : "cell ",
                     on_points ? mesh.node_number(item) : mesh.cell_number(item),
                     " is zero or missing. Give each a direction, or use by_region() to leave it out.");
}

/// A mesh with fewer than three coordinates takes the leading block of the tensor in space.
template <MeshCell Cell, class Direction>
CellTensors<Cell::space_dim> tensors_from(const Mesh<Cell>& mesh, const Fibres<Direction>& field) {
  constexpr bool on_points = std::same_as<Direction, PointData>;
  const auto tensor_of = [&](Index item, const Point<Cell::space_dim>* x = nullptr) {
    const auto unit = [&](const Vector3& direction, std::string_view name) {
      return unit_direction<on_points>(mesh, direction, name, item);
    };
    const Vector3 f = unit(direction_at(mesh, field.direction, item, x, 0), "fibre");
    const Vector3 n = field.sheet
                          ? unit(cross(f, direction_at(mesh, *field.sheet, item, x, 1)), "sheet's normal")
                          : Vector3();
    Tensor<Cell::space_dim> tensor = as_tensor<Cell::space_dim>(field.across);
    for (int i = 0; i < Cell::space_dim; ++i) {
      for (int j = 0; j < Cell::space_dim; ++j) {
        tensor(i, j) +=
            (field.along - field.across) * (f[i] * f[j]) + (field.normal - field.across) * (n[i] * n[j]);
      }
    }
    return tensor;
  };
  if constexpr (on_points) return tensors_from(mesh, field.direction, tensor_of);
  return tensor_of;
}

}  // namespace detail

}  // namespace excita
