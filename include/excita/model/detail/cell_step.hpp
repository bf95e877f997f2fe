#pragma once

#include <array>
#include <cstddef>
#include <functional>
#include <type_traits>

#include "excita/model/detail/cell_tables.hpp"
#include "excita/model/detail/gate_check.hpp"
#include "excita/model/detail/stiff_fields.hpp"
#include "excita/model/rush_larsen.hpp"

namespace excita::detail {

/// A kernel's own copy of a model tells the compiler that no store changes a parameter.
template <ReactionModel Model>
using KernelModel =
    std::conditional_t<std::is_trivially_copyable_v<Model>, Model, std::reference_wrapper<const Model>>;

/// One stage of a model's kinetics on a pack of cells, which is inlined into the loop that calls it.
///
/// The rates are read at the state at(c) and the place site(). Each field c goes from start(c) for the time
/// h, with forcing(c) added to its rate, and ends in put(c, result).
template <ReactionModel Model, class T>
class CellStep {
 public:
  CellStep(const Model& model, const CellStage& /*stage*/, const CellTables* /*tables*/) : model_(model) {}

  template <class Cells>
  void operator()(const Cells& cells, const T& h) const {
    using Numbers = std::array<T, num_fields<Model>>;
    Numbers y;
    EXCITA_UNROLL
    for (std::size_t c = 0; c < y.size(); ++c) y[c] = cells.at(c);
    const auto rate_at = [&](const Numbers& at) {
      return rate_of(static_cast<const Model&>(model_), at, [&] { return cells.site(); });
    };
    rush_larsen<Model>(rate_at, y, h, cells);
  }

 private:
  KernelModel<Model> model_;
};

/// For an IonicCell. Its voltage gates take the step of Rush and Larsen, a field with only its own slope an
/// exponential step, fields that slopes join an implicit one, and all others Euler's.
template <ReactionModel Model, class T>
requires HasIonicCell<Model>
class CellStep<Model, T> {
  using Cell = CellOf<Model>;
  using Stiff = StiffFields<Cell>;
  using OfGates = GateTerms<Model, T>;
  using OfVoltage = VoltageTerms<Model, T>;
  using OfDrive = DrivingForceTerms<Model, T>;
  static constexpr std::size_t fields = num_fields<Cell>, gates = OfGates::gates;
  static constexpr RatePlaces<Cell> places = places_of_rates<Cell>();
  static constexpr std::array<bool, fields> is_gate = gate_flags<Cell>();
  static_assert(Stiff::has_slopes_of_gates,
                "Each of an IonicCell's `gates` must be among its `voltage_gates`, or have its own slope in "
                "`slopes`.");
  static_assert(Stiff::spares_voltage_gates,
                "An IonicCell's `slopes` cannot join one of its `voltage_gates` to another field.");

 public:
  /// Null tables mean exact terms.
  CellStep(const Model& model, const CellStage& stage, const CellTables* tables)
      : copy_(model),
        cell_(InnerCell<Model>::of(model)),
        stage_(stage),
        tables_(tables != nullptr ? *tables : CellTables::none()),
        of_gates_(stage.writes_middle && tables_.half_step.step > 0 ? tables_.half_step
                                                                    : tables_.whole_step) {
    if constexpr (Stiff::num_coupled > 0) coupled_step_ = &Stiff::coupled_step();
  }

  template <class Cells>
  void operator()(const Cells& cells, const T& h) const {
    VaryingValues<Model, T> varying;
    EXCITA_UNROLL
    for (std::size_t k = 0; k < varying.size(); ++k) varying[k] = cells.at(fields + k);
    std::array<T, fields> y;
    EXCITA_UNROLL
    for (std::size_t c = 0; c < fields; ++c) y[c] = cells.at(c);
    const Model& model = copy_;
    const Cell& cell = InnerCell<Model>::of(model);
    auto equations = cell.equations(y, Local{{cell, varying}, cell_, tables_, y[0], stage_.time});
    equations.rates[0] =
        InnerCell<Model>::first_rate(model, equations.rates[0], [&] { return cells.site(); });

    step_others(cells, h, y, equations);
    if constexpr (gates > 0) step_gates(cells, h, y[0], varying);
    EXCITA_UNROLL
    for (std::size_t c = fields; c < num_fields<Model>; ++c)
      cells.put(c, cells.start(c) + h * cells.forcing(c));
  }

 private:
  /// What the cell's equations() get. Only the original cell is passed to functions that are not inlined.
  struct Local {
    ParametersAt<Model, T> parameters;
    const Cell& original;
    const CellTables& tables;
    T potential;
    double now;

    T operator()(const double& member) const { return parameters(member); }
    double time() const { return now; }
    typename OfVoltage::All voltage_terms() const { return terms<OfVoltage>(tables.voltage, potential); }
    typename OfDrive::All driving_force_terms(const T& drive) const {
      return terms<OfDrive>(tables.driving_force, drive);
    }

    template <class Terms>
    typename Terms::All terms(const TermTable& table, const T& x) const {
      const TermValues<Terms, T> found =
          terms_at<Terms, Model>(table, {original, parameters.values}, copy_of(x));
      typename Terms::All values;
      EXCITA_UNROLL
      for (std::size_t k = 0; k < values.size(); ++k) values[k] = copy_of(found[k]);
      return values;
    }
  };

  /// g++ 12 copies a whole pack in halves of registers, which a later load has to wait for.
  static T copy_of(const T& pack) {
    T copy;
    EXCITA_UNROLL
    for (int r = 0; r < T::num_registers; ++r) copy.registers[r] = pack.registers[r];
    return copy;
  }

  template <class Cells>
  void step_gates(const Cells& cells, const T& h, const T& v, const VaryingValues<Model, T>& varying) const {
    const auto step_with = [&](const auto& factor) {
      _Pragma("GCC unroll 16") for (std::size_t k = 0; k < gates; ++k) {
        const T from = cells.start(places.gates[k]);
        put(cells, places.gates[k], multiply_add(-factor(gates + k), from, from + factor(k)));
      }
    };
    const auto piece = of_gates_.polynomials.shared_piece(v, Variants<Model>::number(varying));
    if (piece && of_gates_.step > 0) return step_with(piece);
    TermValues<OfGates, T> terms = terms_at<OfGates, Model>(of_gates_, {cell_, varying}, copy_of(v));
    if (of_gates_.step == 0) {
      for (std::size_t k = 0; k < gates; ++k) terms[k] += cells.forcing(places.gates[k]);
      make_step_factors(terms.data(), gates, copy_of(h));
    }
    step_with([&](std::size_t k) { return copy_of(terms[k]); });
  }

  template <class Cells>
  static void put(const Cells& cells, std::size_t c, const T& value) {
    cells.put(c, is_gate[c] ? clamped(value, 0, 1) : value);
  }

  template <class Cells, class Equations>
  void step_others(const Cells& cells, const T& h, const std::array<T, fields>& y,
                   const Equations& equations) const {
    constexpr std::size_t coupled = Stiff::num_coupled;
    std::array<T, coupled + 1> at, start, values;
    for_each_index<places.others.size()>([&](auto k) {
      constexpr std::size_t c = places.others[k], number = Stiff::coupled_number[c];
      const T rate = equations.rates[k] + cells.forcing(c), from = cells.start(c);
      if constexpr (number != Stiff::none) {
        at[number] = y[c], start[number] = from, values[number] = rate;
      } else if constexpr (Stiff::own_slope[c] != Stiff::none) {
        const T slope = equations.slopes[Stiff::own_slope[c]];
        put(cells, c, from + h * phi(h * slope) * (rate + slope * (from - y[c])));
      } else {
        put(cells, c, from + h * rate);
      }
    });
    if constexpr (coupled > 0) {
      std::array<T, Stiff::coupling_slopes.size> slopes;
      for_each_index<slopes.size()>([&](auto k) { slopes[k] = equations.slopes[Stiff::coupling_slopes[k]]; });
      std::array<T, coupled*(coupled + 1)> work;
      coupled_step_->template take<T>({slopes.data(), at.data(), start.data(), values.data(), work.data()}, h,
                                      stage_.reads_middle ? 2 : 1);
      for_each_index<fields>([&](auto c) {
        if constexpr (Stiff::coupled_number[c] != Stiff::none)
          put(cells, c, values[Stiff::coupled_number[c]]);
      });
    }
  }

  /// Calls visit(k) for each k below Count, as a constant.
  template <std::size_t Count, class Visit>
  static void for_each_index(const Visit& visit) {
    [&]<std::size_t... k>(std::index_sequence<k...>) {
      [[maybe_unused]] const std::array<int, Count> each{
          (visit(std::integral_constant<std::size_t, k>()), 0)...};
    }
    (std::make_index_sequence<Count>());
  }

  KernelModel<Model> copy_;
  const Cell& cell_;
  CellStage stage_;
  const CellTables& tables_;
  const TermTable& of_gates_;
  const CoupledStep* coupled_step_ = nullptr;
};

/// The pack on which a model's kinetics are stepped in tissue. An IonicCell computes in double precision
/// however it is stored. Two registers hide the latency of a short one's divisions.
template <ReactionModel Model, class Real>
using CellPack =
    std::conditional_t<HasIonicCell<Model>,
                       Pack<double, (num_fields<CellOf<Model>> <= 24 ? 2 : 1) * native_width<double>>,
                       Pack<Real, native_width<float>>>;

/// Checks what a CellStep takes for granted, and makes its plans.
template <ReactionModel Model>
EXCITA_RARE void prepare_cell_steps([[maybe_unused]] const Model& model) {
  if constexpr (HasIonicCell<Model>) {
    StiffFields<CellOf<Model>>::coupled_step();
    CellTables::none();
  } else {
    check_gates(model);
  }
}

}  // namespace excita::detail
