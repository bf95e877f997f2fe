#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>
#include <optional>
#include <utility>
#include <vector>

#include "excita/mesh/facets.hpp"

namespace excita {

/// An adult's trunk, in mm. Its own axes point to the left, the back and the head, from its centre line at
/// the level of the fourth intercostal space.
struct TorsoShape {
  double width = 340;
  double depth = 220;
  double above = 170;  ///< From that level to the shoulders,
  double below = 330;  ///< and to the hips.
  /// On those axes, the centre of the left ventricle's base, which is the origin of the heart's frame.
  Point<3> heart{30, -20, 5};
  double frontal_angle = 38;     ///< In degrees: how far below the left the apex points, seen from the front,
  double transverse_angle = 45;  ///< and how far before the left, seen from above.
  /// In degrees about the long axis. At 0 the ventricles lie at one height, and more lifts the right one.
  double roll = 0;
};

/// Where the electrodes of the standard ECG lie.
struct StandardElectrodes {
  Point<3> right_arm = detail::filled<Point<3>>(0), left_arm = right_arm, left_leg = right_arm;
  std::array<Point<3>, 6> chest{right_arm, right_arm, right_arm,
                                right_arm, right_arm, right_arm};  ///< V1 to V6.
  std::optional<Point<3>> right_leg{};  ///< The neutral electrode, which enters no lead.
};

namespace detail {

/// The torso's axes in the heart's frame, and its outline.
class TorsoFrame {
 public:
  /// Of the superellipse that is the trunk's cross-section.
  static constexpr double exponent = 2.5;

  explicit TorsoFrame(const TorsoShape& shape) : shape_(shape) {
    for (const double size : {shape.width, shape.depth, shape.above, shape.below})
      require_positive("A size of the torso", size, "Usual values are .width = 340 and .depth = 220, in mm.");
    for (const double angle : {shape.frontal_angle, shape.transverse_angle}) {
      require_positive("90 degrees minus the size of an angle of the heart's axis", 90 - std::abs(angle),
                       "The apex must point to the left.");
    }
    require_finite("The heart's roll", shape.roll);
    const Vector3 heart = padded(shape.heart);
    if (!has_finite_entries(shape.heart) || radius(heart) >= 1 || heart.z >= shape.above ||
        heart.z <= -shape.below) {
      throw InvalidInput("The heart at ", coordinates(shape.heart),
                         " lies outside the torso. Give its place from the middle of the chest, in mm.");
    }
    const double degree = std::numbers::pi / 180;
    const Vector3 to_base{-1, std::tan(degree * shape.transverse_angle),
                          std::tan(degree * shape.frontal_angle)};
    const Vector3 z = 1 / norm(to_base) * to_base, level = cross(z, {0, 0, 1});
    const Vector3 x = 1 / norm(level) * level, y = cross(z, x);
    const double cosine = std::cos(degree * shape.roll), sine = std::sin(degree * shape.roll);
    heart_axes_ = {cosine * x + sine * y, cosine * y - sine * x, z};
  }

  /// From the torso's axes to the heart's frame.
  Point<3> place(const Vector3& x) const {
    const Vector3 offset = x - padded(shape_.heart);
    return {dot(heart_axes_[0], offset), dot(heart_axes_[1], offset), dot(heart_axes_[2], offset)};
  }

  /// The middle of human ventricles, on the torso's axes.
  Vector3 heart_centre() const { return padded(shape_.heart) - 15 * heart_axes_[0] - 30 * heart_axes_[2]; }

  /// On the front of the chest, at a share of the way from the breastbone to the left side.
  Point<3> on_chest(double share, double height) const {
    const double forward = std::pow(1 - std::pow(std::abs(share), exponent), 1 / exponent);
    return place({share * shape_.width / 2, -forward * shape_.depth / 2, height});
  }

  /// Maps the square from -1 to 1 onto the cross-section.
  Vector3 in_section(double u, double v, double height) const {
    const auto shrink = [](double s) {
      return std::pow(1 - std::pow(std::abs(s), exponent) / 2, 1 / exponent);
    };
    return {u * shrink(v) * shape_.width / 2, v * shrink(u) * shape_.depth / 2, height};
  }

 private:
  double radius(const Vector3& x) const {
    return std::pow(std::abs(2 * x.x / shape_.width), exponent) +
           std::pow(std::abs(2 * x.y / shape_.depth), exponent);
  }

  TorsoShape shape_;
  std::array<Vector3, 3> heart_axes_;
};

/// Points from `lower` to `upper`, about `edge` apart within 70 mm of `centre` and further apart beyond.
inline std::vector<double> graded_points(double lower, double upper, double centre, double edge) {
  constexpr int pieces = 4096;
  const double piece = (upper - lower) / pieces;
  std::vector<double> edges{0};  // how many fit up to the end of each piece
  for (int k = 0; k < pieces; ++k) {
    const double beyond = std::max(std::abs(lower + (k + 0.5) * piece - centre) - 70, 0.0);
    edges.push_back(edges.back() + piece / (edge * (1 + beyond / 50)));
  }
  const int count = std::max(4, static_cast<int>(std::lround(edges.back())));
  std::vector<double> points{lower};
  for (int k = 1; k < count; ++k) {
    const double wanted = edges.back() * k / count;
    const auto after = std::lower_bound(edges.begin() + 1, edges.end() - 1, wanted);
    const double at = static_cast<double>(after - edges.begin()) - (*after - wanted) / (*after - after[-1]);
    points.push_back(lower + at * piece);
  }
  points.push_back(upper);
  return points;
}

/// Six tetrahedra for each brick of a grid. The cuts of the four quadrants mirror each other, so that a
/// diagonal runs into each corner of the square, which the cross-section flattens.
inline std::vector<std::array<int, 4>> mirrored_tetrahedra(const std::array<int, 3>& bricks) {
  const std::array stride{1, bricks[0] + 1, (bricks[0] + 1) * (bricks[1] + 1)};
  std::vector<std::array<int, 4>> cells;
  for (int brick = 0; brick < bricks[0] * bricks[1] * bricks[2]; ++brick) {
    const std::array at{brick % bricks[0], brick / bricks[0] % bricks[1], brick / bricks[0] / bricks[1]};
    std::array<int, 3> step = stride, axes{0, 1, 2};
    int origin = 0;
    for (int axis = 0; axis < 3; ++axis) {
      origin += at[axis] * stride[axis];
      if (axis < 2 && 2 * at[axis] < bricks[axis]) origin += stride[axis], step[axis] = -stride[axis];
    }
    do {
      std::array<int, 4>& cell = cells.emplace_back(std::array<int, 4>{origin});
      for (int k = 0; k < 3; ++k) cell[k + 1] = cell[k] + step[axes[k]];
    } while (std::next_permutation(axes.begin(), axes.end()));
  }
  return cells;
}

}  // namespace detail

/// A point that is given on the torso's own axes, in the heart's frame.
inline Point<3> torso_point(const Point<3>& left_back_up, const TorsoShape& shape = {}) {
  return detail::TorsoFrame(shape).place(detail::padded(left_back_up));
}

/// An idealised trunk in the frame of heart_mesh(), with the boundary "skin". Its cells fill the heart's
/// place too. Its nodes are about `edge` apart there, and further apart towards the back, shoulders and hips.
template <std::same_as<Tet> Cell = Tet>
EXCITA_RARE Mesh<Cell> torso_mesh(double edge = 8, const TorsoShape& shape = {}) {
  const detail::TorsoFrame frame(shape);
  require_positive("The torso's edge length", edge, "A usual value is 8, in mm.");
  if (shape.width * shape.depth * (shape.above + shape.below) > 3e8 * edge * edge * edge)
    throw InvalidInput("A torso with edges of ", edge, " has too many cells. A usual value is 8, in mm.");
  const detail::Vector3 centre = frame.heart_centre();
  const auto xs = detail::graded_points(-shape.width / 2, shape.width / 2, centre.x, edge),
             ys = detail::graded_points(-shape.depth / 2, shape.depth / 2, centre.y, edge),
             zs = detail::graded_points(-shape.below, shape.above, centre.z, edge);
  const auto bricks = [](const std::vector<double>& points) { return static_cast<int>(points.size()) - 1; };
  detail::need_of_mesh<Cell>(Index{6} * bricks(xs) * bricks(ys) * bricks(zs)).require();
  MeshData<Cell> data{.cells = detail::mirrored_tetrahedra({bricks(xs), bricks(ys), bricks(zs)})};
  for (const double z : zs) {
    for (const double y : ys) {
      for (const double x : xs)
        data.nodes.push_back(frame.place(frame.in_section(2 * x / shape.width, 2 * y / shape.depth, z)));
    }
  }
  for (auto& cell : data.cells) {
    const detail::Corners<4> p = detail::corners_of(data.nodes, cell);
    if (dot(cross(p[1] - p[0], p[2] - p[0]), p[3] - p[0]) < 0) std::swap(cell[2], cell[3]);
  }
  data.boundaries = {{1, "skin", outer_facets(Mesh<Cell>(data))}};
  return Mesh<Cell>(std::move(data));
}

/// The ten electrodes on that trunk. Those of the limbs lie where the limbs would join it.
inline StandardElectrodes torso_electrodes(const TorsoShape& shape = {}) {
  const detail::TorsoFrame frame(shape);
  const double fifth_space = -0.1 * shape.below, shoulder = 0.85 * shape.above;
  return {.right_arm = frame.on_chest(-1, shoulder),
          .left_arm = frame.on_chest(1, shoulder),
          .left_leg = frame.place({shape.width / 4, 0, -shape.below}),
          .chest = {frame.on_chest(-0.14, 0), frame.on_chest(0.14, 0), frame.on_chest(0.35, fifth_space / 2),
                    frame.on_chest(0.56, fifth_space), frame.on_chest(0.87, fifth_space),
                    frame.on_chest(1, fifth_space)},
          .right_leg = frame.place({-shape.width / 4, 0, -shape.below})};
}

}  // namespace excita
