#pragma once

#include <array>
#include <cmath>
#include <cstdint>
#include <map>
#include <vector>

#include "excita/core/memory.hpp"
#include "excita/noise/axis_filter.hpp"
#include "excita/noise/lattice_layout.hpp"
#include "excita/noise/point_stencils.hpp"
#include "excita/random/normal_table.hpp"

namespace excita::detail {

EXCITA_RARE inline void require_lattice_memory(double entries, int lanes) {
  const double bytes_each = 4.0 * lanes + 3, most = std::min(memory_limit() / 2, bytes_each * 0x1p32);
  if (lanes > 1 && entries * bytes_each > most / 8) throw UnfitForLanes();  // each thread would have a copy
  if (entries * bytes_each > most) {
    throw InvalidInput(
        "The noise lattice is too large for memory: it needs ", entries * bytes_each / 1e9,
        " GB, and may have ", most / 1e9,
        ". Its spacing is 0.43 xi, so raise xi, which is in the mesh's units, or use a smaller mesh.");
  }
}

/// A Gaussian random field of unit variance and correlation exp(-pi sum_k (r_k / xi_k)^2 / 4) at given
/// points, in linear time: white noise on a lattice, filtered axis by axis. On a periodic axis the
/// correlation is summed over all images. Immutable; each user brings its own Work.
template <int Dim>
class GaussianLattice {
 public:
  /// The lattice's normals, and the array after each axis is filtered.
  using Work = std::array<Buffer<float>, Dim + 1>;

  EXCITA_RARE GaussianLattice(std::vector<Point<Dim>> points, const Point<Dim>& xi, const Point<Dim>& periods,
                              LatticeRoute route = LatticeRoute::cheapest)
      : layout_(lay_out(points, xi, periods, route)) {
    require_lattice_memory(layout_.num_entries(), 1);
    list_sites();
    if (layout_.uses_spline()) build_filters();
    build_stencils(points);
  }

  const LatticeLayout<Dim>& layout() const { return layout_; }

  Work make_work(int lanes) const {
    Work work;
    work[0].resize((normals_.size() + PointStencils<Dim>::overhang) * lanes);
    for (int axis = 0; axis < Dim && layout_.uses_spline(); ++axis) {
      work[axis + 1].resize(
          (lines(axis) * layout_.spline_extent()[axis] * inner(axis) + PointStencils<Dim>::overhang) * lanes);
    }
    return work;
  }

  /// Prepares the sum of the fields of `steps` consecutive draws.
  template <int Lanes>
  void draw(const Draw& first, std::int64_t steps, Work& work) const {
    normals_.draw<Lanes>(first, steps, work[0].data());
    for (int axis = 0; axis < Dim && layout_.uses_spline(); ++axis) {
      filters_[axis].apply(work[axis].data(), lines(axis), inner(axis) * Lanes, work[axis + 1].data());
    }
  }

  /// Adds `scale` times that field at the points `begin` to `end` to out.
  template <int Lanes, class Real>
  void add_values(const Work& work, Index begin, Index end, Real scale, Real* out) const {
    stencils_.template add_values<Lanes>(work[layout_.uses_spline() ? Dim : 0].data(), begin, end, scale,
                                         out);
  }

  /// The weight of each site along one axis in the value at a point. The weight of a site of the
  /// lattice is the product of those along the axes.
  std::map<std::int64_t, double> site_weights(Index point, int axis) const {
    const Index corner = stencils_.corner(point), tile = corner / tile_volume();
    const Index first = corner / stencils_.stride(axis) % grid_extent()[axis];
    const auto site = [&](Index local) {
      return layout_.axis(axis).wrapped(layout_.origin(tile, axis) + local);
    };
    std::map<std::int64_t, double> weights;
    for (int tap = 0; tap < stencils_.taps(axis); ++tap) {
      const double weight = stencils_.weight(point, axis, tap);
      if (layout_.uses_spline()) {
        Index input = filters_[axis].first_input(first + tap);
        for (const float filtered : filters_[axis].weights(first + tap))
          weights[site(input++)] += weight * filtered;
      } else {
        weights[site(first + tap)] += weight;
      }
    }
    return weights;
  }

  /// The covariance of the values at two points, exactly as the weights make it.
  double covariance(Index a, Index b) const {
    double product = 1;
    for (int axis = 0; axis < Dim; ++axis) {
      auto weights_of_b = site_weights(b, axis);
      double sum = 0;
      for (const auto& [site, weight] : site_weights(a, axis)) sum += weight * weights_of_b[site];
      product *= sum;
    }
    return product;
  }

 private:
  /// Also turns the points into positions on the lattice.
  static LatticeLayout<Dim> lay_out(std::vector<Point<Dim>>& points, const Point<Dim>& xi,
                                    const Point<Dim>& periods, LatticeRoute route) {
    std::array<LatticeAxis, Dim> axes;
    for (int axis = 0; axis < Dim; ++axis) {
      axes[axis] = LatticeAxis(xi[axis], periods[axis]);
      for (Point<Dim>& point : points) point[axis] /= axes[axis].spacing();
    }
    return {axes, points, route};
  }

  const std::array<std::int64_t, Dim>& grid_extent() const {
    return layout_.uses_spline() ? layout_.spline_extent() : layout_.white_extent();
  }
  Index tile_volume() const { return stencils_.stride(Dim - 1) * grid_extent()[Dim - 1]; }

  // When an axis is filtered, those before it are on the spline grid and those after it are not.
  Index inner(int axis) const { return axis == 0 ? 1 : inner(axis - 1) * layout_.spline_extent()[axis - 1]; }
  Index lines(int axis) const {
    return axis == Dim - 1 ? layout_.num_tiles() : lines(axis + 1) * layout_.white_extent()[axis + 1];
  }

  void list_sites() {
    const auto& extent = layout_.white_extent();
    normals_ = NormalTable(lines(0) * extent[0] / 4);
    for (Index line = 0, position = 0; line < lines(0); ++line) {
      const Index tile = line / (lines(0) / layout_.num_tiles());
      const auto site = [&](int axis, Index local) {
        return static_cast<std::int32_t>(layout_.axis(axis).wrapped(layout_.origin(tile, axis) + local));
      };
      std::array<std::int32_t, 3> quad{};
      for (Index axis = 1, rest = line; axis < Dim; rest /= extent[axis++]) {
        quad[axis] = site(static_cast<int>(axis), rest % extent[axis]);
      }
      for (Index local = 0; local < extent[0]; local += 4) {
        quad[0] = site(0, local) >> 2;
        normals_.set(position++, quad);
      }
    }
  }

  EXCITA_RARE void build_filters() {
    for (int axis = 0; axis < Dim; ++axis) {
      const LatticeAxis& along = layout_.axis(axis);
      filters_[axis] = AxisFilter(layout_.white_extent()[axis], layout_.spline_extent()[axis], along.taps(),
                                  [&](Index coefficient, std::span<float> weights) {
                                    const double position = layout_.spline_position(axis, coefficient);
                                    along.write_weights(position, true, weights);
                                    return along.first_site(position);
                                  });
    }
  }

  void build_stencils(const std::vector<Point<Dim>>& positions) {
    std::array<int, Dim> taps{};
    for (int axis = 0; axis < Dim; ++axis) taps[axis] = layout_.axis(axis).taps();
    stencils_ = PointStencils<Dim>(std::ssize(positions), grid_extent(), layout_.uses_spline(), taps);
    for (Index point = 0; point < std::ssize(positions); ++point) {
      const Index tile = layout_.tile_of(positions[point]);
      Index corner = tile * tile_volume();
      for (int axis = 0; axis < Dim; ++axis) {
        const double position = positions[point][axis];
        const std::int64_t origin = layout_.origin(tile, axis);
        if (layout_.uses_spline()) {
          const double place = (position - static_cast<double>(origin) - layout_.spline_position(axis, 0)) /
                               LatticeAxis::spline_spacing;
          stencils_.fraction(point, axis) = static_cast<float>(place - std::floor(place));
          corner += (static_cast<Index>(place) - 2) * stencils_.stride(axis);
        } else {
          layout_.axis(axis).write_weights(position, false, stencils_.stored_weights(point, axis));
          corner += (layout_.axis(axis).first_site(position) - origin) * stencils_.stride(axis);
        }
      }
      stencils_.corner(point) = static_cast<std::uint32_t>(corner);
    }
  }

  LatticeLayout<Dim> layout_;
  NormalTable normals_;
  std::array<AxisFilter, Dim> filters_;
  PointStencils<Dim> stencils_;
};

}  // namespace excita::detail
