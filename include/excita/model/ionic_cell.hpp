#pragma once

#include <array>
#include <cstddef>
#include <string_view>

#include "excita/model/detail/cell_declarations.hpp"
#include "excita/model/detail/exact_terms.hpp"
#include "excita/model/gating.hpp"
#include "excita/model/parameters.hpp"
#include "excita/model/reaction_model.hpp"

namespace excita {

/// What an IonicCell's equations() return. Each list is in the order of its declaration in the cell.
template <class T, class Cell>
struct CellEquations {
  std::array<T, num_fields<Cell> - detail::voltage_gates_of<Cell>().size()> rates;  ///< But of voltage gates.
  std::array<T, detail::outputs_of<Cell>().size()> outputs{};
  std::array<T, detail::slopes_of<Cell>().size()> slopes{};
};

/// A model that is written in parts, so that Splitting and SingleCell can tabulate what depends on the
/// potential alone, and step what is stiff implicitly. Its first field is the potential, in mV. Each function
/// is a const template over the number type T and the type of `local`, and local(member) is a T.
///
/// Required:
/// - `equations(y, local)` returns CellEquations. It may call local.voltage_terms(),
///   local.driving_force_terms(drive) and local.time().
/// - `rate(y, local)` returns rates_of(*this, y, local).
///
/// Optional:
/// - `voltage_gates` names fields whose rate is linear in themselves and otherwise reads the potential alone,
///   and `gating(v, local)` returns an array with the Gating of each.
/// - `voltage_terms(v, local)` returns an array of any other functions of the potential.
/// - `driving_force_terms(drive, local)` does so for one more argument in mV, such as V - E_K.
/// - `outputs` lists each CellOutput, and `slopes` each RateSlope. One of the `gates` that is no voltage
///   gate needs its own slope.
/// - `chains` lists each MarkovChain, whose transitions are among the slopes.
///
/// A class that derives from such a cell and replaces its rate() is an ordinary model.
template <class Cell>
concept IonicCell = ReactionModel<Cell> && detail::HasRateWithEquations<Cell>;

/// The rates of all fields of an IonicCell, from its exact terms.
template <class Cell, class T, std::size_t Fields, LocalParameters Local>
std::array<T, Fields> rates_of(const Cell& cell, const std::array<T, Fields>& y, const Local& local,
                               double time = 0) {
  const detail::ExactTerms<Cell, T, Local> exact{cell, local, y[0], time};
  const auto others = cell.equations(y, exact).rates;
  const auto gating = exact.gating();
  constexpr auto places = detail::places_of_rates<Cell>();
  std::array<T, Fields> rates;
  EXCITA_UNROLL
  for (std::size_t k = 0; k < others.size(); ++k) rates[places.others[k]] = others[k];
  EXCITA_UNROLL
  for (std::size_t k = 0; k < gating.size(); ++k) rates[places.gates[k]] = gating[k].rate(y[places.gates[k]]);
  return rates;
}

}  // namespace excita
