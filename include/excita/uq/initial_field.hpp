#pragma once

#include <string>
#include <utility>
#include <variant>

#include "excita/space/field.hpp"

namespace excita {

/// The initial values of a field in one sample: a number, or one for each of the space's values.
struct InitialField {
  InitialField(std::string name, double value) : field(std::move(name)), values(value) {}
  InitialField(std::string name, Eigen::VectorXd each) : field(std::move(name)), values(std::move(each)) {}
  std::string field;
  std::variant<double, Eigen::VectorXd> values;
};

namespace detail {

template <FiniteElementSpace Space>
Field<Space> as_field(const Space& space, const InitialField& given) {
  if (const double* number = std::get_if<double>(&given.values))
    return {space, Eigen::VectorXd::Constant(std::ssize(space.unknown_of()), *number)};
  return {space, std::get<Eigen::VectorXd>(given.values)};
}

}  // namespace detail

}  // namespace excita
