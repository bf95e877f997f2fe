#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <string_view>
#include <utility>

#include "excita/model/detail/cell_tables.hpp"

// The currents and fluxes of a model's cell, which are read like fields and numbered after them.
namespace excita::detail {

template <ReactionModel Model>
constexpr auto output_names();

/// Each name once, unless it is a field's.
template <HasMixedCells Model, std::size_t... k>
constexpr auto outputs_of_any_cell(std::index_sequence<k...> /*cells*/) {
  NameList<(output_names<NthCell<Model, k>>().size() + ...)> all;
  const auto add = [&](const auto& names) {
    for (const std::string_view name : names) {
      if (std::ranges::find(Model::fields, name) == Model::fields.end()) all.add_once(name);
    }
  };
  (add(output_names<NthCell<Model, k>>()), ...);
  return all;
}

/// A model that replaces an IonicCell's rate() has none, as they might not be its own.
template <ReactionModel Model>
constexpr auto output_names() {
  if constexpr (HasIonicCell<Model>) {
    constexpr auto outputs = outputs_of<CellOf<Model>>();
    std::array<std::string_view, outputs.size()> names{};
    std::ranges::transform(outputs, names.begin(), &CellOutput::name);
    return names;
  } else if constexpr (HasMixedCells<Model>) {
    constexpr auto all = outputs_of_any_cell<Model>(std::make_index_sequence<num_cells<Model>>());
    return first_names<all.size>(all);
  } else {
    return std::array<std::string_view, 0>{};
  }
}

template <ReactionModel Model>
inline constexpr bool has_outputs = !output_names<Model>().empty();

template <ReactionModel Model>
inline constexpr std::size_t first_output = field_names<Model>().size();

template <ReactionModel Model>
inline constexpr auto readable_names = [] {
  std::array<std::string_view, first_output<Model> + output_names<Model>().size()> names{};
  auto next = std::ranges::copy(field_names<Model>(), names.begin()).out;
  std::ranges::copy(output_names<Model>(), next);
  return names;
}();

/// An empty name means the first field.
template <ReactionModel Model>
std::size_t readable_index(std::string_view name) {
  return position_of_field(readable_names<Model>, name, "The model");
}

/// The output that has position c among the readable names, from the exact terms.
template <HasIonicCell Model, class T>
[[gnu::noinline]] T output_at(const Model& model, std::size_t c, const std::array<T, num_fields<Model>>& y,
                              double time) {
  const CellOf<Model>& cell = InnerCell<Model>::of(model);
  const VaryingValues<Model, T> values = varying_values<Model>(y);
  const ParametersAt<Model, T> parameters{cell, values};
  return cell.equations(state_of_cell<Model>(y), ExactTermsAt<Model, T>{cell, parameters, y[0], time})
      .outputs[c - first_output<Model>];
}

/// It is 0 where the cell has none of that name.
template <HasMixedCells Model, class T>
T output_at(const Model& model, std::size_t c, const std::array<T, num_fields<Model>>& y, double time) {
  T output = 0;
  for_each_cell(model, [&]<class Cell>(auto k, const Cell& cell) {
    T own = 0;
    if constexpr (has_outputs<Cell>) {
      const auto& names = readable_names<Cell>;
      const auto found = std::find(names.begin() + first_output<Cell>, names.end(), readable_names<Model>[c]);
      if (found != names.end()) own = output_at(cell, found - names.begin(), own_fields<Model, k>(y), time);
    }
    output = from_cell_on(k, y.back(), own, output);
  });
  return output;
}

}  // namespace excita::detail
