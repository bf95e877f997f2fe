#pragma once

#include <algorithm>
#include <string>
#include <utility>
#include <vector>

#include "excita/cellml/detail/pacing.hpp"

// The currents and fluxes that can be read as fields, and the parameters that scale them.
namespace excita::cellml::detail {

/// A current, whole or per capacitance or area, or an amount per time, whole or per volume or area.
inline bool is_unit_of_flow(const Unit& unit) {
  static constexpr std::array<std::array<int, 7>, 6> flows{
      {{0, 0, 0, 1}, {1, 2, -4, -1}, {0, -2, 0, 1}, {0, 0, -1, 0, 1}, {0, -3, -1, 0, 1}, {0, -2, -1, 0, 1}}};
  return std::any_of(flows.begin(), flows.end(),
                     [&](const auto& flow) { return unit.has_dimension_of(si_unit(flow)); });
}

/// Where a file has left out the units or got them wrong, the name and the place in the equations decide.
inline void list_outputs(Cell& cell, std::size_t potential) {
  for (std::size_t v = 0; v < cell.variables.size(); ++v) {
    const Variable& variable = cell.variables[v];
    if (!variable.value.reads(Reads::state) || variable.value[0].is(Op::state)) continue;
    const bool is_flow =
        is_unit_of_flow(variable.unit) ||
        (variable.unit.exponents.empty() && variable.name.starts_with('J')) ||
        (lower_case(variable.name).starts_with('i') && adds_to(cell.states[potential].rate, variable.value));
    if (is_flow) cell.outputs.push_back({v, variable.value});
  }
}

/// How the formulas depend on one parameter.
class Proportions {
 public:
  Proportions(const Cell& cell, const Exprs& nodes, const ByNode<int>& is_output, Expr parameter)
      : degrees_(*cell.graph) {
    ByNode<int> leaks(*cell.graph);
    degrees_[parameter] = leaks[parameter] = 1;
    for (const Expr e : nodes) {
      if (e.is_leaf()) continue;
      bool is_reached = false;
      for (const Expr operand : e) {
        is_reached = is_reached || degrees_[operand] != 0;
        leaks[e] |= leaks[operand];
      }
      if (is_reached) degrees_[e] = degree_of(e);
      if (is_output[e] != 0 && is_proportional(e)) leaks[e] = 0;
    }
    for (const Expr root : cell.rates_and_outputs()) acts_elsewhere_ = acts_elsewhere_ || leaks[root] != 0;
  }

  bool is_proportional(Expr e) const { return degrees_[e] == 1; }

  /// Whether it changes more than the outputs that are proportional to it, as a capacitance does.
  bool acts_elsewhere() const { return acts_elsewhere_; }

 private:
  static constexpr int irregular = 2;

  int degree_of(Expr e) const {
    const auto alike = [&](Expr a, Expr b) {
      if (a.is_number(0) || b.is_number(0)) return degrees_[a] + degrees_[b];
      return degrees_[a] == degrees_[b] ? degrees_[a] : irregular;
    };
    switch (e->op) {
      case Op::negate: return degrees_[e[0]];
      case Op::add:
      case Op::subtract: return alike(e[0], e[1]);
      case Op::multiply: return std::min(degrees_[e[0]] + degrees_[e[1]], irregular);
      case Op::divide: return degrees_[e[1]] == 0 ? degrees_[e[0]] : irregular;
      case Op::select: return degrees_[e[0]] == 0 ? alike(e[1], e[2]) : irregular;
      default: return irregular;
    }
  }

  ByNode<int> degrees_;
  bool acts_elsewhere_ = false;
};

inline bool is_named_like_a_conductance(const Variable& variable) {
  const std::string name = lower_case(variable.name);
  return name.starts_with('g') || name.starts_with('p') || name.find("max") != std::string::npos ||
         name.find("bar") != std::string::npos;
}

/// Of the parameters to which an output is proportional, its scale is one that changes the fewest others.
inline void find_scales(Cell& cell) {
  const Exprs nodes = nodes_of(cell.rates_and_outputs());
  ByNode<int> is_output(*cell.graph);
  for (const Output& output : cell.outputs) {
    is_output[output.value] = 1;
    if (output.value.is(Op::negate)) is_output[output.value[0]] = 1;  // sums see through the sign
  }
  std::vector<std::pair<int, bool>> costs(cell.outputs.size());
  for (const Expr parameter : nodes) {
    if (!parameter.is(Op::parameter)) continue;
    const Proportions proportions(cell, nodes, is_output, parameter);
    if (proportions.acts_elsewhere()) continue;
    std::pair cost{0,
                   !is_named_like_a_conductance(cell.variables[cell.constants[parameter->index].variable])};
    for (const Output& output : cell.outputs) cost.first += proportions.is_proportional(output.value) ? 1 : 0;
    for (std::size_t k = 0; k < costs.size(); ++k) {
      Output& output = cell.outputs[k];
      if (!proportions.is_proportional(output.value) || (output.scale != none && costs[k] <= cost)) continue;
      output.scale = parameter->index;
      costs[k] = cost;
    }
  }
}

}  // namespace excita::cellml::detail
