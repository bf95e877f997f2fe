#pragma once

#include <array>
#include <cmath>
#include <cstddef>
#include <string_view>

#include "excita/core/detail/finite.hpp"
#include "excita/core/error.hpp"

// The operations of which a cell's formulas are made, and their values.
namespace excita::cellml::detail {

using excita::detail::is_finite;
using excita::detail::listed;
using excita::detail::text;

enum class Op {
  number,
  parameter,
  state,
  potential,
  time,
  stimulus,
  variable,  ///< Its operand, under a name from the file.
  drive,     ///< Its operand, as the argument of the second table.
  add,
  subtract,
  multiply,
  divide,
  negate,
  power,
  remainder,
  call,
  select,
  // Conditions, whose values are 0 and 1.
  less,
  less_equal,
  equal,
  both,
  either,
  opposite
};

enum class Function {
  exp,
  expm1,
  log,
  sqrt,
  abs,
  floor,
  ceil,
  sin,
  cos,
  tan,
  asin,
  acos,
  atan,
  tanh,
  x_over_expm1
};

/// What the generated code calls each Function.
inline constexpr std::array<std::string_view, 15> function_names{
    "exp", "expm1", "log",  "sqrt", "abs",  "floor",       "ceil",        "sin",
    "cos", "tan",   "asin", "acos", "atan", "tanh_by_exp", "x_over_expm1"};

inline double value_of(Function function, double x) {
  switch (function) {
    case Function::exp: return std::exp(x);
    case Function::expm1: return std::expm1(x);
    case Function::log: return std::log(x);
    case Function::sqrt: return std::sqrt(x);
    case Function::abs: return std::abs(x);
    case Function::floor: return std::floor(x);
    case Function::ceil: return std::ceil(x);
    case Function::sin: return std::sin(x);
    case Function::cos: return std::cos(x);
    case Function::tan: return std::tan(x);
    case Function::asin: return std::asin(x);
    case Function::acos: return std::acos(x);
    case Function::atan: return std::atan(x);
    case Function::tanh: return std::tanh(x);
    default: return x == 0 ? 1 : x / std::expm1(x);
  }
}

/// For an operation with operands. The index of a call is its Function.
inline double value_of(Op op, std::size_t index, double a, double b, double c) {
  switch (op) {
    case Op::add: return a + b;
    case Op::subtract: return a - b;
    case Op::multiply: return a * b;
    case Op::divide: return a / b;
    case Op::negate: return -a;
    case Op::power: return std::pow(a, b);
    case Op::remainder: return std::fmod(a, b);
    case Op::call: return value_of(static_cast<Function>(index), a);
    case Op::select: return a != 0 ? b : c;
    case Op::less: return a < b;
    case Op::less_equal: return a <= b;
    case Op::equal: return a == b;
    case Op::both: return a != 0 && b != 0;
    case Op::either: return a != 0 || b != 0;
    case Op::opposite: return a == 0;
    default: return a;
  }
}

/// Whether x is a whole number of at most this magnitude.
inline bool is_whole(double x, double most) { return std::abs(x) <= most && x == std::floor(x); }

}  // namespace excita::cellml::detail
