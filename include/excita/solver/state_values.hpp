#pragma once

#include <Eigen/Core>
#include <array>
#include <type_traits>

#include "excita/core/values.hpp"
#include "excita/model/reaction_model.hpp"
#include "excita/space/finite_element_space.hpp"

// Between a state, in the order of the unknowns, and the values that users see.
namespace excita::detail {

/// Writes the values of each lane.
template <FiniteElementSpace Space, class Real, int Lanes>
void read_field(const Space& space, const Values<Real, Lanes>& unknowns, std::span<Eigen::VectorXd> lanes) {
  const std::span<const int> unknown_of = space.unknown_of();
  for (Eigen::VectorXd& values : lanes) values.resize(std::ssize(unknown_of));
  for (Index k = 0; k < std::ssize(unknown_of); ++k) {
    for (int lane = 0; lane < Lanes; ++lane) lanes[lane][k] = unknowns(unknown_of[k], lane);
  }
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
  for (Index i = 0; i < space.num_unknowns(); ++i)
    write_unknown<Model>(space, c, i, values[space.value_of(i)], state);
}

template <ReactionModel Model, class State, FiniteElementSpace Space, class Function>
State state_from_function(const Space& space, const Function& values_at) {
  State state;
  state.fill(typename State::value_type(space.num_unknowns()));
  for (Index i = 0; i < space.num_unknowns(); ++i) {
    const Point<Space::Cell::space_dim>& x =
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
