#pragma once

#include <algorithm>
#include <bit>
#include <cmath>
#include <numbers>
#include <vector>

#include "excita/core/detail/memory.hpp"
#include "excita/noise/detail/spectral/basis_axis.hpp"
#include "excita/noise/detail/spectral/fft.hpp"

namespace excita::detail {

/// How points read a series along one axis: it is summed at some *levels*, and each point weighs `width`
/// consecutive ones. Points with few distinct coordinates have those for levels. Otherwise the levels are a
/// regular grid, ten to the shortest wave, and Lagrange's polynomial through ten of them is within 3e-6 of
/// that wave's amplitude.
struct AxisReading {
  enum class Points { scattered, on_a_grid, on_a_line };

  /// `distinct` counts the different coordinates, and is the same on all ranks.
  AxisReading(const BasisAxis& axis, const std::vector<double>& coordinates, Points points, Index distinct)
      : positions(distinct_among(coordinates, axis.length)) {
    // On a line no other axis shares the cost of a table, so a long series takes the FFT.
    const bool by_fft = points == Points::on_a_line && axis.size() > 64 && distinct > 64;
    const auto least = static_cast<std::uint64_t>(10 * std::max(axis.index(axis.size() - 1), 1));
    const auto per_period = static_cast<Index>(by_fft ? std::bit_ceil(least) : least);
    const double spacing = axis.period() / static_cast<double>(per_period);
    const int steps = static_cast<int>(axis.length / spacing) + 1;
    if (!by_fft && (points == Points::on_a_grid || distinct <= steps + order)) {
      for (const double x : coordinates) {
        firsts.push_back(
            static_cast<int>(std::upper_bound(positions.begin(), positions.end(), x) - positions.begin()) -
            1);
        weights.push_back(1);
      }
    } else {
      width = order;
      positions.clear();
      for (int k = 0; k < steps + order; ++k) positions.push_back(axis.lower + (k - before) * spacing);
      for (const double x : coordinates) add_stencil((x - axis.lower) / spacing, steps);
    }
    levels = std::ssize(positions);
    if (by_fft) {
      fft = Fft(per_period);
    } else {
      tabulate(axis);
    }
  }

  /// With the FFT: sums the series at the levels. Both lists have `stride` between their entries.
  void transform(const BasisAxis& axis, const double* coefficients, Index stride, Fft::Complex* work,
                 double* sums) const {
    std::fill_n(work, fft.size(), Fft::Complex{});
    for (int function = 0; function < axis.size(); ++function) {
      const double term = axis.amplitude(function) * coefficients[function * stride];
      axis.is_sine(function) ? work[axis.index(function)].imaginary = -term
                             : work[axis.index(function)].real = term;
    }
    fft(work);
    for (Index level = 0; level < levels; ++level)
      sums[level * stride] = work[(level + fft.size() - before) % fft.size()].real;
  }

  /// The lowest of each cluster that only rounding spreads.
  EXCITA_LAZY
  static std::vector<double> distinct_among(std::vector<double> coordinates, double length) {
    std::sort(coordinates.begin(), coordinates.end());
    coordinates.erase(std::unique(coordinates.begin(), coordinates.end(),
                                  [&](double a, double b) { return b - a <= 1e-11 * length; }),
                      coordinates.end());
    return coordinates;
  }

  std::vector<double> positions;  ///< Of the levels.
  Fft fft;                        ///< Empty if there is a table.
  Index levels = 0;
  int width = 1;
  std::vector<double> table;    ///< Each function at each level in turn.
  std::vector<int> firsts;      ///< Each point's first level,
  std::vector<double> weights;  ///< and its weights.

 private:
  static constexpr int order = 10, before = order / 2 - 1;

  void tabulate(const BasisAxis& axis) {
    if (8.0 * static_cast<double>(levels) * axis.size() > memory_limit() / 8)
      throw InvalidInput("The spectral noise has too many functions along one axis for this memory: ",
                         axis.size(), ". Lower its .modes.");
    for (const double x : positions) {
      for (int function = 0; function < axis.size(); ++function) table.push_back(axis.value(function, x));
    }
  }

  void add_stencil(double position, int steps) {
    firsts.push_back(std::clamp(static_cast<int>(position), 0, steps));
    for (int k = 0; k < order; ++k) {
      double weight = 1;
      for (int other = 0; other < order; ++other)
        weight *= other == k ? 1 : (position - firsts.back() + before - other) / (k - other);
      weights.push_back(weight);
    }
  }
};

}  // namespace excita::detail
