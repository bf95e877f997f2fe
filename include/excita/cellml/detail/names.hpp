#pragma once

#include <map>
#include <set>
#include <string>
#include <vector>

#include "excita/cellml/detail/spelling.hpp"

namespace excita::cellml::detail {

/// Hands out identifiers, none of them twice.
class Scope {
 public:
  bool is_free(const std::string& name) const { return is_safe_identifier(name) && !taken_.contains(name); }

  /// The wish itself if it is free, or else with a number.
  std::string claim(const std::string& wish) {
    std::string name = as_identifier(wish);
    const std::string stem = may_be_macro(name + "_2") || name.size() > 90 ? "x" + name.substr(0, 80) : name;
    for (int& number = numbers_[stem]; !is_free(name);) name = as_identifier(text(stem, "_", 2 + number++));
    taken_.insert(name);
    return name;
  }

 private:
  std::set<std::string> taken_;
  std::map<std::string, int> numbers_;
};

/// The names of a cell's variables in C++. Fields choose first, then outputs, parameters and the rest. A
/// variable keeps its own name unless that is unsafe, is taken, or is shared with another of its kind.
class Names {
 public:
  Names(Cell& cell, const std::string& type) : cell_(cell), of_variable_(cell.variables.size()) {
    scope.claim(type);
    potential = scope.claim("V");
    Indices fields, outputs, constants, others;
    for (const State& state : cell.states) fields.push_back(state.variable);
    for (const Output& output : cell.outputs) outputs.push_back(output.variable);
    for (const Expr e : nodes_of(cell.formulas())) {
      if (e.is(Op::parameter)) parameters.push_back(&cell.constants[e->index]);
      if (e->label != none) others.push_back(e->label);
    }
    std::sort(parameters.begin(), parameters.end(),
              [](auto* a, auto* b) { return a->variable < b->variable; });
    for (const Constant* constant : parameters) constants.push_back(constant->variable);
    fields.erase(fields.begin());
    for (const Indices& kind : {fields, outputs, constants, others}) assign(kind);
  }

  const std::string& of(std::size_t variable) const { return of_variable_[variable]; }
  const std::string& of_field(std::size_t k) const {
    return k == 0 ? potential : of(cell_.states[k].variable);
  }
  const std::string& of_parameter(std::size_t k) const { return of(cell_.constants[k].variable); }

  Scope scope;
  std::string potential;
  std::vector<const Constant*> parameters;  ///< Those that the formulas read, in the order of the file.

 private:
  void assign(const Indices& variables) {
    std::map<std::string, std::set<std::size_t>> bearers;
    for (const std::size_t v : variables) bearers[cell_.variables[v].name].insert(v);
    for (const bool is_first_round : {true, false}) {
      for (const std::size_t v : variables) {
        const Variable& variable = cell_.variables[v];
        const bool keeps_name = bearers[variable.name].size() == 1 && scope.is_free(variable.name);
        if (!of_variable_[v].empty() || keeps_name != is_first_round) continue;
        of_variable_[v] = scope.claim(keeps_name ? variable.name : variable.component + "_" + variable.name);
      }
    }
  }

  const Cell& cell_;
  std::vector<std::string> of_variable_;
};

}  // namespace excita::cellml::detail
