#pragma once

#include <algorithm>
#include <array>
#include <string_view>

#include "excita/model/parameters.hpp"
#include "excita/model/reaction_model.hpp"

namespace excita {

namespace detail {

/// A string as a template argument.
template <std::size_t Size>
struct Name {
  // NOLINTNEXTLINE(modernize-avoid-c-arrays): that is a literal's type
  constexpr Name(const char (&given)[Size]) { std::copy_n(given, Size, letters.begin()); }
  constexpr std::string_view view() const { return {letters.data(), Size - 1}; }

  std::array<char, Size> letters{};
};

/// Null if the model lists none of that name.
template <class Model>
constexpr double Model::*parameter_named([[maybe_unused]] std::string_view name) {
  if constexpr (requires { Model::parameters; }) {
    for (const auto& parameter : Model::parameters) {
      if (parameter.name == name) return parameter.member;
    }
  }
  return nullptr;
}

}  // namespace detail

/// A cell model in which some parameters are fields, after its own: Varying<TenTusscher2006, "g_kr", "g_ks">.
/// They start at the cell's values and have no rate, so set_field() gives them by region or by node.
template <ReactionModel Cell, detail::Name... names>
struct Varying {
 private:
  static_assert(((detail::parameter_named<Cell>(names.view()) != nullptr) && ...),
                "Varying takes names from the cell's `parameters`. It goes inside Bidomain and Scarred.");
  static constexpr std::size_t own = num_fields<Cell>, size = own + sizeof...(names);

 public:
  static constexpr auto fields = [] {
    std::array<std::string_view, size> all{};
    auto next = std::copy(Cell::fields.begin(), Cell::fields.end(), all.begin());
    ((*next++ = names.view()), ...);
    return all;
  }();
  static constexpr auto gates = gate_names<Cell>();

  Cell cell{};

  std::array<double, size> diffusivities() const { return extended(cell.diffusivities()); }
  std::array<double, size> stimulus_shares() const { return extended(excita::stimulus_shares(cell)); }
  std::array<double, size> rest_state() const {
    std::array<double, size> state = extended(excita::rest_state(cell));
    for (std::size_t k = 0; k < members.size(); ++k) state[own + k] = cell.*members[k];
    return state;
  }

  template <class T>
  std::array<T, size> rate(const std::array<T, size>& y) const {
    std::array<T, own> of_cell;
    EXCITA_UNROLL
    for (std::size_t c = 0; c < own; ++c) of_cell[c] = y[c];
    // The compiler settles these comparisons.
    return extended(cell.rate(of_cell, [&](const double& member) -> T {
      EXCITA_UNROLL
      for (std::size_t k = 0; k < members.size(); ++k) {
        if (&member == &(cell.*members[k])) return y[own + k];
      }
      return member;
    }));
  }

  void check() const { detail::check_model(cell); }

 private:
  static constexpr std::array<double Cell::*, sizeof...(names)> members{
      detail::parameter_named<Cell>(names.view())...};

  template <class T>
  static std::array<T, size> extended(const std::array<T, own>& of_cell) {
    std::array<T, size> all;
    EXCITA_UNROLL
    for (std::size_t c = 0; c < size; ++c) all[c] = c < own ? of_cell[c] : T(0);
    return all;
  }
};

}  // namespace excita
