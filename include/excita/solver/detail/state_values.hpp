#pragma once

#include <array>
#include <type_traits>

#include "excita/core/time.hpp"
#include "excita/core/values.hpp"
#include "excita/model/detail/parameter_fields.hpp"
#include "excita/space/field.hpp"

// Between a state, in the order of the unknowns, and the values that users see.
namespace excita::detail {

/// Writes the values of each lane.
template <FiniteElementSpace Space, class Real, int Lanes>
void read_field(const Space& space, const Values<Real, Lanes>& unknowns, std::span<Eigen::VectorXd> lanes) {
  const std::span<const int> unknown_of = space.unknown_of();
  for (Eigen::VectorXd& values : lanes) values.resize(std::ssize(unknown_of));
  Index k = 0;
  if constexpr (Lanes > 1) {
    // Observers of an ensemble may read every step, so squares of values and lanes are transposed in
    // registers.
    using Block = Pack<double>;
    for (; k + Block::width <= std::ssize(unknown_of); k += Block::width) {
      for (int first = 0; first < Lanes; first += Block::width) {
        std::array<Block, Block::width> square;
        EXCITA_UNROLL
        for (int j = 0; j < Block::width; ++j)
          square[j] = load_as<Block>(unknowns.data() + Index{unknown_of[k + j]} * Lanes + first);
        transpose(square);
        EXCITA_UNROLL
        for (int j = 0; j < Block::width; ++j) square[j].store(lanes[first + j].data() + k);
      }
    }
  }
  for (; k < std::ssize(unknown_of); ++k) {
    for (int lane = 0; lane < Lanes; ++lane) lanes[lane][k] = unknowns(unknown_of[k], lane);
  }
}

/// Field c, given its unknowns; or a field that follows from the state, given those of the first.
template <class Diffusion>
void read_field(const Diffusion& diffusion, std::size_t c, const typename Diffusion::Vector& unknowns,
                const Moment& now, std::span<Eigen::VectorXd> lanes) {
  if constexpr (requires { diffusion.extracellular_potential(unknowns, now); }) {
    if (c == Diffusion::fields)
      return read_field(diffusion.space(), diffusion.extracellular_potential(unknowns, now), lanes);
  }
  read_field(diffusion.space(), unknowns, lanes);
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

/// Puts each unknown whose cell differs from its `former` one into the rest state of the new.
template <HasMixedCells Model, class State>
EXCITA_RARE void start_new_cells(const Model& model, const typename State::value_type& former, State& state) {
  std::array<std::array<double, num_fields<Model>>, num_cells<Model>> rest;
  for (std::size_t k = 0; k < rest.size(); ++k) rest[k] = InnerCell<Model>::of(model).rest_state(k);
  for (Index i = 0; i < former.size(); ++i) {
    const std::size_t k = checked_cell<Model>(state.back()(i));
    if (k == cell_at<Model>(former(i))) continue;
    for (std::size_t c = 0; c < state.size(); ++c) state[c](i) = rest[k][c];
  }
}

/// Before one state replaces those of all places.
template <HasMixedCells Model, class Real>
EXCITA_RARE void warn_of_lost_cells(const Values<Real>& cells) {
  for (Index i = 1; i < cells.size(); ++i) {
    if (cell_at<Model>(cells(i)) == cell_at<Model>(cells(0))) continue;
    return warn(
        "set_state() gives every place the same cell, and so undoes the field \"cell\". Call it before ",
        "setting that, or use pre_pace(), which paces each place with its own cell.");
  }
}

/// The same state at every place.
template <int Dim, std::size_t Fields>
struct Everywhere {
  std::array<double, Fields> operator()(const Point<Dim>& /*x*/) const { return state; }

  std::array<double, Fields> state;
};

template <ReactionModel Model, class State, FiniteElementSpace Space, class Function>
EXCITA_RARE State state_from_function(const Space& space, const Function& values_at) {
  const Eigen::MatrixXd values = initial_values(space, [&](const Point<Space::Cell::space_dim>& x) {
    const auto given = [&] {
      if constexpr (Number<decltype(values_at(x))>) {
        return std::array{values_at(x)};
      } else {
        return values_at(x);
      }
    }();
    return state_from_list<Model>(given);
  });
  State state;
  state.fill(typename State::value_type(space.num_unknowns()));
  for (Index i = 0; i < space.num_unknowns(); ++i) {
    for (std::size_t c = 0; c < state.size(); ++c)
      write_unknown<Model>(space, c, i, values(space.value_of(i), c), state);
  }
  return state;
}

}  // namespace excita::detail
