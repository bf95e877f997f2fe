#pragma once

#include <algorithm>
#include <cmath>
#include <numeric>
#include <vector>

#include "excita/cellml/detail/calculus.hpp"
#include "excita/cellml/detail/cell.hpp"

// One rough action potential, to learn which states and which slopes the cell meets.
namespace excita::cellml::detail {

/// The derivatives of the rates by the states, but for those that are always zero.
struct Jacobian {
  std::vector<Slope> entries;
  std::vector<Exprs> table;  ///< By rate and state. A zero is empty.

  explicit Jacobian(const Cell& cell) : table(cell.states.size(), Exprs(cell.states.size())) {
    const Exprs nodes = nodes_of(cell.rates());
    for (std::size_t by = 0; by < table.size(); ++by) {
      const ByNode<Expr> slopes = derivatives(nodes, cell.states[by].leaf);
      for (std::size_t of = 0; of < table.size(); ++of) {
        const Expr value = slopes[cell.states[of].rate];
        if (!value.is_number(0)) entries.push_back({of, by, table[of][by] = value});
      }
    }
  }

  /// Evaluates the rates too.
  Tape tape(const Cell& cell) const {
    Exprs roots = cell.rates();
    for (const Slope& entry : entries) roots.push_back(entry.value);
    return Tape(roots);
  }
};

/// Linearly implicit Euler steps, each of which changes the state only a little.
class RoughBeat {
 public:
  RoughBeat(const Cell& cell, const Jacobian& jacobian)
      : cell_(cell),
        jacobian_(jacobian),
        size_(cell.states.size()),
        tape_(jacobian.tape(cell)),
        places_(size_) {
    // To eliminate the states with few neighbours first keeps the matrix sparse.
    Indices order(size_), neighbours(size_);
    for (const Slope& entry : jacobian.entries) {
      ++neighbours[entry.of];
      ++neighbours[entry.by];
    }
    std::iota(order.begin(), order.end(), 0);
    std::stable_sort(order.begin(), order.end(),
                     [&](auto a, auto b) { return neighbours[a] < neighbours[b]; });
    for (std::size_t k = 0; k < size_; ++k) places_[order[k]] = k;
  }

  /// The start, and then each step after a jump of the potential to about -10 mV.
  std::vector<Inputs> run() {
    constexpr double duration = 500, shortest = 1e-7, longest = 10;
    constexpr std::size_t most_steps = 1500;
    std::vector<Inputs> visited{cell_.start(), cell_.start().at_potential(-9.73)};
    for (double dt = 1e-3; visited.back().time < duration && visited.size() < most_steps;) {
      Inputs next = visited.back();
      tape_.run(next);
      std::vector<double> change = step(dt);
      while (!(size_of(change, next) <= 1) && dt > shortest) change = step(dt = std::max(dt / 3, shortest));
      const double size = size_of(change, next);
      if (!is_finite(size)) break;
      for (std::size_t k = 0; k < size_; ++k) next.states[k] += change[places_[k]];
      next.time += dt;
      visited.push_back(next);
      dt = std::clamp(dt * 0.7 / std::max(size, 0.35), shortest, longest);
    }
    return visited;
  }

 private:
  /// A change of 2 mV counts as 1, and so does one by a third in a concentration or by 0.1 in a gate.
  /// A fall below zero counts a hundredfold.
  double size_of(const std::vector<double>& change, const Inputs& from) const {
    double size = std::abs(change[places_[0]]) / 2;
    for (std::size_t k = 1; k < size_; ++k) {
      if (!is_finite(change[places_[k]])) return change[places_[k]] * change[places_[k]];
      const State& state = cell_.states[k];
      const double allowed =
          std::abs(from.states[k]) / 3 + (cell_.is_concentration(state) ? state.initial / 10 : 0.1);
      size = std::max(size, std::abs(change[places_[k]]) / allowed);
      if (from.states[k] > 0) size = std::max(size, -100 * (from.states[k] + change[places_[k]]) / allowed);
    }
    return size;
  }

  /// Solves (1 / dt - J) change = rate by Gauss's elimination. The last column is the right side.
  std::vector<double> step(double dt) const {
    const std::size_t width = size_ + 1;
    std::vector<double> matrix(size_ * width), change(size_);
    double* const a = matrix.data();
    for (std::size_t k = 0; k < size_; ++k) {
      a[places_[k] * width + places_[k]] = 1 / dt;
      a[places_[k] * width + size_] = tape_[cell_.states[k].rate];
    }
    for (const Slope& entry : jacobian_.entries) {
      if (is_finite(tape_[entry.value]))
        a[places_[entry.of] * width + places_[entry.by]] -= tape_[entry.value];
    }
    for (std::size_t k = 0; k < size_; ++k) {
      for (std::size_t row = k + 1; row < size_; ++row) {
        if (a[row * width + k] == 0) continue;
        const double factor = a[row * width + k] / a[k * width + k];
        for (std::size_t column = k + 1; column < width; ++column)
          a[row * width + column] -= factor * a[k * width + column];
      }
    }
    for (std::size_t k = size_; k-- > 0;) {
      change[k] = a[k * width + size_] / a[k * width + k];
      for (std::size_t row = 0; row < k; ++row) a[row * width + size_] -= a[row * width + k] * change[k];
    }
    return change;
  }

  const Cell& cell_;
  const Jacobian& jacobian_;
  std::size_t size_;
  Tape tape_;
  Indices places_;
};

/// Some twenty of the states visited, each also at the ends of the range of potentials that tissue reaches.
inline std::vector<Inputs> spread_samples(const std::vector<Inputs>& visited) {
  std::vector<Inputs> samples;
  for (std::size_t k = 0; k < visited.size(); k += visited.size() / 20 + 1)
    samples.insert(samples.end(),
                   {visited[k], visited[k].at_potential(-100.3), visited[k].at_potential(60.3)});
  return samples;
}

}  // namespace excita::cellml::detail
