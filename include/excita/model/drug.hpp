#pragma once

#include <cmath>
#include <string>
#include <string_view>
#include <vector>

#include "excita/model/ionic_cell.hpp"

namespace excita {

/// A drug's block of one current by a Hill curve.
struct HillBlock {
  std::string current;  ///< One of the cell's outputs, or the parameter to scale.
  double ic50 = 1;      ///< The dose that blocks half of it.
  double hill = 1;

  /// The share of the current that is left at a dose, in the units of ic50.
  double remaining(double dose) const {
    require_positive(detail::text("The .ic50 of ", current), ic50, "It is the dose that blocks half.");
    require_positive(detail::text("The .hill of ", current), hill, "The usual coefficient is 1.");
    require_non_negative("The dose", dose, "It is in the units of .ic50.");
    return 1 / (1 + std::pow(dose / ic50, hill));
  }
};

namespace detail {

template <class Model>
concept WrapsCell = ReactionModel<decltype(Model::cell)>;

template <class Model>
concept ListsParameters = requires {
  Model::parameters;
};

/// The parameter to which a current is proportional.
template <class Model>
double& scale_of(Model& model, std::string_view current) {
  if constexpr (WrapsCell<Model> && !ListsParameters<Model>) {
    return scale_of(model.cell, current);
  } else {
    static_assert(ListsParameters<Model>,
                  "A drug scales parameters, so the cell must list its `parameters`.");
    std::string_view name = current;
    std::vector<std::string_view> currents;
    for (const CellOutput& output : outputs_of<Model>()) {
      if (output.scale.empty()) continue;
      currents.push_back(output.name);
      if (output.name == current) name = output.scale;
    }
    if (const auto member = parameter_named<Model>(name).member; member != nullptr) return model.*member;
    throw InvalidInput("The cell has no current \"", current,
                       "\" that a parameter scales. Name one of its `parameters`",
                       currents.empty() ? "" : ", or one of: ", listed(currents), ".");
  }
}

}  // namespace detail

/// The model under a dose of a drug that blocks some currents. A parameter that Varying has made a field only
/// starts from the blocked value, so multiply what you write into it by HillBlock::remaining().
template <ReactionModel Model>
Model blocked(Model model, const std::vector<HillBlock>& drug, double dose) {
  for (const HillBlock& block : drug) detail::scale_of(model, block.current) *= block.remaining(dose);
  return model;
}

}  // namespace excita
