#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <numbers>
#include <utility>
#include <vector>

#include "excita/core/detail/memory.hpp"
#include "excita/mesh/detail/quadrature.hpp"
#include "excita/noise/detail/spectral/fft.hpp"

namespace excita::detail {

/// Whole numbers of waves along the axes of a box.
using WaveCounts = std::array<int, 3>;

/// The quadratic form measure |sum_j share_j u_j exp(-2 pi i n . s_j)|^2 for each of some n, with points s_j
/// anywhere in the unit box. It spreads the points onto a grid of twice the resolution, transforms that, and
/// divides by the kernel's transform (Barnett, Magland and af Klinteberg 2019). The sums are right to about
/// 1e-7 of the largest.
class FourierPower {
 public:
  EXCITA_LAZY
  FourierPower(const std::vector<std::array<double, 3>>& places, std::vector<double> shares, double measure,
               const std::vector<WaveCounts>& waves)
      : shares_(std::move(shares)) {
    std::array<std::vector<double>, 3> transforms;
    for (int a = 0; a < 3; ++a) {
      int most = 0;
      for (const WaveCounts& wave : waves) most = std::max(most, std::abs(wave[a]));
      transforms[a] = axes_[a].set_up(places, a, most);
    }
    for (const WaveCounts& wave : waves) {
      Mode mode{0, measure};
      for (int a = 2; a >= 0; --a) {
        mode.place = mode.place * axes_[a].size + axes_[a].wrapped(wave[a]);
        mode.factor /= std::pow(transforms[a][std::abs(wave[a])], 2);
      }
      modes_.push_back(mode);
    }
  }

  Index size() const { return modes_.size(); }
  const std::vector<double>& shares() const { return shares_; }

  EXCITA_LAZY
  void add(const std::vector<double>& u, double factor, std::vector<double>& sums) const {
    const Index cells = axes_[0].size * axes_[1].size * axes_[2].size;
    MemoryNeed{"a Fourier transform on", cells, "points", 16, "Lower the .max_wave_number"}.require();
    std::vector<Fft::Complex> grid(cells);
    for (Index j = 0; j < std::ssize(u); ++j) spread(j, shares_[j] * u[j], grid);
    for (Index stride = 1; const Axis& axis : axes_) {
      if (axis.size > 1) axis.transform(grid, stride);
      stride *= axis.size;
    }
    for (Index k = 0; k < size(); ++k) {
      const auto [real, imaginary] = grid[modes_[k].place];
      sums[k] += factor * modes_[k].factor * (real * real + imaginary * imaginary);
    }
  }

 private:
  struct Mode {
    Index place;
    double factor;
  };

  /// One without waves has a single grid point.
  struct Axis {
    Index size = 1, width = 1;
    Fft fft{};
    std::vector<Index> first{};     // the grid point at which each point's kernel begins
    std::vector<double> weights{};  // `width` for each point

    Index wrapped(Index k) const { return k & (size - 1); }

    /// Between -1 and 1.
    double kernel(double z) const {
      return std::exp(2.3 * static_cast<double>(width) * (std::sqrt(std::max(1 - z * z, 0.0)) - 1));
    }

    /// Returns the kernel's transform at 0 to `most` waves.
    EXCITA_LAZY
    std::vector<double> set_up(const std::vector<std::array<double, 3>>& places, int axis, int most) {
      first.assign(places.size(), 0);
      if (most == 0) return weights.assign(places.size(), 1), std::vector<double>{1};
      width = 8;
      size = static_cast<Index>(std::bit_ceil(static_cast<std::size_t>(std::max(4 * most, 16))));
      fft = Fft(size);
      const double half = static_cast<double>(width) / 2, points = static_cast<double>(size);
      for (std::size_t j = 0; j < places.size(); ++j) {
        const double x = places[j][axis] * points;
        first[j] = static_cast<Index>(std::ceil(x - half));
        for (Index k = first[j]; k < first[j] + width; ++k)
          weights.push_back(kernel((static_cast<double>(k) - x) / half));
      }
      std::vector<double> transforms(most + 1);
      for (const auto& [along, weight] : gauss_rule(24)) {
        for (int n = 0; n <= most; ++n) {
          transforms[n] += 2 * half * weight * kernel(along[0]) *
                           std::cos(2 * std::numbers::pi * n * half * along[0] / points);
        }
      }
      return transforms;
    }

    EXCITA_LAZY
    void transform(std::vector<Fft::Complex>& grid, Index stride) const {
      std::vector<Fft::Complex> line(size);
      for (Index number = 0; number < std::ssize(grid) / size; ++number) {
        Fft::Complex* start = &grid[number / stride * stride * size + number % stride];
        for (Index k = 0; k < size; ++k) line[k] = start[k * stride];
        fft(line.data());
        for (Index k = 0; k < size; ++k) start[k * stride] = line[k];
      }
    }
  };

  void spread(Index j, double value, std::vector<Fft::Complex>& grid) const {
    const auto& [x, y, z] = axes_;
    for (Index c = 0; c < z.width; ++c) {
      for (Index b = 0; b < y.width; ++b) {
        Fft::Complex* row = &grid[(z.wrapped(z.first[j] + c) * y.size + y.wrapped(y.first[j] + b)) * x.size];
        const double part = value * z.weights[j * z.width + c] * y.weights[j * y.width + b];
        for (Index a = 0; a < x.width; ++a)
          row[x.wrapped(x.first[j] + a)].real += part * x.weights[j * x.width + a];
      }
    }
  }

  std::vector<double> shares_;
  std::array<Axis, 3> axes_;
  Buffer<Mode> modes_;
};

}  // namespace excita::detail
