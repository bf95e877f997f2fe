#pragma once

#include <algorithm>
#include <limits>
#include <map>
#include <set>
#include <string>
#include <vector>

#include "excita/cellml/detail/annotations.hpp"
#include "excita/cellml/detail/cell.hpp"
#include "excita/cellml/detail/definitions.hpp"
#include "excita/cellml/detail/imports.hpp"

namespace excita::cellml::detail {

/// Builds the formula of each variable from those that it reads, converting units on the way.
class EquationReader {
 public:
  explicit EquationReader(const std::filesystem::path& path)
      : files_(path), network_(files_.all()[0]), definitions_(network_) {}

  Cell read() && {
    const SourceFile& top = files_.all()[0];
    cell_.graph = std::make_unique<Graph>(top.path().string());
    cell_.name = top.model().attribute("name").value();
    cell_.place = top.place(top.model());
    for (const SourceFile& file : files_.all()) cell_.files.push_back(file.path());
    list_variables();
    if (cell_.states.empty() || cell_.states.size() > most_states) {
      top.fail(top.model(), "the model has ", cell_.states.size(),
               " differential equations. Give a cell with 1 to ", most_states, ".");
    }
    if (const Declaration& time = owner(definitions_.time); time.unit.exponents.empty())
      cell_.warnings.push_back("The time " + time.full_name() + " has no units, and counts as ms.");
    for (std::size_t v = 0; v < cell_.variables.size(); ++v) value(v);
    for (State& state : cell_.states) state.rate = right_side(state.variable);
    find_initial_values();
    return std::move(cell_);
  }

 private:
  static constexpr std::size_t most_states = 500;

  const Declaration& owner(std::size_t v) const { return network_.declarations[definitions_.all[v].owner]; }

  void list_variables() {
    for (std::size_t v = 0; v < definitions_.all.size(); ++v) {
      const Declaration& own = owner(v);
      cell_.variables.push_back({own.component->name,
                                 own.name,
                                 own.element.attribute("units").value(),
                                 own.component->file->place(own.element),
                                 own.unit,
                                 {},
                                 false,
                                 false,
                                 {}});
      if (!definitions_.all[v].is_state()) continue;
      State& state = cell_.states.emplace_back();
      state.variable = v;
      state.leaf = cell_.graph->leaf(Op::state, cell_.states.size() - 1);
      cell_.variables[v].value = cell_.graph->make(Op::variable, {state.leaf}, v);
    }
    right_sides_.resize(cell_.variables.size());
    for (const SourceFile& file : files_.all()) {
      const auto potentials = annotated_ids(file, "membrane_voltage");
      const auto stimuli = annotated_ids(file, "membrane_stimulus_current");
      for (std::size_t d = 0; d < network_.declarations.size(); ++d) {
        const Declaration& declaration = network_.declarations[d];
        if (declaration.component->file != &file) continue;
        Variable& variable = cell_.variables[definitions_.variable_of[d]];
        variable.full_names.push_back(declaration.full_name());
        variable.is_marked_potential |= potentials.contains(prefixed_attribute(declaration.element, "id"));
        variable.is_marked_stimulus |= stimuli.contains(prefixed_attribute(declaration.element, "id"));
      }
    }
  }

  static Expr converted(Expr x, const Unit& from, const Unit& to) {
    return conversion_factor(from, to) * x + (from.offset - to.offset) / to.factor;
  }

  /// A time without units counts as ms.
  static double milliseconds_in(const Declaration& time) {
    return time.unit.exponents.empty() ? time.unit.factor : conversion_factor(time.unit, millisecond());
  }

  /// In the units of the declaration.
  Expr declared_value(std::size_t d) {
    const std::size_t v = definitions_.variable_of[d];
    return converted(value(v), owner(v).unit, network_.declarations[d].unit);
  }

  Expr value(std::size_t v) {
    if (cell_.variables[v].value) return cell_.variables[v].value;
    const Definition& definition = definitions_.all[v];
    Expr formula;
    if (v == definitions_.time) {
      formula = 1 / milliseconds_in(owner(v)) * cell_.graph->leaf(Op::time);
    } else if (definition.formula || definition.initialised != none) {
      formula = right_side(v);
    }
    if (!formula || formula.is(Op::number)) {
      const Expr leaf = cell_.graph->leaf(Op::parameter, cell_.constants.size());
      cell_.constants.push_back({v, formula ? formula->value : 0, leaf, static_cast<bool>(formula)});
      formula = leaf;
    }
    return cell_.variables[v].value = cell_.graph->make(Op::variable, {formula}, v);
  }

  /// The variable's formula, or for a state its rate per ms.
  Expr right_side(std::size_t v) {
    if (right_sides_[v]) return right_sides_[v];
    const Definition& definition = definitions_.all[v];
    const Component& component = *owner(v).component;
    const Element place = definition.formula ? definition.formula : owner(v).element;
    if (const auto again = std::find(open_.begin(), open_.end(), v); again != open_.end()) {
      component.file->fail(
          place, "the equations of ", full_names(cell_, {again, open_.end()}),
          " need each other's results, and an implicit algebraic system cannot be translated. ",
          "Solve it for one of them, or give that one a differential equation.");
    }
    if (open_.size() > 200)
      component.file->fail(place, "more than 200 variables need each other in turn. Merge some.");
    open_.push_back(v);
    const MathReader math{*component.file, *cell_.graph, [&](Element e) { return referred(component, e); },
                          depth_};
    Expr formula = definition.formula ? math.number(definition.formula) : initial_value(v);
    if (!definition.formula && !formula.is_constant())
      component.file->fail(place, "this constant starts from a variable that changes. Give it a number.");
    if (definition.is_state()) formula = 1 / milliseconds_in(network_.declarations[definition.by]) * formula;
    open_.pop_back();
    return right_sides_[v] = formula;
  }

  Expr referred(const Component& component, Element element) {
    const Reference reference = reference_in(component, element);
    if (reference.by == none) return declared_value(reference.to);
    const std::size_t v = definitions_.variable_of[reference.to];
    if (!definitions_.all[v].is_state() || definitions_.variable_of[reference.by] != definitions_.time) {
      component.file->fail(element, "no equation gives this derivative of ", owner(v).full_name(),
                           ". Add one, or write the derivative out.");
    }
    return conversion_factor(owner(v).unit, network_.declarations[reference.to].unit) *
           milliseconds_in(network_.declarations[reference.by]) * right_side(v);
  }

  Expr initial_value(std::size_t v) {
    const Declaration& giver = network_.declarations[definitions_.all[v].initialised];
    const std::string_view words = trimmed(giver.element.attribute("initial_value").value());
    if (const std::optional<double> given = parsed_number(words))
      return converted(cell_.graph->number(*given), giver.unit, owner(v).unit);
    const auto named = giver.component->declarations.find(words);
    if (named == giver.component->declarations.end()) {
      giver.component->file->fail(
          giver.element, "the initial value \"", words,
          "\" is neither a finite number nor a variable of this component. Correct it.");
    }
    const Unit& unit = network_.declarations[named->second].unit;
    return converted(declared_value(named->second), unit.has_dimension_of(giver.unit) ? unit : giver.unit,
                     owner(v).unit);
  }

  /// One state may start from another, so each round settles at least one more.
  void find_initial_values() {
    Exprs starts;
    for (const State& state : cell_.states) starts.push_back(initial_value(state.variable));
    Inputs inputs = cell_.start();
    constexpr double unknown = std::numeric_limits<double>::quiet_NaN();
    for (const Constant& constant : cell_.constants) {
      if (!constant.is_given) inputs.parameters[constant.leaf->index] = unknown;
    }
    inputs.states.assign(starts.size(), unknown);
    Tape tape(starts);
    for (std::size_t round = 0; round < starts.size(); ++round) {
      tape.run(inputs);
      for (std::size_t k = 0; k < starts.size(); ++k)
        inputs.states[k] = cell_.states[k].initial = tape[starts[k]];
    }
    for (const State& state : cell_.states) {
      if (is_finite(state.initial)) continue;
      const Variable& variable = cell_.variable_of(state);
      throw FileError(variable.place, ": ", variable.full_name(), " starts at ", state.initial,
                      ". Give it a number.");
    }
  }

  SourceFiles files_;
  Network network_;
  Definitions definitions_;
  Cell cell_;
  Exprs right_sides_;
  Indices open_;
  int depth_ = 0;
};

}  // namespace excita::cellml::detail
