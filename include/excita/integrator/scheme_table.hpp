#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <utility>

#include "excita/core/error.hpp"

namespace excita {

/// A linear multistep scheme. Entry j of each list multiplies time level n + 1 - j:
///
///     M sum state_j y = dt sum reaction_j F(y) + dt sum diffusion_j (b - A y).
///
/// A first entry that is not zero makes its term implicit.
struct SchemeTable {
  static constexpr int max_levels = 5;
  using Weights = std::array<double, max_levels + 1>;

  int order = 1;
  Weights state{}, diffusion{}, reaction{};
  Weights local_reaction = reaction;  ///< For the fields that do not diffuse.

  /// How many earlier levels it reads.
  constexpr int levels() const {
    int last = max_levels;
    while (last > 1 && state[last] == 0 && diffusion[last] == 0 && reaction[last] == 0 &&
           local_reaction[last] == 0)
      --last;
    return last;
  }

  constexpr bool has_implicit_reaction() const { return reaction[0] != 0 || local_reaction[0] != 0; }
};

namespace detail {

/// Whether the solutions of dy/dt = -lambda y stay bounded at x = dt lambda: the test of Schur and Cohn on
/// the characteristic polynomial, whose roots may lie a little outside the unit circle for the sake of
/// rounding.
inline bool is_stable(const SchemeTable& table, double x) {
  SchemeTable::Weights p{};
  for (int j = 0; j <= table.levels(); ++j)
    p[j] = (table.state[j] + x * table.diffusion[j]) / std::pow(1 + 1e-7, j);
  for (int degree = table.levels(); degree > 0; --degree) {
    const double reflection = p[degree] / p[0];
    if (!is_finite(reflection) || std::abs(reflection) >= 1) return false;
    const SchemeTable::Weights before = p;
    for (int j = 0; j < degree; ++j) p[j] -= reflection * before[degree - j];
  }
  return true;
}

/// The dt lambda up to which it is stable, or the largest number if it always is.
inline double stability_limit(const SchemeTable& table) {
  double stable = 1e-3;
  while (stable < 1e7 && is_stable(table, 1.05 * stable)) stable *= 1.05;
  if (stable >= 1e7) return std::numeric_limits<double>::max();
  for (double step = 0.025 * stable; step > 1e-9 * stable; step /= 2)
    stable += is_stable(table, stable + step) ? step : 0;
  return stable;
}

/// The conditions of the declared order: each term must be exact on the polynomials up to that degree.
inline void check(const SchemeTable& table) {
  require_positive("The first state weight of a scheme", table.state[0], "Scale the table so that it is.");
  require_non_negative("The first diffusion weight of a scheme", table.diffusion[0],
                       "Use 0 for explicit diffusion.");
  if (table.order < 1)
    throw InvalidInput("A scheme declares the order ", table.order, ". Declare at least 1.");
  for (const auto& [name, weights] :
       {std::pair("diffusion", table.diffusion), std::pair("reaction", table.reaction),
        std::pair("local_reaction", table.local_reaction)}) {
    for (int degree = 0; degree <= table.order; ++degree) {
      double defect = 0, size = 0;
      for (int j = 0; j <= table.levels(); ++j) {
        const double left = table.state[j] * std::pow(-j, degree),
                     right = degree == 0 ? 0 : degree * weights[j] * std::pow(-j, degree - 1);
        defect += left - right;
        size += std::abs(left) + std::abs(right);
      }
      if (is_finite(defect) && std::abs(defect) <= 1e-12 * size) continue;
      throw InvalidInput("A scheme declares the order ", table.order, ", but its state and ", name,
                         " weights miss the condition of degree ", degree, " by ", defect,
                         ". Check them, and write 3.0 / 2 rather than 3 / 2.");
    }
  }
  if (!is_stable(table, 0))
    throw InvalidInput("A scheme's state weights are not zero-stable, so it diverges at any dt. Check them.");
}

}  // namespace detail

}  // namespace excita
