#pragma once

#include <algorithm>
#include <filesystem>

#include "excita/cellml/detail/bridges.hpp"
#include "excita/cellml/detail/equations.hpp"
#include "excita/cellml/detail/outputs.hpp"
#include "excita/cellml/detail/protocols.hpp"
#include "excita/cellml/detail/stiffness.hpp"
#include "excita/cellml/detail/tables.hpp"
#include "excita/cellml/options.hpp"

// The passes from a file to a cell that is ready to be written, in their order.
namespace excita::cellml::detail {

/// A variable without a value is a mistake only if a rate needs it.
inline void require_values(Cell& cell) {
  const auto first_missing = [&](const Exprs& roots) -> const Variable* {
    for (const Expr e : nodes_of(roots)) {
      if (e.is(Op::parameter) && !cell.constants[e->index].is_given)
        return &cell.variables[cell.constants[e->index].variable];
    }
    return nullptr;
  };
  if (const Variable* missing = first_missing(cell.rates())) {
    throw FileError(missing->place, ": ", missing->full_name(),
                    " has no value. Give it an initial value or an ",
                    "equation, or connect it to a variable that has one.");
  }
  std::erase_if(cell.outputs, [&](const Output& output) { return first_missing({output.value}) != nullptr; });
}

/// Drops the outputs that only served the pacing, or that read a time which the rates do not pass on.
inline void drop_idle_outputs(Cell& cell) {
  if (cell.reads_time()) return;
  std::erase_if(cell.outputs, [](const Output& output) { return output.value.reads(Reads::time); });
}

inline void require_finite_start(const Cell& cell) {
  Tape tape(cell.rates());
  tape.run(cell.start());
  for (const State& state : cell.states) {
    if (is_finite(tape[state.rate])) continue;
    const Variable& variable = cell.variable_of(state);
    throw FileError(variable.place, ": the rate of ", variable.full_name(), " is ", tape[state.rate],
                    " at the start. Check its equation, and the values that it reads.");
  }
}

/// The equations in ms and mV, without the file's pacing and without singularities.
inline Cell read_cell(const std::filesystem::path& file, const Options& options) {
  Cell cell = EquationReader(file).read();
  const Potential potential = find_potential(cell, options.potential);
  list_outputs(cell, potential.state);
  remove_pacing(cell, potential.state, options.stimulus);
  require_values(cell);
  put_potential_first(cell, potential);
  turn_names_into_labels(cell);
  for (Variable& variable : cell.variables) variable.value = {};
  drop_idle_protocols(cell);
  drop_idle_outputs(cell);
  if (cell.reads_time() && options.stimulus != "none") {
    cell.warnings.emplace_back(
        "The rates depend on the time. If that is the file's pacing, name its current with --stimulus, or "
        "with STIMULUS in CMake.");
  }
  remove_guards(cell);
  cancel_singularities(cell);
  bridge_singularities(cell);
  require_finite_start(cell);
  return cell;
}

inline Cell prepared_cell(const std::filesystem::path& file, const Options& options) {
  Cell cell = read_cell(file, options);
  find_scales(cell);
  Exprs scales;
  for (const Output& output : cell.outputs) {
    if (output.scale != none) scales.push_back(cell.constants[output.scale].leaf);
  }
  cell.graph->mark_as_scales(scales);
  plan_steps(cell);
  choose_driving_force(cell);
  arrange(cell);
  find_choices(cell);
  cell.voltage_terms = terms_to_tabulate(cell, Part::of_potential);
  cell.driving_force_terms = terms_to_tabulate(cell, Part::of_drive);
  return cell;
}

}  // namespace excita::cellml::detail
