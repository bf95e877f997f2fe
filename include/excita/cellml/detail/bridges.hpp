#pragma once

#include <algorithm>
#include <cmath>
#include <map>
#include <vector>

#include "excita/cellml/detail/singularities.hpp"

// Any 0 / 0 that does not cancel by its form is found by a scan of the potential, and bridged by a straight
// line a few microvolts long.
namespace excita::cellml::detail {

struct VanishingDivisor {
  Expr divisor;
  double potential;
};

inline std::vector<VanishingDivisor> vanishing_divisors(const Exprs& divisors, const Inputs& inputs) {
  std::vector<VanishingDivisor> found;
  Tape left(divisors), right(divisors);
  for (int step = -200; step < 200; ++step) {
    const double from = step + 0.0137;
    if (step == -200) right.run(inputs.at_potential(from));
    std::swap(left, right);
    right.run(inputs.at_potential(from + 1));
    for (const Expr divisor : divisors) {
      if (!(left[divisor] * right[divisor] < 0)) continue;
      Tape tape({divisor});
      double low = from, high = from + 1;
      for (int halving = 0; halving < 45; ++halving) {
        const double middle = (low + high) / 2;
        (tape.run(inputs.at_potential(middle))[divisor] * left[divisor] > 0 ? low : high) = middle;
      }
      const bool is_jump = std::abs(tape[divisor]) > 1e-6 * std::abs(left[divisor] - right[divisor]);
      if (!is_jump) found.push_back({divisor, low});
    }
  }
  return found;
}

/// The first nodes above a vanishing divisor in which its pole has gone.
inline Exprs removable_nodes(const Exprs& nodes, const VanishingDivisor& zero, const Inputs& inputs) {
  Tape near(nodes), opposite(near), far(near);
  near.run(inputs.at_potential(zero.potential + 1e-4));
  opposite.run(inputs.at_potential(zero.potential - 1e-4));
  far.run(inputs.at_potential(zero.potential + 1e-2));
  enum Kind { regular, vanishing, pole };
  ByNode<int> kinds(*zero.divisor->graph, regular);
  kinds[zero.divisor] = vanishing;
  Exprs removable;
  for (const Expr e : nodes) {
    const auto has = [&](Kind kind) {
      return std::any_of(e.begin(), e.end(), [&](Expr x) { return kinds[x] == kind; });
    };
    const bool divides =
        e.is(Op::divide) ? kinds[e[1]] == vanishing : e.is(Op::power) && e[1]->value < 0 && has(vanishing);
    if (!divides && !has(pole)) {
      if (Product::has_factors(e) && has(vanishing)) kinds[e] = vanishing;
      continue;
    }
    // A division by infinity needs no help, and neither does a branch that is not taken.
    if (e.is_condition() || (e.is(Op::divide) && !divides && kinds[e[0]] != pole)) continue;
    if (e.is(Op::select) && kinds[e[near[e[0]] != 0 ? 1 : 2]] != pole) continue;
    const bool is_bounded = std::max(std::abs(near[e]), std::abs(opposite[e])) <= 3 * std::abs(far[e]);
    // In a sum, a weak pole looks bounded too, but only another pole can cancel it.
    const bool may_cancel = !has_terms(e) || !has(regular);
    if (!is_bounded || std::abs(near[e] - opposite[e]) > 0.1 * std::abs(far[e])) {
      kinds[e] = pole;
    } else if (may_cancel) {
      removable.push_back(e);
    }
  }
  return removable;
}

/// One step of Newton's method gives the divisor's root, so the bridge moves with the parameters and states.
inline Expr bridged(Expr e, Expr divisor) {
  constexpr double reach = 1e-3;  // mV
  const Expr v = e->graph->leaf(Op::potential), distance = divisor / derivative(divisor, v);
  const Expr left = substituted(e, v, v - distance - reach), right = substituted(e, v, v - distance + reach);
  const Expr line = left + 0.5 / reach * (distance + reach) * (right - left);
  return choice(is_below(call(Function::abs, distance), reach), line, e);
}

inline void bridge_singularities(Cell& cell) {
  const Exprs nodes = nodes_of(cell.rates_and_outputs());
  const Inputs inputs = generic_inputs(cell, false);
  ByNode<std::vector<VanishingDivisor>> bridges(*cell.graph);
  for (const VanishingDivisor& zero : vanishing_divisors(divisors_in(nodes), inputs)) {
    const auto is_same = [&](const VanishingDivisor& other) {
      return std::abs(other.potential - zero.potential) < 1e-6;
    };
    for (const Expr e : removable_nodes(nodes, zero, inputs)) {
      if (std::none_of(bridges[e].begin(), bridges[e].end(), is_same)) bridges[e].push_back(zero);
    }
  }
  cell.rewrite([&](Expr old, Expr fresh) {
    for (const VanishingDivisor& zero : bridges[old]) fresh = bridged(fresh, zero.divisor);
    return fresh;
  });
}

}  // namespace excita::cellml::detail
