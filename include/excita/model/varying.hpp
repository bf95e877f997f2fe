#pragma once

#include <algorithm>
#include <array>
#include <string_view>

#include "excita/model/detail/inner_cell.hpp"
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

/// Stands for the `local` that Varying passes.
struct ProbeParameters {
  Pack<double> operator()(const double& member) const { return member; }
};

template <class Cell>
concept HasUniformRateWithParameters = requires(const Cell& cell, const ProbeState<Cell>& y) {
  cell.rate(y, ProbeParameters{});
};

template <class Cell>
concept HasLocalRateWithParameters = requires(const Cell& cell, const ProbeState<Cell>& y,
                                              const Site<Pack<double>>& at) {
  cell.rate(y, at, ProbeParameters{});
};

}  // namespace detail

/// A cell model in which some parameters are fields, after its own: Varying<TenTusscher2006, "g_kr", "g_ks">.
/// They start at the cell's values and have no rate, so set_field() gives them by region or by node. The cell
/// lists them in `parameters`, and has rate(y, local) or rate(y, site, local).
template <ReactionModel Cell, detail::Name... names>
struct Varying {
 private:
  static constexpr bool has_parameters =
      ((detail::parameter_named<Cell>(names.view()).member != nullptr) && ...);
  static constexpr bool reads_site = detail::HasLocalRateWithParameters<Cell>;
  static constexpr bool has_rate = reads_site || detail::HasUniformRateWithParameters<Cell>;
  static constexpr std::size_t own = num_fields<Cell>, size = own + sizeof...(names);

 public:
  static constexpr auto fields = [] {
    std::array<std::string_view, size> all{};
    auto next = std::copy(Cell::fields.begin(), Cell::fields.end(), all.begin());
    ((*next++ = names.view()), ...);
    return all;
  }();
  static constexpr auto gates = gate_names<Cell>();

  static constexpr std::array<double Cell::*, sizeof...(names)> varying_members{
      detail::parameter_named<Cell>(names.view()).member...};

  Cell cell{};

  std::array<double, size> diffusivities() const { return extended(cell.diffusivities()); }
  std::array<double, size> stimulus_shares() const { return extended(excita::stimulus_shares(cell)); }
  std::array<double, size> rest_state() const {
    std::array<double, size> state = extended(excita::rest_state(cell));
    for (std::size_t k = 0; k < sizeof...(names); ++k) state[own + k] = cell.*varying_members[k];
    return state;
  }

  /// That of the cell's own values.
  LinearPart<size> linear_part() const requires detail::HasLinearPart<Cell> {
    const LinearPart<own> of_cell = cell.linear_part();
    LinearPart<size> all{};
    for (std::size_t c = 0; c < own; ++c) all[c] = extended(of_cell[c]);
    return all;
  }

  template <class T>
  std::array<T, size> rate(const std::array<T, size>& y) const requires(!reads_site) {
    return rate_with(y);
  }

  template <class T>
  std::array<T, size> rate(const std::array<T, size>& y, const Site<T>& at) const requires reads_site {
    return rate_with(y, at);
  }

  void check() const {
    static_assert(has_parameters,
                  "Varying takes names from the cell's `parameters`, so list them there. It goes inside "
                  "Bidomain and Scarred.");
    static_assert(!has_parameters || has_rate,
                  "Varying needs the cell's rate(y, local) or rate(y, site, local), which reads each "
                  "parameter as local(member).");
    detail::check_model(cell);
  }

 private:
  template <class T, class... Where>
  std::array<T, size> rate_with(const std::array<T, size>& y, [[maybe_unused]] const Where&... at) const {
    if constexpr (has_rate) {
      const std::array<T, sizeof...(names)> values = detail::varying_values<Varying>(y);
      return extended(cell.rate(detail::state_of_cell<Varying>(y), at...,
                                detail::ParametersAt<Varying, T>{cell, values}));
    } else {
      return y;  // check() has said why
    }
  }

  template <class T>
  static std::array<T, size> extended(const std::array<T, own>& of_cell) {
    std::array<T, size> all;
    EXCITA_UNROLL
    for (std::size_t c = 0; c < size; ++c) all[c] = c < own ? of_cell[c] : T(0);
    return all;
  }
};

template <class Own, detail::Name... names>
struct detail::InnerCell<Varying<Own, names...>> : InnerCellOfMember<Varying<Own, names...>> {
  static constexpr std::array<Parameter<Own>, sizeof...(names)> varying{
      parameter_named<Own>(names.view())...};
};

}  // namespace excita
