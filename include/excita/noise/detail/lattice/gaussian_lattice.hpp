#pragma once

#include <array>
#include <cmath>
#include <cstdint>
#include <functional>
#include <map>
#include <numeric>
#include <vector>

#include "excita/core/detail/memory.hpp"
#include "excita/mesh/detail/vector3.hpp"
#include "excita/noise/detail/lattice/axis_filter.hpp"
#include "excita/noise/detail/lattice/lattice_layout.hpp"
#include "excita/noise/detail/lattice/point_stencils.hpp"
#include "excita/random/detail/normal_table.hpp"

namespace excita::detail {

EXCITA_RARE inline void require_lattice_memory(double entries, int lanes) {
  const double bytes_each = 4.0 * lanes + 3, most = std::min(memory_limit() / 2, bytes_each * 0x1p32);
  if (lanes > 1 && entries * bytes_each > UnfitForLanes::most_bytes) throw UnfitForLanes();
  if (lanes == 1 && entries * bytes_each > most) {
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
                              LatticeRoute route = LatticeRoute::cheapest, const WholeSites<Dim>* whole = nullptr)
      : layout_(lay_out(points, xi, periods, route, whole)) {
    require_lattice_memory(layout_.num_entries(), 1);
    list_sites();
    if (layout_.uses_spline()) build_filters();
    build_stencils(points, whole != nullptr);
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
  void draw(const LaneDraws& first, std::int64_t steps, Work& work) const {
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
  std::map<std::int64_t, double> site_weights(Index point, int in_space) const {
    const int axis = layout_.exchanged(in_space);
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
  static constexpr Index coefficients_in_two_sites = 5;
  static_assert(coefficients_in_two_sites * LatticeAxis::spline_spacing == 2);

  /// The axis along which most points follow each other, or x.
  static int line_axis(const std::vector<Point<Dim>>& points) {
    std::array<Index, Dim> steps{};
    for (std::size_t k = 1; k < points.size(); ++k) {
      const Vector3 step = padded(points[k]) - padded(points[k - 1]);
      for (int axis = 0; axis < Dim; ++axis)
        steps[axis] += step[axis] * step[axis] > (1 - 1e-12) * dot(step, step);
    }
    const auto most = std::max_element(steps.begin(), steps.end());
    return 2 * *most > std::ssize(points) ? static_cast<int>(most - steps.begin()) : 0;
  }

  /// Also turns the points into positions on the lattice.
  static LatticeLayout<Dim> lay_out(std::vector<Point<Dim>>& points, const Point<Dim>& xi,
                                    const Point<Dim>& periods, LatticeRoute route, const WholeSites<Dim>* whole) {
    const int first = whole != nullptr ? whole->line_axis : line_axis(points);
    std::array<LatticeAxis, Dim> axes;
    for (int axis = 0; axis < Dim; ++axis) {
      axes[axis] = LatticeAxis(xi[axis], periods[axis]);
      for (Point<Dim>& point : points) point[axis] /= axes[axis].spacing();
    }
    std::swap(axes[0], axes[first]);
    for (Point<Dim>& point : points) std::swap(point[0], point[first]);
    return {axes, first, points, route, whole};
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
    const int quad_axis = layout_.quad_axis();
    auto extent = layout_.white_extent();
    const Index quads = lines(0) * extent[0] / 4;
    extent[quad_axis] /= 4;
    Index stride = 1;
    for (int axis = 0; axis < Dim; ++axis) stride *= axis < quad_axis ? extent[axis] : 1;
    normals_ = NormalTable(quads, stride);
    for (Index position = 0; position < quads; ++position) {
      const Index tile = position / (quads / layout_.num_tiles());
      std::array<std::int32_t, 3> quad{};
      Index rest = position;
      for (int axis = 0; axis < Dim; rest /= extent[axis++]) {
        const Index local = rest % extent[axis] * (axis == quad_axis ? 4 : 1);
        quad[layout_.exchanged(axis)] =
            static_cast<std::int32_t>(layout_.axis(axis).wrapped(layout_.origin(tile, axis) + local));
      }
      quad[0] >>= 2;
      normals_.set(position, quad);
    }
  }

  EXCITA_RARE void build_filters() {
    for (int axis = 0; axis < Dim; ++axis) {
      const LatticeAxis& along = layout_.axis(axis);
      filters_[axis] = AxisFilter(layout_.white_extent()[axis], layout_.spline_extent()[axis], along.taps(),
                                  [&](Index coefficient, std::span<float> weights) {
// The weights repeat, and in a window they must round alike wherever it begins.
const Index like = layout_.is_window() ? coefficient % coefficients_in_two_sites : coefficient;
along.write_weights(layout_.spline_position(axis, like), true, weights);
return along.first_site(layout_.spline_position(axis, coefficient));
                                  });
    }
  }

  void build_stencils(const std::vector<Point<Dim>>& positions, bool is_part) {
    std::array<int, Dim> taps{};
    for (int axis = 0; axis < Dim; ++axis) taps[axis] = layout_.axis(axis).taps();
    stencils_ = PointStencils<Dim>(grid_extent(), layout_.uses_spline(), taps, is_part);
    for (const Point<Dim>& position : positions) {
      const Index tile = layout_.tile_of(position);
      typename PointStencils<Dim>::Box box{tile * tile_volume()};
      for (int axis = 0; axis < Dim; ++axis) {
        const std::int64_t origin = layout_.origin(tile, axis);
        double& place = box.place[axis] = position[axis];
        Index first = layout_.axis(axis).first_site(place) - origin;
        if (layout_.uses_spline()) {
          const std::int64_t anchor = layout_.is_window() ? layout_.whole_origin(axis, place) : origin;
          place = (place - static_cast<double>(anchor) - layout_.spline_position(axis, 0)) /
                  LatticeAxis::spline_spacing;
          first = static_cast<Index>(place) - 2 + (anchor - origin) / 2 * coefficients_in_two_sites;
        }
        box.corner += first * stencils_.stride(axis);
      }
      stencils_.add(box, [&](int axis, std::span<float> numbers) {
        if (!layout_.uses_spline()) return layout_.axis(axis).write_weights(box.place[axis], false, numbers);
        numbers[0] = static_cast<float>(box.place[axis] - std::floor(box.place[axis]));
      });
    }
    stencils_.close();
  }

  LatticeLayout<Dim> layout_;
  NormalTable normals_;
  std::array<AxisFilter, Dim> filters_;
  PointStencils<Dim> stencils_;
};

}  // namespace excita::detail
