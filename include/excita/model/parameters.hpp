#pragma once

#include <concepts>
#include <string_view>

#include "excita/core/error.hpp"

namespace excita {

/// A member of a model that Varying may turn into a field. The model lists these in `parameters`.
template <class Model>
struct Parameter {
  std::string_view name;
  double Model::*member;
  int choices = 0;  ///< For a switch between variants of the cell: it is a whole number below this.
};

/// What such a model's rate(y, local) gets: local(member) is the value of that member at the place.
template <class Local>
concept LocalParameters = std::invocable<const Local&, const double&>;

/// The default of that argument.
struct OwnParameters {
  double operator()(const double& member) const { return member; }
};

namespace detail {

/// Its member is null if the model lists none of that name.
template <class Model>
constexpr Parameter<Model> parameter_named([[maybe_unused]] std::string_view name) {
  if constexpr (requires { Model::parameters; }) {
    for (const auto& parameter : Model::parameters) {
      if (parameter.name != name) continue;
      if constexpr (requires { parameter.choices; }) return {name, parameter.member, parameter.choices};
      return {name, parameter.member};
    }
  }
  return {};
}

/// For models whose listed parameters are all magnitudes.
template <class Model>
EXCITA_RARE void check_parameters(const Model& model, std::string_view name) {
  for (const auto& parameter : Model::parameters) {
    require_non_negative(text(name, "'s ", parameter.name), model.*parameter.member,
                         text("The default is ", Model{}.*parameter.member, "."));
  }
}

}  // namespace detail

}  // namespace excita
