#pragma once

#include <array>
#include <cmath>
#include <numbers>
#include <vector>

#include "excita/space/field.hpp"
#include "excita/space/p1.hpp"

// The directions in a heart's wall, after Bayer, Blake, Plank and Trayanova (2012).
namespace excita::detail {

template <std::same_as<Tet> Cell>
Vector3 gradient_in(const Field<P1<Cell>>& field, Index cell) {
  const Mesh<Cell>& mesh = field.space().mesh();
  const auto gradients = barycentric_gradients(mesh.corners(mesh.cells()[cell]));
  const std::array<double, 4> values = field.at_vertices(cell);
  Vector3 sum;
  for (int k = 1; k < 4; ++k) sum = sum + (values[k] - values[0]) * gradients[k];
  return sum;
}

/// Unit vectors along the gradient in each cell. One whose vertices all lie on one surface has no gradient,
/// and takes that around it. Where there is none either, the vector is zero.
template <std::same_as<Tet> Cell>
std::vector<Vector3> gradient_directions(const Field<P1<Cell>>& field) {
  const Mesh<Cell>& mesh = field.space().mesh();
  std::vector<Vector3> directions(mesh.num_cells()), around(mesh.num_nodes());
  for (Index cell = 0; cell < mesh.num_cells(); ++cell) {
    directions[cell] = gradient_in(field, cell);
    for (const int node : mesh.cells()[cell])
      around[node] = around[node] + mesh.cell_measure(cell) * directions[cell];
  }
  for (Index cell = 0; cell < mesh.num_cells(); ++cell) {
    Vector3 nearby;
    for (const int node : mesh.cells()[cell]) nearby = nearby + around[node];
    const Vector3 direction = norm(directions[cell]) > 0 ? directions[cell] : nearby;
    directions[cell] = norm(direction) > 0 ? 1 / norm(direction) * direction : Vector3();
  }
  return directions;
}

template <std::same_as<Tet> Cell>
[[noreturn]] EXCITA_RARE void refuse_level_depth(const Mesh<Cell>& mesh, Index cell) {
  throw InvalidInput("The depth in the wall does not change around cell ", mesh.cell_number(cell), " at ",
                     coordinates(mesh.centroid(cell)),
                     ". Check that it lies between the two tagged surfaces.");
}

/// Unit vectors at right angles. Their signs mean nothing.
struct WallFrame {
  Vector3 fibre, sheet;
};

/// The fibre lies in the wall, at the helix angle to the circles around `upward`. The sheet leans from the
/// unit vector `outward` towards `upward` by its own angle. Both are in degrees.
inline WallFrame wall_frame(const Vector3& upward, const Vector3& outward, double helix, double lean) {
  Vector3 around = cross(upward, outward);
  if (norm(around) <= 1e-12 * norm(upward)) {  // at the apex any tangent will do
    const Vector3 other = std::abs(outward.x) < 0.9 ? Vector3{1, 0, 0} : Vector3{0, 1, 0};
    around = other - dot(other, outward) * outward;
  }
  around = 1 / norm(around) * around;
  const double alpha = helix * std::numbers::pi / 180, beta = lean * std::numbers::pi / 180;
  const Vector3 fibre = std::cos(alpha) * around + std::sin(alpha) * cross(outward, around);
  return {fibre, std::cos(beta) * outward + std::sin(beta) * cross(outward, fibre)};
}

/// Turns `from` by a share of the least rotation that takes its axes to those of `to`, whatever their signs.
inline WallFrame bislerp(const WallFrame& from, const WallFrame& to, double share) {
  const std::array<Vector3, 3> a{from.fibre, from.sheet, cross(from.fibre, from.sheet)},
      b{to.fibre, to.sheet, cross(to.fibre, to.sheet)};
  // A rotation by t about n has the trace 1 + 2 cos t, and the sum of a_k x b_k is 2 sin t n.
  double trace = -3;
  Vector3 axis;
  for (const double f : {1, -1}) {
    for (const double s : {1, -1}) {
      const double own = f * dot(a[0], b[0]) + s * dot(a[1], b[1]) + f * s * dot(a[2], b[2]);
      if (own <= trace) continue;
      trace = own;
      axis = f * cross(a[0], b[0]) + s * cross(a[1], b[1]) + f * s * cross(a[2], b[2]);
    }
  }
  if (norm(axis) == 0) return from;
  const double angle = share * std::atan2(norm(axis), trace - 1), sine = std::sin(angle),
               cosine = std::cos(angle);
  axis = 1 / norm(axis) * axis;
  const auto turned = [&](const Vector3& v) {
    return cosine * v + sine * cross(axis, v) + (1 - cosine) * dot(axis, v) * axis;
  };
  return {turned(from.fibre), turned(from.sheet)};
}

}  // namespace excita::detail
