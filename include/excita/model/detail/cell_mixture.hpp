#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <string_view>
#include <tuple>

#include "excita/core/detail/for_each_constant.hpp"
#include "excita/model/detail/inner_cell.hpp"

// How the cells of a MixedCells share one state, whose last field says which of them lives at a place.
namespace excita::detail {

template <class Model>
concept HasMixedCells = requires {
  CellOf<Model>::cell_field;
};

template <HasMixedCells Model>
inline constexpr std::size_t num_cells = std::tuple_size_v<decltype(CellOf<Model>::cells)>;

template <HasMixedCells Model, std::size_t k>
using NthCell = std::tuple_element_t<k, decltype(CellOf<Model>::cells)>;

template <HasMixedCells Model>
inline constexpr std::size_t cell_index = num_fields<Model> - 1;

/// Calls visit(k, cell) for each of the cells, with k as a constant.
template <HasMixedCells Model, class Visit>
void for_each_cell(const Model& model, const Visit& visit) {
  for_each_constant<num_cells<Model>>(
      [&](auto k) { visit(k, std::get<k>(InnerCell<Model>::of(model).cells)); });
}

/// A list of at most Capacity names that is made while compiling.
template <std::size_t Capacity>
struct NameList {
  std::array<std::string_view, Capacity> names{};
  std::size_t size = 0;

  constexpr void add(std::string_view name) { names[size++] = name; }

  /// Unless it is among those from position `first` on.
  constexpr void add_once(std::string_view name, std::size_t first = 0) {
    if (std::find(names.begin() + first, names.begin() + size, name) == names.begin() + size) add(name);
  }
};

template <std::size_t Size, std::size_t Capacity>
constexpr std::array<std::string_view, Size> first_names(const NameList<Capacity>& list) {
  std::array<std::string_view, Size> names{};
  std::copy_n(list.names.begin(), Size, names.begin());
  return names;
}

/// Where each field of a cell stands among the shared ones. The first is the potential, whatever its name.
template <ReactionModel Cell, std::size_t Fields>
constexpr std::array<std::size_t, num_fields<Cell>> slots_among(
    const std::array<std::string_view, Fields>& all) {
  std::array<std::size_t, num_fields<Cell>> slots{};
  for (std::size_t c = 1; c < slots.size(); ++c)
    slots[c] = std::find(all.begin() + 1, all.end(), std::string_view(Cell::fields[c])) - all.begin();
  return slots;
}

template <HasMixedCells Model, std::size_t k>
inline constexpr std::array<std::size_t, num_fields<NthCell<Model, k>>> slots_of =
    slots_among<NthCell<Model, k>>(Model::fields);

/// The fields of cell k, from the shared ones.
template <HasMixedCells Model, std::size_t k, class T>
std::array<T, num_fields<NthCell<Model, k>>> own_fields(const std::array<T, num_fields<Model>>& shared) {
  std::array<T, num_fields<NthCell<Model, k>>> own;
  EXCITA_UNROLL
  for (std::size_t c = 0; c < own.size(); ++c) own[c] = shared[slots_of<Model, k>[c]];
  return own;
}

/// The cell whose number is nearest to a value of the last field.
template <HasMixedCells Model>
std::size_t cell_at(double value) {
  std::size_t k = 0;
  while (k + 1 < num_cells<Model> && value >= static_cast<double>(k) + 0.5) ++k;
  return k;
}

/// Likewise for a pack of places: `own` where that is cell k or a later one, and else `earlier`.
template <class T>
T from_cell_on(std::size_t k, const T& value, const T& own, const T& earlier) {
  return k == 0 ? own : select(value >= static_cast<double>(k) - 0.5, own, earlier);
}

/// Which of a model's fields have a flag in any of its cells. flags_of(cell) gives those of one.
template <HasMixedCells Model, class FlagsOf>
std::array<bool, num_fields<Model>> flags_in_any_cell(const Model& model, const FlagsOf& flags_of) {
  std::array<bool, num_fields<Model>> flags{};
  for_each_cell(model, [&](auto k, const auto& cell) {
    for (std::size_t c = 0; const bool flag : flags_of(cell)) flags[slots_of<Model, k>[c++]] |= flag;
  });
  return flags;
}

}  // namespace excita::detail
