#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <tuple>
#include <utility>
#include <vector>

#include "excita/model/detail/cell_mixture.hpp"
#include "excita/model/detail/exponential_step.hpp"
#include "excita/model/detail/piecewise_polynomials.hpp"

namespace excita::detail {

/// Terms of a cell against one argument. An empty table leaves them all to their formulas.
struct TermTable {
  PiecewisePolynomials polynomials{};
  double step = 0;  ///< If positive, the gates are tabulated as the factors of a step of this length.
};

/// The tables of an IonicCell for steps of one length, or of any.
struct CellTables {
  TermTable whole_step, half_step;  ///< Of the voltage gates.
  TermTable voltage, driving_force;
  std::vector<CellTables> of_cells;  ///< Of MixedCells, in place of those.

  const TermTable& of_gates(bool is_half_step) const {
    return is_half_step && half_step.step > 0 ? half_step : whole_step;
  }

  static const CellTables* of_cell(const CellTables* tables, std::size_t k) {
    return tables != nullptr ? &tables->of_cells[k] : nullptr;
  }

  static const CellTables& or_none(const CellTables* tables) {
    static const CellTables none;
    return tables != nullptr ? *tables : none;
  }
};

/// Each combination of the varying parameters that are switches has a table of its own, up to a limit.
template <class Model>
struct Variants {
  static constexpr auto varying = InnerCell<Model>::varying;
  static constexpr int limit = 32;

  /// What one more of each parameter adds to the number of the variant, or 0 if it is no switch. The last
  /// entry counts the variants.
  static constexpr std::array<int, varying.size() + 1> strides = [] {
    std::array<int, varying.size() + 1> all{};
    int count = 1;
    for (std::size_t k = 0; k < varying.size(); ++k) {
      const int choices = varying[k].choices;
      if (choices > 0 && choices <= limit / count) all[k] = std::exchange(count, count * choices);
    }
    all.back() = count;
    return all;
  }();

  /// Negative where a switch has none of its values.
  template <class T>
  static T number(const VaryingValues<Model, T>& values) {
    T sum = 0;
    EXCITA_UNROLL
    for (std::size_t k = 0; k < varying.size(); ++k) {
      if (strides[k] == 0) continue;
      T share = -limit;
      for (int choice = 0; choice < varying[k].choices; ++choice)
        share = select(values[k] == choice, choice * strides[k], share);
      sum += share;
    }
    return sum;
  }

  template <class T>
  static VaryingValues<Model, T> values(const CellOf<Model>& cell, int number) {
    VaryingValues<Model, T> all;
    for (std::size_t k = 0; k < varying.size(); ++k)
      all[k] = strides[k] == 0 ? cell.*varying[k].member : number / strides[k] % varying[k].choices;
    return all;
  }
};

template <class Model, class T>
using ExactTermsAt = ExactTerms<CellOf<Model>, T, ParametersAt<Model, T>>;

/// Each gate's opening and then each one's speed, or for a positive `step` its factors of that.
template <class Model, class T>
struct GateTerms {
  static constexpr std::size_t gates = voltage_gates_of<CellOf<Model>>().size(), count = 2 * gates;

  [[gnu::flatten, gnu::noinline]] static void compute(const ParametersAt<Model, T>& parameters, const T& v,
                                                      double step, T* terms) {
    const auto gating = ExactTermsAt<Model, T>{parameters.cell, parameters, v}.gating();
    for (std::size_t k = 0; k < gates; ++k) terms[k] = gating[k].opening, terms[gates + k] = gating[k].speed;
    if (step > 0) make_step_factors(terms, gates, T(step));
  }
};

template <class Model, class T>
struct VoltageTerms {
  using All = decltype(std::declval<ExactTermsAt<Model, T>>().voltage_terms());
  static constexpr std::size_t count = std::tuple_size_v<All>;

  [[gnu::flatten, gnu::noinline]] static void compute(const ParametersAt<Model, T>& parameters, const T& v,
                                                      double /*step*/, T* terms) {
    std::ranges::copy(ExactTermsAt<Model, T>{parameters.cell, parameters, v}.voltage_terms(), terms);
  }
};

template <class Model, class T>
struct DrivingForceTerms {
  using All = decltype(std::declval<ExactTermsAt<Model, T>>().driving_force_terms(std::declval<T>()));
  static constexpr std::size_t count = std::tuple_size_v<All>;

  [[gnu::flatten, gnu::noinline]] static void compute(const ParametersAt<Model, T>& parameters,
                                                      const T& drive, double /*step*/, T* terms) {
    std::ranges::copy(ExactTermsAt<Model, T>{parameters.cell, parameters, drive}.driving_force_terms(drive),
                      terms);
  }
};

template <class Terms, class T>
using TermValues = std::array<T, PiecewisePolynomials::stride_for(Terms::count)>;

/// Terms that read a varying parameter are no functions of one argument, and get no table.
template <class Terms, class T, class Model>
EXCITA_RARE TermTable table_of(const Model& model, double step) {
  using Samples = PiecewisePolynomials::Samples;
  constexpr auto strides = Variants<Model>::strides;
  const CellOf<Model>& cell = InnerCell<Model>::of(model);
  std::array<bool, strides.size()> was_read{};
  TermValues<Terms, T> terms;
  const auto compute = [&](int variant, const T& x) {
    const VaryingValues<Model, T> values = Variants<Model>::template values<T>(cell, variant);
    Terms::compute({cell, values, was_read.data()}, x, step, terms.data());
  };
  compute(0, -85);
  int variants = 1;
  for (std::size_t k = 0; k < was_read.size(); ++k) {
    if (was_read[k] && strides[k] == 0) return {};
    if (was_read[k]) variants = strides.back();
  }
  const auto functions = [&](int variant, const Samples& x, Samples* values) {
    for (std::size_t first = 0; first < x.size(); first += T::width) {
      compute(variant, T::load(&x[first]));
      for (std::size_t k = 0; k < Terms::count; ++k) terms[k].store(&values[k][first]);
    }
  };
  if (Terms::count == 0) return {};
  return {PiecewisePolynomials(Terms::count, variants, functions), step};
}

/// For steps of a method of some order. A `step` of 0 serves all lengths, at the price of an exponential for
/// each gate. GatePack is that of the GateStep, so that the formulas are compiled once.
template <class GatePack, ReactionModel Model>
EXCITA_RARE CellTables tables_of([[maybe_unused]] const Model& model, [[maybe_unused]] double step,
                                 [[maybe_unused]] int order) {
  CellTables tables;
  if constexpr (HasIonicCell<Model>) {
    using T = Pack<double>;
    using Gates = GateTerms<Model, GatePack>;
    tables.whole_step = table_of<Gates, GatePack>(model, step);
    if (order == 2 && step > 0) tables.half_step = table_of<Gates, GatePack>(model, step / 2);
    tables.voltage = table_of<VoltageTerms<Model, T>, T>(model, 0);
    tables.driving_force = table_of<DrivingForceTerms<Model, T>, T>(model, 0);
  } else if constexpr (HasMixedCells<Model>) {
    for_each_cell(model, [&](std::size_t /*k*/, const auto& cell) {
      tables.of_cells.push_back(tables_of<GatePack>(cell, step, order));
    });
  }
  return tables;
}

template <class Model>
concept HasTables = HasIonicCell<Model> || HasMixedCells<Model>;

/// The gates whose steps are in the tables.
template <ReactionModel Model>
std::array<bool, num_fields<Model>> voltage_gate_flags([[maybe_unused]] const Model& model) {
  std::array<bool, num_fields<Model>> flags{};
  if constexpr (HasIonicCell<Model>) {
    for (const std::size_t c : places_of_rates<CellOf<Model>>().gates) flags[c] = true;
  } else if constexpr (HasMixedCells<Model>) {
    flags = flags_in_any_cell(model, [](const auto& cell) { return voltage_gate_flags(cell); });
  }
  return flags;
}

/// In tissue two registers share each coefficient that is loaded.
using TissueGatePack = Pack<double, 2 * native_width<double>>;

}  // namespace excita::detail
