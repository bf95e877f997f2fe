#pragma once

#include <array>
#include <bit>
#include <cmath>
#include <numbers>
#include <utility>

#include "excita/core/detail/attributes.hpp"
#include "excita/core/detail/buffer.hpp"
#include "excita/mesh/cells.hpp"

namespace excita::detail {

template <int Vertices>
struct QuadraturePoint {
  std::array<double, Vertices> barycentric;
  double weight;  ///< The weights sum to 1.
};

/// A symmetric rule of degree 5 with positive weights: Gauss's 3 points on a segment, Radon's 7 on a
/// triangle, Walkington's 14 on a tetrahedron.
template <int Vertices>
EXCITA_RARE Buffer<QuadraturePoint<Vertices>> quadrature_rule() {
  Buffer<QuadraturePoint<Vertices>> rule;
  // The points with `a` at each choice of `count` vertices, and equal shares of the rest elsewhere.
  const auto add_orbit = [&](int count, double a, double weight) {
    for (unsigned chosen = 0; chosen < 1U << Vertices; ++chosen) {
      if (std::popcount(chosen) != count) continue;
      rule.push_back({{}, weight});
      for (int k = 0; k < Vertices; ++k) {
        rule.back().barycentric[k] = (chosen >> k & 1U) != 0 ? a : (1 - count * a) / (Vertices - count);
      }
    }
  };
  const double root = std::sqrt(15.0);
  if constexpr (Vertices == 2) {
    add_orbit(0, 0, 4.0 / 9);
    add_orbit(1, 0.5 - root / 10, 5.0 / 18);
  } else if constexpr (Vertices == 3) {
    add_orbit(0, 0, 9.0 / 40);
    add_orbit(2, (6 - root) / 21, (155 - root) / 1200);
    add_orbit(2, (6 + root) / 21, (155 + root) / 1200);
  } else {
    add_orbit(3, 0.31088591926330060980, 6 * 0.018781320953002641800);
    add_orbit(3, 0.092735250310891226402, 6 * 0.012248840519393658257);
    add_orbit(2, 0.045503704125649649492, 6 * 0.0070910034628469110730);
  }
  return rule;
}

/// Gauss's rule on [0, 1]: the roots of Legendre's polynomial, by Newton's method.
EXCITA_RARE inline Buffer<QuadraturePoint<2>> gauss_rule(int points) {
  Buffer<QuadraturePoint<2>> rule;
  for (int k = 0; k < points; ++k) {
    double x = std::cos(std::numbers::pi * (k + 0.75) / (points + 0.5)), slope = 1;
    for (int iteration = 0; iteration < 8; ++iteration) {
      double value = 1, lower = 0;
      for (int n = 1; n <= points; ++n)
        lower = std::exchange(value, ((2 * n - 1) * x * value - (n - 1) * lower) / n);
      slope = points * (x * value - lower) / (x * x - 1);
      x -= value / slope;
    }
    rule.push_back({{(1 + x) / 2, (1 - x) / 2}, 1 / ((1 - x * x) * slope * slope)});
  }
  return rule;
}

/// A product of Gauss rules collapsed onto the simplex (Duffy 1982), of degree 2 points - Vertices + 1.
template <int Vertices>
EXCITA_RARE Buffer<QuadraturePoint<Vertices>> collapsed_rule(int points) {
  if constexpr (Vertices == 2) {
    return gauss_rule(points);
  } else {
    Buffer<QuadraturePoint<Vertices>> rule;
    const auto base = collapsed_rule<Vertices - 1>(points);
    for (const auto& [along, weight] : gauss_rule(points)) {
      for (const auto& below : base) {
        rule.push_back(
            {{along[0]}, weight * below.weight * (Vertices - 1) * std::pow(along[1], Vertices - 2)});
        for (int k = 1; k < Vertices; ++k) rule.back().barycentric[k] = along[1] * below.barycentric[k - 1];
      }
    }
    return rule;
  }
}

/// A product of Gauss rules with `points` each on any cell, or for 0 a rule of degree 5.
template <MeshCell Cell>
Buffer<QuadraturePoint<Cell::num_vertices>> rule_on(int points = 0) {
  if constexpr (SimplexCell<Cell>) {
    return points == 0 ? quadrature_rule<Cell::num_vertices>() : collapsed_rule<Cell::num_vertices>(points);
  } else {
    Buffer<QuadraturePoint<4>> rule;
    const auto line = gauss_rule(points == 0 ? 3 : points);
    for (const auto& s : line) {
      for (const auto& t : line)
        rule.push_back({bilinear_weights(s.barycentric[0], t.barycentric[0]), s.weight * t.weight});
    }
    return rule;
  }
}

}  // namespace excita::detail
