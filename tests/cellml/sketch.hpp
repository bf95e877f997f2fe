#pragma once

#include <excita/cellml/translate.hpp>
#include <map>
#include <sstream>
#include <string>
#include <vector>

#include "support/files.hpp"

// Small CellML files from a short notation, and the values of what the translator makes of them.
namespace sketch {

using excita::cellml::Options;
using excita::cellml::detail::Cell;
using excita::detail::text;

/// MathML from prefix notation, such as (= (d V) (- (exp V) 1)). A word in <> stays as it is.
inline std::string mathml(const std::string& formulas) {
  const std::map<std::string, std::string> symbols{{"+", "plus"},   {"-", "minus"}, {"*", "times"},
                                                   {"/", "divide"}, {"^", "power"}, {"=", "eq"}};
  std::string spaced, xml;
  for (const char c : formulas) spaced += c == '(' ? " (" : c == ')' ? " ) " : std::string(1, c);
  std::vector<std::string> open;
  std::istringstream words(spaced);
  for (std::string word; words >> word;) {
    const std::string name = symbols.contains(word.substr(1)) ? symbols.at(word.substr(1)) : word.substr(1);
    if (word == ")") {
      xml += text("</", open.back(), open.size() == 1 ? ">\n" : ">");
      open.pop_back();
    } else if (word[0] == '(') {
      const bool is_element =
          excita::cellml::detail::is_among(name, " piecewise piece otherwise degree logbase ");
      open.emplace_back(is_element ? name : "apply");
      xml += text("<", open.back(), ">",
                  is_element    ? ""
                  : name == "d" ? "<diff/><bvar><ci>t</ci></bvar>"
                                : "<" + name + "/>");
    } else {
      xml += word[0] == '<'                                ? word
             : excita::cellml::detail::parsed_number(word) ? "<cn>" + word + "</cn>"
                                                           : "<ci>" + word + "</ci>";
    }
  }
  return xml;
}

/// The variables, such as "V:mV=-80 x", share one line. A line for each equation follows.
inline std::string component(const std::string& name, const std::string& variables,
                             const std::string& equations) {
  std::string xml = "<component name='" + name + "'>";
  std::istringstream words(variables);
  for (std::string word; words >> word;) {
    const std::size_t colon = word.find(':'), equals = word.find('=');
    xml += text("<variable name='", word.substr(0, std::min(colon, equals)), "' units='",
                colon == std::string::npos ? "dimensionless" : word.substr(colon + 1, equals - colon - 1),
                equals == std::string::npos ? "" : "' initial_value='" + word.substr(equals + 1), "'/>");
  }
  return xml + "<math xmlns='http://www.w3.org/1998/Math/MathML'>\n" + mathml(equations) +
         "</math></component>";
}

inline std::string connection(const std::string& first, const std::string& second,
                              const std::vector<std::string>& names) {
  std::string xml =
      text("<connection><map_components component_1='", first, "' component_2='", second, "'/>");
  for (const std::string& name : names)
    xml += text("<map_variables variable_1='", name, "' variable_2='", name, "'/>");
  return xml + "</connection>";
}

/// The body starts in line 2.
inline std::string model(const std::string& body) {
  return "<model name='m' xmlns='http://www.cellml.org/cellml/1.1#' "
         "xmlns:xlink='http://www.w3.org/1999/xlink'>"
         "<units name='ms'><unit units='second' prefix='milli'/></units>"
         "<units name='mV'><unit units='volt' prefix='-3'/></units>\n" +
         body + "</model>";
}

/// One component c, with the time t and the potential V beside the given variables.
inline std::string cell(const std::string& variables, const std::string& equations) {
  return model(component("c", "t:ms V:mV=-80 " + variables, equations));
}

inline Cell prepared(const std::string& xml, const Options& options = {}) {
  const ScratchFolder folder;
  return excita::cellml::detail::prepared_cell(folder.write("cell.cellml", xml), options);
}

/// Computes the rates from the same formulas that the header gets.
class Rates {
 public:
  explicit Rates(Cell& cell) : cell_(cell), tape_(cell.formulas()), inputs(cell.start()) {}

  std::vector<double> operator()(const std::vector<double>& state) const {
    tape_.run({state, inputs.parameters, inputs.time});
    std::vector<double> rates;
    for (const auto& field : cell_.states)
      rates.push_back(field.speed ? tape_[field.opening] - tape_[field.speed] * state[rates.size()]
                                  : tape_[field.rate]);
    return rates;
  }

  std::vector<double> at(double potential) const { return (*this)(inputs.at_potential(potential).states); }

 private:
  const Cell& cell_;
  mutable excita::cellml::detail::Tape tape_;

 public:
  excita::cellml::detail::Inputs inputs;
};

inline std::vector<double> initial_rates(const std::string& xml, const Options& options = {}) {
  Cell translated = prepared(xml, options);
  return Rates(translated)(translated.start().states);
}

inline std::vector<std::string> variables_of(const Cell& translated) {
  std::vector<std::string> names;
  names.reserve(translated.states.size());
  for (const auto& state : translated.states) names.push_back(translated.variable_of(state).full_name());
  return names;
}

}  // namespace sketch
