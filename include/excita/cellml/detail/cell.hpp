#pragma once

#include <algorithm>
#include <filesystem>
#include <memory>
#include <string>
#include <vector>

#include "excita/cellml/detail/tape.hpp"
#include "excita/cellml/detail/units.hpp"

namespace excita::cellml::detail {

using Indices = std::vector<std::size_t>;

/// A group of connected variables, in the name and the units of the one that has its equation or its value.
struct Variable {
  std::string component, name, units, place;
  Unit unit;
  std::vector<std::string> full_names;  ///< Of all that are connected.
  bool is_marked_potential = false, is_marked_stimulus = false;
  Expr value;  ///< Only until the names have become labels.

  std::string full_name() const { return component + "." + name; }
};

struct State {
  std::size_t variable = none;
  double initial = 0;
  Expr leaf, rate;       ///< The rate is per ms.
  Expr share;            ///< Of a unit stimulus.
  Expr opening, speed;   ///< Only of a voltage gate.
  bool is_gate = false;  ///< It stays between 0 and 1.
};

struct Constant {
  std::size_t variable = none;
  double value = 0;
  Expr leaf;
  bool is_given = true;  ///< False if the file has no value for it.
  int choices = 0;
};

struct Output {
  std::size_t variable = none;
  Expr value;
  std::size_t scale = none;  ///< Among the constants.
};

struct Slope {
  std::size_t of, by;
  Expr value;
};

struct Chain {
  Indices states;
  bool is_complete;
};

/// The model while it is translated. Each pass of prepared_cell() changes or adds a part.
struct Cell {
  std::unique_ptr<Graph> graph;
  std::string name, place;
  std::vector<std::filesystem::path> files;
  std::vector<Variable> variables;
  std::vector<State> states;
  std::vector<Constant> constants;
  std::vector<Output> outputs;
  std::vector<Slope> slopes;
  std::vector<Chain> chains;
  std::vector<std::string> stimuli;   ///< The variables that were taken out.
  std::vector<std::string> notes;     ///< For the header's comment.
  std::vector<std::string> warnings;  ///< What the translator had to assume.
  Expr drive;
  Exprs voltage_terms, driving_force_terms;

  const Variable& variable_of(const State& state) const { return variables[state.variable]; }

  /// Only of one that starts well above 0.
  bool is_concentration(const State& state) const {
    return variable_of(state).unit.exponents.contains("mole") && state.initial > 1e-12;
  }

  Inputs start() const {
    Inputs inputs;
    for (const State& state : states) inputs.states.push_back(state.initial);
    for (const Constant& constant : constants) inputs.parameters.push_back(constant.value);
    return inputs;
  }

  Exprs rates() const {
    Exprs all;
    for (const State& state : states) all.push_back(state.rate);
    return all;
  }

  bool reads_time() const {
    return std::any_of(states.begin(), states.end(),
                       [](const State& state) { return state.rate.reads(Reads::time); });
  }

  Exprs rates_and_outputs() const {
    Exprs all = rates();
    for (const Output& output : outputs) all.push_back(output.value);
    return all;
  }

  /// What a step computes beside the voltage gates.
  Exprs stepped_formulas() const {
    Exprs all;
    for (const State& state : states) {
      if (!state.speed) all.push_back(state.rate);
    }
    for (const Slope& slope : slopes) all.push_back(slope.value);
    return all;
  }

  Exprs formulas() {
    Exprs all;
    for (const Expr* slot : slots()) all.push_back(*slot);
    return all;
  }

  void rewrite(const Rule& rule) {
    const Exprs images = rewritten(formulas(), rule, Labels::kept);
    auto image = images.begin();
    for (Expr* slot : slots()) *slot = *image++;
  }

  /// Puts in the values of these parameters for good.
  void freeze(const Exprs& parameters) {
    rewrite([&](Expr old, Expr fresh) {
      return old.is(Op::parameter) && contains(parameters, old) ? graph->number(constants[old->index].value)
                                                                : fresh;
    });
  }

 private:
  std::vector<Expr*> slots() {
    std::vector<Expr*> all{&drive};
    for (Variable& variable : variables) all.push_back(&variable.value);
    for (State& state : states)
      all.insert(all.end(), {&state.rate, &state.share, &state.opening, &state.speed});
    for (Output& output : outputs) all.push_back(&output.value);
    for (Slope& slope : slopes) all.push_back(&slope.value);
    std::erase_if(all, [](const Expr* slot) { return !*slot; });
    return all;
  }
};

inline std::string lower_case(std::string name) {
  for (char& letter : name) letter = letter >= 'A' && letter <= 'Z' ? static_cast<char>(letter + 32) : letter;
  return name;
}

/// Whether the word stands between spaces in the list.
inline bool is_among(std::string_view word, std::string_view list) {
  return list.find(text(" ", word, " ")) != std::string_view::npos;
}

inline std::string full_names(const Cell& cell, const Indices& variables) {
  std::vector<std::string> names;
  for (const std::size_t variable : variables) names.push_back(cell.variables[variable].full_name());
  return listed(names);
}

/// The variable that an option names as "component.variable", or by a name that only it has.
inline std::size_t variable_named(const Cell& cell, const std::string& name, std::string_view option) {
  Indices found;
  for (std::size_t k = 0; k < cell.variables.size(); ++k) {
    const std::vector<std::string>& names = cell.variables[k].full_names;
    if (std::find(names.begin(), names.end(), name) != names.end()) return k;
    if (cell.variables[k].name == name) found.push_back(k);
  }
  if (found.size() == 1) return found[0];
  throw InvalidInput(cell.place, ": the option ", option, " is \"", name, "\", but ",
                     found.empty() ? "no variable has that name" : "that fits " + full_names(cell, found),
                     ". Give it as component.variable.");
}

}  // namespace excita::cellml::detail
