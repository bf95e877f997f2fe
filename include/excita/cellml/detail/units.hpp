#pragma once

#include <array>
#include <cmath>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <utility>

#include "excita/cellml/detail/source_file.hpp"

namespace excita::cellml::detail {

/// A value x in this unit is factor x + offset in the base units.
struct Unit {
  std::map<std::string, double> exponents;
  double factor = 1, offset = 0;

  void multiply(const Unit& other, double exponent) {
    factor *= std::pow(other.factor, exponent);
    for (const auto& [base, power] : other.exponents) {
      if (std::abs(exponents[base] += power * exponent) < 1e-9) exponents.erase(base);
    }
  }

  bool has_dimension_of(Unit other) const {
    other.multiply(*this, -1);
    return other.exponents.empty();
  }
};

/// From the exponents of the kilogram, metre, second, ampere, mole, kelvin and candela.
inline Unit si_unit(const std::array<int, 7>& exponents, double factor = 1, double offset = 0) {
  static constexpr std::array bases{"kilogram", "metre", "second", "ampere", "mole", "kelvin", "candela"};
  Unit unit{{}, factor, offset};
  for (std::size_t k = 0; k < bases.size(); ++k) {
    if (exponents[k] != 0) unit.exponents[bases[k]] = exponents[k];
  }
  return unit;
}

inline Unit millisecond() { return si_unit({0, 0, 1}, 1e-3); }
inline Unit millivolt() { return si_unit({1, 2, -3, -1}, 1e-3); }

/// How many of one unit make another. A power of ten comes out exact.
inline double conversion_factor(const Unit& from, const Unit& to) {
  const double ratio = from.factor / to.factor, decades = std::round(std::log10(ratio));
  const double nearest = decades < 0 ? 1 / std::pow(10.0, -decades) : std::pow(10.0, decades);
  return std::abs(ratio / nearest - 1) < 1e-13 ? nearest : ratio;
}

inline std::optional<Unit> standard_unit(std::string_view name) {
  struct Standard {
    std::string_view names;
    std::array<int, 7> exponents;
    double factor = 1, offset = 0;
  };
  static constexpr std::array<Standard, 27> standards{{{" dimensionless radian steradian ", {}},
                                                       {" kilogram ", {1}},
                                                       {" gram ", {1}, 1e-3},
                                                       {" metre meter ", {0, 1}},
                                                       {" litre liter ", {0, 3}, 1e-3},
                                                       {" second ", {0, 0, 1}},
                                                       {" hertz becquerel ", {0, 0, -1}},
                                                       {" ampere ", {0, 0, 0, 1}},
                                                       {" mole ", {0, 0, 0, 0, 1}},
                                                       {" katal ", {0, 0, -1, 0, 1}},
                                                       {" kelvin ", {0, 0, 0, 0, 0, 1}},
                                                       {" celsius ", {0, 0, 0, 0, 0, 1}, 1, 273.15},
                                                       {" candela lumen ", {0, 0, 0, 0, 0, 0, 1}},
                                                       {" lux ", {0, -2, 0, 0, 0, 0, 1}},
                                                       {" coulomb ", {0, 0, 1, 1}},
                                                       {" farad ", {-1, -2, 4, 2}},
                                                       {" gray sievert ", {0, 2, -2}},
                                                       {" henry ", {1, 2, -2, -2}},
                                                       {" joule ", {1, 2, -2}},
                                                       {" newton ", {1, 1, -2}},
                                                       {" ohm ", {1, 2, -3, -2}},
                                                       {" pascal ", {1, -1, -2}},
                                                       {" siemens ", {-1, -2, 3, 2}},
                                                       {" tesla ", {1, 0, -2, -1}},
                                                       {" volt ", {1, 2, -3, -1}},
                                                       {" watt ", {1, 2, -3}},
                                                       {" weber ", {1, 2, -2, -1}}}};
  for (const Standard& standard : standards) {
    if (standard.names.find(text(" ", name, " ")) != std::string_view::npos)
      return si_unit(standard.exponents, standard.factor, standard.offset);
  }
  return std::nullopt;
}

/// Reduces the units of all files to base units.
class UnitTable {
 public:
  /// The units that an element names in an attribute.
  Unit named_by(const SourceFile& file, Element user, const char* attribute = "units") {
    return find(file, user.parent(), file.required(user, attribute), file, user);
  }

 private:
  static constexpr int deepest = 64;

  /// Looks from `scope` outwards, as a component of CellML 1 may have units of its own.
  Unit find(const SourceFile& file, Element scope, const std::string& name, const SourceFile& asker,
            Element user) {
    for (; scope; scope = scope.parent()) {
      const auto [entry, is_new] = scopes_.try_emplace(scope);
      if (is_new) entry->second = definitions_in(file, scope);
      const auto found = entry->second.find(name);
      if (found != entry->second.end()) return reduced(file, found->second);
    }
    if (const std::optional<Unit> standard = standard_unit(name)) return *standard;
    asker.fail(user, "the units \"", name, "\" are not defined. Define them, or correct the name.");
  }

  static std::map<std::string, Element> definitions_in(const SourceFile& file, Element scope) {
    std::vector<Element> parents = cellml_in(scope, "import");
    parents.push_back(scope);
    std::map<std::string, Element> definitions;
    for (const Element parent : parents) {
      for (const Element units : cellml_in(parent, "units")) {
        const std::string name = file.required(units, "name");
        if (!definitions.emplace(name, units).second)
          file.fail(units, "the units \"", name, "\" are defined twice. Remove one definition.");
      }
    }
    return definitions;
  }

  Unit reduced(const SourceFile& file, Element units) {
    if (const auto found = known_.find(units); found != known_.end()) return found->second;
    if (++depth_ > deepest) file.fail(units, "these units are defined through themselves. Break the cycle.");
    const auto import = file.imports.find(units.parent());
    const Unit unit = import == file.imports.end() ? product(file, units)
                                                   : find(*import->second, import->second->model(),
                                                          file.required(units, "units_ref"), file, units);
    --depth_;
    return known_[units] = unit;
  }

  Unit product(const SourceFile& file, Element units) {
    file.allow_only(units, " unit ");
    const std::vector<Element> parts = cellml_in(units, "unit");
    if (parts.empty()) return {{{file.required(units, "name"), 1}}};
    Unit unit;
    for (const Element part : parts) {
      Unit base = named_by(file, part);
      const double exponent = file.number(part, "exponent", 1);
      base.factor *= std::pow(10.0, prefix_of(file, part));
      unit.multiply(base, exponent);
      unit.factor *= file.number(part, "multiplier", 1);
      if (parts.size() == 1 && exponent == 1)
        unit.offset = base.offset - unit.factor * file.number(part, "offset", 0);
    }
    if (!is_finite(unit.factor) || unit.factor <= 0)
      file.fail(units, "these units have the size ", unit.factor,
                ". Correct their multipliers and prefixes.");
    return unit;
  }

  static double prefix_of(const SourceFile& file, Element part) {
    static constexpr std::array<std::pair<std::string_view, int>, 21> prefixes{
        {{"yotta", 24}, {"zetta", 21},  {"exa", 18},   {"peta", 15}, {"tera", 12},  {"giga", 9},
         {"mega", 6},   {"kilo", 3},    {"hecto", 2},  {"deka", 1},  {"deca", 1},   {"deci", -1},
         {"centi", -2}, {"milli", -3},  {"micro", -6}, {"nano", -9}, {"pico", -12}, {"femto", -15},
         {"atto", -18}, {"zepto", -21}, {"yocto", -24}}};
    for (const auto& [name, decades] : prefixes) {
      if (name == part.attribute("prefix").value()) return decades;
    }
    return file.number(part, "prefix", 0);
  }

  std::map<Element, std::map<std::string, Element>> scopes_;
  std::map<Element, Unit> known_;
  int depth_ = 0;
};

}  // namespace excita::cellml::detail
