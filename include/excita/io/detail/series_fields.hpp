#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "excita/io/named_field.hpp"
#include "excita/io/series_options.hpp"
#include "excita/model/detail/cell_outputs.hpp"

// The fields that SeriesOptions ask for, in the precision that they ask for.
namespace excita::detail {

/// Refuses a name that the model lacks, or that is repeated.
template <ReactionModel Model>
EXCITA_RARE std::vector<std::string_view> chosen_names(const SeriesOptions& options) {
  static constexpr auto all = field_names<Model>();
  if (options.fields.empty()) return {all.begin(), all.end()};
  std::vector<std::string_view> names;
  for (const std::string& given : options.fields) {
    const std::string_view name = readable_names<Model>[readable_index<Model>(given)];
    if (std::find(names.begin(), names.end(), name) != names.end())
      throw InvalidInput("The field \"", name, "\" is repeated in the options of a series. Name it once.");
    names.push_back(name);
  }
  return names;
}

template <class Run>
std::vector<NamedField<typename Run::Space>> chosen_fields(const Run& run, const SeriesOptions& options) {
  std::vector<NamedField<typename Run::Space>> fields;
  for (const std::string_view name : chosen_names<typename Run::Model>(options))
    fields.push_back({std::string(name), run.field(name)});
  return fields;
}

EXCITA_LAZY
std::vector<float> rounded_to_floats(std::string_view name, std::span<const double> values) {
  for (const double value : values) {
    if (is_finite(value) && std::abs(value) > std::numeric_limits<float>::max()) {
      throw InvalidInput("The field \"", name, "\" has the value ", value,
                         ", which is too large for single precision. Write it without .single_precision.");
    }
  }
  return {values.begin(), values.end()};
}

/// Calls `use` with a span of the field's values, as doubles or as floats.
template <FiniteElementSpace Space, class Use>
void with_values(const NamedField<Space>& one, bool single_precision, const Use& use) {
  const std::span<const double> values(one.field.values().data(), one.field.values().size());
  single_precision ? use(std::span<const float>(rounded_to_floats(one.name, values))) : use(values);
}

}  // namespace excita::detail
