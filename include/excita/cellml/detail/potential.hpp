#pragma once

#include <algorithm>
#include <string>

#include "excita/cellml/detail/calculus.hpp"
#include "excita/cellml/detail/cell.hpp"

// Finds the membrane potential, and makes it the first state, in mV.
namespace excita::cellml::detail {

/// The variable is the state itself, or follows from it alone.
struct Potential {
  std::size_t variable, state;
};

inline Indices states_read_by(Expr e) {
  Indices states;
  for (const Expr node : nodes_of({e})) {
    if (node.is(Op::state) || node.is(Op::potential)) states.push_back(node->index);
  }
  return states;
}

inline bool is_named_like_a_potential(const Variable& variable) {
  return is_among(lower_case(variable.name), " v vm v_m em e_m voltage potential membrane_potential ");
}

/// Keeps those that pass a test, unless none does.
template <class Test>
void prefer(Indices& candidates, const Test& test) {
  if (std::any_of(candidates.begin(), candidates.end(), test))
    std::erase_if(candidates, [&](std::size_t candidate) { return !test(candidate); });
}

/// States in volts come first, then aliases in volts, then variables without units that have a usual name.
inline Indices potentials_by_structure(const Cell& cell) {
  const auto in_volts = [&](std::size_t v) { return cell.variables[v].unit.has_dimension_of(millivolt()); };
  const auto is_state = [&](std::size_t v) { return cell.variables[v].value[0].is(Op::state); };
  const auto is_usual = [&](std::size_t v) { return is_named_like_a_potential(cell.variables[v]); };
  const auto rate_of = [&](std::size_t v) {
    return cell.states[states_read_by(cell.variables[v].value)[0]].rate;
  };
  Indices candidates;
  for (std::size_t v = 0; v < cell.variables.size(); ++v) {
    const Variable& variable = cell.variables[v];
    if (!variable.value.reads(Reads::state) || states_read_by(variable.value).size() != 1) continue;
    // A gate may be called v, but it would not start outside [0, 1].
    const double start = is_usual(v) ? evaluate(variable.value, cell.start()) : 0;
    const bool lacks_units = variable.unit.exponents.empty() && (start < 0 || start > 1);
    if (in_volts(v) ? is_state(v) || is_usual(v) : lacks_units) candidates.push_back(v);
  }
  prefer(candidates, in_volts);
  prefer(candidates, is_usual);
  prefer(candidates, is_state);
  prefer(candidates, [&](std::size_t v) { return rate_of(v).reads(Reads::time); });
  prefer(candidates, [&](std::size_t v) { return lower_case(cell.variables[v].component) == "membrane"; });
  return candidates;
}

inline Potential find_potential(const Cell& cell, const std::string& option) {
  Indices candidates;
  for (std::size_t v = 0; v < cell.variables.size(); ++v) {
    if (cell.variables[v].is_marked_potential) candidates.push_back(v);
  }
  if (!option.empty()) candidates = {variable_named(cell, option, "potential")};
  if (candidates.empty()) candidates = potentials_by_structure(cell);
  if (candidates.size() != 1) {
    throw FileError(cell.place, ": ",
                    candidates.empty()
                        ? "nothing shows which variable is the membrane potential"
                        : "the membrane potential may be any of " + full_names(cell, candidates),
                    ". Name it with --potential, or with POTENTIAL in CMake.");
  }
  const Variable& variable = cell.variables[candidates[0]];
  if (!variable.unit.exponents.empty() && !variable.unit.has_dimension_of(millivolt())) {
    throw FileError(variable.place, ": the potential ", variable.full_name(), " is in ", variable.units,
                    ", which is no voltage. Correct that, or name another with --potential.");
  }
  const Indices states = states_read_by(variable.value);
  if (states.size() != 1) {
    throw FileError(
        variable.place, ": the potential ", variable.full_name(), " follows from ", states.size(),
        " states, so it cannot diffuse. Give it a differential equation, or name another with --potential.");
  }
  return {candidates[0], states[0]};
}

/// With V = gain y + offset in mV, replaces the state y by V. A potential without units counts as mV.
inline void put_potential_first(Cell& cell, const Potential& potential) {
  const Variable& variable = cell.variables[potential.variable];
  const Expr y = cell.states[potential.state].leaf;
  cell.freeze(nodes_of({variable.value}));
  const double to_millivolts =
      variable.unit.exponents.empty() ? 1 : conversion_factor(variable.unit, millivolt());
  if (variable.unit.exponents.empty())
    cell.warnings.push_back("The potential " + variable.full_name() + " has no units, and counts as mV.");
  const Expr millivolts = to_millivolts * variable.value;
  const Inputs start = cell.start();
  const double gain = evaluate(derivative(millivolts, y), start);
  const double offset = evaluate(substituted(millivolts, y, number_like(y, 0)), start);
  if (millivolts.reads(Reads::time) || !is_affine(millivolts, y) || !is_finite(offset / gain)) {
    throw FileError(variable.place, ": the potential ", variable.full_name(),
                    " is not a multiple of a state plus a ",
                    "constant. Give it a differential equation, or name another with --potential.");
  }

  const auto own = cell.states.begin() + static_cast<std::ptrdiff_t>(potential.state);
  own->variable = potential.variable;
  own->initial = gain * own->initial + offset;
  own->rate = gain * own->rate;
  own->share = {};
  std::rotate(cell.states.begin(), own, own + 1);
  Exprs images(cell.states.size());
  for (std::size_t k = 0; k < cell.states.size(); ++k) {
    State& state = cell.states[k];
    const Expr leaf = cell.graph->leaf(k == 0 ? Op::potential : Op::state, k);
    images[state.leaf->index] = k == 0 ? 1 / gain * (leaf - offset) : leaf;
    state.leaf = leaf;
    if (state.share) state.share = 1 / gain * state.share;
  }
  const Expr in_own_units = 1 / to_millivolts * cell.states[0].leaf;
  cell.rewrite([&](Expr old, Expr fresh) {
    if (old.is(Op::variable) && old->index == potential.variable) return in_own_units;
    return old.is(Op::state) ? images[old->index] : fresh;
  });
}

}  // namespace excita::cellml::detail
