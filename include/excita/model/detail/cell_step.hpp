#pragma once

#include <array>
#include <cstddef>

#include "excita/model/detail/gate_check.hpp"
#include "excita/model/detail/ionic_step.hpp"
#include "excita/model/rush_larsen.hpp"

// One stage of any model's kinetics.
namespace excita::detail {

/// On one pack of cells.
template <ReactionModel Model, class T, class Cells>
void step_pack(const Model& model, [[maybe_unused]] const CellStage& stage,
               [[maybe_unused]] const CellTables* tables, const Cells& cells, const T& h) {
  if constexpr (HasIonicCell<Model>) {
    const T potential = cells.at(0);
    EquationStep<Model, T>(model, stage, tables)(cells, h);
    GateStep<Model, T>(model, stage, tables)(cells, potential, h);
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
  } else {
    check_gates(model);
  }
}

}  // namespace excita::detail
