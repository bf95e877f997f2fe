#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>
#include <vector>

#include "excita/core/detail/memory.hpp"
#include "excita/core/detail/threads.hpp"
#include "excita/model/cell_parts.hpp"
#include "excita/space/detail/tagged_heart.hpp"
#include "excita/space/detail/wall_frame.hpp"

namespace excita {

template <std::same_as<Tet> Cell = Tet>
struct HeartCoordinates {
  Field<P1<Cell>> transmural;  ///< From 0 on the endocardium to 1 on the epicardium, linear in the distance.
  Field<P1<Cell>> apex_to_base;  ///< From 0 to 1, about linear in the distance along the wall.
  Point<3> apex;                 ///< As it was found, on the epicardium.
};

/// The transmural depths at which two layers begin.
struct LayerDepths {
  double midwall = 0.3;
  double epicardium = 0.7;
};

namespace detail {

inline double share_of_way(double behind, double ahead) { return behind > 0 ? behind / (behind + ahead) : 0; }

/// From the distances to the three surfaces, and the cosine between the ways to the two endocardia.
inline double depth_in_heart(double left, double right, double outer, double cosine, SeptalDepth septum) {
  if (septum == SeptalDepth::to_middle)
    return share_of_way(std::min(left, right), std::min(outer, std::abs(left - right) / 2));
  const double in_left_wall = share_of_way(left, std::min(right, outer));
  if (left <= right) return in_left_wall;
  // The two cavities lie on opposite sides of the septum, and on one side of the right free wall.
  return std::lerp(in_left_wall, share_of_way(right, outer), std::clamp(0.5 + cosine, 0.0, 1.0));
}

/// At the mesh's nodes. Those outside the muscle are endocardial, and `twins` gets a muscle's node near each.
template <std::same_as<Tet> Cell>
Eigen::VectorXd transmural_values(const Mesh<Cell>& mesh, const TaggedHeart<Cell>& heart, SeptalDepth septum,
                                  std::vector<int>& twins) {
  using Heart = TaggedHeart<Cell>;
  const auto right_side = heart.has_right_ventricle() ? Heart::right : Heart::left;
  const TriangleSearch left = heart.search_of(Heart::left), right = heart.search_of(right_side),
                       outer = heart.search_of(Heart::epicardium);
  // On the right endocardium the way to it has no length, and takes its direction from the cells.
  std::vector<Vector3> outward(mesh.num_nodes());
  for (Index cell = 0; cell < mesh.num_cells(); ++cell) {
    const Corners<4> gradients = barycentric_gradients(mesh.corners(mesh.cells()[cell]));
    for (int k = 0; const int node : mesh.cells()[cell])
      outward[node] = outward[node] + mesh.cell_measure(cell) * gradients[k++];
  }
  Eigen::VectorXd values(mesh.num_nodes());
  for_each_chunk(mesh.num_nodes(), 64, [&](Index begin, Index end) {
    TriangleSearch::Found a, b, c;
    for (Index node = begin; node < end; ++node) {
      const Vector3 x = padded(mesh.nodes()[node]);
      a = left.nearest(x, a.triangle), c = outer.nearest(x, c.triangle);
      b = heart.has_right_ventricle() ? right.nearest(x, b.triangle) : a;
      twins[node] = heart.muscle_node(node);
      if (twins[node] < 0) {
        twins[node] = heart.muscle_node(norm(a.way) <= norm(b.way) ? heart.facets(Heart::left)[a.triangle][0]
                                                                   : heart.facets(right_side)[b.triangle][0]);
        values[node] = 0;
      } else if (!heart.has_right_ventricle()) {
        values[node] = share_of_way(norm(a.way), norm(c.way));
      } else {
        const Vector3& to_right = norm(b.way) > 1e-9 * norm(a.way) ? b.way : outward[node];
        const double sizes = norm(a.way) * norm(to_right),
                     cosine = sizes > 0 ? dot(a.way, to_right) / sizes : 0;
        values[node] = depth_in_heart(norm(a.way), norm(b.way), norm(c.way), cosine, septum);
      }
    }
  });
  return values;
}

/// Relabels the level surfaces of a field between 0 and 1 by their mean distance from the lowest. Between two
/// of them that distance is the rise of the field over the mean size of its gradient.
template <std::same_as<Tet> Cell>
Eigen::VectorXd evenly_spaced(const Field<P1<Cell>>& field) {
  const Mesh<Cell>& mesh = field.space().mesh();
  std::vector<std::pair<double, Index>> cells(mesh.num_cells());
  for (Index cell = 0; cell < mesh.num_cells(); ++cell)
    cells[cell] = {field.at({cell, {0.25, 0.25, 0.25, 0.25}}), cell};
  std::sort(cells.begin(), cells.end());
  std::vector<double> levels{0}, distances{0};
  const auto band = static_cast<std::size_t>(std::sqrt(static_cast<double>(cells.size()))) + 1;
  double volume = 0, slopes = 0;
  for (std::size_t k = 0; k < cells.size(); ++k) {
    const auto [level, cell] = cells[k];
    const double slope = norm(gradient_in(field, cell));
    if (slope > 0) volume += mesh.cell_measure(cell), slopes += mesh.cell_measure(cell) * slope;
    const bool is_last = k + 1 == cells.size();
    if (!is_last && ((k + 1) % band != 0 || level <= levels.back() || level >= 1)) continue;
    levels.push_back(is_last ? 1 : level);
    distances.push_back(distances.back() +
                        (slopes > 0 ? (levels.back() - levels.end()[-2]) * volume / slopes : 0));
    volume = slopes = 0;
  }
  Eigen::VectorXd values = field.values();
  for (Index node = 0; node < values.size(); ++node) {
    const double level = std::clamp(values[node], 0.0, 1.0);
    const auto k = std::lower_bound(levels.begin() + 1, levels.end(), level) - levels.begin();
    values[node] =
        std::lerp(distances[k - 1], distances[k], (level - levels[k - 1]) / (levels[k] - levels[k - 1])) /
        distances.back();
  }
  return values;
}

}  // namespace detail

/// Where each node lies in the wall of a heart with one or two ventricles.
template <std::same_as<Tet> Cell>
HeartCoordinates<Cell> heart_coordinates(const Mesh<Cell>& mesh, const HeartRule& rule = {}) try {
  detail::require_whole(mesh, "heart_coordinates()", detail::prepare_before_spreading);
  const detail::TaggedHeart<Cell> heart(mesh, rule);
  const Eigen::VectorXd in_muscle = detail::evenly_spaced(heart.height());
  std::vector<int> twins(mesh.num_nodes());
  Eigen::VectorXd depths = detail::transmural_values(mesh, heart, rule.septum, twins),
                  heights(mesh.num_nodes());
  for (Index node = 0; node < mesh.num_nodes(); ++node) heights[node] = in_muscle[twins[node]];
  const P1<Cell> space(mesh);
  return {{space, std::move(depths)}, {space, std::move(heights)}, detail::unpadded<3>(heart.apex_point())};
} catch (...) {
  detail::MemoryNeed{"the coordinates of", mesh.num_cells(), "cells", 100}.rethrow();
}

/// The WallLayer at each value of a transmural coordinate, for the field "layer" of a Varying cell.
template <FiniteElementSpace Space>
Field<Space> wall_layers(const Field<Space>& transmural, const LayerDepths& depths = {}) {
  require_finite("The depth of a layer", depths.midwall + depths.epicardium);
  if (depths.midwall < 0 || depths.midwall > depths.epicardium || depths.epicardium > 1) {
    throw InvalidInput("The layers begin at the depths ", depths.midwall, " and ", depths.epicardium,
                       ". Give 0 <= .midwall <= .epicardium <= 1.");
  }
  Eigen::VectorXd layers = transmural.values();
  detail::on_all_ranks(transmural.space(), [&] {
    for (Index k = 0; k < layers.size(); ++k) {
      // A harmonic depth may overshoot a little.
      if (!detail::is_finite(layers[k]) || std::abs(layers[k] - 0.5) > 0.6)
        throw InvalidInput("A transmural depth is ", layers[k], ". Give a field that runs from 0 to 1.");
      const double depth = std::clamp(layers[k], 0.0, std::nextafter(1.0, 0.0));
      layers[k] = depth < depths.midwall      ? WallLayer::endocardium
                  : depth < depths.epicardium ? WallLayer::midwall
                                              : WallLayer::epicardium;
    }
  });
  return transmural.with_values(std::move(layers));
}

}  // namespace excita
