#pragma once

#include <algorithm>
#include <cmath>
#include <optional>

#include "excita/cellml/detail/calculus.hpp"
#include "excita/cellml/detail/cell.hpp"

// Many files guard a 0 / 0 by a special value in a narrow window of the potential. That value is often wrong,
// which makes a spike, and the branch would spoil a table. So the guards go, and the limits take their place.
namespace excita::cellml::detail {

/// A formula that is slope (V - root).
struct Line {
  double slope, root;
};

inline std::optional<Line> line_of(Expr e, const Inputs& inputs) {
  const Expr v = e->graph->leaf(Op::potential);
  if (!e.reads(Reads::potential) || !is_affine(e, v)) return std::nullopt;
  const double slope = evaluate(derivative(e, v), inputs),
               root = -evaluate(e, inputs.at_potential(0)) / slope;
  return is_finite(root) ? std::optional(Line{slope, root}) : std::nullopt;
}

/// A condition that has the value `inside` from `low` to `high`, and the other elsewhere.
struct Window {
  double low, high;
  bool inside;
};

inline std::optional<Window> window_of(Expr condition, const Inputs& inputs) {
  const Expr a = condition[0], b = condition[1];
  const auto is_order = [](Expr e) { return e.is(Op::less) || e.is(Op::less_equal); };
  if (condition.is(Op::opposite)) {
    std::optional<Window> window = window_of(a, inputs);
    if (window) window->inside = !window->inside;
    return window;
  }
  if (condition.is(Op::equal)) {
    if (const auto line = line_of(a - b, inputs)) return Window{line->root, line->root, true};
  } else if (is_order(condition)) {
    const bool inside = a.is(Function::abs);
    const Expr distance = inside ? a : b, limit = inside ? b : a;
    const auto line =
        distance.is(Function::abs) && limit.is_constant() ? line_of(distance[0], inputs) : std::nullopt;
    const double reach = line ? evaluate(limit, inputs) / std::abs(line->slope) : 0;
    if (line) return Window{line->root - reach, line->root + reach, inside};
  } else if ((condition.is(Op::both) || condition.is(Op::either)) && is_order(a) && is_order(b)) {
    // A comparison whose line rises holds below its root.
    auto upper = line_of(a[0] - a[1], inputs), lower = line_of(b[0] - b[1], inputs);
    if (!upper || !lower || upper->slope * lower->slope > 0) return std::nullopt;
    if ((upper->slope > 0) != condition.is(Op::both)) std::swap(upper, lower);
    return Window{lower->root, upper->root, condition.is(Op::both)};
  }
  return std::nullopt;
}

/// The factors that read the potential, of everything by which the nodes divide.
inline Exprs divisors_in(const Exprs& nodes) {
  Exprs divisors;
  for (const Expr e : nodes) {
    const Expr divisor = e.is(Op::divide) ? e[1] : e.is(Op::power) && e[1]->value < 0 ? e[0] : Expr();
    if (!divisor || !divisor.reads(Reads::potential)) continue;
    for (const Factor& factor : Product(divisor, always).factors) {
      if (factor.exponent > 0 && factor.base.reads(Reads::potential) && !contains(divisors, factor.base))
        divisors.push_back(factor.base);
    }
  }
  return divisors;
}

inline void remove_guards(Cell& cell) {
  constexpr double widest = 0.2;  // mV
  const Inputs start = cell.start();
  const Exprs divisors = divisors_in(nodes_of(cell.rates_and_outputs()));
  Tape below(divisors), above(divisors);
  cell.rewrite([&](Expr /*old*/, Expr fresh) {
    const auto window = fresh.is(Op::select) ? window_of(fresh[0], start) : std::nullopt;
    if (!window || window->high < window->low || window->high - window->low > widest) return fresh;
    below.run(start.at_potential(window->low - 1e-3));
    above.run(start.at_potential(window->high + 1e-3));
    const bool hides_zero =
        std::any_of(divisors.begin(), divisors.end(), [&](Expr e) { return below[e] * above[e] < 0; });
    return hides_zero ? fresh[window->inside ? 2 : 1] : fresh;
  });
}

}  // namespace excita::cellml::detail
