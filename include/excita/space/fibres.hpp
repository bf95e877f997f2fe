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
template <int Dim, DataOn on>
Vector3 stored_direction(const DataArray<on>& data, Index item, int row) {
  const int count = data.components == 9 ? 3 : data.components == 4 ? 2 : data.components;
  if (count < Dim || count > 3) {
    throw InvalidInput("The ", data.kind, " \"", data.name, "\" has ", data.components,
                       " components, which is no direction. Give fibres with 3.");
  }
  Vector3 direction;
  for (int axis = 0; axis < count; ++axis)
    direction[axis] = data(item, data.components > count ? count * row + axis : axis);
  return direction;
}

template <MeshCell Cell, DataOn on>
Vector3 direction_at(const Mesh<Cell>& mesh, const DataArray<on>& data, Index item,
                     const Point<Cell::space_dim>* /*x*/, int row) {
  data.require_fit(mesh);
  return stored_direction<Cell::space_dim>(data, item, row);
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

/// Of a unit fibre f, and the unit normal n of its sheet or else zero. A mesh with fewer than three
/// coordinates takes the leading block of the tensor in space.
template <int Dim, class Direction>
Tensor<Dim> fibre_tensor(const Fibres<Direction>& field, const Vector3& f, const Vector3& n) {
  Tensor<Dim> tensor = as_tensor<Dim>(field.across);
  for (int i = 0; i < Dim; ++i) {
    for (int j = 0; j < Dim; ++j) {
      tensor(i, j) +=
          (field.along - field.across) * (f[i] * f[j]) + (field.normal - field.across) * (n[i] * n[j]);
    }
  }
  return tensor;
}

template <MeshCell Cell, class Direction>
CellTensors<Cell::space_dim> tensors_from(const Mesh<Cell>& mesh, const Fibres<Direction>& field) {
  constexpr int dim = Cell::space_dim;
  constexpr bool on_points = std::same_as<Direction, PointData>;
  const Direction* fibre = &fitted_to(mesh, field.direction);
  const Direction* sheet = field.sheet ? &fitted_to(mesh, *field.sheet) : nullptr;
  const auto tensor_of = [&mesh, &field, fibre, sheet](Index item, const Point<dim>* x = nullptr) {
    const auto unit = [&](const Vector3& direction, std::string_view name) {
      return unit_direction<on_points>(mesh, direction, name, item);
    };
    const Vector3 f = unit(direction_at(mesh, *fibre, item, x, 0), "fibre");
    const Vector3 n = sheet != nullptr
                          ? unit(cross(f, direction_at(mesh, *sheet, item, x, 1)), "sheet's normal")
                          : Vector3();
    return fibre_tensor<dim>(field, f, n);
  };
  if constexpr (on_points) {
    fibre->require_fit(mesh);
    return mean_over_nodes(mesh, tensor_of);
  } else {
    const CellData* on_lines = nullptr;
    if constexpr (std::same_as<Direction, CellData>) on_lines = data_on_lines(mesh, *fibre);
    return [&field, tensor_of, on_lines](const TensorSite<dim>& site) {
      if (!has_own_value(on_lines, site)) return tensor_of(site.cell, site.x);
      const Vector3 f = stored_direction<dim>(*on_lines, site.line, 0);
      return fibre_tensor<dim>(field, 1 / norm(f) * f, {});
    };
  }
}

}  // namespace detail

}  // namespace excita
