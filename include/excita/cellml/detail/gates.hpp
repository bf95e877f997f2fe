#pragma once

#include <algorithm>
#include <vector>

#include "excita/cellml/detail/beat.hpp"
#include "excita/cellml/detail/potential.hpp"

// Finds the states whose rate is opening - speed y.
namespace excita::cellml::detail {

inline bool is_fraction(const Cell& cell, const State& state) {
  return cell.variable_of(state).unit.exponents.empty() && state.initial > -1e-9 && state.initial < 1 + 1e-9;
}

/// The two terms of a rate that is linear in its own state.
struct Relaxation {
  Expr opening, speed;

  explicit Relaxation(const State& state)
      : opening(substituted(state.rate, state.leaf, number_like(state.leaf, 0))),
        speed(-derivative(state.rate, state.leaf)) {}

  bool decays_at(const std::vector<Inputs>& samples) const {
    Tape tape({speed});
    return !speed.is_number(0) && std::all_of(samples.begin(), samples.end(),
                                              [&](const Inputs& at) { return tape.run(at)[speed] >= 0; });
  }

  bool tends_to_a_fraction_at(const std::vector<Inputs>& samples) const {
    Tape tape({opening, speed});
    return std::all_of(samples.begin(), samples.end(), [&](const Inputs& at) {
      return tape.run(at)[opening] >= 0 && tape[opening] <= tape[speed] * (1 + 1e-14);
    });
  }
};

inline void find_voltage_gates(Cell& cell) {
  std::vector<Inputs> samples;
  for (int v = -130; v <= 100; v += 2) samples.push_back(cell.start().at_potential(v + 0.0137));
  for (std::size_t k = 1; k < cell.states.size(); ++k) {
    State& state = cell.states[k];
    if (!is_affine(state.rate, state.leaf)) continue;
    const Relaxation terms(state);
    constexpr unsigned allowed = Reads::potential | Reads::constants;
    if (!terms.opening.reads_only(allowed) || !terms.speed.reads_only(allowed) || !terms.decays_at(samples))
      continue;
    state.opening = terms.opening;
    state.speed = terms.speed;
    state.is_gate = is_fraction(cell, state) && terms.tends_to_a_fraction_at(samples);
  }
}

/// Whether a state and another feed each other, as a buffer and its ion do. If only one of them took an
/// exponential step, their total would drift.
inline bool exchanges_mass(const Jacobian& jacobian, std::size_t k, const Inputs& at) {
  for (std::size_t other = 1; other < jacobian.table.size(); ++other) {
    const Expr in = jacobian.table[k][other], out = jacobian.table[other][k];
    if (other != k && in && out && evaluate(in, at) > 0 && evaluate(out, at) > 0) return true;
  }
  return false;
}

/// Whether a state is a gate that concentrations drive, and stays in [0, 1] even if they are far off.
inline bool is_ligand_gate(const Cell& cell, const Jacobian& jacobian, std::size_t k,
                           std::vector<Inputs> samples) {
  const State& state = cell.states[k];
  if (state.speed || !is_fraction(cell, state) || !is_affine(state.rate, state.leaf)) return false;
  for (const std::size_t other : states_read_by(state.rate)) {
    if (other != k && other != 0 && is_fraction(cell, cell.states[other])) return false;
  }
  if (exchanges_mass(jacobian, k, samples[0])) return false;
  for (const double factor : {1e-3, 0.1, 10.0, 1e3}) {
    Inputs& scaled = samples.emplace_back(cell.start());
    for (std::size_t other = 1; other < scaled.states.size(); ++other) scaled.states[other] *= factor;
  }
  const Relaxation terms(state);
  return terms.decays_at(samples) && terms.tends_to_a_fraction_at(samples);
}

}  // namespace excita::cellml::detail
