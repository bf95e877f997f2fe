#pragma once

#include <cmath>
#include <cstddef>
#include <exception>
#include <type_traits>

#include "excita/model/reaction_model.hpp"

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

/// So that the samples of a study do not each give a warning of their own.
inline double first_digit_of(double x) {
  const double unit = x == 0 ? 1 : std::pow(10.0, std::floor(std::log10(std::abs(x))));
  return std::round(x / unit) * unit;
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
        warn("The field \"", Model::fields[first + k], "\" reaches about ", first_digit_of(alone.*members[k]),
             ", which the cell model refuses for that parameter. Keep it within the parameter's range; the "
             "cell's own value is ",
             model.cell.*members[k], ".");
        break;
      }
    }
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
