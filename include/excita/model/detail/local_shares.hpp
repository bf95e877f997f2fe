#pragma once

#include <array>
#include <cstddef>
#include <type_traits>

#include "excita/core/detail/concatenated.hpp"
#include "excita/model/detail/cell_mixture.hpp"
#include "excita/model/reaction_model.hpp"

namespace excita::detail {

/// The cell computes its stimulus_shares() from its members, as an imported one does from its volume and its
/// capacitance, and some members are fields.
template <class Model>
concept HasVaryingShares = !InnerCell<Model>::varying.empty() &&
                           std::is_member_function_pointer_v<decltype(&CellOf<Model>::stimulus_shares)>;

template <class Model>
concept HasLocalShares = HasVaryingShares<Model> || HasMixedCells<Model>;

/// The stimulus's shares at a place where field c is value(c).
template <ReactionModel Model, class Value>
std::array<double, num_fields<Model>> stimulus_shares_at(const Model& model,
                                                         [[maybe_unused]] const Value& value) {
  if constexpr (HasMixedCells<Model>) {
    std::array<double, num_fields<Model>> shares{};
    const std::size_t here = cell_at<Model>(value(cell_index<Model>));
    for_each_cell(model, [&](auto k, const auto& cell) {
      if (k != here) return;
      const auto& slots = slots_of<Model, decltype(k)::value>;
      const auto own = stimulus_shares_at(cell, [&](std::size_t c) { return value(slots[c]); });
      for (std::size_t c = 0; c < own.size(); ++c) shares[slots[c]] = own[c];
    });
    return shares;
  } else if constexpr (HasVaryingShares<Model>) {
    constexpr auto varying = InnerCell<Model>::varying;
    constexpr std::size_t own = num_fields<CellOf<Model>>;
    CellOf<Model> cell = InnerCell<Model>::of(model);
    for (std::size_t k = 0; k < varying.size(); ++k) cell.*varying[k].member = value(own + k);
    return concatenated(stimulus_shares(cell), std::array<double, varying.size()>{});
  } else {
    return stimulus_shares(model);
  }
}

}  // namespace excita::detail
