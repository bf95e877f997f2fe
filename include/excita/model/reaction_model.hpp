#pragma once

#include <array>
#include <concepts>
#include <cstddef>
#include <string_view>

#include "excita/core/error.hpp"
#include "excita/core/pack_math.hpp"

namespace excita {

/// Where and when a rate is asked for. T is the type of the state's entries.
template <class T>
struct Site {
  std::array<T, 3> x;  ///< Zero beyond the mesh's dimension.
  double time;
};

/// The linear part L of a rate: entry [c][k] multiplies field k in the rate of field c.
template <std::size_t Fields>
using LinearPart = std::array<std::array<double, Fields>, Fields>;

template <class Model>
inline constexpr std::size_t num_fields = Model::fields.size();

namespace detail {

template <class Model>
using ProbeState = std::array<Pack<double>, num_fields<Model>>;

template <class Model>
concept HasUniformRate = requires(const Model& model, const ProbeState<Model>& y) {
  { model.rate(y) } -> std::same_as<ProbeState<Model>>;
};

template <class Model>
concept HasLocalRate = requires(const Model& model, const ProbeState<Model>& y,
                                const Site<Pack<double>>& at) {
  { model.rate(y, at) } -> std::same_as<ProbeState<Model>>;
};

/// A model whose rate reads only the place of its Site may say `static constexpr bool reads_time = false`.
template <class Model>
inline constexpr bool reads_time = HasLocalRate<Model> && !requires {
  requires !Model::reads_time;
};

template <class Model>
concept HasLinearPart = requires(const Model& model) {
  model.linear_part();
};

template <class Model>
concept IsBidomain = requires {
  Model::extracellular_field;
};

template <class Model, class Given>
std::array<double, num_fields<Model>> one_per_field([[maybe_unused]] const Given& given) {
  constexpr bool fits = std::convertible_to<const Given&, std::array<double, num_fields<Model>>>;
  static_assert(fits,
                "A model's rest_state() and stimulus_shares() must return a std::array<double, N> with one "
                "entry for each of its N fields.");
  if constexpr (fits) return given;
  return {};
}

}  // namespace detail

/// The kinetics f and the diffusivities d_c of dy_c = (d_c div(conductivity grad y_c) + f_c(y)) dt.
///
/// Required: `fields`, `diffusivities()`, and `rate(y)` or `rate(y, site)` as a template over the
/// number type. Optional: `rest_state()`; `linear_part()`, the share of the rate to take implicitly;
/// `gates`, the names of fields between 0 and 1 whose rate is linear in themselves and reads no other gate;
/// `stimulus_shares()`; `check()`, which throws if a parameter is unusable; `energy(y)` and
/// `energy_weights()`, for an Energy.
template <class Model>
concept ReactionModel = std::copy_constructible<Model> && requires(const Model& model) {
  { Model::fields[0] } -> std::convertible_to<std::string_view>;
  { model.diffusivities() } -> std::convertible_to<std::array<double, Model::fields.size()>>;
} &&(detail::HasUniformRate<Model> || detail::HasLocalRate<Model>);

/// The model's rest state, or zero if it declares none.
template <ReactionModel Model>
std::array<double, num_fields<Model>> rest_state(const Model& model) {
  if constexpr (requires { model.rest_state(); }) return detail::one_per_field<Model>(model.rest_state());
  return {};
}

/// What a unit stimulus on the first field adds to the rates of the others, as the ion that carries it.
template <ReactionModel Model>
std::array<double, num_fields<Model>> stimulus_shares(const Model& model) {
  if constexpr (requires { model.stimulus_shares(); })
    return detail::one_per_field<Model>(model.stimulus_shares());
  return {};
}

/// The model's gates, or none.
template <ReactionModel Model>
constexpr auto gate_names() {
  if constexpr (requires { Model::gates; }) {
    return Model::gates;
  } else {
    return std::array<std::string_view, 0>{};
  }
}

/// The model's fields, and after them any that follow from the state.
template <ReactionModel Model>
constexpr auto field_names() {
  std::array<std::string_view, num_fields<Model> + (detail::IsBidomain<Model> ? 1 : 0)> names{};
  for (std::size_t c = 0; c < num_fields<Model>; ++c) names[c] = Model::fields[c];
  if constexpr (detail::IsBidomain<Model>) names.back() = Model::extracellular_field;
  return names;
}

namespace detail {

template <class Names>
std::size_t position_of_field(const Names& names, std::string_view name, std::string_view owner) {
  for (std::size_t c = 0; c < names.size(); ++c) {
    if (name.empty() || name == names[c]) return c;
  }
  throw InvalidInput(owner, " has no field \"", name, "\". Use one of: ", listed(names), ".");
}

}  // namespace detail

/// The position of a field among field_names(). An empty name means the first.
template <ReactionModel Model>
std::size_t field_index(std::string_view name) {
  return detail::position_of_field(field_names<Model>(), name, "The model");
}

namespace detail {

template <ReactionModel Model>
constexpr std::array<bool, num_fields<Model>> gate_flags() {
  std::array<bool, num_fields<Model>> flags{};
  for (const std::string_view gate : gate_names<Model>()) {
    for (std::size_t c = 0; c < flags.size(); ++c) flags[c] = flags[c] || gate == Model::fields[c];
  }
  return flags;
}

template <ReactionModel Model>
EXCITA_RARE void check_model(const Model& model) {
  for (const std::string_view gate : gate_names<Model>()) field_index<Model>(gate);
  if constexpr (requires { model.check(); }) model.check();
  const std::array<double, num_fields<Model>> diffusivities = model.diffusivities();
  for (std::size_t c = 0; c < num_fields<Model>; ++c) {
    require_non_negative(text("The diffusivity of ", Model::fields[c]), diffusivities[c],
                         "Use 0 for a field that does not diffuse.");
    if (field_index<Model>(Model::fields[c]) != c) {
      throw InvalidInput("The field name \"", Model::fields[c],
                         "\" is empty or repeated. Name each field once.");
    }
  }
}

/// A std::array would fill up a short list with zeros.
template <ReactionModel Model, class List>
std::array<double, num_fields<Model>> state_from_list(const List& given) {
  std::array<double, num_fields<Model>> state{};
  if (static_cast<std::size_t>(given.size()) != state.size()) {
    throw InvalidInput("set_state() got ", given.size(),
                       " values at a point. Give one for each of: ", listed(Model::fields), ".");
  }
  for (std::size_t c = 0; c < state.size(); ++c) state[c] = given[c];
  return state;
}

/// As field_index(), for a field that can be set or take noise.
template <ReactionModel Model>
std::size_t state_index(std::string_view name) {
  if (const std::size_t c = field_index<Model>(name); c < num_fields<Model>) return c;
  throw InvalidInput("The field \"", name,
                     "\" follows from the others, so it takes no values or noise of its own. Use one of: ",
                     listed(Model::fields), ".");
}

/// The rate at y. site() is called only for a model that depends on place or time. It must not be
/// EXCITA_INLINE: g++ would then leave a long rate() out of the kernels that it flattens.
template <ReactionModel Model, class State, class MakeSite>
State rate_of(const Model& model, const State& y, const MakeSite& site) {
  if constexpr (HasLocalRate<Model>) {
    return model.rate(y, site());
  } else {
    return model.rate(y);
  }
}

}  // namespace detail

}  // namespace excita
