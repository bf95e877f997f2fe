#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <exception>
#include <type_traits>
#include <vector>

#include "excita/core/detail/significant.hpp"
#include "excita/model/detail/cell_mixture.hpp"

namespace excita::detail {

template <class Cell>
bool passes_check([[maybe_unused]] const Cell& cell) {
  try {
    if constexpr (requires { cell.check(); }) cell.check();
    return true;
  } catch (const std::exception&) {
    return false;
  }
}

/// The number of the cell that a value of the field "cell" names.
template <HasMixedCells Model>
std::size_t checked_cell(double value) {
  const std::size_t k = cell_at<Model>(value);
  if (std::abs(value - static_cast<double>(k)) <= 1e-6) return k;
  throw InvalidInput("The field \"cell\" is ", value, " somewhere, but must be a whole number from 0 to ",
                     num_cells<Model> - 1,
                     ". Set it at a place, as in set_field(\"cell\", in_region(...), 1).");
}

/// The fields that are parameters, and have no rate.
template <ReactionModel Model>
std::array<bool, num_fields<Model>> parameter_flags([[maybe_unused]] const Model& model) {
  std::array<bool, num_fields<Model>> flags{};
  if constexpr (HasMixedCells<Model>) {
    flags = flags_in_any_cell(model, [](const auto& cell) { return parameter_flags(cell); });
    flags.back() = true;
  } else {
    std::fill(flags.end() - InnerCell<Model>::varying.size(), flags.end(), true);
  }
  return flags;
}

/// Warns if a parameter that Varying has made a field has a least or greatest value that its cell refuses.
/// value(c, i) is field c at place i. It does not throw, as a projection onto DG may overshoot a little.
template <ReactionModel Model, class Value>
EXCITA_RARE void check_parameter_fields([[maybe_unused]] const Model& model,
                                        [[maybe_unused]] std::ptrdiff_t places,
                                        [[maybe_unused]] const Value& value) {
  if constexpr (requires { Model::varying_members; }) {
    constexpr auto members = Model::varying_members;
    constexpr std::size_t first = num_fields<decltype(Model::cell)>;
    for (std::size_t k = 0; k < members.size(); ++k) {
      std::ptrdiff_t least = 0, greatest = 0;
      for (std::ptrdiff_t i = 1; i < places; ++i) {
        if (value(first + k, i) < value(first + k, least)) least = i;
        if (value(first + k, i) > value(first + k, greatest)) greatest = i;
      }
      for (const std::ptrdiff_t i : {least, greatest}) {
        // It is at fault if it fails both by itself and beside the other parameters of its place.
        auto alone = model.cell, local = model.cell;
        alone.*members[k] = value(first + k, i);
        for (std::size_t j = 0; j < members.size(); ++j) local.*members[j] = value(first + j, i);
        if (passes_check(alone) || passes_check(local)) continue;
        warn("The field \"", Model::fields[first + k], "\" reaches about ", significant(alone.*members[k], 1),
             ", which the cell model refuses for that parameter. Keep it within the parameter's range; the "
             "cell's own value is ",
             model.cell.*members[k], ".");
        break;
      }
    }
  } else if constexpr (HasMixedCells<Model>) {
    for_each_cell(model, [&](auto k, const auto& cell) {
      std::vector<std::ptrdiff_t> own;
      for (std::ptrdiff_t i = 0; i < places; ++i) {
        if (cell_at<Model>(value(cell_index<Model>, i)) == k) own.push_back(i);
      }
      const auto& slots = slots_of<Model, decltype(k)::value>;
      if (own.empty()) return;
      check_parameter_fields(cell, std::ssize(own),
                             [&](std::size_t c, std::ptrdiff_t i) { return value(slots[c], own[i]); });
    });
  } else if constexpr (requires { requires ReactionModel<decltype(Model::cell)>; }) {
    // Adapters such as Bidomain have the fields of their cell.
    if constexpr (num_fields<decltype(Model::cell)> == num_fields<Model>)
      check_parameter_fields(model.cell, places, value);
  }
}

/// As that, for cells with the states state_of(k). It throws for one that is not finite.
template <ReactionModel Model, class StateOf>
EXCITA_RARE void check_states(const Model& model, std::ptrdiff_t count, const StateOf& state_of) {
  for (std::ptrdiff_t k = 0; k < count; ++k) {
    for (std::size_t c = 0; c < num_fields<Model>; ++c) {
      if (!is_finite(state_of(k)[c])) require_finite(text("The initial ", Model::fields[c]), state_of(k)[c]);
    }
  }
  if (count > 0)
    check_parameter_fields(model, count, [&](std::size_t c, std::ptrdiff_t k) { return state_of(k)[c]; });
}

}  // namespace excita::detail
