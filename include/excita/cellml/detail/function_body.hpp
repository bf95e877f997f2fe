#pragma once

#include <algorithm>
#include <set>
#include <string>
#include <utility>
#include <vector>

#include "excita/cellml/detail/calculus.hpp"
#include "excita/cellml/detail/names.hpp"

namespace excita::cellml::detail {

/// Writes the statements of one function: one for each value that the file names or that is used twice.
class FunctionBody {
 public:
  /// The function gets the `given` values from elsewhere. With the type double it reads the members directly.
  FunctionBody(const Cell& cell, const Names& names, const Exprs& results, const Exprs& given,
               std::string type = "Real")
      : cell_(cell),
        names_(names),
        scope_(names.scope),
        type_(std::move(type)),
        uses_(count_uses(*cell.graph, results, given)),
        spelled_(*cell.graph) {}

  /// Names a value that the function has without computing it.
  const std::string& declare(Expr e, const std::string& fallback) {
    return spelled_[e] = name_for(e, fallback);
  }
  void declare_drive() { spelled_[cell_.drive] = "drive"; }

  void add(const std::string& statement) { statements_ += wrapped("    " + statement, "        "); }

  /// Adds the statements that e needs, and returns its expression.
  std::string value(Expr e) { return e.is(Op::number) ? typed(e) : code(e, sum); }

  /// As value(), but returns a name.
  std::string named_value(Expr e, const std::string& fallback) {
    if (spelled_[e].empty() && !e.is_leaf()) define(e, fallback);
    return value(e);
  }

  bool reads(Op leaf) const { return leaves_.contains(leaf); }
  bool uses(Expr e) const { return uses_[e] > 0; }

  std::string statements() const {
    std::vector<std::string> functions(functions_.begin(), functions_.end());
    return (functions.empty() ? "" : wrapped("    using " + listed(functions) + ";", "        ")) +
           statements_;
  }

 private:
  /// How tightly an expression holds together.
  enum Binding { logic, comparison, sum, product, sign, atom };

  std::string name_for(Expr e, const std::string& fallback) {
    if (e.is(Op::drive)) return "drive";
    if (e->label == none || names_.of(e->label).empty()) return scope_.claim(fallback);
    return labels_.insert(e->label).second ? names_.of(e->label) : scope_.claim(names_.of(e->label));
  }

  void define(Expr e, const std::string& fallback) {
    const std::string formula = spelling(e).first;
    add(text("const ", e.is_condition() ? "auto" : type_, " ", spelled_[e] = name_for(e, fallback), " = ",
             formula, ";"));
  }

  std::string code(Expr e, Binding needed) {
    const bool is_trivial = e.is_leaf() || (e.is(Op::negate) && e[0].is_leaf() && e->label == none);
    const bool is_too_deep = e->depth % 64 == 63;  // compilers limit the nesting of brackets
    if (spelled_[e].empty() && !is_trivial &&
        (e->label != none || uses_[e] > 1 || e.is(Op::drive) || is_too_deep))
      define(e, text("t", ++temporaries_));
    if (!spelled_[e].empty()) return spelled_[e];
    const auto [words, binding] = spelling(e);
    return binding < needed ? "(" + words + ")" : words;
  }

  /// For the arguments of a function, whose types must agree.
  std::string typed(Expr e) {
    return e.is(Op::number) ? text(type_, "(", spelling(e).first, ")") : code(e, logic);
  }

  std::pair<std::string, Binding> infix(Expr e, std::string_view symbol, Binding binding, Binding left,
                                        Binding right) {
    const std::string first = code(e[0], left);
    return {text(first, " ", symbol, " ", code(e[1], right)), binding};
  }

  std::pair<std::string, Binding> function(const std::string& space, std::string_view name, Expr e,
                                           const std::string& suffix = "") {
    functions_.insert(text(space, "::", name));
    std::vector<std::string> arguments;
    for (const Expr operand : e) arguments.push_back(typed(operand));
    return {text(name, suffix, "(", listed(arguments), ")"), atom};
  }

  /// A division by 7 has become a factor, which reads better as 1.0 / 7 than as its digits.
  static std::pair<std::string, Binding> number(double value) {
    const std::string digits = as_digits(value), inverse = text(1 / value);
    if (digits.size() > 12 && is_finite(value) && 1 / parsed_number(inverse).value_or(0) == value)
      return {"1.0 / " + inverse, product};
    return {digits, value < 0 ? sign : atom};
  }

  std::pair<std::string, Binding> power(Expr e) {
    const double exponent = e[1].is_constant() ? evaluate(e[1], cell_.start()) : 0.5;
    if (!is_whole(exponent, 1e6)) return function("excita", "power", e);
    return function("excita", "power_near", e, text("<", static_cast<int>(exponent), ">"));
  }

  /// Its faster form is NaN at 0, which a ratio of concentrations never reaches.
  bool is_nernst_logarithm(Expr e) const {
    if (!e.is(Function::log) || !Product::has_factors(e[0]) || !e.reads(Reads::state)) return false;
    return std::ranges::all_of(nodes_of({e}), [&](Expr node) {
      return !node.is(Op::state) || cell_.is_concentration(cell_.states[node->index]);
    });
  }

  std::pair<std::string, Binding> spelling(Expr e) {
    if (e.is_leaf()) leaves_.insert(e->op);
    switch (e->op) {
      case Op::parameter:
        return {
            type_ == "Real" ? "local(" + names_.of_parameter(e->index) + ")" : names_.of_parameter(e->index),
            atom};
      case Op::state:
      case Op::potential: return {names_.of_field(e->index), atom};
      case Op::time: return {"Real(local.time())", atom};
      case Op::drive: return {code(e[0], sum), sum};
      case Op::add: return infix(e, "+", sum, sum, product);
      case Op::subtract: return infix(e, "-", sum, sum, product);
      case Op::multiply: return infix(e, "*", product, product, sign);
      case Op::divide: return infix(e, "/", product, product, sign);
      case Op::negate: return {"-" + code(e[0], atom), sign};
      case Op::power: return power(e);
      case Op::remainder: return function("std", "fmod", e);
      case Op::call:
        if (is_nernst_logarithm(e)) return function("excita", "log_of_ratio", e);
        return function(e->index < static_cast<std::size_t>(Function::tanh) ? "std" : "excita",
                        function_names[e->index], e);
      case Op::select: return function("excita", "select", e);
      case Op::less: return infix(e, "<", comparison, sum, sum);
      case Op::less_equal: return infix(e, "<=", comparison, sum, sum);
      case Op::equal: return infix(e, "==", comparison, sum, sum);
      case Op::both: return infix(e, "&&", logic, comparison, comparison);
      case Op::either: return infix(e, "||", logic, comparison, comparison);
      case Op::opposite: return {"!" + code(e[0], atom), sign};
      default: return number(e->value);
    }
  }

  const Cell& cell_;
  const Names& names_;
  Scope scope_;
  std::string type_, statements_;
  ByNode<int> uses_;
  ByNode<std::string> spelled_;
  std::set<std::string> functions_;
  std::set<std::size_t> labels_;
  std::set<Op> leaves_;
  int temporaries_ = 0;
};

}  // namespace excita::cellml::detail
