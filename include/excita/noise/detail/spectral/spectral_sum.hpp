#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <utility>
#include <vector>

#include "excita/noise/detail/spectral/axis_reading.hpp"
#include "excita/noise/noise_field.hpp"
#include "excita/noise/spectral_modes.hpp"

namespace excita::detail {

/// The Source that sums a series at points. It sums over one axis's functions at a time, onto that axis's
/// levels, so a level costs the functions of one axis and not all the modes.
template <int Dim>
class SpectralSum {
 public:
  struct Work {
    Buffer<float> normals;
    std::array<Buffer<double>, Dim + 1> stages;  // [z][y][x][lane], with that many axes summed
    Buffer<Fft::Complex> waves;
  };

  /// Ranks that share the points agree on how to read the series, so that ghosts get their owners' values.
  SpectralSum(SpectralModes<Dim> modes, const std::vector<Point<Dim>>& points, const Reductions& ranks = {})
      : modes_(std::move(modes)), size_(std::ssize(points)) {
    std::array<std::vector<double>, Dim> coordinates;
    std::array<double, Dim> distinct{};
    double crossings = 1;
    for (int axis = 0; axis < Dim; ++axis) {
      for (const Point<Dim>& x : points) coordinates[axis].push_back(x[axis]);
      crossings *= distinct[axis] = static_cast<double>(
          AxisReading::distinct_among(coordinates[axis], modes_.axes()[axis].length).size());
    }
    const bool is_grid = ranks.over_ranks(Combination::max, crossings - 8 * static_cast<double>(size_)) <= 0;
    distinct = Dim == 1 ? ranks.over_ranks(Combination::sum, std::array<double, Dim>{distinct[0] - static_cast<double>(ranks.ghosts().size())})
                        : ranks.over_ranks(Combination::max, distinct);
    using Points = AxisReading::Points;
    const Points kind = Dim == 1                                      ? Points::on_a_line
                        : is_grid ? Points::on_a_grid
                                                                      : Points::scattered;
    for (int axis = 0; axis < Dim; ++axis)
      readings_.emplace_back(modes_.axes()[axis], coordinates[axis], kind, static_cast<Index>(distinct[axis]));
    for (Index k = 0; k < modes_.num_modes(); ++k) roots_.push_back(std::sqrt(modes_.eigenvalue(k)));
  }

  Index size() const { return size_; }

  NoiseAccuracy accuracy() const {
    return {6e-6 *
            static_cast<double>(std::count_if(readings_.begin(), readings_.end(),
                                              [](const AxisReading& axis) { return axis.width > 1; }))};
  }

  double covariance(Index a, Index b) const {
    std::array<std::vector<double>, 3> products{{{1}, {1}, {1}}};
    for (int axis = 0; axis < Dim; ++axis) {
      products[axis].clear();
      for (int function = 0; function < modes_.axes()[axis].size(); ++function)
        products[axis].push_back(read(axis, function, a) * read(axis, function, b));
    }
    double sum = 0;
    Index k = 0;
    for (const double z : products[2]) {
      for (const double y : products[1]) {
        for (const double x : products[0]) sum += modes_.eigenvalue(k++) * x * (y * z);
      }
    }
    return sum;
  }

  Work make_work(int lanes) const {
    Work work{
        Buffer<float>(modes_.table().size() * lanes), {}, Buffer<Fft::Complex>(readings_[0].fft.size())};
    Index entries = modes_.num_modes() * lanes;
    for (int axis = 0; axis <= Dim; ++axis) {
      if (lanes > 1 && 4 * static_cast<double>(entries) > UnfitForLanes::most_bytes) throw UnfitForLanes();
      if (lanes == 1 && 8 * static_cast<double>(entries) > memory_limit() / 8) {
        throw InvalidInput("The spectral noise needs a grid of ", entries,
                           " points, more than fit in memory. Lower its .modes, or use a regular mesh.");
      }
      work.stages[axis].resize(entries + Row::width);
      if (axis < Dim) entries = entries / modes_.axes()[axis].size() * readings_[axis].levels;
    }
    return work;
  }

  template <int Lanes>
  void draw(const LaneDraws& first, std::int64_t steps, Work& work) const {
    modes_.table().template draw<Lanes>(first, steps, work.normals.data());
    for (Index k = 0; k < modes_.num_modes(); ++k) {
      for (int lane = 0; lane < Lanes; ++lane)
        work.stages[0][k * Lanes + lane] = roots_[k] * work.normals[modes_.site(k) * Lanes + lane];
    }
    if (!work.waves.empty()) {
      for (int lane = 0; lane < Lanes; ++lane)
        readings_[0].transform(modes_.axes()[0], &work.stages[0][lane], Lanes, work.waves.data(),
                               &work.stages[1][lane]);
      return;
    }
    Index inner = Lanes, outer = modes_.num_modes();
    for (int axis = 0; axis < Dim; inner *= readings_[axis++].levels)
      sum_axis(axis, inner, outer /= modes_.axes()[axis].size(), work.stages[axis].data(),
               work.stages[axis + 1].data());
  }

  template <int Lanes, class Real>
  void add_values(const Work& work, Index begin, Index end, double scale, Real* out) const {
    for (Index point = begin; point < std::min(end, size_); ++point, out += Lanes) {
      const std::array<double, Lanes> values = interpolate<Lanes, Dim - 1>(work.stages[Dim].data(), 0, point);
      for (int lane = 0; lane < Lanes; ++lane) out[lane] += static_cast<Real>(scale * values[lane]);
    }
  }

 private:
  using Row = Pack<double, 16>;

  double read(int axis, int function, Index point) const {
    const AxisReading& reading = readings_[axis];
    const BasisAxis& basis = modes_.axes()[axis];
    double sum = 0;
    for (int k = 0; k < reading.width; ++k) {
      const Index level = reading.firsts[point] + k;
      sum += reading.weights[point * reading.width + k] *
             (reading.table.empty() ? basis.value(function, reading.positions[level])
                                    : reading.table[level * basis.size() + function]);
    }
    return sum;
  }

  /// to[outer][level][inner] = sum over the functions of table[level][function] from[outer][function][inner].
  void sum_axis(int axis, Index inner, Index outer, const double* from, double* to) const {
    const AxisReading& reading = readings_[axis];
    const Index functions = modes_.axes()[axis].size();
    for_each_chunk(outer * reading.levels, ceil_div(8192, inner * functions), [&](Index begin, Index end) {
      for (Index row = begin; row < end; ++row) {
        const double *weights = &reading.table[row % reading.levels * functions],
                     *source = from + row / reading.levels * functions * inner;
        if (inner == 1) to[row] = std::inner_product(weights, weights + functions, source, 0.0);
        for (Index i = 0; i < inner && inner > 1; i += Row::width) {
          Row sum = 0;
          for (Index function = 0; function < functions; ++function)
            sum += weights[function] * Row::load(source + function * inner + i);
          std::array<double, Row::width> sums{};
          sum.store(sums.data());
          std::copy_n(sums.begin(), std::min<Index>(Row::width, inner - i), to + row * inner + i);
        }
      }
    });
  }

  /// Over the axes from `axis` down. `slab` numbers the levels of the higher ones.
  template <int Lanes, int axis>
  std::array<double, Lanes> interpolate(const double* values, Index slab, Index point) const {
    std::array<double, Lanes> sum{};
    if constexpr (axis < 0) {
      std::copy_n(values + slab * Lanes, Lanes, sum.begin());
    } else {
      const AxisReading& reading = readings_[axis];
      for (int k = 0; k < reading.width; ++k) {
        const auto part =
            interpolate<Lanes, axis - 1>(values, slab * reading.levels + reading.firsts[point] + k, point);
        for (int lane = 0; lane < Lanes; ++lane)
          sum[lane] += reading.weights[point * reading.width + k] * part[lane];
      }
    }
    return sum;
  }

  SpectralModes<Dim> modes_;
  Index size_;
  std::vector<AxisReading> readings_;
  std::vector<double> roots_;  // of the eigenvalues
};

}  // namespace excita::detail
