#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <string_view>

#include "excita/model/detail/cell_tables.hpp"

// The currents and fluxes of a model's cell, which are read like fields and numbered after them.
namespace excita::detail {

/// A model that replaces an IonicCell's rate() has none, as they might not be its own.
template <ReactionModel Model>
constexpr auto output_list() {
  if constexpr (HasIonicCell<Model>) {
    return outputs_of<CellOf<Model>>();
  } else {
    return std::array<CellOutput, 0>{};
  }
}

template <ReactionModel Model>
inline constexpr bool has_outputs = !output_list<Model>().empty();

template <ReactionModel Model>
inline constexpr std::size_t first_output = field_names<Model>().size();

template <ReactionModel Model>
inline constexpr auto readable_names = [] {
  std::array<std::string_view, first_output<Model> + output_list<Model>().size()> names{};
  auto next = std::ranges::copy(field_names<Model>(), names.begin()).out;
  for (const CellOutput& output : output_list<Model>()) *next++ = output.name;
  return names;
}();

/// An empty name means the first field.
template <ReactionModel Model>
std::size_t readable_index(std::string_view name) {
  return position_of_field(readable_names<Model>, name, "The model");
}

/// The output that has position c among the readable names, from the exact terms.
template <ReactionModel Model, class T>
[[gnu::noinline]] T output_at(const Model& model, std::size_t c, const std::array<T, num_fields<Model>>& y,
                              double time) {
  const CellOf<Model>& cell = InnerCell<Model>::of(model);
  const VaryingValues<Model, T> values = varying_values<Model>(y);
  const ParametersAt<Model, T> parameters{cell, values};
  return cell.equations(state_of_cell<Model>(y), ExactTermsAt<Model, T>{cell, parameters, y[0], time})
      .outputs[c - first_output<Model>];
}

}  // namespace excita::detail
