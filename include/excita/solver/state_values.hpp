#pragma once

#include <Eigen/Core>
#include <array>
#include <type_traits>

#include "excita/model/reaction_model.hpp"
#include "excita/space/finite_element_space.hpp"

// Between a state, in the order of the unknowns, and the values that users see.
namespace excita::detail {

template <FiniteElementSpace Space, class Vector>
Eigen::VectorXd read_field(const Space& space, const Vector& unknowns, int lane) {
  const std::span<const int> unknown_of = space.unknown_of();
  Eigen::VectorXd values(unknown_of.size());
  for (Index k = 0; k < values.size(); ++k) values[k] = unknowns(unknown_of[k], lane);
  return values;
}

template <ReactionModel Model, FiniteElementSpace Space, class State>
void write_unknown(const Space& space, std::size_t c, Index unknown, double value, State& state) {
  state[c](unknown) = static_cast<typename Space::Real>(value);
  if (!is_finite(state[c](unknown))) {
    throw InvalidInput("The initial ", Model::fields[c], " is ", value, " at ",
                       space.describe(space.value_of(unknown)), ". Give finite values.");
  }
}

template <ReactionModel Model, FiniteElementSpace Space, class State>
void write_field(const Space& space, std::size_t c, const Eigen::VectorXd& values, State& state) {
  if (values.size() != std::ssize(space.unknown_of())) {
    throw InvalidInput("The field given for ", Model::fields[c], " has ", values.size(),
                       " values, but the solver's space has ", space.unknown_of().size(),
                       ". Move it there first: interpolate(solver.space(), field).");
  }
  for (Index i = 0; i < space.num_unknowns(); ++i)
    write_unknown<Model>(space, c, i, values[space.value_of(i)], state);
}

template <ReactionModel Model, class State, FiniteElementSpace Space, class Function>
State state_from_function(const Space& space, const Function& values_at) {
  State state;
  state.fill(typename State::value_type(space.num_unknowns()));
  for (Index i = 0; i < space.num_unknowns(); ++i) {
    const Point<Space::Cell::space_dim> x =
        space.position(space.value_of(i));  // outlives an expression in it
    const auto values = [&] {
      if constexpr (Number<decltype(values_at(x))>) {
        return std::array{values_at(x)};
      } else {
        return values_at(x);
      }
    }();
    if (static_cast<std::size_t>(values.size()) != num_fields<Model>) {
      throw InvalidInput("set_state() got ", values.size(),
                         " values at a point. Return one for each of: ", listed(Model::fields), ".");
    }
    for (std::size_t c = 0; c < num_fields<Model>; ++c) write_unknown<Model>(space, c, i, values[c], state);
  }
  return state;
}

}  // namespace excita::detail
