#pragma once

#include <algorithm>
#include <string>
#include <vector>

#include "excita/cellml/detail/function_body.hpp"

// The member functions of the generated struct.
namespace excita::cellml::detail {

using Words = std::vector<std::string>;

inline constexpr std::string_view template_line =
    "\n  template <class Real, excita::LocalParameters Local>\n";

inline std::string maybe_unused(bool is_used) { return is_used ? "" : "[[maybe_unused]] "; }

inline std::string write_stimulus_shares(const Cell& cell, const Names& names) {
  Exprs shares;
  for (const State& state : cell.states) {
    if (state.share && !state.share.is_number(0)) shares.push_back(state.share);
  }
  if (shares.empty()) return "";
  FunctionBody body(cell, names, shares, {}, "double");
  const std::string type = text("std::array<double, ", cell.states.size(), ">");
  body.add(type + " shares{};");
  for (std::size_t k = 0; k < cell.states.size(); ++k) {
    if (contains(shares, cell.states[k].share))
      body.add(text("shares[", k, "] = ", body.value(cell.states[k].share), ";"));
  }
  return text("\n  /// What a stimulus of 1 mV/ms adds to the rates of the other fields.\n  ", type,
              " stimulus_shares() const {\n", body.statements(), "    return shares;\n  }\n");
}

inline std::string write_rate(const Cell& cell) {
  const std::string state = text("std::array<Real, ", cell.states.size(), ">");
  const bool has_site = cell.reads_time();
  return "\n  template <class Real, excita::LocalParameters Local = excita::OwnParameters>\n" +
         wrapped(text("  ", state, " rate(const ", state, "& state, ",
                      has_site ? "const excita::Site<Real>& site, " : "", "const Local& local = {}) const {"),
                 "      ") +
         text("    return excita::rates_of(*this, state, local", has_site ? ", site.time" : "", ");\n  }\n");
}

/// A function of one argument that returns an array.
inline std::string write_table(const FunctionBody& body, const std::string& result, std::string_view name,
                               const std::string& argument, bool reads_argument) {
  const std::string head =
      text("  ", result, " ", name, "(", maybe_unused(reads_argument), "const Real& ", argument, ", ",
           maybe_unused(body.reads(Op::parameter)), "const Local& local) const {");
  return text(template_line, wrapped(head, "      "), body.statements(), "  }\n");
}

inline std::string write_gating(const Cell& cell, const Names& names) {
  Exprs terms;
  for (const State& state : cell.states) {
    if (state.speed) terms.insert(terms.end(), {state.opening, state.speed});
  }
  if (terms.empty()) return "";
  FunctionBody body(cell, names, terms, {});
  Words gates;
  for (std::size_t k = 0; k < cell.states.size(); ++k) {
    if (!cell.states[k].speed) continue;
    const std::string speed = body.named_value(cell.states[k].speed, names.of_field(k) + "_speed");
    const std::string opening = body.named_value(cell.states[k].opening, names.of_field(k) + "_opening");
    gates.push_back(text("{", opening, ", ", speed, "}"));
  }
  body.add("return {{" + listed(gates) + "}};");
  return write_table(body, text("std::array<excita::Gating<Real>, ", gates.size(), ">"), "gating", "V",
                     body.reads(Op::potential));
}

inline std::string write_terms(const Cell& cell, const Names& names, bool of_drive) {
  const Exprs& terms = of_drive ? cell.driving_force_terms : cell.voltage_terms;
  if (terms.empty()) return "";
  FunctionBody body(cell, names, terms, of_drive ? Exprs{cell.drive} : Exprs{});
  if (of_drive) body.declare_drive();
  Words values;
  for (const Expr term : terms)
    values.push_back(body.named_value(term, text(of_drive ? "of_drive_" : "of_V_", values.size() + 1)));
  body.add("return {" + listed(values) + "};");
  return write_table(body, text("std::array<Real, ", terms.size(), ">"),
                     of_drive ? "driving_force_terms" : "voltage_terms", of_drive ? "drive" : "V", true);
}

inline void bind_terms(FunctionBody& body, const Exprs& terms, std::string_view stem,
                       const std::string& source) {
  if (terms.empty()) return;
  Words bound;
  for (const Expr term : terms) bound.push_back(body.declare(term, text(stem, bound.size() + 1)));
  body.add(text("const auto [", listed(bound), "] = local.", source, ";"));
}

inline std::string write_equations(const Cell& cell, const Names& names) {
  Exprs results = cell.stepped_formulas(), given = cell.voltage_terms;
  for (const Output& output : cell.outputs) results.push_back(output.value);
  given.insert(given.end(), cell.driving_force_terms.begin(), cell.driving_force_terms.end());
  Exprs needed = results;
  if (!cell.driving_force_terms.empty()) needed.push_back(cell.drive);
  FunctionBody body(cell, names, needed, given);

  Words fields, rates, outputs, slopes;
  for (std::size_t k = 0; k < cell.states.size(); ++k) {
    if (body.uses(cell.states[k].leaf)) fields.push_back(text("&", names.of_field(k), "\t=\tstate[", k, "]"));
  }
  if (!fields.empty()) body.add("const Real " + listed(fields) + ";");
  bind_terms(body, cell.voltage_terms, "of_V_", "voltage_terms()");
  if (!cell.driving_force_terms.empty())
    bind_terms(body, cell.driving_force_terms, "of_drive_",
               "driving_force_terms(" + body.value(cell.drive) + ")");
  for (const Output& output : cell.outputs)
    outputs.push_back(body.named_value(output.value, names.of(output.variable) + "_value"));
  for (std::size_t k = 0; k < cell.states.size(); ++k) {
    if (!cell.states[k].speed)
      rates.push_back(body.named_value(cell.states[k].rate, names.of_field(k) + "_rate"));
  }
  for (const auto& [of, by, value] : cell.slopes)
    slopes.push_back(body.named_value(value, text(names.of_field(of), "_by_", names.of_field(by))));

  constexpr std::string_view indent = "                ";
  const bool reads_local = body.reads(Op::parameter) || body.reads(Op::time) || !given.empty();
  std::string code =
      text(template_line,
           wrapped(text("  excita::CellEquations<Real, Self> equations(", maybe_unused(!fields.empty()),
                        "const std::array<Real, ", cell.states.size(), ">& state, ",
                        maybe_unused(reads_local), "const Local& local) const {"),
                   "      "),
           body.statements(), wrapped("    return {.rates = {" + listed(rates) + "},", indent),
           wrapped("            .outputs = {" + listed(outputs) + "},", indent),
           wrapped("            .slopes = {" + listed(slopes) + "}};", indent), "  }\n");
  std::replace(code.begin(), code.end(), '\t', ' ');  // these kept each field on one line
  return code;
}

}  // namespace excita::cellml::detail
