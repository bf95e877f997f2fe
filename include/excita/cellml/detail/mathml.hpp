#pragma once

#include <functional>
#include <limits>
#include <numbers>
#include <string>
#include <utility>
#include <vector>

#include "excita/cellml/detail/mathml_functions.hpp"
#include "excita/cellml/detail/source_file.hpp"

namespace excita::cellml::detail {

/// An element without the <semantics> that may wrap it.
inline Element content_of(Element element) {
  while (tag_of(element) == "semantics" && !elements_in(element).empty()) element = elements_in(element)[0];
  return element;
}

inline bool is_application_of(Element element, std::string_view name) {
  const std::vector<Element> parts = elements_in(element);
  return tag_of(element) == "apply" && !parts.empty() && tag_of(parts[0]) == name;
}

/// Turns the MathML of one component into formulas.
struct MathReader {
  const SourceFile& file;
  Graph& graph;
  std::function<Expr(Element)> reference;  ///< The value of a <ci> or of a derivative.
  int& depth;                              ///< Counts on through the variables that a formula reads.

  Expr number(Element element) const { return as_number(read(element)); }

 private:
  static constexpr int deepest = 400;

  Expr read(Element element) const {
    if (++depth > deepest) file.fail(element, "formulas nest more than ", deepest, " deep. Simplify them.");
    const Expr value = read_content(content_of(element));
    --depth;
    return value;
  }

  Expr read_content(Element element) const {
    const std::string_view tag = tag_of(element);
    if (tag == "ci" || is_application_of(element, "diff")) return reference(element);
    if (tag == "apply") return application(element);
    if (tag == "piecewise") return piecewise(element);
    if (tag == "cn") return graph.number(literal(element));
    if (tag == "pi") return graph.number(std::numbers::pi);
    if (tag == "exponentiale") return graph.number(std::numbers::e);
    if (tag == "true" || tag == "false") return graph.number(tag == "true" ? 1 : 0);
    if (tag == "infinity") return graph.number(std::numeric_limits<double>::infinity());
    if (tag == "notanumber") return undefined();
    file.fail(element, "<", tag, "> is not a value in CellML's subset of MathML. Correct or rewrite it.");
  }

  Expr undefined() const { return graph.number(std::numeric_limits<double>::quiet_NaN()); }

  double literal(Element element) const {
    std::vector<std::string> parts(1);
    for (const Element child : element.children()) {
      if (child.type() == pugi::node_element) parts.emplace_back(tag_of(child) == "sep" ? "" : "<>");
      parts.back() += child.value();
    }
    const std::string_view type = element.attribute("type").as_string("real");
    std::optional<double> value;
    if (parts.size() == 1 && (type == "real" || type == "integer" || type == "double")) {
      value = parsed_number(parts[0]);
    } else if (parts.size() == 2 && type == "e-notation") {
      value = parsed_number(text(trimmed(parts[0]), "e", trimmed(parts[1])));
    } else if (parts.size() == 2 && type == "rational" && parsed_number(parts[0])) {
      value = parsed_number(parts[0]).value_or(0) / parsed_number(parts[1]).value_or(0);
    }
    if (!value || !is_finite(*value) || file.number(element, "base", 10) != 10) {
      file.fail(element, "\"", listed(parts), "\" is not a finite decimal number of the type \"", type,
                "\". Correct it.");
    }
    return *value;
  }

  /// Without <otherwise>, a piece also serves its bounds, as V < 0 and V > 0 leave a gap. The rest is NaN.
  Expr piecewise(Element element) const {
    std::vector<std::pair<Expr, Expr>> pieces;
    Expr value;
    for (const Element piece : elements_in(element)) {
      const std::vector<Element> parts = elements_in(piece);
      if (tag_of(piece) == "piece" && parts.size() == 2) {
        const Expr then = number(parts[0]);
        pieces.emplace_back(as_condition(read(parts[1])), then);
      } else if (tag_of(piece) == "otherwise" && parts.size() == 1 && !value) {
        value = number(parts[0]);
      } else {
        file.fail(piece, "<", tag_of(piece),
                  "> does not fit here. Give each <piece> a value and a condition, ",
                  "and at most one <otherwise> a value.");
      }
    }
    if (!value && pieces.empty()) file.fail(element, "<piecewise> is empty. Give it a <piece>.");
    if (!value) {
      value = undefined();
      for (const auto& [condition, then] : pieces) {
        const Expr closed = with_bounds(condition);
        if (closed != condition) value = choice(closed, then, value);
      }
    }
    for (; !pieces.empty(); pieces.pop_back())
      value = choice(pieces.back().first, pieces.back().second, value);
    return value;
  }

  Expr application(Element element) const {
    const std::vector<Element> parts = elements_in(element);
    if (parts.empty()) file.fail(element, "<apply> is empty. Give it an operator and its operands.");
    const std::string_view name = tag_of(parts[0]);
    Exprs operands;
    Expr qualifier;
    for (std::size_t k = 1; k < parts.size(); ++k) {
      const bool qualifies = tag_of(parts[k]) == (name == "root" ? "degree" : name == "log" ? "logbase" : "");
      if (qualifies && !qualifier && elements_in(parts[k]).size() == 1) {
        qualifier = number(elements_in(parts[k])[0]);
      } else {
        operands.push_back(read(parts[k]));
      }
    }
    const Expr value = applied(name, operands, qualifier);
    if (!value) {
      file.fail(parts[0], "<", name, "> with ", operands.size(),
                operands.size() == 1 ? " operand" : " operands",
                " is not in CellML's subset of MathML. Correct or rewrite it.");
    }
    return value;
  }
};

}  // namespace excita::cellml::detail
