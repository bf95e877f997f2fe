#pragma once

#include <concepts>
#include <utility>

#include "excita/core/archive.hpp"
#include "excita/core/time.hpp"

namespace excita {

namespace detail {

/// Stands for any system where a concept only needs to name one.
struct AnySystem;

/// The base of a stepper whose constructor refuses its system, so that the static_assert is the only error.
struct RefusedStepper {
  template <class System, class State>
  void advance(System& /*system*/, const Moment& /*now*/, const State& /*state*/, State& /*next*/) {}
  void reset() {}
  void save(Archive& /*archive*/) const {}
  void load(const Archive& /*archive*/) {}
};

}  // namespace detail

/// Where a stepper wants the stimuli's mean over a step: times dt in the increment, which lets a multistep
/// scheme keep its order across their edges, or in the rate.
enum class StimuliIn { increment, rate };

/// The multiples of the reaction and of the increment that a step's formula takes.
struct LoadFactors {
  double rate = 0, increment = 0;
};

/// Marks a `combine` that only adds a multiple of the rate. A reaction that the space integrates then stays
/// in the loads, and its rate is zero, which spares the system a solve with M.
template <class Combine>
struct LinearInRate : Combine {
  static constexpr bool is_linear_in_rate = true;
};

template <class Combine>
LinearInRate(Combine) -> LinearInRate<Combine>;

/// The parameters of a time scheme: its step `dt`, its `order()` without noise, and the Stepper that
/// carries it out on a System. A `name`, if it has one, tells its stored batches from those of other schemes.
template <class Integrator>
concept TimeIntegrator = std::copy_constructible<Integrator> && requires(const Integrator& integrator) {
  { integrator.dt } -> std::convertible_to<double>;
  { integrator.order() } -> std::convertible_to<int>;
  typename Integrator::template Stepper<detail::AnySystem>;
};

/// It is built from (integrator, system), and keeps no reference to either. advance() writes the
/// state one step after `state` into `next`; it should not allocate, and of the library's only AllAtOnce's
/// does. reset() forgets earlier steps.
/// With `static constexpr bool works_in_place = true`, ensembles pass one object as both states. With
/// `using independent_lanes = Stepper;` they may replace the sample in one lane, through save() and load().
template <class Stepper, class System>
concept TimeStepper = std::copy_constructible<Stepper> &&
    requires(Stepper& stepper, System& system, const Moment& moment, const typename System::State& state,
             typename System::State& next) {
  stepper.advance(system, moment, state, next);
  stepper.reset();
};

/// What checkpoints need of a stepper. save() puts in all that affects the bits of later steps, beside the
/// state. load() is called after reset(), and may find the entries of another scheme, or none.
template <class Stepper>
concept ResumableStepper = requires(Stepper& stepper, Archive& archive) {
  std::as_const(stepper).save(archive);
  stepper.load(std::as_const(archive));
};

}  // namespace excita
