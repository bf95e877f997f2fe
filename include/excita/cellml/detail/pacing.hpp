#pragma once

#include <algorithm>
#include <string>

#include "excita/cellml/detail/calculus.hpp"
#include "excita/cellml/detail/cell.hpp"

// Takes the file's own stimulus out, and finds which other states it feeds.
namespace excita::cellml::detail {

/// Whether a part enters a rate as a current does: times a factor that no state changes.
inline bool adds_to(Expr rate, Expr part) {
  const Expr factor = derivative(rate, part);
  return !factor.reads(Reads::fields) && !factor.is_number(0);
}

inline bool is_named_like_a_stimulus(const Cell& cell, Expr e) {
  if (!e.is(Op::variable)) return false;
  const std::string name = lower_case(cell.variables[e->index].name);
  return name.find("stim") != std::string::npos ||
         is_among(name, " i_st ist i_app iapp i_ext iext i_inj iinj i_pulse ipulse pace ");
}

inline bool is_ever_zero(const Cell& cell, Expr e) {
  Inputs inputs = cell.start();
  Tape tape({e});
  for (int k = -1; k < 60; ++k) {
    inputs.time = k < 0 ? -0.37 : 0.0137 * std::pow(1.37, k);
    if (tape.run(inputs)[e] == 0) return true;
  }
  return false;
}

/// The largest parts of the potential's rate that are pulses in time or, if it has none, that a name shows to
/// be a stimulus. A steady current beside the pulses stays.
inline Exprs stimuli_by_structure(const Cell& cell, Expr rate) {
  const Exprs nodes = nodes_of({rate});
  for (const bool in_time : {true, false}) {
    Exprs found;
    ByNode<int> is_reached(*cell.graph);
    is_reached[rate] = 1;
    for (std::size_t k = nodes.size(); k-- > 0;) {
      const Expr e = nodes[k];
      if (is_reached[e] == 0 || e.is_condition()) continue;
      const bool may_be = !e.reads(Reads::fields) && e.reads(Reads::time) == in_time;
      if (may_be && (is_named_like_a_stimulus(cell, e) || (in_time && is_ever_zero(cell, e))) &&
          adds_to(rate, e)) {
        found.push_back(e);
      } else {
        for (const Expr operand : e) is_reached[operand] = 1;
      }
    }
    if (!found.empty()) return found;
  }
  return {};
}

inline Exprs find_stimuli(const Cell& cell, Expr rate, const std::string& option) {
  if (option == "none") return {};
  if (!option.empty()) {
    const Variable& variable = cell.variables[variable_named(cell, option, "stimulus")];
    if (!variable.value[0].is(Op::state) && depends_on(rate, variable.value)) return {variable.value};
    throw InvalidInput(variable.place, ": the stimulus ", variable.full_name(),
                       " is a state, or does not enter the potential's rate. Name the current itself.");
  }
  Exprs marked;
  for (const Variable& variable : cell.variables) {
    if (variable.is_marked_stimulus && !variable.value[0].is(Op::state) && depends_on(rate, variable.value))
      marked.push_back(variable.value);
  }
  return marked.empty() ? stimuli_by_structure(cell, rate) : marked;
}

/// The pulse of which a stimulus is a constant multiple. Other equations may read that in its place.
inline Expr pulse_of(Expr e) {
  while (e.reads(Reads::time)) {
    if (e.is(Op::variable) || e.is(Op::negate) ||
        ((e.is(Op::multiply) || e.is(Op::divide)) && e[1].is_constant())) {
      e = e[0];
    } else if (e.is(Op::multiply) && e[0].is_constant()) {
      e = e[1];
    } else {
      break;
    }
  }
  return e;
}

/// The largest variables inside a formula, for the header's comment.
inline void name_stimulus(Cell& cell, Expr stimulus) {
  const Product product(stimulus, always);
  for (const Factor& factor : product.factors) {
    for (const Term& term : terms_of(factor.base, always)) {
      const bool is_current = term.value == stimulus || term.value.reads(Reads::time);
      if (term.value.is(Op::variable) && is_current)
        cell.stimuli.push_back(cell.variables[term.value->index].full_name());
    }
  }
}

/// A share follows the parameters only, so the states that it reads count with their initial values.
inline void warn_if_it_moves(Cell& cell, const State& state, Expr share) {
  Inputs moved = cell.start();
  const double at_start = evaluate(share, moved);
  // Each by another factor, so that no ratio of states stays the same.
  for (std::size_t k = 0; k < moved.states.size(); ++k)
    moved.states[k] += 0.01 * std::sqrt(k + 1.0) * (moved.states[k] + 0.1);
  moved.time = 1;
  if (std::abs(evaluate(share, moved) - at_start) <= 1e-9 * std::abs(at_start)) return;
  cell.warnings.push_back(
      "The stimulus's share in " + cell.variable_of(state).full_name() +
      " changes with the state or the time, but keeps its initial value here. To keep the "
      "file's own pacing, give --stimulus none, or STIMULUS none in CMake.");
}

inline void remove_pacing(Cell& cell, std::size_t potential, const std::string& option) {
  const Exprs stimuli = find_stimuli(cell, cell.states[potential].rate, option);
  if (stimuli.empty()) return;
  const Expr input = cell.graph->leaf(Op::stimulus), zero = cell.graph->number(0);
  const Inputs start = cell.start();
  Exprs pulses;
  for (const Expr stimulus : stimuli) {
    pulses.push_back(pulse_of(stimulus));
    name_stimulus(cell, stimulus);
  }
  // The first stands for ours, and gives the shares.
  const double gain = evaluate(derivative(stimuli[0], pulses[0]), start);
  cell.rewrite([&](Expr old, Expr fresh) {
    if (old == stimuli[0]) return input;
    if (old == pulses[0] && gain != 0) return 1 / gain * input;
    return contains(stimuli, old) || contains(pulses, old) ? zero : fresh;
  });

  const ByNode<Expr> effects = derivatives(nodes_of(cell.rates()), input);
  const Expr on_potential = effects[cell.states[potential].rate];
  const auto at_start = [&](Expr old, Expr fresh) {
    if (old.is(Op::state)) return cell.graph->number(start.states[old->index]);
    return old.is(Op::time) ? zero : fresh;
  };
  for (State& state : cell.states) {
    if (effects[state.rate] == zero || evaluate(on_potential, start) == 0) continue;
    const Expr share = effects[state.rate] / on_potential;
    warn_if_it_moves(cell, state, share);
    state.share = rewritten({share}, at_start, Labels::dropped)[0];
  }
  cell.rewrite([&](Expr old, Expr fresh) { return old == input ? zero : fresh; });
}

}  // namespace excita::cellml::detail
