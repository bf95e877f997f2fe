#pragma once

#include <array>
#include <cstddef>
#include <type_traits>

#include "excita/core/detail/concatenated.hpp"
#include "excita/model/detail/inner_cell.hpp"
#include "excita/model/reaction_model.hpp"

namespace excita::detail {

/// The cell computes its stimulus_shares() from its members, as an imported one does from its volume and its
/// capacitance, and some members are fields.
template <class Model>
concept HasLocalShares = !InnerCell<Model>::varying.empty() &&
                         std::is_member_function_pointer_v<decltype(&CellOf<Model>::stimulus_shares)>;

/// The stimulus's shares at a place where field c is value(c).
template <ReactionModel Model, class Value>
std::array<double, num_fields<Model>> stimulus_shares_at(const Model& model,
                                                         [[maybe_unused]] const Value& value) {
  if constexpr (HasLocalShares<Model>) {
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
