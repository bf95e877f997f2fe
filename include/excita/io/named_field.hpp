#pragma once

#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "excita/core/reductions.hpp"
#include "excita/model/reaction_model.hpp"
#include "excita/space/field.hpp"

namespace excita {

template <FiniteElementSpace Space>
struct NamedField {
  std::string name;
  Field<Space> field;
};

template <FiniteElementSpace Space>
NamedField<Space> named(std::string name, Field<Space> field) {
  return {std::move(name), std::move(field)};
}

namespace detail {

template <FiniteElementSpace Space>
std::vector<NamedField<Space>> fields_in(const NamedField<Space>& one) {
  return {one};
}

template <FiniteElementSpace Space>
std::vector<NamedField<Space>> fields_in(const Field<Space>& field) {
  return {{"value", field}};
}

template <class Run>
requires requires { Run::Model::fields; }
std::vector<NamedField<typename Run::Space>> fields_in(const Run& run) {
  std::vector<NamedField<typename Run::Space>> fields;
  fields.reserve(field_names<typename Run::Model>().size());
  for (const std::string_view name : field_names<typename Run::Model>())
    fields.push_back({std::string(name), run.field(name)});
  return fields;
}

template <template <class> class Estimate, template <class> class Result, FiniteElementSpace Space>
requires requires(const Estimate<Result<Space>>& estimate) { estimate.standard_error; }
std::vector<NamedField<Space>> fields_in(const Estimate<Result<Space>>& estimate) {
  std::vector<NamedField<Space>> fields{
      {"mean", estimate.mean}, {"variance", estimate.variance}, {"standard_error", estimate.standard_error}};
  if constexpr (!std::same_as<Result<Space>, Field<Space>>) fields.push_back({"presence", estimate.presence});
  return fields;
}

}  // namespace detail

/// What files take fields from: a Field, named("name", field), a run, or an ensemble's estimate of a field.
template <class T>
concept FieldSource = requires(const T& source) {
  detail::fields_in(source);
};

namespace detail {

/// Adds the fields of the other sources. All must lie on one mesh, under different names.
template <class Fields, FieldSource... Others>
void add_other_fields(Fields& fields, const Others&... others) {
  [[maybe_unused]] const auto append = [&](const Fields& more) {
    fields.insert(fields.end(), more.begin(), more.end());
  };
  (append(fields_in(others)), ...);
  for (std::size_t k = 0; k < fields.size(); ++k) {
    const std::string& name = fields[k].name;
    if (!fields[k].field.space().mesh().is_same_as(fields[0].field.space().mesh()))
      throw InvalidInput("The field \"", name,
                         "\" lies on another mesh than the first. Write it to a file of its own.");
    bool is_taken = name.empty();
    for (std::size_t j = 0; j < k; ++j) is_taken = is_taken || fields[j].name == name;
    if (is_taken)
      throw InvalidInput("The field name \"", name,
                         "\" is empty or repeated. Give each its own with named(name, field).");
  }
}

/// Calls use() with the fields of all sources. On a Distributed space, what throws on one rank does on all.
template <class Use, FieldSource First, FieldSource... Others>
void with_fields(const Use& use, const First& first, const Others&... others) {
  auto fields = fields_in(first);
  const auto space = fields[0].field.space();  // the fields may move
  on_all_ranks(space, [&] {
    add_other_fields(fields, others...);
    use(std::as_const(fields));
  });
}

}  // namespace detail

}  // namespace excita
