#pragma once

#include <algorithm>
#include <map>
#include <vector>

#include "excita/cellml/detail/arrange.hpp"

// Chooses what the kernel tabulates: functions of the potential, and of one driving force such as V - E_K.
namespace excita::cellml::detail {

/// About how many divisions the node itself costs at each node of the mesh.
inline int cost_of(Expr e) {
  if (e.is_constant() || e.is(Function::abs)) return 0;
  if (e.is(Op::divide)) return e[1].is_constant() ? 0 : 1;
  if (e.is(Op::power)) return Product::has_factors(e) ? 0 : 6;
  return e.is(Op::call) || e.is(Op::remainder) ? 3 : 0;
}

/// Whether e is V - E, where E reads other states.
inline bool is_driving_force(Expr e, Expr v) {
  return e.is(Op::subtract) && e[0].reads_only(Reads::potential) && e[0].reads(Reads::potential) &&
         e[1].reads(Reads::state) && !e[1].reads(Reads::potential) && is_affine(e[0], v) &&
         derivative(e[0], v).is(Op::number);
}

/// Writes V + 5 - E and E - V in terms of V - E.
inline Expr around_driving_force(Expr sum, Expr v) {
  if (!has_terms(sum) || !sum.reads(Reads::potential) || !sum.reads(Reads::state)) return sum;
  Expr constant = number_like(sum, 0);
  std::vector<Term> others;
  for (const Term& term : terms_of(sum, is_unnamed)) {
    term.value.is_constant() ? void(constant = constant + term.signed_value()) : others.push_back(term);
  }
  if (others.size() != 2 || others[0].is_negative == others[1].is_negative) return sum;
  if (others[1].value.reads(Reads::potential)) std::swap(others[0], others[1]);
  const Expr force = others[0].value - others[1].value;
  return !is_driving_force(force, v) ? sum : others[0].is_negative ? constant - force : force + constant;
}

inline int savings_by(Expr force, const Exprs& nodes) {
  ByNode<int> follows(*force->graph);
  follows[force] = 1;
  int savings = 0;
  for (const Expr e : nodes) {
    const auto is_known = [&](Expr operand) {
      return follows[operand] != 0 || operand.reads_only(Reads::parameter);
    };
    if (e.is_leaf() || e.is_constant() || !std::all_of(e.begin(), e.end(), is_known)) continue;
    follows[e] = 1;
    savings += cost_of(e);
  }
  return savings;
}

inline void choose_driving_force(Cell& cell) {
  const Expr v = cell.states[0].leaf;
  cell.rewrite([&](Expr /*old*/, Expr fresh) { return around_driving_force(fresh, v); });
  const Exprs nodes = nodes_of(cell.stepped_formulas());
  const auto unit_of = [&](Expr state) { return cell.variable_of(cell.states[state->index]).unit; };
  Expr best;
  int most = 2;
  for (const Expr e : nodes) {
    const bool is_second_potential = e.is(Op::state) && unit_of(e).has_dimension_of(millivolt());
    const int savings = is_second_potential || is_driving_force(e, v) ? savings_by(e, nodes) : 0;
    if (savings > most) best = e;
    most = std::max(most, savings);
  }
  if (!best) return;
  const double per_millivolt =
      best.is_leaf() ? conversion_factor(millivolt(), unit_of(best)) : derivative(best[0], v)->value;
  const Expr drive = make(Op::drive, 1 / per_millivolt * best);
  cell.rewrite([&](Expr old, Expr fresh) { return old == best ? per_millivolt * drive : fresh; });
  cell.drive = drive;
}

/// Whether a few additions and multiplications give e from the terms. It takes them from the budget.
inline bool follows_cheaply(Expr e, const Exprs& terms, int& budget) {
  if (e.is_constant() || e.is_leaf() || e.is(Op::drive) || contains(terms, e)) return true;
  if (!e.is(Op::negate) && (!(has_terms(e) || e.is(Op::multiply)) || --budget < 0)) return false;
  return std::all_of(e.begin(), e.end(),
                     [&](Expr operand) { return follows_cheaply(operand, terms, budget); });
}

/// The largest costly parts of one kind, without their constant factors.
inline Exprs terms_to_tabulate(const Cell& cell, Part part) {
  const Exprs roots = cell.stepped_formulas(), nodes = nodes_of(roots);
  ByNode<int> is_costly(*cell.graph), is_needed(*cell.graph);
  for (const Expr e : nodes) {
    for (const Expr operand : e) is_costly[e] |= e.is(Op::drive) ? 0 : is_costly[operand];
    if (cost_of(e) > 0) is_costly[e] = 1;
  }
  for (const Expr root : roots) is_needed[root] = 1;
  Exprs candidates, terms;
  for (std::size_t k = nodes.size(); k-- > 0;) {
    const Expr e = nodes[k];
    if (is_needed[e] == 0) continue;
    const bool is_scaled =
        e.is(Op::negate) || (e.is(Op::multiply) && (e[0].is_constant() || e[1].is_constant()));
    if (part_of(e) == part && is_costly[e] != 0 && !is_scaled && !e.is_condition()) {
      candidates.push_back(e);
    } else {
      for (const Expr operand : e) is_needed[operand] = 1;
    }
  }
  for (; !candidates.empty(); candidates.pop_back()) {
    int budget = 6;
    if (!follows_cheaply(candidates.back(), terms, budget)) terms.push_back(candidates.back());
  }
  return terms;
}

/// A parameter that is only tested for being one of a few small whole numbers switches between variants.
inline void find_choices(Cell& cell) {
  constexpr int most = 7;
  std::map<std::size_t, std::vector<double>> tested;
  std::vector<bool> is_used_otherwise(cell.constants.size());
  for (const Expr e : nodes_of(cell.formulas())) {
    for (const Expr operand : e) {
      if (!operand.is(Op::parameter)) continue;
      const Expr other = e.is(Op::equal) ? e[operand == e[0] ? 1 : 0] : operand;
      const bool is_test = other.is(Op::number) && is_whole(other->value, most) && other->value >= 0;
      is_test ? tested[operand->index].push_back(other->value)
              : void(is_used_otherwise[operand->index] = true);
    }
  }
  for (const auto& [index, values] : tested) {
    Constant& constant = cell.constants[index];
    if (is_used_otherwise[index] || !is_whole(constant.value, most) || constant.value < 0) continue;
    double untested = 0;  // stands for the last branch
    while (std::find(values.begin(), values.end(), untested) != values.end()) ++untested;
    constant.choices = 1 + static_cast<int>(std::max(
                               {*std::max_element(values.begin(), values.end()), constant.value, untested}));
  }
}

}  // namespace excita::cellml::detail
