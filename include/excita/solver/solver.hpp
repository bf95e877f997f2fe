#pragma once

#include <Eigen/Core>
#include <cstdint>
#include <string_view>
#include <type_traits>
#include <utility>

#include "excita/integrator/time_integrator.hpp"
#include "excita/solver/observer.hpp"
#include "excita/solver/policy_check.hpp"
#include "excita/solver/state_values.hpp"
#include "excita/solver/system.hpp"
#include "excita/space/field.hpp"

namespace excita {

/// One sample path of a stochastic reaction-diffusion system. It owns all that it needs, and a copy
/// is an independent run. A step that throws leaves the state as it was.
template <FiniteElementSpace SpaceType, NoiseField NoiseType, ReactionModel ModelType,
          TimeIntegrator IntegratorType>
class Solver<SpaceType, NoiseType, ModelType, IntegratorType> {
 public:
  using Space = SpaceType;
  using Noise = NoiseType;
  using Model = ModelType;
  using Integrator = IntegratorType;
  using Cell = typename Space::Cell;
  using Equations = System<Space, Noise, Model>;
  using Stepper = typename Integrator::template Stepper<Equations>;
  using State = typename Equations::State;
  static_assert(TimeStepper<Stepper, Equations>,
                "The integrator's Stepper lacks advance() or reset(): see TimeStepper.");

  /// The state starts as the model's rest state, or zero if it has none.
  Solver(const SpaceType& space, const NoiseType& noise, const ModelType& model,
         const IntegratorType& integrator, const Medium<typename SpaceType::Cell>& medium = {})
      : now_{.dt = checked_step(integrator.dt)},
        system_(space, noise, model, medium, integrator.dt),
        stepper_(integrator, system_),
        next_(system_.make_state()) {
    set_state([rest = rest_state(model)](const Point<dim>& /*x*/) { return rest; });
  }

  /// Sets all fields from a function of place that returns one number for each. This is also the
  /// state that restart() goes back to. The clock stays as it is.
  template <FunctionOfPlace<Space::Cell::space_dim> Function>
  void set_state(const Function& values_at) {
    adopt(detail::state_from_function<Model, State>(space(), values_at));
  }

  /// As set_state(), for one field. The others keep their present values.
  void set_field(std::string_view name, const Field<Space>& field) {
    State state = state_;
    detail::write_field<Model>(space(), field_index<Model>(name), field.values(), state);
    adopt(std::move(state));
  }

  template <FunctionOfPlace<Space::Cell::space_dim> Function>
  void set_field(std::string_view name, const Function& value_at) {
    set_field(name, interpolate(space(), value_at));
  }

  /// The initial state again, now with the noise of another sample.
  void restart(std::uint64_t sample = 0, double start_time = 0) {
    now_ = {detail::step_at(start_time, dt()), dt(), sample};
    adopt(initial_);
  }

  void step() {
    stepper_.advance(system_, now_, state_, next_);
    std::swap(state_, next_);
    ++now_.step;
  }

  /// Steps to the first time at or past `end_time`.
  template <Observer<Solver>... Observers>
  void run_until(double end_time, Observers&&... observers) {
    const std::int64_t last = detail::step_at(end_time, dt());
    const Solver& run = *this;
    (detail::notify_start(observers, run, static_cast<double>(last) * dt()), ...);
    (static_cast<void>(observers(run)), ...);
    while (now_.step < last) {
      step();
      (static_cast<void>(observers(run)), ...);
    }
    (detail::notify_finish(observers, run), ...);
  }

  double time() const { return now_.time(); }
  double dt() const { return now_.dt; }
  std::int64_t step_count() const { return now_.step; }
  std::uint64_t sample() const { return now_.sample; }

  /// A copy of a field; without a name, of the first.
  Field<Space> field(std::string_view name = {}) const {
    return {space(), detail::read_field(space(), state_[field_index<Model>(name)], 0)};
  }

  const Space& space() const { return system_.space(); }
  const Mesh<Cell>& mesh() const { return space().mesh(); }
  const Model& model() const { return system_.model(); }
  const Stepper& stepper() const { return stepper_; }

 private:
  static constexpr int dim = Cell::space_dim;

  static double checked_step(double dt) {
    detail::require_positive("The time step dt", dt, "Choose it below the model's fastest time scale.");
    return dt;
  }

  void adopt(State state) {
    State imposed = state;
    system_.impose(imposed, time());
    initial_ = std::move(state);
    state_ = std::move(imposed);
    stepper_.reset();
  }

  Moment now_;
  Equations system_;
  Stepper stepper_;
  State initial_, state_, next_;
};

}  // namespace excita
