#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <limits>
#include <vector>

#include "excita/noise/detail/parts/whole_sites.hpp"
#include "excita/core/detail/buffer.hpp"
#include "excita/mesh/bounding_box.hpp"
#include "excita/noise/detail/lattice/lattice_axis.hpp"

namespace excita::detail {

/// The two ways from the lattice to the points.
enum class LatticeRoute {
  cheapest,
  direct,  ///< Each point filters the sites around it. For points further apart than the sites.
  spline,  ///< The lattice is filtered once, onto a finer grid that the points interpolate.
};

/// Which parts of the lattice are drawn: equal boxes, the tiles, that together serve all points.
/// A solid domain has one tile. A thin shell, or points far apart, have many small ones, so the cost
/// never grows with empty space. Tiles overlap, and draw the same normals where they do.
///
/// The first axis here is the one along which the points run. It has changed places with x, which is the
/// *quad axis*, as normals come in fours along it.
template <int Dim>
class LatticeLayout {
 public:
  using Sites = std::array<std::int64_t, Dim>;

  /// `positions` are in sites. The choice minimises a count of operations. If they are one rank's part of a
  /// `whole`, the route and the spline grid are those that all points together would get.
  EXCITA_RARE LatticeLayout(const std::array<LatticeAxis, Dim>& axes, int quad_axis,
                            const std::vector<Point<Dim>>& positions, LatticeRoute route,
                            const WholeSites<Dim>* whole = nullptr)
      : axes_(axes), quad_axis_(quad_axis) {
    BoundingBox<Dim> bounds;
    for (const Point<Dim>& position : positions) bounds.include(position);
    const bool has_smallest_tiles =
        choose(positions, whole != nullptr ? whole->joined(bounds) : bounds, route, whole);
    whole_corner_ = corner_, whole_core_ = shape_.core;
    if (whole == nullptr || has_smallest_tiles) return;
    is_window_ = true;
    choose(positions, bounds, uses_spline() ? LatticeRoute::spline : LatticeRoute::direct, nullptr);
  }

  const LatticeAxis& axis(int which) const { return axes_[which]; }
  int quad_axis() const { return quad_axis_; }
  /// An axis of space for one of these, and the other way round.
  int exchanged(int which) const { return which == 0 ? quad_axis_ : which == quad_axis_ ? 0 : which; }
  bool uses_spline() const { return shape_.spline; }
  Index num_tiles() const { return std::ssize(tiles_); }
  /// The sites of a tile along each axis; a multiple of 4 along the quad axis, and of 16 along another first.
  const Sites& white_extent() const { return shape_.white; }
  /// The spline coefficients of a tile along each axis; a multiple of 4, and of 16 along the first.
  const Sites& spline_extent() const { return shape_.fine; }

  Index tile_of(const Point<Dim>& position) const {
    return std::lower_bound(tiles_.begin(), tiles_.end(), tile_holding(position, shape_.core)) -
           tiles_.begin();
  }

  /// A tile's first site.
  std::int64_t origin(Index tile, int which) const {
    return corner_[which] + tiles_[tile][which] * shape_.core[which];
  }

  /// Whether the tiles are one rank's window on those of the whole.
  bool is_window() const { return is_window_; }

  /// The first site of the whole's tile that serves a position. For a spline it lies an even number of sites
  /// from the origin of this rank's tile, which is a whole number of coefficients.
  std::int64_t whole_origin(int which, double position) const {
    const std::int64_t lead = lead_site(which, position);
    return lead - (lead - whole_corner_[which]) % whole_core_[which];
  }

  /// The position of a spline coefficient, counted from its tile's origin. The first has all its taps inside.
  double spline_position(int which, Index coefficient) const {
    return 0.5 * axes_[which].taps() - 0.9 + LatticeAxis::spline_spacing * static_cast<double>(coefficient);
  }

  /// The numbers that one sample's tiles hold, at all stages together.
  double num_entries() const {
    double per_tile = 0;
    for (int filtered = 0; filtered <= (shape_.spline ? Dim : 0); ++filtered)
      per_tile += volume(shape_, filtered);
    return per_tile * static_cast<double>(tiles_.size());
  }

 private:
  struct Shape {
    bool spline = false;
    Sites core{}, white{}, fine{};  // core: the range of lead sites that a tile serves
  };

  /// Sets the corner, the shape and the tiles that hold the positions. Returns whether those are of edge 1.
  EXCITA_RARE bool choose(const std::vector<Point<Dim>>& positions, const BoundingBox<Dim>& bounds,
                          LatticeRoute route, const WholeSites<Dim>* whole) {
    Sites span{};
    for (int axis = 0; axis < Dim; ++axis) {
      check_range(axis, bounds);
      corner_[axis] = lead_site(axis, bounds.lower[axis]) & ~std::int64_t{axis == quad_axis_ ? 3 : 0};
      if (is_window_) corner_[axis] -= (corner_[axis] - whole_corner_[axis]) % 2;
      span[axis] = lead_site(axis, bounds.upper[axis]) - corner_[axis] + 1;
    }
    Index count = whole != nullptr ? whole->total : std::ssize(positions);
    const auto points = static_cast<double>(count);
    double least_cost = std::numeric_limits<double>::max();
    bool are_smallest = false;
    const auto consider = [&](const Sites& core, const Buffer<Sites>& tiles, Index number, bool of_edge_1) {
      for (const bool spline : {false, true}) {
        if (route == (spline ? LatticeRoute::direct : LatticeRoute::spline)) continue;
        if (spline && of_edge_1 && is_window_) continue;  // they would leave the whole's spline grid
        const Shape shape = shape_of(core, spline);
        const double cost = static_cast<double>(number) * tile_cost(shape) + points * point_cost(spline);
        if (cost >= least_cost) continue;
        least_cost = cost;
        shape_ = shape;
        tiles_ = tiles;
        are_smallest = of_edge_1;
      }
    };
    consider(span, Buffer<Sites>(1), 1, false);
    if (least_cost <= 2 * points * point_cost(shape_.spline)) return false;  // tiles could gain little

    // Tiles of edge 1, 2, 4, ... sites; at least 4 along the quad axis.
    Sites core;
    core.fill(1);
    core[quad_axis_] = 4;
    Buffer<Sites> tiles;
    tiles.reserve(std::ssize(positions));
    for (const Point<Dim>& position : positions) tiles.push_back(tile_holding(position, core));
    for (std::int64_t edge = 2; count > 1; edge *= 2) {
      std::sort(tiles.begin(), tiles.end());
      tiles.resize(std::unique(tiles.begin(), tiles.end()) - tiles.begin());
      count = whole != nullptr ? whole->count_distinct({tiles.data(), tiles.data() + tiles.size()}) : tiles.size();
      Sites clipped = core;
      for (int axis = 0; axis < Dim; ++axis) clipped[axis] = std::min(core[axis], span[axis]);
      consider(clipped, tiles, count, edge == 2);
      for (int axis = 0; axis < Dim; ++axis) {
        if (core[axis] >= edge) continue;
        core[axis] = edge;
        for (Sites& tile : tiles) tile[axis] /= 2;
      }
    }
    return are_smallest;
  }

  void check_range(int which, const BoundingBox<Dim>& bounds) const {
    const double furthest = std::max(std::abs(bounds.lower[which]), std::abs(bounds.upper[which]));
    if (!is_finite(furthest) || furthest > 1e9) {
      throw InvalidInput("The noise lattice is too large: the mesh reaches ", furthest,
                         " sites from the origin along ", "xyz"[exchanged(which)],
                         ", and the limit is 1e9. Raise xi, which is in the mesh's units, or move the ",
                         "mesh nearer the origin.");
    }
  }

  /// The first site that a point needs by either route.
  std::int64_t lead_site(int which, double position) const { return axes_[which].first_site(position) - 1; }

  Sites tile_holding(const Point<Dim>& position, const Sites& core) const {
    Sites tile;
    for (int k = 0; k < Dim; ++k) tile[k] = (lead_site(k, position[k]) - corner_[k]) / core[k];
    return tile;
  }

  EXCITA_RARE Shape shape_of(const Sites& core, bool spline) const {
    Shape shape{spline, core};
    for (int k = 0; k < Dim; ++k) {
      shape.white[k] = core[k] + axes_[k].taps();
      if (spline) {
        shape.fine[k] =
            static_cast<std::int64_t>(static_cast<double>(core[k] + 1) / LatticeAxis::spline_spacing) + 4;
        // An odd number of cache lines, so that the rows of a stencil do not evict each other.
        shape.fine[k] = k == 0 ? round_up(shape.fine[k], 16) | 16 : round_up(shape.fine[k], 4);
        shape.white[k] = axes_[k].first_site(spline_position(k, shape.fine[k] - 1)) + axes_[k].taps();
      }
    }
    shape.white[quad_axis_] = round_up(shape.white[quad_axis_], 4);
    if (quad_axis_ != 0) shape.white[0] = round_up(shape.white[0], 16);
    return shape;
  }

  /// The entries of a tile once its first `filtered` axes are on the spline grid.
  static double volume(const Shape& shape, int filtered) {
    double entries = 1;
    for (int k = 0; k < Dim; ++k)
      entries *= static_cast<double>(k < filtered ? shape.fine[k] : shape.white[k]);
    return entries;
  }

  // Costs are in cycles, roughly.

  static double tile_cost(const Shape& shape) {
    double cost = 3 * volume(shape, 0);
    for (int filtered = 1; shape.spline && filtered <= Dim; ++filtered) cost += 2.2 * volume(shape, filtered);
    return cost;
  }

  double point_cost(bool spline) const {
    double rows = 1;
    for (int k = 1; k < Dim; ++k) rows *= spline ? 6 : axes_[k].taps();
    return 5 + 2 * rows;
  }

  std::array<LatticeAxis, Dim> axes_;
  int quad_axis_;
  Sites corner_{}, whole_corner_{}, whole_core_{};
  bool is_window_ = false;
  Shape shape_;
  Buffer<Sites> tiles_;  // sorted
};

}  // namespace excita::detail
