#pragma once

#include <algorithm>
#include <array>
#include <utility>

#include "excita/integrator/time_integrator.hpp"
#include "excita/solver/reduced_system.hpp"

namespace excita::detail {

/// Everything that a solver is built from.
template <FiniteElementSpace Space, NoiseField Noise, ReactionModel Model, TimeIntegrator Integrator>
struct Policies {
  Space space;
  Noise noise;
  Model model;
  Integrator integrator;
  Medium<typename Space::Cell> medium;
};

/// Lanes consecutive samples on their way through time: a Solver has one, an ensemble's batch many.
/// Copies share all that never changes. It has no state until start_from().
template <FiniteElementSpace Space, NoiseField Noise, ReactionModel Model, TimeIntegrator Integrator,
          int Lanes>
class Evolution {
 public:
  static constexpr int lanes = Lanes;
  using Equations = System<Space, Noise, Model, Lanes>;
  using Stepper = typename Integrator::template Stepper<Equations>;
  using State = typename Equations::State;
  // With alignof, clang adds no second error if the class has failed a static_assert of its own.
  static_assert(alignof(Stepper) > 0 && TimeStepper<Stepper, Equations>,
                "The integrator's Stepper lacks advance() or reset(): see TimeStepper.");

  EXCITA_RARE explicit Evolution(const Policies<Space, Noise, Model, Integrator>& from)
      : now_{.dt = checked_step(from.integrator.dt)},
        system_(from.space, from.noise, from.model, from.medium, now_.dt),
        stepper_(from.integrator, system_) {}

  // These are long, and would be compiled into each caller. A user's stepper may throw as it moves.
  // NOLINTBEGIN(performance-noexcept-move-constructor)
  EXCITA_RARE Evolution(const Evolution&) = default;
  EXCITA_RARE Evolution(Evolution&&) = default;
  EXCITA_RARE Evolution& operator=(const Evolution&) = default;
  EXCITA_RARE Evolution& operator=(Evolution&&) = default;
  EXCITA_RARE ~Evolution() = default;
  // NOLINTEND(performance-noexcept-move-constructor)

  /// Every lane takes the same state, with the Dirichlet data written over it.
  EXCITA_RARE void start_from(const std::array<Values<typename Space::Real>, num_fields<Model>>& state,
                              Moment now) {
    if (state_[0].size() == 0) {
      state_ = system_.make_state();
      if (!in_place) next_ = state_;
    }
    State& target = in_place ? state_ : next_;
    for (std::size_t c = 0; c < state.size(); ++c) {
      for (Index i = 0; i < system_.size(); ++i) std::fill_n(&target[c](i), Lanes, state[c](i));
    }
    system_.impose(target, now.time());
    if (!in_place) std::swap(state_, next_);
    now_ = now;
    system_.forget_failures();
    stepper_.reset();
  }

  /// Goes on from a state, with what a stepper saved there.
  void resume(const State& state, const Moment& now, const Archive& history) {
    start_from(state, now);
    stepper_.load(history);
  }

  void step() {
    stepper_.advance(system_, now_, state_, in_place ? state_ : next_);
    if (!in_place) std::swap(state_, next_);
    ++now_.step;
  }

  void read(std::size_t c, std::span<Eigen::VectorXd> values) const { system_.read(c, state_, now_, values); }

  const Moment& now() const { return now_; }
  const State& state() const { return state_; }
  const Equations& system() const { return system_; }
  const Stepper& stepper() const { return stepper_; }

 private:
  /// A single path keeps its state through a step that fails. A batch would rather have the memory.
  static constexpr bool in_place = Lanes > 1 && requires { requires Stepper::works_in_place; };

  static double checked_step(double dt) {
    require_positive("The time step dt", dt, "Choose it below the model's fastest time scale.");
    return dt;
  }

  Moment now_;
  Equations system_;
  Stepper stepper_;
  State state_, next_;
};

}  // namespace excita::detail
