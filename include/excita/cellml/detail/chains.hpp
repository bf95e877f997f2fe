#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <vector>

#include "excita/cellml/detail/disjoint_sets.hpp"
#include "excita/cellml/detail/gates.hpp"

// Finds the groups of states whose rates are linear in the group, and which of those are Markov chains.
namespace excita::cellml::detail {

class ChainFinder {
 public:
  ChainFinder(const Cell& cell, const Jacobian& jacobian, const std::vector<Inputs>& samples)
      : cell_(cell),
        jacobian_(jacobian),
        samples_(samples),
        feeds_(cell.states.size(), Indices(cell.states.size())) {
    Indices is_linear(cell.states.size());
    for (std::size_t k = 1; k < is_linear.size(); ++k)
      is_linear[k] = !cell.states[k].speed && is_affine(cell.states[k].rate, cell.states[k].leaf) ? 1 : 0;
    for (const auto& [of, by, value] : jacobian.entries) {
      if (of == by || is_linear[of] == 0 || is_linear[by] == 0) continue;
      const Exprs read = nodes_of({value});
      if (!contains(read, cell.states[of].leaf) && !contains(read, cell.states[by].leaf)) feeds_[by][of] = 1;
    }
  }

  /// States that linear terms join in either direction, or with `both_ways` only in a circle.
  std::vector<Indices> linear_groups(bool both_ways) const {
    std::vector<Indices> reaches = feeds_;
    const std::size_t size = reaches.size();
    for (std::size_t via = 0; both_ways && via < size; ++via) {
      for (Indices& row : reaches) {
        for (std::size_t to = 0; row[via] != 0 && to < size; ++to) row[to] |= reaches[via][to];
      }
    }
    DisjointSets sets;
    for (std::size_t a = 0; a < size; ++a) {
      for (std::size_t b = 0; b < size; ++b) {
        if (reaches[a][b] != 0 && (!both_ways || reaches[b][a] != 0)) sets.join(a, b);
      }
    }
    return sets.groups();
  }

  /// The wider groups hold states that nothing leaves, but may also hold some that only watch a chain.
  std::vector<Chain> chains() const {
    std::vector<Chain> found;
    Indices is_taken(feeds_.size());
    for (const bool both_ways : {false, true}) {
      for (const Indices& group : linear_groups(both_ways)) {
        const std::optional<Chain> chain = is_taken[group[0]] != 0 ? std::nullopt : as_chain(group);
        if (!chain) continue;
        found.push_back(*chain);
        for (const std::size_t k : group) is_taken[k] = 1;
      }
    }
    return found;
  }

 private:
  /// With the rates A y + b, b is the flow from the state that the file has eliminated, and A + b holds the
  /// transitions. None of them may be negative, nor may the flow back, which is what the columns lack.
  std::optional<Chain> as_chain(const Indices& group) const {
    Exprs formulas, leaves;
    double sum = 0;
    bool has_fractions = true;
    for (const std::size_t k : group) {
      if (cell_.states[k].initial < -1e-9) return std::nullopt;
      has_fractions = has_fractions && is_fraction(cell_, cell_.states[k]);
      formulas.push_back(cell_.states[k].rate);
      leaves.push_back(cell_.states[k].leaf);
      sum += cell_.states[k].initial;
    }
    const Exprs slopes = slopes_among(group), read = nodes_of(slopes);
    if (std::any_of(leaves.begin(), leaves.end(), [&](Expr leaf) { return contains(read, leaf); }))
      return std::nullopt;
    formulas.insert(formulas.end(), slopes.begin(), slopes.end());
    Tape tape(formulas);
    bool is_complete = true;
    for (Inputs sample : samples_) {
      for (const std::size_t k : group) sample.states[k] = 0;
      tape.run(sample);
      for (const std::size_t from : group) {
        const std::optional<bool> keeps_sum = column_keeps_sum(tape, group, from);
        if (!keeps_sum) return std::nullopt;
        is_complete = is_complete && *keeps_sum;
      }
    }
    const bool has_rest = sum <= 1 + 1e-6 && (has_fractions || reads_rest(group, leaves));
    return is_complete || has_rest ? std::optional(Chain{group, is_complete}) : std::nullopt;
  }

  /// Whether the rates hold 1 minus the sum of the states. That shows a chain whose units are wrong.
  bool reads_rest(const Indices& group, const Exprs& leaves) const {
    Exprs rates;
    for (const std::size_t k : group) rates.push_back(cell_.states[k].rate);
    for (const Expr e : nodes_of(rates)) {
      const std::vector<Term> terms = terms_of(e, always);
      const auto fits = [&](const Term& term) {
        return term.is_negative ? contains(leaves, term.value) : term.value.is_number(1);
      };
      if (terms.size() == leaves.size() + 1 && std::all_of(terms.begin(), terms.end(), fits)) return true;
    }
    return false;
  }

  /// Nothing if a transition from this state is negative.
  std::optional<bool> column_keeps_sum(const Tape& tape, const Indices& group, std::size_t from) const {
    double total = 0, size = 0, inflow = 0, least = 0;
    for (const std::size_t to : group) {
      const Expr slope = jacobian_.table[to][from];
      const double source = tape[cell_.states[to].rate], transition = (slope ? tape[slope] : 0) + source;
      total += transition;
      inflow += source;
      size += std::abs(transition) + std::abs(source);
      least = std::min({least, source, to == from ? 0 : transition});
    }
    const double rounding = 1e-12 * size;
    if (!(least >= -rounding && total <= rounding)) return std::nullopt;
    return inflow == 0 && total >= -rounding;
  }

  Exprs slopes_among(const Indices& group) const {
    Exprs slopes;
    for (const std::size_t of : group) {
      for (const std::size_t by : group) {
        if (jacobian_.table[of][by]) slopes.push_back(jacobian_.table[of][by]);
      }
    }
    return slopes;
  }

  const Cell& cell_;
  const Jacobian& jacobian_;
  const std::vector<Inputs>& samples_;
  std::vector<Indices> feeds_;  ///< 1 where the first state is a linear term in the rate of the second.
};

}  // namespace excita::cellml::detail
