#pragma once

#include <array>
#include <cstddef>
#include <string_view>
#include <type_traits>

#include "excita/model/cell_parts.hpp"
#include "excita/model/parameters.hpp"
#include "excita/model/reaction_model.hpp"

// The lists that an IonicCell may declare, and the positions of the fields that they name.
namespace excita::detail {

#define EXCITA_OPTIONAL_LIST(list, Entry)     \
  template <class Cell>                       \
  constexpr auto list##_of() {                \
    if constexpr (requires { Cell::list; }) { \
      return Cell::list;                      \
    } else {                                  \
      return std::array<Entry, 0>{};          \
    }                                         \
  }

EXCITA_OPTIONAL_LIST(voltage_gates, std::string_view)
EXCITA_OPTIONAL_LIST(outputs, CellOutput)
EXCITA_OPTIONAL_LIST(slopes, RateSlope)
EXCITA_OPTIONAL_LIST(chains, MarkovChain)
#undef EXCITA_OPTIONAL_LIST

/// A misspelt name stops the compiler at a call of this function.
inline void a_list_of_the_cell_names_something_that_is_none_of_its_fields() {}

template <class Cell>
inline constexpr auto names_of_fields = field_names<Cell>();

template <class Cell>
constexpr std::size_t place_of(std::string_view field) {
  for (std::size_t c = 0; c < num_fields<Cell>; ++c) {
    if (field == names_of_fields<Cell>[c]) return c;
  }
  a_list_of_the_cell_names_something_that_is_none_of_its_fields();
  return 0;
}

/// The fields to which the results of gating() and the rates of equations() belong.
template <class Cell>
struct RatePlaces {
  std::array<std::size_t, voltage_gates_of<Cell>().size()> gates{};
  std::array<std::size_t, num_fields<Cell> - voltage_gates_of<Cell>().size()> others{};
};

template <class Cell>
constexpr RatePlaces<Cell> places_of_rates() {
  RatePlaces<Cell> places;
  std::array<bool, num_fields<Cell>> is_gate{};
  std::size_t next = 0;
  for (const std::string_view gate : voltage_gates_of<Cell>())
    is_gate[places.gates[next++] = place_of<Cell>(gate)] = true;
  for (std::size_t c = next = 0; c < is_gate.size(); ++c) {
    if (!is_gate[c]) places.others[next++] = c;
  }
  return places;
}

template <class Member, class Owner>
std::type_identity<Owner> class_of_member(Member Owner::*);

template <class Cell>
using OwnerOfRate = decltype(class_of_member(&Cell::template rate<Pack<double>, OwnParameters>));
template <class Cell>
using OwnerOfEquations = decltype(class_of_member(&Cell::template equations<Pack<double>, OwnParameters>));

template <class Cell>
concept HasRateWithEquations = std::is_same_v<OwnerOfRate<Cell>, OwnerOfEquations<Cell>>;

}  // namespace excita::detail
