#pragma once

#include <numbers>
#include <string>
#include <string_view>

#include "excita/cellml/detail/graph.hpp"

// MathML's operators in terms of the graph's. Each function returns nothing for a name that it does not know.
namespace excita::cellml::detail {

inline Expr as_number(Expr e) {
  return e.is_condition() ? choice(e, number_like(e, 1), number_like(e, 0)) : e;
}

inline Expr as_condition(Expr e) {
  return e.is_condition() ? e : make(Op::opposite, make(Op::equal, e, number_like(e, 0)));
}

/// The condition with <= in place of each <.
inline Expr with_bounds(Expr condition) {
  if (condition.is(Op::less)) return make(Op::less_equal, condition[0], condition[1]);
  if (!condition.is(Op::both) && !condition.is(Op::either)) return condition;
  return make(condition->op, with_bounds(condition[0]), with_bounds(condition[1]));
}

inline Expr raised(Expr base, Expr exponent) {
  if (base.is_number(std::numbers::e)) return call(Function::exp, exponent);
  return exponent.is_number(0.5) ? call(Function::sqrt, base) : make(Op::power, base, exponent);
}

/// An odd root of a negative number is real.
inline Expr root_of(Expr x, Expr degree) {
  if (!degree) return call(Function::sqrt, x);
  const bool is_odd = degree.is(Op::number) && std::abs(std::fmod(degree->value, 2)) == 1;
  if (!is_odd) return raised(x, 1 / degree);
  const Expr magnitude = raised(call(Function::abs, x), 1 / degree);
  return choice(is_below(x, 0), -magnitude, magnitude);
}

inline Expr trigonometric(std::string_view name, Expr x) {
  if (name == "sin") return call(Function::sin, x);
  if (name == "cos") return call(Function::cos, x);
  if (name == "tan") return call(Function::tan, x);
  if (name == "arcsin") return call(Function::asin, x);
  if (name == "arccos") return call(Function::acos, x);
  if (name == "arctan") return call(Function::atan, x);
  if (name == "sinh") return 0.5 * (call(Function::expm1, x) - call(Function::expm1, -x));
  if (name == "cosh") return 0.5 * (call(Function::exp, x) + call(Function::exp, -x));
  if (name == "tanh") return call(Function::tanh, x);
  if (name == "arccosh") return call(Function::log, x + call(Function::sqrt, x * x - 1));
  if (name == "arctanh") return 0.5 * call(Function::log, (x + 1) / (1 - x));
  if (name != "arcsinh") return {};
  const Expr magnitude = call(Function::log, call(Function::abs, x) + call(Function::sqrt, x * x + 1));
  return choice(is_below(x, 0), -magnitude, magnitude);
}

/// The secant, the cosecant and the cotangent, with their hyperbolic and inverse forms.
inline Expr reciprocal_trigonometric(std::string_view name, Expr x) {
  const bool is_inverse = name.starts_with("arc");
  std::string plain(name);
  const std::size_t at = is_inverse ? 3 : 0;
  const std::string_view stem = name.substr(at, 3);
  if (stem != "sec" && stem != "csc" && stem != "cot") return {};
  plain.replace(at, 3, stem == "sec" ? "cos" : stem == "csc" ? "sin" : "tan");
  const Expr value = trigonometric(plain, is_inverse ? 1 / x : x);
  return is_inverse || !value ? value : 1 / value;
}

inline Expr factorial_of(Expr n) {
  if (!n.is(Op::number) || !is_whole(n->value, 170) || n->value < 0) return {};
  return n.is_number(0) ? n + 1 : n * factorial_of(n - 1);
}

inline Expr of_one(std::string_view name, Expr x, Expr qualifier) {
  if (name == "minus") return -x;
  if (name == "exp") return call(Function::exp, x);
  if (name == "ln") return call(Function::log, x);
  if (name == "log")
    return call(Function::log, x) / call(Function::log, qualifier ? qualifier : number_like(x, 10));
  if (name == "root") return root_of(x, qualifier);
  if (name == "abs") return call(Function::abs, x);
  if (name == "floor") return call(Function::floor, x);
  if (name == "ceiling") return call(Function::ceil, x);
  if (name == "factorial") return factorial_of(x);
  const Expr value = trigonometric(name, x);
  return value ? value : reciprocal_trigonometric(name, x);
}

inline Expr of_two(std::string_view name, Expr a, Expr b) {
  if (name == "minus") return a - b;
  if (name == "divide") return a / b;
  if (name == "power") return raised(a, b);
  if (name == "rem") return make(Op::remainder, a, b);
  if (name == "quotient") return call(Function::floor, (a - make(Op::remainder, a, b)) / b + 0.5);
  return name == "neq" ? make(Op::opposite, make(Op::equal, a, b)) : Expr();
}

inline Expr compared(std::string_view name, Expr a, Expr b) {
  if (name == "eq") return make(Op::equal, a, b);
  if (name == "lt") return make(Op::less, a, b);
  if (name == "gt") return make(Op::less, b, a);
  if (name == "leq") return make(Op::less_equal, a, b);
  return name == "geq" ? make(Op::less_equal, b, a) : Expr();
}

/// One step of an operator that takes any number of operands.
inline Expr folded(std::string_view name, Expr a, Expr b) {
  if (name == "plus") return a + b;
  if (name == "times") return a * b;
  if (name == "min") return choice(make(Op::less, b, a), b, a);
  if (name == "max") return choice(make(Op::less, a, b), b, a);
  if (name == "and") return make(Op::both, a, b);
  if (name == "or") return make(Op::either, a, b);
  return make(Op::both, make(Op::either, a, b), make(Op::opposite, make(Op::both, a, b)));
}

/// The qualifier is the degree of a root or the base of a logarithm, if one is given.
inline Expr applied(std::string_view name, Exprs operands, Expr qualifier) {
  if (operands.empty()) return {};
  const bool is_logical = name == "and" || name == "or" || name == "xor" || name == "not";
  for (Expr& operand : operands) operand = is_logical ? as_condition(operand) : as_number(operand);
  Expr value = operands[0];
  if (name == "not") return operands.size() == 1 ? make(Op::opposite, value) : Expr();
  if (is_logical || name == "plus" || name == "times" || name == "min" || name == "max") {
    for (std::size_t k = 1; k < operands.size(); ++k) value = folded(name, value, operands[k]);
    return value;
  }
  if (operands.size() == 1) return of_one(name, value, qualifier);
  value = compared(name, operands[0], operands[1]);
  if (!value) return operands.size() == 2 ? of_two(name, operands[0], operands[1]) : Expr();
  for (std::size_t k = 2; k < operands.size(); ++k)
    value = make(Op::both, value, compared(name, operands[k - 1], operands[k]));
  return value;
}

}  // namespace excita::cellml::detail
