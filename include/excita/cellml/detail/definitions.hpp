#pragma once

#include <algorithm>
#include <string>
#include <vector>

#include "excita/cellml/detail/mathml.hpp"
#include "excita/cellml/detail/network.hpp"

// Which equation and which initial value belong to each group of connected variables.
namespace excita::cellml::detail {

/// The declarations that a <ci> or a derivative names.
struct Reference {
  std::size_t to = none, by = none;
};

inline bool is_reference(Element element) {
  return tag_of(element) == "ci" || is_application_of(element, "diff");
}

inline std::size_t declaration_in(const Component& component, Element ci) {
  if (tag_of(ci) != "ci")
    component.file->fail(ci, "a derivative must be of a variable, and by one. Use <ci> here.");
  const auto found = component.declarations.find(trimmed(ci.child_value()));
  if (found == component.declarations.end()) {
    component.file->fail(ci, "\"", component.name, "\" has no variable \"", trimmed(ci.child_value()),
                         "\". Declare it, or correct the name.");
  }
  return found->second;
}

inline Reference reference_in(const Component& component, Element element) {
  if (tag_of(element) == "ci") return {declaration_in(component, element)};
  std::vector<Element> bound, operands;
  for (const Element part : elements_in(element)) {
    const std::vector<Element> inner =
        tag_of(part) == "bvar" ? elements_in(part) : std::vector<Element>{part};
    for (const Element piece : inner) {
      if (tag_of(piece) != "degree") {
        (tag_of(part) == "bvar" ? bound : operands).push_back(piece);
      } else if (elements_in(piece).size() != 1 || parsed_number(elements_in(piece)[0].child_value()) != 1) {
        component.file->fail(piece,
                             "only first derivatives can be translated. Add a state for each lower one.");
      }
    }
  }
  if (bound.size() != 1 || operands.size() != 2)
    component.file->fail(element, "this derivative is incomplete. Give <diff> one <bvar> and one variable.");
  return {declaration_in(component, operands[1]), declaration_in(component, bound[0])};
}

/// Its numbers are positions among the declarations.
struct Definition {
  std::size_t owner = none;        ///< Has the equation, or else the initial value.
  std::size_t initialised = none;  ///< Has the initial value.
  std::size_t by = none;           ///< The time in a state's equation.
  Element formula{};

  bool is_state() const { return by != none; }
};

class Definitions {
 public:
  explicit Definitions(Network& network) : network_(network) {
    for (std::size_t d = 0; d < network.declarations.size(); ++d) {
      const std::size_t first = network.connected.find(d);
      variable_of.push_back(first == d ? all.size() : variable_of[first]);
      if (first == d) all.push_back({.owner = d});
      if (!trimmed(network.declarations[d].element.attribute("initial_value").value()).empty())
        add_initial_value(d);
    }
    for (const Component& component : network.components) {
      for (const Element math : elements_in(component.element)) {
        if (tag_of(math) != "math") continue;
        for (const Element equation : elements_in(math)) add_equation(component, content_of(equation));
      }
    }
    for (const Definition& definition : all) check(definition);
    sort_by_owner();
  }

  std::vector<Definition> all;           ///< In the order of the file.
  std::vector<std::size_t> variable_of;  ///< For each declaration, its position in `all`.
  std::size_t time = none;

 private:
  [[noreturn]] void fail(std::size_t d, std::string_view problem) const {
    const Declaration& declaration = network_.declarations[d];
    declaration.component->file->fail(declaration.element, declaration.full_name(), problem);
  }

  void add_initial_value(std::size_t d) {
    Definition& definition = all[variable_of[d]];
    if (definition.initialised != none) {
      fail(d, text(" has an initial value, and so has ",
                   network_.declarations[definition.initialised].full_name(),
                   ", to which it is connected. Remove one."));
    }
    definition.owner = definition.initialised = d;
  }

  void add_equation(const Component& component, Element equation) {
    const SourceFile& file = *component.file;
    const std::vector<Element> parts = elements_in(equation);
    if (!is_application_of(equation, "eq") || parts.size() != 3)
      file.fail(equation, "this is not an equation. Write it as <apply>, <eq/> and two sides.");
    Element left = content_of(parts[1]), right = content_of(parts[2]);
    if (!is_open(component, left) && is_open(component, right)) std::swap(left, right);
    if (!is_reference(left)) {
      file.fail(equation, "this equation is implicit, as no side is one unknown variable or derivative. ",
                "Solve it for the variable that it defines.");
    }
    const Reference defined = reference_in(component, left);
    Definition& definition = all[variable_of[defined.to]];
    if (definition.formula) {
      file.fail(equation, network_.declarations[defined.to].full_name(), " already has an equation in ",
                network_.declarations[definition.owner].component->file->place(definition.formula),
                ". Remove one.");
    }
    definition = {defined.to, definition.initialised, defined.by, right};
    if (defined.by != none) set_time(defined.by);
  }

  /// Whether a side of an equation is something that this component has yet to define.
  bool is_open(const Component& component, Element side) const {
    if (!is_reference(side)) return false;
    const Reference reference = reference_in(component, side);
    const Definition& definition = all[variable_of[reference.to]];
    const Element element = network_.declarations[reference.to].element;
    const bool is_input = prefixed_attribute(element, "public_interface") == "in" ||
                          prefixed_attribute(element, "private_interface") == "in";
    return !is_input && !definition.formula && (reference.by != none || definition.initialised == none);
  }

  void set_time(std::size_t d) {
    const Unit& unit = network_.declarations[d].unit;
    if (!unit.exponents.empty() && !unit.has_dimension_of(millisecond()))
      fail(d, " is no time, but a derivative is taken by it. Correct its units.");
    if (time != none && time != variable_of[d]) {
      fail(d, text(" is a second time beside ", network_.declarations[all[time].owner].full_name(),
                   ". Connect the two."));
    }
    time = variable_of[d];
  }

  void check(const Definition& definition) const {
    if (time != none && &definition == &all[time] && definition.formula)
      fail(definition.owner, " is the time, but has an equation. Remove that.");
    if (definition.is_state() && definition.initialised == none)
      fail(definition.owner, " has a differential equation, but no initial value. Give it one.");
    if (!definition.is_state() && definition.formula && definition.initialised != none)
      fail(definition.initialised, " has both an initial value and an algebraic equation. Remove one.");
  }

  /// A variable counts as standing where it is defined, not where it is first read.
  void sort_by_owner() {
    std::vector<Definition> sorted;
    std::vector<std::size_t> positions(all.size());
    for (std::size_t d = 0; d < variable_of.size(); ++d) {
      if (all[variable_of[d]].owner != d) continue;
      positions[variable_of[d]] = sorted.size();
      sorted.push_back(all[variable_of[d]]);
    }
    for (std::size_t& variable : variable_of) variable = positions[variable];
    if (time != none) time = positions[time];
    all = sorted;
  }

  const Network& network_;
};

}  // namespace excita::cellml::detail
