#pragma once

#include <array>
#include <cstddef>

#include "excita/core/detail/for_each_constant.hpp"
#include "excita/model/detail/stiff_fields.hpp"
#include "excita/model/detail/term_reader.hpp"
#include "excita/model/rush_larsen.hpp"

// The two halves of a stage of an IonicCell. Each is inlined into a loop over packs of cells, which it sees
// as rush_larsen() does. Null tables mean exact terms.
namespace excita::detail {

template <class Cell, class Cells, class T>
void put_within_bounds(const Cells& cells, std::size_t c, const T& value) {
  static constexpr std::array<bool, num_fields<Cell>> is_gate = gate_flags<Cell>();
  cells.put(c, is_gate[c] ? clamped(value, 0, 1) : value);
}

/// The parameters that are fields follow the cell's own.
template <class Model, class T, class Cells>
VaryingValues<Model, T> varying_values_of(const Cells& cells) {
  VaryingValues<Model, T> values;
  EXCITA_UNROLL
  for (std::size_t k = 0; k < values.size(); ++k) values[k] = cells.at(num_fields<CellOf<Model>> + k);
  return values;
}

/// The first half: all fields but the voltage gates. One that has only its own slope takes an exponential
/// step, those that slopes join an implicit one, and the others Euler's.
template <HasIonicCell Model, class T>
class EquationStep {
  using Cell = CellOf<Model>;
  using Stiff = StiffFields<Cell>;
  using OfVoltage = VoltageTerms<Model, T>;
  using OfDrive = DrivingForceTerms<Model, T>;
  static constexpr std::size_t fields = num_fields<Cell>, coupled = Stiff::num_coupled;
  static constexpr auto others = places_of_rates<Cell>().others;
  static_assert(Stiff::has_slopes_of_gates,
                "Each of an IonicCell's `gates` must be among its `voltage_gates`, or have its own slope in "
                "`slopes`.");
  static_assert(Stiff::spares_voltage_gates,
                "An IonicCell's `slopes` cannot join one of its `voltage_gates` to another field.");

 public:
  EquationStep(const Model& model, const CellStage& stage, const CellTables* tables)
      : model_(model),
        stage_(stage),
        of_voltage_(model, CellTables::or_none(tables).voltage),
        of_drive_(model, CellTables::or_none(tables).driving_force) {
    if constexpr (coupled > 0) coupled_step_ = &Stiff::coupled_step();
  }

  template <class Cells>
  void operator()(const Cells& cells, const T& h) {
    const VaryingValues<Model, T> varying = varying_values_of<Model, T>(cells);
    const auto voltage_terms = of_voltage_.template all_at<typename OfVoltage::All>(cells.at(0), varying);
    std::array<T, fields> y;
    EXCITA_UNROLL
    for (std::size_t c = 0; c < fields; ++c) y[c] = cells.at(c);
    const Model& model = model_;
    const Cell& cell = InnerCell<Model>::of(model);
    auto equations = cell.equations(y, Local{{cell, varying}, *this, voltage_terms});
    equations.rates[0] =
        InnerCell<Model>::first_rate(model, equations.rates[0], [&] { return cells.site(); });
    advance(cells, h, y, equations);
    EXCITA_UNROLL
    for (std::size_t c = fields; c < num_fields<Model>; ++c)
      cells.put(c, cells.start(c) + h * cells.forcing(c));
  }

 private:
  /// What the cell's equations() get.
  struct Local {
    ParametersAt<Model, T> parameters;
    EquationStep& step;
    const typename OfVoltage::All& of_voltage;

    T operator()(const double& member) const { return parameters(member); }
    double time() const { return step.stage_.time; }

    typename OfVoltage::All voltage_terms() const {
      typename OfVoltage::All terms;
      EXCITA_UNROLL
      for (std::size_t k = 0; k < terms.size(); ++k) terms[k] = copy_of(of_voltage[k]);
      return terms;
    }

    typename OfDrive::All driving_force_terms(const T& drive) const {
      return step.of_drive_.template all_at<typename OfDrive::All>(drive, parameters.values);
    }
  };

  template <class Cells, class Equations>
  void advance(const Cells& cells, const T& h, const std::array<T, fields>& y,
               const Equations& equations) const {
    std::array<T, coupled> at, start, values;
    for_each_constant<others.size()>([&](auto k) {
      constexpr std::size_t c = others[k], number = Stiff::coupled_number[c];
      const T rate = equations.rates[k] + cells.forcing(c), from = cells.start(c);
      if constexpr (number != Stiff::none) {
        at[number] = y[c], start[number] = from, values[number] = rate;
      } else if constexpr (Stiff::own_slope[c] != Stiff::none) {
        const T slope = equations.slopes[Stiff::own_slope[c]];
        put_within_bounds<Cell>(cells, c, from + h * phi(h * slope) * (rate + slope * (from - y[c])));
      } else {
        put_within_bounds<Cell>(cells, c, from + h * rate);
      }
    });
    if constexpr (coupled > 0) {
      std::array<T, Stiff::coupling_slopes.size> slopes;
      for_each_constant<Stiff::coupling_slopes.size>(
          [&](auto k) { slopes[k] = equations.slopes[Stiff::coupling_slopes[k]]; });
      std::array<T, coupled*(coupled + 1)> work;
      coupled_step_->template take<T>({slopes.data(), at.data(), start.data(), values.data(), work.data()},
                                      copy_of(h), stage_.reads_middle ? 2 : 1);
      for_each_constant<fields>([&](auto c) {
        constexpr std::size_t number = Stiff::coupled_number[c];
        if constexpr (number != Stiff::none) put_within_bounds<Cell>(cells, c, values[number]);
      });
    }
  }

  KernelModel<Model> model_;
  CellStage stage_;
  TermReader<OfVoltage, Model, T> of_voltage_;
  TermReader<OfDrive, Model, T> of_drive_;
  const CoupledStep* coupled_step_ = nullptr;
};

/// The second half: the voltage gates, by the method of Rush and Larsen, at the potential that the first
/// read.
template <HasIonicCell Model, class T>
class GateStep {
  using Terms = GateTerms<Model, T>;
  static constexpr auto places = places_of_rates<CellOf<Model>>().gates;

 public:
  GateStep(const Model& model, const CellStage& stage, const CellTables* tables)
      : GateStep(model, CellTables::or_none(tables).of_gates(stage.writes_middle)) {}

  template <class Cells>
  void operator()(const Cells& cells, const T& potential, const T& h) {
    constexpr std::size_t gates = places.size();
    const auto step_with = [&](const auto& factor) {
      _Pragma("GCC unroll 1") for (std::size_t k = 0; k < gates; ++k) {
        const T from = cells.start(places[k]);
        put_within_bounds<CellOf<Model>>(cells, places[k],
                                         multiply_add(-factor(gates + k), from, from + factor(k)));
      }
    };
    const VaryingValues<Model, T> varying = varying_values_of<Model, T>(cells);
    if (has_factors_) return reader_.read(potential, varying, step_with);
    TermValues<Terms, T> terms = reader_.all_at(potential, varying);
    for (std::size_t k = 0; k < gates; ++k) terms[k] += cells.forcing(places[k]);
    make_step_factors(terms.data(), gates, copy_of(h));
    step_with([&](std::size_t k) { return copy_of(terms[k]); });
  }

 private:
  GateStep(const Model& model, const TermTable& table)
      : reader_(model, table), has_factors_(table.step > 0) {}

  TermReader<Terms, Model, T> reader_;
  bool has_factors_;
};

}  // namespace excita::detail
