#pragma once

#include <array>
#include <cstddef>

#include "excita/model/detail/gate_check.hpp"
#include "excita/model/detail/ionic_step.hpp"
#include "excita/model/rush_larsen.hpp"

// One stage of any model's kinetics.
namespace excita::detail {

/// A pack of places as one of several MixedCells sees it. Its results wait until all have read the state.
template <class Model, std::size_t k, class T, class Cells>
struct OwnFields {
  static constexpr auto slots = slots_of<Model, k>;
  const Cells& shared;
  std::array<T, num_fields<Model>>& results;

  T at(std::size_t c) const { return shared.at(slots[c]); }
  T start(std::size_t c) const { return shared.start(slots[c]); }
  T forcing(std::size_t c) const { return shared.forcing(slots[c]); }
  Site<T> site() const { return shared.site(); }
  void put(std::size_t c, const T& value) const { results[slots[c]] = value; }
};

/// On one pack of cells.
template <ReactionModel Model, class T, class Cells>
void step_pack(const Model& model, [[maybe_unused]] const CellStage& stage,
               [[maybe_unused]] const CellTables* tables, const Cells& cells, const T& h) {
  if constexpr (HasIonicCell<Model>) {
    const T potential = cells.at(0);
    EquationStep<Model, T>(model, stage, tables)(cells, h);
    GateStep<Model, T>(model, stage, tables)(cells, potential, h);
  } else if constexpr (HasMixedCells<Model>) {
    std::array<T, num_fields<Model>> idle, results{};
    for (std::size_t c = 0; c < idle.size(); ++c) idle[c] = cells.start(c) + h * cells.forcing(c);
    for_each_cell(model, [&](auto k, const auto& cell) {
      std::array<T, num_fields<Model>> own = idle;
      step_pack(cell, stage, CellTables::of_cell(tables, k), OwnFields<Model, k, T, Cells>{cells, own}, h);
      for (std::size_t c = 0; c < own.size(); ++c)
        results[c] = from_cell_on(k, cells.at(cell_index<Model>), own[c], results[c]);
    });
    for (std::size_t c = 0; c < results.size(); ++c) cells.put(c, results[c]);
  } else {
    using Numbers = std::array<T, num_fields<Model>>;
    Numbers y;
    EXCITA_UNROLL
    for (std::size_t c = 0; c < y.size(); ++c) y[c] = cells.at(c);
    const auto rate_at = [&](const Numbers& at) { return rate_of(model, at, [&] { return cells.site(); }); };
    rush_larsen<Model>(rate_at, y, h, cells);
  }
}

/// Checks what those steps take for granted, and makes their plans, so that a step allocates nothing.
template <ReactionModel Model>
EXCITA_RARE void prepare_cell_steps([[maybe_unused]] const Model& model) {
  if constexpr (HasIonicCell<Model>) {
    StiffFields<CellOf<Model>>::coupled_step();
    CellTables::or_none(nullptr);
  } else if constexpr (HasMixedCells<Model>) {
    for_each_cell(model, [](std::size_t /*k*/, const auto& cell) { prepare_cell_steps(cell); });
  } else {
    check_gates(model);
  }
}

}  // namespace excita::detail
