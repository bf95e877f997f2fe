#pragma once

#include <array>
#include <cmath>
#include <cstddef>
#include <string_view>
#include <tuple>
#include <utility>

#include "excita/core/warning.hpp"
#include "excita/model/detail/cell_mixture.hpp"

namespace excita {

namespace detail {

template <ReactionModel First, ReactionModel... Others>
constexpr auto shared_fields() {
  NameList<((num_fields<First> + 1) + ... + num_fields<Others>)> all;
  for (const std::string_view name : First::fields) all.add(name);
  const auto add_later_fields = [&](const auto& names) {
    for (std::size_t c = 1; c < names.size(); ++c) all.add_once(names[c], 1);
  };
  (add_later_fields(Others::fields), ...);
  all.add("cell");
  return all;
}

/// The fields that are gates in every cell that has them.
template <ReactionModel... Cells, std::size_t Fields>
constexpr NameList<Fields> shared_gates(const std::array<std::string_view, Fields>& fields) {
  std::array<bool, Fields> is_other{};
  const auto mark = [&](const auto& slots, const auto& is_gate) {
    for (std::size_t c = 0; c < slots.size(); ++c) is_other[slots[c]] = is_other[slots[c]] || !is_gate[c];
  };
  (mark(slots_among<Cells>(fields), gate_flags<Cells>()), ...);
  NameList<Fields> gates;
  for (std::size_t c = 0; c + 1 < Fields; ++c) {
    if (!is_other[c]) gates.add(fields[c]);
  }
  return gates;
}

}  // namespace detail

/// A tissue of several cell models. The field "cell" says which of them lives at a place, counted from 0, and
/// a place at which set_field() changes it starts from its new cell's rest state. The cells share their first
/// field and all that have one name. A field stays constant where the cell lacks it.
template <ReactionModel... Cells>
struct MixedCells {
 private:
  static constexpr auto all_fields = detail::shared_fields<Cells...>();
  static constexpr std::size_t size = all_fields.size;
  static constexpr bool reads_site = (detail::HasLocalRate<Cells> || ...);
  using State = std::array<double, size>;

 public:
  static constexpr std::array<std::string_view, size> fields = detail::first_names<size>(all_fields);
  static constexpr auto gates = detail::first_names<detail::shared_gates<Cells...>(fields).size>(
      detail::shared_gates<Cells...>(fields));
  static constexpr std::string_view cell_field = fields.back();

  std::tuple<Cells...> cells{};

  State diffusivities() const {
    return of_cell(0, {}, [](const auto& cell) { return cell.diffusivities(); });
  }

  /// Those of the first cell. In a tissue each place takes its own cell's.
  State stimulus_shares() const {
    return of_cell(0, {}, [](const auto& cell) { return excita::stimulus_shares(cell); });
  }

  /// That of a place with cell k. The fields that it lacks are at rest in the first cell that has them.
  State rest_state(std::size_t k = 0) const {
    if (k >= sizeof...(Cells))
      throw InvalidInput("There is no cell ", k, ". Count the ", sizeof...(Cells), " cells from 0.");
    const auto rest_of = [](const auto& cell) { return excita::rest_state(cell); };
    State state{};
    for (std::size_t other = sizeof...(Cells); other-- > 0;) state = of_cell(other, state, rest_of);
    state.back() = static_cast<double>(k);
    return of_cell(k, state, rest_of);
  }

  template <class T>
  std::array<T, size> rate(const std::array<T, size>& y) const requires(!reads_site) {
    return rate_with(y, [] { return Site<T>{}; });
  }

  template <class T>
  std::array<T, size> rate(const std::array<T, size>& y, const Site<T>& at) const requires reads_site {
    return rate_with(y, [&] { return at; });
  }

  void check() const {
    static_assert(!(detail::IsBidomain<Cells> || ...),
                  "The cells share one tissue: write Bidomain<MixedCells<...>>.");
    detail::for_each_cell(*this, [&](std::size_t k, const auto& cell) {
      detail::check_model(cell);
      const State own = of_cell(k, {}, [](const auto& each) { return each.diffusivities(); });
      for (std::size_t c = 0; c < size; ++c) {
        if (own[c] == diffusivities()[c]) continue;
        throw InvalidInput("The field \"", fields[c], "\" has the diffusivity ", diffusivities()[c],
                           " in cell 0, but ", own[c], " in cell ", k,
                           ". Give all cells the same, and vary the Medium's conductivity.");
      }
      if (std::abs(rest_state(k)[0] - rest_state()[0]) > 50) {
        detail::warn("Cell 0 rests at ", rest_state()[0], " and cell ", k, " at ", rest_state(k)[0],
                     ". Cells that share a tissue need the same units of potential and time.");
      }
    });
  }

 private:
  /// `shared`, with values_of(cell k) in the fields of that cell.
  template <class ValuesOf>
  State of_cell(std::size_t wanted, State shared, const ValuesOf& values_of) const {
    detail::for_each_cell(*this, [&](auto k, const auto& cell) {
      if (k != wanted) return;
      const auto values = values_of(cell);
      for (std::size_t c = 0; const std::size_t slot : detail::slots_of<MixedCells, k>)
        shared[slot] = values[c++];
    });
    return shared;
  }

  template <class T, class MakeSite>
  std::array<T, size> rate_with(const std::array<T, size>& y, const MakeSite& site) const {
    std::array<T, size> rates;
    rates.fill(T(0));
    detail::for_each_cell(*this, [&](auto k, const auto& cell) {
      std::array<T, size> own;
      own.fill(T(0));
      const auto of_cell = detail::rate_of(cell, detail::own_fields<MixedCells, k>(y), site);
      EXCITA_UNROLL
      for (std::size_t c = 0; c < of_cell.size(); ++c) own[detail::slots_of<MixedCells, k>[c]] = of_cell[c];
      EXCITA_UNROLL
      for (std::size_t c = 0; c < size; ++c) rates[c] = detail::from_cell_on(k, y.back(), own[c], rates[c]);
    });
    return rates;
  }
};

template <ReactionModel... Cells>
MixedCells<Cells...> mixed_cells(Cells... cells) {
  return {{std::move(cells)...}};
}

template <class... Cells>
inline constexpr bool detail::reads_time<MixedCells<Cells...>> = (detail::reads_time<Cells> || ...);

}  // namespace excita
