#pragma once

#include <algorithm>
#include <cstdlib>
#include <functional>
#include <vector>

#include "excita/cellml/detail/tape.hpp"

// Derivatives, and formulas seen as products and as sums.
namespace excita::cellml::detail {

/// The derivative of a call f by its argument.
inline Expr outer_derivative(Expr f) {
  const Expr x = f[0], one = number_like(f, 1);
  switch (static_cast<Function>(f->index)) {
    case Function::exp: return f;
    case Function::expm1: return f + 1;
    case Function::log: return 1 / x;
    case Function::sqrt: return choice(make(Op::equal, f, one - 1), one - 1, 0.5 / f);
    case Function::abs: return choice(is_below(x, 0), -one, one);
    case Function::sin: return call(Function::cos, x);
    case Function::cos: return -call(Function::sin, x);
    case Function::tan: return f * f + 1;
    case Function::asin: return 1 / call(Function::sqrt, 1 - x * x);
    case Function::acos: return -1 / call(Function::sqrt, 1 - x * x);
    case Function::atan: return 1 / (x * x + 1);
    case Function::tanh: return 1 - f * f;
    case Function::x_over_expm1:
      return choice(is_below(call(Function::abs, x), 1e-3), 1.0 / 6 * x - 0.5, f * (1 - f) / x - f);
    default: return one - 1;
  }
}

/// The derivative of a node, given those of its operands.
inline Expr chain_rule(Expr e, const ByNode<Expr>& slopes) {
  const Expr a = e[0], b = e[1], da = slopes[a], db = b ? slopes[b] : Expr();
  switch (e->op) {
    case Op::variable:
    case Op::drive: return da;
    case Op::add: return da + db;
    case Op::subtract: return da - db;
    case Op::multiply: return da * b + a * db;
    case Op::divide: return (da - e * db) / b;
    case Op::negate: return -da;
    case Op::power: return b * make(Op::power, a, b - 1) * da + e * call(Function::log, a) * db;
    case Op::remainder: return da - (a - e) / b * db;
    case Op::call: return outer_derivative(e) * da;
    case Op::select: return choice(a, db, slopes[e[2]]);
    default: return number_like(e, 0);
  }
}

/// The derivatives of all the nodes that nodes_of() has listed, by any node. Jumps count as flat.
inline ByNode<Expr> derivatives(const Exprs& nodes, Expr by) {
  const Expr zero = number_like(by, 0), one = number_like(by, 1);
  ByNode<Expr> slopes(*by->graph, zero);
  slopes[by] = one;
  for (const Expr e : nodes) {
    const bool moves = std::any_of(e.begin(), e.end(), [&](Expr operand) { return slopes[operand] != zero; });
    if (moves && e != by) slopes[e] = chain_rule(e, slopes);
  }
  return slopes;
}

inline Expr derivative(Expr e, Expr by) { return derivatives(nodes_of({e}), by)[e]; }

/// Whether e is a + b x, where neither a nor b reads x.
inline bool is_affine(Expr e, Expr x) {
  enum Degree { free, first, higher };
  ByNode<int> degrees(*e->graph, free);
  degrees[x] = first;
  for (const Expr node : nodes_of({e})) {
    if (node == x || node.is_leaf()) continue;
    int degree = free;
    for (const Expr operand : node) degree = std::max(degree, degrees[operand]);
    switch (node->op) {
      case Op::variable:
      case Op::add:
      case Op::subtract:
      case Op::negate:
      case Op::select: break;
      case Op::multiply: degree = degrees[node[0]] + degrees[node[1]]; break;
      case Op::divide: degree += higher * degrees[node[1]]; break;
      default: degree *= higher;
    }
    degrees[node] = std::min<int>(degree, higher);
  }
  return degrees[e] <= first;
}

/// Says whether to look inside a part of a product or a sum.
using Opens = std::function<bool(Expr)>;
inline bool always(Expr /*part*/) { return true; }

/// Shared parts could otherwise double the length of a list at each level.
inline constexpr std::size_t most_parts = 200;

inline Expr whole_power(Expr base, int exponent) {
  if (exponent <= 1) return exponent == 1 ? base : number_like(base, 1);
  const Expr half = whole_power(base, exponent / 2);
  return exponent % 2 == 0 ? half * half : half * half * base;
}

struct Factor {
  Expr base;
  int exponent;
};

/// A number times whole powers of other formulas.
struct Product {
  double coefficient = 1;
  std::vector<Factor> factors;

  Product() = default;
  Product(Expr e, const Opens& opens) { multiply(e, 1, opens); }

  static bool has_factors(Expr e) {
    return e.is(Op::multiply) || e.is(Op::divide) || e.is(Op::negate) ||
           (e.is(Op::power) && e[1].is(Op::number) && is_whole(e[1]->value, greatest_exponent));
  }

  /// Looks inside e itself, and inside those of its parts that `opens` allows.
  void multiply(Expr e, int exponent, const Opens& opens) {
    if (!has_factors(e) || ++opened_ > most_parts || std::abs(exponent) > greatest_exponent)
      return append(e, exponent);
    const auto part = [&](Expr operand, int power) {
      has_factors(operand) && opens(operand) ? multiply(operand, power, opens) : append(operand, power);
    };
    if (e.is(Op::negate) && exponent % 2 != 0) coefficient = -coefficient;
    part(e[0], e.is(Op::power) ? exponent * static_cast<int>(e[1]->value) : exponent);
    if (e.is(Op::multiply) || e.is(Op::divide)) part(e[1], e.is(Op::divide) ? -exponent : exponent);
  }

  void append(Expr base, int exponent) {
    if (base.is(Op::number)) {
      const double power = std::pow(base->value, std::abs(exponent));
      coefficient = exponent < 0 ? coefficient / power : coefficient * power;
      return;
    }
    for (Factor& factor : factors) {
      if (factor.base == base) return void(factor.exponent += exponent);
    }
    factors.push_back({base, exponent});
  }

  /// `start` times the factors with positive exponents, or with `sign` -1 the others.
  Expr side(Expr start, int sign) const {
    for (const Factor& factor : factors) start = start * whole_power(factor.base, sign * factor.exponent);
    return start;
  }

  Expr formula(Graph& graph) const { return side(graph.number(coefficient), 1) / side(graph.number(1), -1); }

 private:
  static constexpr int greatest_exponent = 64;
  std::size_t opened_ = 0;
};

struct Term {
  Expr value;
  bool is_negative;

  Expr signed_value() const { return is_negative ? -value : value; }
};

inline bool has_terms(Expr e) { return e.is(Op::add) || e.is(Op::subtract) || e.is(Op::negate); }

inline std::vector<Term> terms_of(Expr sum, const Opens& opens) {
  std::vector<Term> terms, pending{{sum, false}};
  while (!pending.empty()) {
    const auto [e, is_negative] = pending.back();
    pending.pop_back();
    if (!has_terms(e) || (e != sum && !opens(e)) || terms.size() > most_parts) {
      terms.push_back({e, is_negative});
      continue;
    }
    if (!e.is(Op::negate)) pending.push_back({e[1], is_negative != e.is(Op::subtract)});
    pending.push_back({e[0], is_negative != e.is(Op::negate)});
  }
  return terms;
}

}  // namespace excita::cellml::detail
