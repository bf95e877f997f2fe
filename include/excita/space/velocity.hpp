#pragma once

#include <functional>
#include <memory>
#include <utility>

#include "excita/core/detail/share.hpp"
#include "excita/mesh/mesh.hpp"

namespace excita {

/// A flow that carries fields along: du/dt = -div(velocity u) + ... By default there is none.
template <MeshCell Cell>
class Velocity {
 public:
  static constexpr int dim = Cell::space_dim;

  Velocity() = default;

  template <detail::EigenObject Vector>
  Velocity(const Vector& constant)
      : Velocity(
            [value = checked(constant)](const Point<dim>& /*x*/) { return detail::unpadded<dim>(value); }) {}

  Velocity(double x) requires(dim == 1) : Velocity(Point<1>(x)) {}
  Velocity(double x, double y) requires(dim == 2) : Velocity(Point<2>(x, y)) {}
  Velocity(double x, double y, double z) requires(dim == 3) : Velocity(Point<3>(x, y, z)) {}

  /// A continuous function of place. One that also has in_cell(mesh, cell, x), as a DarcyFlow does, may jump
  /// between cells.
  template <FunctionOfPlace<dim> Function>
  Velocity(Function function)
      : rule_(detail::share<const Rule>(
            [function = std::move(function)](const Mesh<Cell>& mesh, Index cell, const Point<dim>& x) {
              if constexpr (requires { function.in_cell(mesh, cell, x); })
                return checked(function.in_cell(mesh, cell, x));
              else
                return checked(function(x));
            })) {}

  explicit operator bool() const { return rule_ != nullptr; }

  /// At a point in a cell or on its rim.
  Point<dim> at(const Mesh<Cell>& mesh, Index cell, const Point<dim>& x) const {
    return detail::unpadded<dim>(at(mesh, cell, detail::padded(x)));
  }

  detail::Vector3 at(const Mesh<Cell>& mesh, Index cell, const detail::Vector3& x) const {
    const detail::Vector3 value = (*rule_)(mesh, cell, detail::unpadded<dim>(x));
    if (detail::is_finite(norm(value))) return value;
    throw InvalidInput("The velocity is not finite at ", detail::coordinates(detail::unpadded<dim>(x)),
                       ". Give finite values.");
  }

 private:
  using Rule = std::function<detail::Vector3(const Mesh<Cell>&, Index, const Point<dim>&)>;

  static int require_components(Index count, int axis = 0) {
    if (count == dim) return axis;
    throw InvalidInput("A velocity has ", count, " components. Give ", dim, ", as the mesh's points have.");
  }

  template <class Vector>
  static detail::Vector3 checked(const Vector& value) {
    detail::Vector3 result;
    if constexpr (detail::Number<Vector>) {
      result[require_components(1)] = value;
    } else {
      for (int axis = 0; axis < dim; ++axis)
        result[axis] = value[require_components(static_cast<Index>(value.size()), axis)];
    }
    return result;
  }

  std::shared_ptr<const Rule> rule_;
};

}  // namespace excita
