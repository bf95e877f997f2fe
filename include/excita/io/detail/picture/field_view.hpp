#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>

#include "excita/io/detail/picture/cell_values.hpp"
#include "excita/io/detail/picture/figure.hpp"
#include "excita/io/detail/picture/section.hpp"
#include "excita/io/picture_options.hpp"
#include "excita/mesh/facets.hpp"
#include "excita/space/field.hpp"

namespace excita::detail {

/// Right, up, and away from the viewer.
inline std::array<Vector3, 3> screen_axes(const Camera& camera) {
  const double turn = camera.azimuth * std::numbers::pi / 180,
               lift = camera.elevation * std::numbers::pi / 180;
  const Vector3 right{std::cos(turn), std::sin(turn), 0};
  const Vector3 away{-std::sin(turn) * std::cos(lift), std::cos(turn) * std::cos(lift), -std::sin(lift)};
  return {right, cross(right, away), away};
}

/// How bright a triangle is under a lamp above the viewer's left shoulder.
inline double light_on(const std::array<ScreenPoint, 3>& triangle) {
  const auto side = [&](int k) {
    return Vector3{triangle[k].x - triangle[0].x, triangle[k].y - triangle[0].y,
                   triangle[k].depth - triangle[0].depth};
  };
  const Vector3 normal = cross(side(1), side(2)), lamp{0.28, 0.36, 0.89};
  return norm(normal) > 0 ? 0.55 + 0.45 * std::abs(dot(normal, lamp)) / norm(normal) : 1;
}

/// Draws a field: on an interval as a graph over `range`, in the plane as it is, in space as a shaded view
/// from outside. On a Distributed space each rank draws its part, and the first has the whole drawing.
template <FiniteElementSpace Space>
class FieldView {
 public:
  EXCITA_RARE FieldView(const Field<Space>& field, const ValueRange& range, const PictureOptions& options)
      : mesh_(field.space().mesh()),
        directions_(screen_axes(options.camera)),
        section_(section_by(options.cut)),
        border_(Cell::dim == 1 ? static_cast<int>(std::lround(2 * zoom_at(options.size))) : 0),
        box_(visible_box(options.size)),
        // A cable seen end-on has no extent on the screen.
        scale_(options.size /
               std::max({box_.extent(0), is_graph ? 0 : box_.extent(1), 1e-3 * box_.extent(2)})),
        drawing_(pixels_along(0), pixels_along(1), has_edges(field), range, options),
        values_(field, drawing_.scale().period()) {
    if constexpr (is_constant_on_cells) {
      if (options.isochrones > 0) node_means_ = node_means(field, drawing_.scale().period());
    }
    draw_cells();
    if constexpr (SpreadOverRanks<Space>) drawing_.collect(*mesh_.part()->ranks);
    for (const Tip<2>& tip : options.tips.in_plane)
      drawing_.add_tip(on_screen(padded(tip.position), tip.sign));
    for (const Tip<3>& tip : options.tips.in_space)
      drawing_.add_tip(on_screen(padded(tip.position), tip.sign));
  }

  const Drawing& drawing() const { return drawing_; }
  Axes axes() const {
    return is_graph ? Axes{.x = {box_.lower[0], box_.upper[0]}, .inset = border_} : Axes{};
  }

 private:
  using Cell = typename Space::Cell;
  using Weights = std::array<double, Cell::num_vertices>;
  static constexpr bool is_graph = Cell::space_dim == 1;
  static constexpr bool is_constant_on_cells = Space::values_lie_on == ValuesOn::cells;

  Section section_by(const CutPlane& cut) const {
    if constexpr (Cell::dim == 3) return {mesh_, cut, directions_[2]};
    return {};
  }

  Vector3 turned(const Vector3& x) const {
    if constexpr (Cell::space_dim < 3) return x;
    return {dot(directions_[0], x), dot(directions_[1], x), dot(directions_[2], x)};
  }

  BoundingBox<3> visible_box(int size) const {
    BoundingBox<3> box;
    for (Index node = 0; node < mesh_.num_nodes(); ++node) {
      if (section_.keeps(node)) box.include(unpadded<3>(turned(padded(mesh_.nodes()[node]))));
    }
    if constexpr (Cell::dim == 3) {
      for (Index cell = 0; section_.is_cut() && cell < mesh_.num_cells(); ++cell) {
        const Polygon face = section_.face_in(mesh_.cells()[cell]);
        for (int k = 0; k < face.size; ++k)
          box.include(unpadded<3>(turned(padded(mesh_.position({cell, face.corners[k]})))));
      }
    }
    if constexpr (SpreadOverRanks<Space>) {
      std::array<double, 6> ends{};
      for (int axis = 0; axis < 3; ++axis) ends[axis] = box.upper[axis], ends[3 + axis] = -box.lower[axis];
      mesh_.part()->ranks->combine(Combination::max, ends);
      for (int axis = 0; axis < 3; ++axis) box.upper[axis] = ends[axis], box.lower[axis] = -ends[3 + axis];
    }
    // A graph is as high as the colour bar, which is its upright axis.
    if (is_graph) box.upper[1] = box.extent(0) * std::max(size / 2, Figure::least_height) / size;
    return box;
  }

  int pixels_along(int axis) const {
    return std::max(1, static_cast<int>(std::lround(scale_ * box_.extent(axis)))) + 2 * border_;
  }

  /// Whether the picture has sharp edges to smooth. A continuous field that fills a rectangle has none.
  bool has_edges(const Field<Space>& field) const {
    if (Cell::dim != 2 || Cell::space_dim != 2 || Space::values_lie_on != ValuesOn::nodes) return true;
    const double* values = field.values().data();
    return mesh_.measure() < (1 - 1e-9) * box_.extent(0) * box_.extent(1) ||
           holds_anywhere(mesh_, !std::all_of(values, values + field.values().size(),
                                              [](double value) { return is_finite(value); }));
  }

  ScreenPoint on_screen(const Vector3& x, double value) const {
    Vector3 seen = turned(x);
    if constexpr (is_graph) {
      const double share = drawing_.scale().share_of(value);
      seen.y = is_finite(share) ? box_.extent(1) * std::clamp(share, 0.0, 1.0) : 0;
    }
    return {border_ + scale_ * (seen.x - box_.lower[0]), border_ + scale_ * (box_.upper[1] - seen.y),
            scale_ * (seen.z - box_.lower[2]), value};
  }

  static Weights vertex(int k) {
    Weights weights{};
    weights[k] = 1;
    return weights;
  }

  void enter(Index cell, bool is_shaded) {
    cell_ = cell;
    is_shaded_ = is_shaded;
    values_.enter(cell);
  }

  void draw_cells() {
    if constexpr (Cell::dim == 3) {
      for_each_outer_facet(mesh_, [&](Index cell, int opposite) {
        // A part also ends inside the solid, but not at its own nodes.
        if (mesh_.owns_node(mesh_.cells()[cell][opposite == 0 ? 1 : 0]))
          draw(cell, section_.kept_of_facet(mesh_.cells()[cell], opposite), true);
      });
      // The cut is not shaded, so that its colours are those of the bar.
      for (Index cell = 0; section_.is_cut() && cell < mesh_.num_cells(); ++cell)
        draw(cell, section_.face_in(mesh_.cells()[cell]), false);
    } else {
      for (Index cell = 0; cell < mesh_.num_cells(); ++cell) {
        enter(cell, Cell::space_dim == 3);
        if constexpr (Cell::dim == 1) draw_halved<2>({vertex(0), vertex(1)}, halvings());
        for (int k = 2; k < Cell::num_vertices; ++k)
          draw_halved<3>({vertex(0), vertex(k - 1), vertex(k)}, halvings());
      }
    }
  }

  void draw(Index cell, const Polygon& polygon, bool is_shaded) {
    if (polygon.size > 0) enter(cell, is_shaded);
    for (int k = 2; k < polygon.size; ++k)
      draw_halved<3>({polygon.corners[0], polygon.corners[k - 1], polygon.corners[k]}, halvings());
  }

  int halvings() const { return values_.is_curved() ? 2 : 0; }

  template <std::size_t Count>
  void draw_halved(const std::array<Weights, Count>& corners, int times) {
    if (times == 0) return draw_flat(corners);
    const auto middle = [&](std::size_t i, std::size_t j) {
      Weights weights{};
      for (int k = 0; k < Cell::num_vertices; ++k) weights[k] = (corners[i][k] + corners[j][k]) / 2;
      return weights;
    };
    for (std::size_t corner = 0; corner < Count; ++corner) {
      std::array<Weights, Count> part{};
      for (std::size_t k = 0; k < Count; ++k) part[k] = middle(corner, k);
      draw_halved(part, times - 1);
    }
    if constexpr (Count == 3) draw_halved<3>({middle(0, 1), middle(1, 2), middle(2, 0)}, times - 1);
  }

  ScreenPoint on_screen(const Weights& weights, double value) const {
    return on_screen(padded(mesh_.position({cell_, weights})), value);
  }

  void draw_flat(const std::array<Weights, 2>& ends) {
    const double from = values_.at(ends[0]), to = values_.at(ends[1]);
    if (is_graph) return draw_graph(ends, from, to);
    drawing_.add_line(on_screen(ends[0], from), on_screen(ends[1], to));
  }

  /// The line is broken where it leaves the range. It goes on along that side, or for a phase from the other.
  void draw_graph(const std::array<Weights, 2>& ends, double from, double to) {
    const double rise = to - from;
    if (!is_finite(rise)) return drawing_.add_line(on_screen(ends[0], rise), on_screen(ends[1], rise));
    const ValueRange& range = drawing_.scale().range();
    const double period = drawing_.scale().period(), middle = range.lower + period / 2;
    const double first = unwrapped(from, middle, period);
    const auto reach = [&](double level) {
      return rise != 0 ? std::clamp((level - first) / rise, 0.0, 1.0) : 0;
    };
    const double low = reach(range.lower), high = reach(range.upper);
    const std::array breaks{0.0, std::min(low, high), std::max(low, high), 1.0};
    for (int k = 0; k < 3; ++k) {
      if (breaks[k] == breaks[k + 1]) continue;
      const double centre = first + rise * (breaks[k] + breaks[k + 1]) / 2;
      const auto at = [&](double share) {
        const Weights weights{std::lerp(ends[0][0], ends[1][0], share),
                              std::lerp(ends[0][1], ends[1][1], share)};
        return on_screen(weights, first + rise * share + (unwrapped(centre, middle, period) - centre));
      };
      drawing_.add_line(at(breaks[k]), at(breaks[k + 1]));
    }
  }

  void draw_flat(const std::array<Weights, 3>& corners) {
    std::array<ScreenPoint, 3> triangle{};
    for (int k = 0; k < 3; ++k) triangle[k] = on_screen(corners[k], values_.at(corners[k]));
    drawing_.add_colours(triangle, is_shaded_ ? light_on(triangle) : 1);
    if (is_constant_on_cells && node_means_.size() > 0) {
      const auto& nodes = mesh_.cells()[cell_];
      Weights means{};
      for (int k = 0; k < Cell::num_vertices; ++k)
        means[k] = unwrapped(node_means_[nodes[k]], node_means_[nodes[0]], drawing_.scale().period());
      for (int k = 0; k < 3; ++k) triangle[k].value = blended(means, corners[k]);
    }
    drawing_.add_isochrones(triangle);
  }

  Mesh<Cell> mesh_;
  std::array<Vector3, 3> directions_;
  Section section_;
  int border_;  // leaves room for the thickness of a line
  BoundingBox<3> box_;
  double scale_;
  Drawing drawing_;
  CellValues<Space> values_;
  Eigen::VectorXd node_means_;  // give isochrones to a field that is constant on each cell
  Index cell_ = 0;
  bool is_shaded_ = false;
};

}  // namespace excita::detail
