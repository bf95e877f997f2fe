#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <string_view>
#include <utility>
#include <vector>

#include "excita/model/detail/cell_declarations.hpp"
#include "excita/model/detail/coupled_step.hpp"

namespace excita::detail {

/// One at a time, as a compiler limits the work on each constant.
template <class Cell, std::size_t k>
inline constexpr JacobianEntry entry_of_slope{place_of<Cell>(Cell::slopes[k].of),
                                              place_of<Cell>(Cell::slopes[k].by)};

template <class Cell, std::size_t... k>
constexpr std::array<JacobianEntry, sizeof...(k)> entries_of_slopes(std::index_sequence<k...> /*all*/) {
  return {entry_of_slope<Cell, k>...};
}

/// Calls visit(name) for each state of a chain.
template <class Visit>
constexpr void for_each_state(const MarkovChain& chain, const Visit& visit) {
  for (std::string_view rest = chain.states; !rest.empty();) {
    const std::string_view name = rest.substr(0, rest.find(' '));
    rest.remove_prefix(std::min(name.size() + 1, rest.size()));
    if (!name.empty()) visit(name);
  }
}

/// The positions of a chain's states among a model's fields.
template <ReactionModel Model>
EXCITA_RARE std::vector<std::size_t> states_of(const MarkovChain& chain) {
  std::vector<std::size_t> states;
  for_each_state(chain, [&](std::string_view name) { states.push_back(field_index<Model>(name)); });
  return states;
}

/// A list whose length is found while compiling.
template <std::size_t Capacity>
struct Places {
  std::array<std::size_t, Capacity + 1> places{};
  std::size_t size = 0;

  constexpr void add(std::size_t place) { places[size++] = place; }
  constexpr std::size_t operator[](std::size_t k) const { return places[k]; }
};

/// How an IonicCell's slopes sort its fields.
template <class Cell>
struct StiffFields {
  static constexpr std::size_t fields = num_fields<Cell>, num_slopes = slopes_of<Cell>().size();
  static constexpr std::size_t none = -1;
  static constexpr auto entries = entries_of_slopes<Cell>(std::make_index_sequence<num_slopes>());

  /// Each field's number among those that slopes join, or none.
  static constexpr std::array<std::size_t, fields> coupled_number = [] {
    std::array<bool, fields> is_coupled{};
    for (const auto [row, column] : entries) {
      if (row != column) is_coupled[row] = is_coupled[column] = true;
    }
    std::array<std::size_t, fields> numbers{};
    for (std::size_t c = 0, next = 0; c < fields; ++c) numbers[c] = is_coupled[c] ? next++ : none;
    return numbers;
  }();
  static constexpr std::size_t num_coupled = fields - std::ranges::count(coupled_number, none);

  static constexpr Places<num_slopes> coupling_slopes = [] {
    Places<num_slopes> found;
    for (std::size_t k = 0; k < num_slopes; ++k) {
      if (coupled_number[entries[k].row] != none) found.add(k);
    }
    return found;
  }();

  /// The slope of each field by itself, or none.
  static constexpr std::array<std::size_t, fields> own_slope = [] {
    std::array<std::size_t, fields> found{};
    found.fill(none);
    for (std::size_t k = 0; k < num_slopes; ++k) {
      if (entries[k].row == entries[k].column) found[entries[k].row] = k;
    }
    return found;
  }();

  static constexpr bool has_slopes_of_gates = std::ranges::all_of(
      places_of_rates<Cell>().others,
      [is_gate = gate_flags<Cell>()](std::size_t c) { return !is_gate[c] || own_slope[c] != none; });
  static constexpr bool spares_voltage_gates = std::ranges::all_of(
      places_of_rates<Cell>().gates, [](std::size_t c) { return coupled_number[c] == none; });

  EXCITA_RARE static const CoupledStep& coupled_step() {
    static const CoupledStep step = planned_step();
    return step;
  }

 private:
  EXCITA_RARE static CoupledStep planned_step() {
    std::vector<JacobianEntry> numbered;
    for (std::size_t k = 0; k < coupling_slopes.size; ++k) {
      const auto [row, column] = entries[coupling_slopes[k]];
      numbered.push_back({coupled_number[row], coupled_number[column]});
    }
    std::vector<CoupledStep::Chain> chains;
    for (const MarkovChain& chain : chains_of<Cell>()) {
      chains.push_back({{}, chain.is_complete});
      for (const std::size_t c : states_of<Cell>(chain)) chains.back().states.push_back(number_in_chain(c));
    }
    return {num_coupled, std::move(numbered), std::move(chains)};
  }

  static std::size_t number_in_chain(std::size_t c) {
    if (coupled_number[c] != none) return coupled_number[c];
    throw InvalidInput("No slope joins the state ", Cell::fields[c],
                       " of a Markov chain to another. List each transition in the cell's `slopes`.");
  }
};

}  // namespace excita::detail
