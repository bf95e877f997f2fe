#pragma once

#include <concepts>
#include <optional>
#include <string_view>

#include "excita/model/hodgkin_huxley.hpp"

namespace excita::detail {

/// What changed, for warnings about files that release 0.1.0 wrote.
inline constexpr std::string_view former_defaults_explained =
    "In release 0.1.0, HodgkinHuxley had the wrong sign in beta_n unless .as_published was set. For those "
    "kinetics, set .as_published = false.";

/// The model that the same program built under release 0.1.0, if a default has been corrected since. Adapters
/// such as Bidomain keep their model in `cell`.
template <class Model>
std::optional<Model> with_former_defaults([[maybe_unused]] const Model& model) {
  if constexpr (std::derived_from<Model, HodgkinHuxley>) {
    if (!model.as_published) return std::nullopt;
    Model former = model;
    former.as_published = false;
    return former;
  } else if constexpr (requires(Model former) { former.cell = model.cell; }) {
    const auto cell = with_former_defaults(model.cell);
    if (!cell) return std::nullopt;
    Model former = model;
    former.cell = *cell;
    return former;
  } else {
    return std::nullopt;
  }
}

}  // namespace excita::detail
