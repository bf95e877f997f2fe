#pragma once

#include <algorithm>
#include <cmath>
#include <numbers>
#include <vector>

#include "excita/noise/eigenvalues.hpp"

namespace excita::detail {

/// The first functions of a basis on an interval.
struct BasisAxis {
  int size() const { return basis == Basis::fourier ? 2 * indices - 1 : indices; }
  int index(int function) const {
    return basis == Basis::fourier ? (function + 1) / 2 : basis == Basis::sine ? function + 1 : function;
  }
  double wavenumber(int function) const {
    return (basis == Basis::fourier ? 2 : 1) * std::numbers::pi * index(function) / length;
  }

  double value(int function, double x) const {
    const double angle = wavenumber(function) * (x - lower);
    if (index(function) == 0) return std::sqrt(1 / length);
    return std::sqrt(2 / length) * (basis == Basis::sine || (basis == Basis::fourier && function % 2 == 0)
                                        ? std::sin(angle)
                                        : std::cos(angle));
  }

  Basis basis = Basis::cosine;
  int indices = 1;
  double lower = 0, length = 1;
};

/// How points read a series along one axis: it is summed at some *levels*, and each point weighs `width`
/// consecutive ones. Points with few distinct coordinates have those for levels. Otherwise the levels are a
/// regular grid, ten to the shortest wave, and Lagrange's polynomial through ten of them is within 3e-6 of
/// that wave's amplitude.
struct AxisReading {
  AxisReading(const BasisAxis& axis, const std::vector<double>& coordinates, bool is_grid) {
    std::vector<double> distinct = distinct_among(coordinates, axis.length);
    const double spacing =
        0.2 * std::numbers::pi / std::max(axis.wavenumber(axis.size() - 1), 1 / axis.length);
    const int steps = static_cast<int>(axis.length / spacing) + 1;
    if (is_grid || std::ssize(distinct) <= steps + order) {
      for (const double x : coordinates) {
        firsts.push_back(
            static_cast<int>(std::upper_bound(distinct.begin(), distinct.end(), x) - distinct.begin()) - 1);
        weights.push_back(1);
      }
    } else {
      width = order;
      distinct.clear();
      for (int k = 0; k < steps + order; ++k) distinct.push_back(axis.lower + (k - before) * spacing);
      for (const double x : coordinates) add_stencil((x - axis.lower) / spacing, steps);
    }
    levels = std::ssize(distinct);
    for (const double x : distinct) {
      for (int function = 0; function < axis.size(); ++function) table.push_back(axis.value(function, x));
    }
  }

  /// The lowest of each cluster that only rounding spreads.
  static std::vector<double> distinct_among(std::vector<double> coordinates, double length) {
    std::sort(coordinates.begin(), coordinates.end());
    coordinates.erase(std::unique(coordinates.begin(), coordinates.end(),
                                  [&](double a, double b) { return b - a <= 1e-11 * length; }),
                      coordinates.end());
    return coordinates;
  }

  Index levels = 0;
  int width = 1;
  std::vector<double> table;    ///< Each function at each level in turn.
  std::vector<int> firsts;      ///< Each point's first level,
  std::vector<double> weights;  ///< and its weights.

 private:
  static constexpr int order = 10, before = order / 2 - 1;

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
