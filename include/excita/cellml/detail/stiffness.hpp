#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "excita/cellml/detail/chains.hpp"

// Decides which states take an exponential or an implicit step, and with which others.
namespace excita::cellml::detail {

/// What the slopes come to over a beat, per ms.
class Stiffness {
 public:
  Stiffness(const Cell& cell, const Jacobian& jacobian, const std::vector<Inputs>& samples)
      : decay_(cell.states.size()), coupling_(decay_.size(), decay_) {
    Tape tape = jacobian.tape(cell);
    for (const Inputs& sample : samples) {
      tape.run(sample);
      for (const auto& [of, by, value] : jacobian.entries) {
        if (of == by) decay_[of] = std::max(decay_[of], -lowest(tape, value, 1, 0));
        const Expr back = jacobian.table[by][of], own = jacobian.table[of][of];
        if (of == by || !back) continue;
        const double loop = tape[value] * tape[back], decay = own ? std::abs(tape[own]) : 0;
        const double strength = loop > 0 ? loop / std::max(decay, 1e-3) : -loop > fast * fast ? fast : 0;
        coupling_[of][by] = std::max(coupling_[of][by], strength);
      }
    }
  }

  /// Euler's step of 0.02 ms is stable up to 100 per ms. The potential gets less of a margin, since it is
  /// that fast only for a moment of the upstroke.
  bool is_stiff(std::size_t k) const { return decay_[k] > (k == 0 ? 3 * fast : fast); }

  /// Whether the second state loses much to the first, which gives it back.
  bool is_coupled(std::size_t k, std::size_t stiff) const { return coupling_[k][stiff] > 1; }

 private:
  static constexpr double fast = 25;

  /// The least of sign e over its branches, since a beat may step over a brief one.
  static double lowest(const Tape& tape, Expr e, double sign, int depth) {
    if (depth > 8) return sign * tape[e];
    if (e.is(Op::select) && !e[0].is_constant() && e[1].is_constant() && e[2].is_constant())
      return std::min(sign * tape[e[1]], sign * tape[e[2]]);
    if (e.is(Op::select) && e[1].is_constant() && !e[0].is_constant())
      return std::min({sign * tape[e], sign * tape[e[1]], lowest(tape, e[2], sign, depth + 1)});
    if (e.is(Op::divide) && e[0].is_constant() && e[1].is(Op::select) && !e[1][0].is_constant()) {
      double least = sign * tape[e];  // a time constant may have a floor
      for (const Expr time : {e[1][1], e[1][2]}) {
        if (time.is_constant() && tape[time] > 0) least = std::min(least, sign * tape[e[0]] / tape[time]);
      }
      return least;
    }
    if (e.is(Op::negate)) return lowest(tape, e[0], -sign, depth + 1);
    if (e.is(Op::multiply) && e[0].is_constant()) return lowest(tape, e[1], sign * tape[e[0]], depth + 1);
    return sign * tape[e];
  }

  std::vector<double> decay_;
  std::vector<std::vector<double>> coupling_;
};

/// Joins each stiff state with those that it trades with. Voltage gates and chains have steps of their own.
inline void join_stiff_states(const Cell& cell, const Stiffness& stiffness,
                              const std::vector<Indices>& linear_groups, DisjointSets& blocks,
                              std::vector<bool>& has_slope) {
  const std::vector<bool> is_in_chain = has_slope;
  const auto is_free = [&](std::size_t k) { return !cell.states[k].speed && !is_in_chain[k]; };
  for (std::size_t stiff = 0; stiff < cell.states.size(); ++stiff) {
    if (!is_free(stiff) || !stiffness.is_stiff(stiff)) continue;
    Indices partners{stiff};
    for (const Indices& group : linear_groups) {
      if (std::find(group.begin(), group.end(), stiff) != group.end()) partners = group;
    }
    const auto is_voltage = [&](std::size_t k) {
      return k == 0 || cell.variable_of(cell.states[k]).unit.has_dimension_of(millivolt());
    };
    for (std::size_t k = 0; k < cell.states.size(); ++k) {
      if (stiffness.is_coupled(k, stiff) && is_voltage(k) == is_voltage(stiff)) partners.push_back(k);
    }
    for (const std::size_t k : partners) {
      if (!is_free(k)) continue;
      blocks.join(k, stiff);
      has_slope[k] = true;
    }
  }
}

/// The derivative of a steep sigmoid can be 0 times infinity, and that of a root infinite, where the rate
/// itself is finite. The step is consistent with any slope, so it takes 0 there.
inline Expr finite_slope(Expr slope, Expr by) {
  const Exprs nodes = nodes_of({slope});
  const bool may_fail = std::any_of(nodes.begin(), nodes.end(), [&](Expr e) {
    const bool is_function =
        e.is(Op::power) ? !Product::has_factors(e) : e.is(Op::call) && !e.is(Function::abs);
    return is_function && e.reads(Reads::state) && depends_on(e, by);
  });
  return may_fail ? choice(is_below(call(Function::abs, slope), 1e100), slope, number_like(slope, 0)) : slope;
}

inline void plan_steps(Cell& cell) {
  find_voltage_gates(cell);
  const Jacobian jacobian(cell);
  std::vector<Inputs> visited = RoughBeat(cell, jacobian).run();
  const std::vector<Inputs> samples = spread_samples(visited);
  visited.insert(visited.end(), samples.begin(), samples.end());

  const ChainFinder finder(cell, jacobian, samples);
  cell.chains = finder.chains();
  DisjointSets blocks;
  std::vector<bool> has_slope(cell.states.size());
  for (const Chain& chain : cell.chains) {
    for (const std::size_t k : chain.states) {
      blocks.join(k, chain.states[0]);
      has_slope[k] = true;
    }
  }
  join_stiff_states(cell, Stiffness(cell, jacobian, visited), finder.linear_groups(true), blocks, has_slope);
  for (std::size_t k = 1; k < cell.states.size(); ++k) {
    if (is_ligand_gate(cell, jacobian, k, samples)) cell.states[k].is_gate = has_slope[k] = true;
  }
  for (std::size_t of = 0; of < cell.states.size(); ++of) {
    for (std::size_t by = 0; has_slope[of] && by < cell.states.size(); ++by) {
      const Expr value = jacobian.table[of][by];
      if (blocks.find(of) != blocks.find(by) || (!value && of != by)) continue;
      cell.slopes.push_back(
          {of, by, value ? finite_slope(value, cell.states[by].leaf) : cell.graph->number(0)});
    }
  }
}

}  // namespace excita::cellml::detail
