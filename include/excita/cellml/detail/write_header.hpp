#pragma once

#include <map>
#include <string>

#include "excita/cellml/detail/write_functions.hpp"

// The generated header: its comment, its lists and its parameters.
namespace excita::cellml::detail {

inline std::string write_comment(const std::string& words, std::string_view indent = "") {
  const std::string start = text(indent, "/// ");
  return wrapped(start + as_comment(words), start);
}

/// Nothing for an empty list.
inline std::string write_list(std::string_view type, std::string_view name, const Words& entries) {
  if (entries.empty()) return "";
  const bool has_structs = entries[0].starts_with('{');
  std::string code = text("  static constexpr std::array<", type, ", ", entries.size(), "> ", name,
                          has_structs ? "{{" : "{");
  std::string line = "     ";
  for (const std::string& entry : entries) {
    if (line.size() + entry.size() > 106 && line.size() > 5) code += "\n" + std::exchange(line, "     ");
    line += text(" ", entry, &entry == &entries.back() ? "" : ",");
  }
  return text(code, "\n", line, has_structs ? "}};\n" : "};\n");
}

inline std::string write_fields(const Cell& cell, const Names& names) {
  Words fields, variables, gates, voltage_gates, chains, slopes;
  for (std::size_t k = 0; k < cell.states.size(); ++k) {
    fields.push_back(as_literal(names.of_field(k)));
    variables.push_back(as_literal(cell.variable_of(cell.states[k]).full_name()));
    if (cell.states[k].is_gate) gates.push_back(fields[k]);
    if (cell.states[k].speed) voltage_gates.push_back(fields[k]);
  }
  for (const Chain& chain : cell.chains) {
    std::string members;
    for (const std::size_t k : chain.states) members += (members.empty() ? "" : " ") + names.of_field(k);
    chains.push_back(text("{\"", members, "\", ", chain.is_complete ? "true" : "false", "}"));
  }
  for (const Slope& slope : cell.slopes)
    slopes.push_back(text("{", fields[slope.of], ", ", fields[slope.by], "}"));
  return text(
      write_list("std::string_view", "fields", fields),
      write_comment("What the file calls each field, as component.variable.", "  "),
      write_list("std::string_view", "variables", variables), write_list("std::string_view", "gates", gates),
      write_list("std::string_view", "voltage_gates", voltage_gates),
      write_list("excita::MarkovChain", "chains", chains), write_list("excita::RateSlope", "slopes", slopes));
}

inline std::string write_outputs(const Cell& cell, const Names& names) {
  Words outputs;
  std::map<std::string, Words> by_units;
  for (const Output& output : cell.outputs) {
    const bool has_scale = output.scale != none && !names.of_parameter(output.scale).empty();
    outputs.push_back(text("{", as_literal(names.of(output.variable)),
                           has_scale ? ", " + as_literal(names.of_parameter(output.scale)) : "", "}"));
    by_units[cell.variables[output.variable].units].push_back(names.of(output.variable));
  }
  std::string code;
  for (const auto& [units, members] : by_units)
    code += write_comment(text("In ", units, ": ", listed(members), "."), "  ");
  return code + write_list("excita::CellOutput", "outputs", outputs);
}

inline std::string write_parameters(const Cell& cell, const Names& names) {
  std::string code, component;
  Words entries;
  for (const Constant* constant : names.parameters) {
    const Variable& variable = cell.variables[constant->variable];
    const std::string& name = names.of(constant->variable);
    if (std::exchange(component, variable.component) != variable.component)
      code += text("\n  // ", as_comment(component), "\n");
    code += text("  double ", name, " = ", as_digits(constant->value), ";  ///< ", as_comment(variable.units),
                 "\n");
    entries.push_back(text("{\"", name, "\", &Self::", name,
                           constant->choices > 0 ? text(", ", constant->choices) : "", "}"));
  }
  if (entries.empty()) return "";
  return text(code, "\n", write_list("excita::Parameter<Self>", "parameters", entries),
              "\n  void check() const {\n", "    for (const auto& parameter : parameters) {\n",
              "      if (this->*parameter.member != Self{}.*parameter.member)\n",
              "        excita::require_finite(parameter.name, this->*parameter.member);\n    }\n  }\n");
}

inline std::string write_start(const Cell& cell, const Names& names) {
  const std::string type = text("  static std::array<double, ", cell.states.size(), "> ");
  std::string code =
      text("\n", type, "diffusivities() { return {1}; }\n", type, "rest_state() {\n    return {\n");
  for (std::size_t k = 0; k < cell.states.size(); ++k) {
    const State& state = cell.states[k];
    code += text("        ", as_digits(state.initial), ",  // ", names.of_field(k), ", ",
                 k == 0 ? "mV" : as_comment(cell.variable_of(state).units), "\n");
  }
  return code + "    };\n  }\n";
}

inline std::string write_header(Cell& cell, const std::string& type) {
  const Names names(cell, type);
  std::string code =
      text("// Written by excita-cellml from ", as_comment(cell.files[0].filename().string()),
           ". Changes here are lost when it runs again.\n#pragma once\n\n",
           "#include <array>\n#include <cmath>\n#include <excita/model/ionic_cell.hpp>\n",
           "#include <excita/model/powers.hpp>\n#include <limits>\n#include <string_view>\n\n");
  code += write_comment(text("The CellML model \"", cell.name,
                             "\", with the time in ms and the potential V in mV. ",
                             "Everything else is in the units of the file."));
  if (!cell.stimuli.empty())
    code += write_comment("The file's own stimulus is taken out: " + listed(cell.stimuli) + ".");
  for (const std::string& warning : cell.warnings) code += write_comment(warning);
  for (const std::string& note : cell.notes) code += write_comment(note);
  return text(code, "struct ", type, " {\n  using Self = ", type, ";\n\n", write_fields(cell, names),
              write_outputs(cell, names), write_parameters(cell, names), write_start(cell, names),
              write_stimulus_shares(cell, names), write_rate(cell), write_gating(cell, names),
              write_terms(cell, names, false), write_terms(cell, names, true), write_equations(cell, names),
              "};\n\nstatic_assert(excita::IonicCell<", type, ">);\n");
}

}  // namespace excita::cellml::detail
