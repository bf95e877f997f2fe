#pragma once

#include <array>
#include <concepts>
#include <string_view>
#include <type_traits>

#include "excita/model/reaction_model.hpp"

// What the compiler says about a user's model.
namespace excita::detail {

template <class Model>
concept HasFields = requires {
  { Model::fields[0] } -> std::convertible_to<std::string_view>;
  typename std::integral_constant<std::size_t, Model::fields.size()>;
};

template <class Model>
concept HasDiffusivities = requires(const Model& model) {
  { model.diffusivities() } -> std::convertible_to<std::array<double, num_fields<Model>>>;
};

template <class Self, class... Arguments>
concept HasRateOf = requires(Self& model, const Arguments&... arguments) {
  model.rate(arguments...);
};

template <class Self, class T, class State = std::array<T, num_fields<std::remove_const_t<Self>>>>
concept TakesRateOf = HasRateOf<Self, State> || HasRateOf<Self, State, Site<T>>;

/// Instantiating it names the first thing that keeps a type from being a ReactionModel.
template <class Model>
constexpr bool explain_model() {
  if constexpr (ReactionModel<Model>) {
    return true;
  } else if constexpr (!HasFields<Model>) {
    static_assert(never<Model>,
                  "The model must be a ReactionModel, which names its fields: static constexpr std::array "
                  "fields{...}, with a string for each.");
  } else if constexpr (!HasDiffusivities<Model>) {
    static_assert(never<Model>,
                  "The model must be a ReactionModel: give it diffusivities() const, which returns a "
                  "std::array<double, N> with one entry for each of its N fields.");
  } else if constexpr (!std::copy_constructible<Model>) {
    static_assert(
        never<Model>,
        "The model must be a ReactionModel, which can be copied: keep large data in a std::shared_ptr.");
  } else if constexpr (TakesRateOf<const Model, Pack<double>>) {
    static_assert(never<Model>,
                  "The model must be a ReactionModel: its rate() must return a std::array<T, N> with one "
                  "entry for each of its N fields.");
  } else if constexpr (TakesRateOf<Model, Pack<double>>) {
    static_assert(never<Model>,
                  "The model must be a ReactionModel: declare its rate() const, as threads call it at once.");
  } else {
    static_assert(never<Model>,
                  "The model must be a ReactionModel: for its N fields write template <class T> "
                  "std::array<T, N> rate(const std::array<T, N>& y) const.");
  }
  return true;
}

/// The compiler's own errors in a rate() name the function that first called it. So that is this one, whose
/// name is the advice and whose chain of callers is short.
template <class T, class Model>
void in_a_rate_write_auto_for_double_select_for_if_and_max_and_min_without_std(
    const Model& model, const std::array<T, num_fields<Model>>& y, const Site<T>& at) {
  if constexpr (HasLocalRate<Model>)
    static_cast<void>(model.rate(y, at));
  else
    static_cast<void>(model.rate(y));
}

/// A class that runs a model on numbers of type T asserts this before anything else.
template <class T, ReactionModel Model>
constexpr bool compiles_rate_first() {
  [[maybe_unused]] const auto first =
      &in_a_rate_write_auto_for_double_select_for_if_and_max_and_min_without_std<T, Model>;
  return true;
}

template <class T>
concept NoModel = !ReactionModel<T>;

/// Takes the place of a type that is no model, so that the rest of the program draws no further errors.
struct StandInModel {
  static constexpr std::array fields{"u"};

  StandInModel() = default;
  template <class Wrong>
  StandInModel(const Wrong& /*model*/) {
    static_assert(explain_model<Wrong>());
  }

  static std::array<double, 1> diffusivities() { return {}; }
  template <class T>
  std::array<T, 1> rate(const std::array<T, 1>& y) const {
    return y;
  }
};

}  // namespace excita::detail
