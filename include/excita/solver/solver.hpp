#pragma once

#include <cstdint>
#include <initializer_list>
#include <memory>
#include <span>
#include <string_view>
#include <type_traits>
#include <utility>

#include "excita/core/detail/memory.hpp"
#include "excita/core/detail/share.hpp"
#include "excita/model/detail/parameter_fields.hpp"
#include "excita/solver/detail/evolution.hpp"
#include "excita/solver/detail/one_run.hpp"
#include "excita/solver/detail/resolution_check.hpp"
#include "excita/solver/detail/state_values.hpp"
#include "excita/solver/observer.hpp"
#include "excita/solver/policy_check.hpp"
#include "excita/space/field.hpp"

namespace excita {

namespace detail {

template <class Solver, int Lanes = 1>
using EvolutionOf = Evolution<typename Solver::Space, typename Solver::Noise, typename Solver::Model,
                              typename Solver::Integrator, Lanes>;

/// Opens a solver to the library's own drivers.
struct SolverAccess {
  template <class Solver>
  static std::shared_ptr<const typename Solver::Policies> policies(const Solver& solver) {
    return solver.policies_;
  }
  template <class Solver>
  static const EvolutionOf<Solver>& engine(const Solver& solver) {
    return solver.engine_;
  }
  template <class Solver>
  static const typename Solver::State& initial_state(const Solver& solver) {
    return solver.initial_;
  }

  template <class Solver>
  static EvolutionOf<Solver>& engine(Solver& solver) requires(!std::is_const_v<Solver>) {
    return solver.engine_;
  }

  /// If it throws, the solver is as it was.
  template <class Solver>
  static void restore(Solver& solver, const typename Solver::State& state, typename Solver::State initial,
                      const Moment& now, const Archive& archive) {
    solver.engine_.resume(state, now, archive);
    solver.initial_ = std::move(initial);
  }
};

EXCITA_RARE inline std::int64_t starting_step(double time, double dt) {
  const std::int64_t step = step_at(time, dt);
  if (snap_to_whole(time / dt) != static_cast<double>(step)) {
    warn("The .start_time ", time, " is no whole number of steps of ", dt,
         ", so the run starts at t = ", Moment{step, dt}.time(),
         ". Choose a multiple of dt, or a dt that divides it.");
  }
  return step;
}

}  // namespace detail

struct RestartOptions {
  double start_time = 0;
};

/// One sample path of a stochastic reaction-diffusion system. It owns all that it needs, and a copy
/// is an independent run. A step that throws leaves the state as it was. On a Distributed space all ranks
/// make the same calls.
template <FiniteElementSpace SpaceType, NoiseField NoiseType, ReactionModel ModelType,
          TimeIntegrator IntegratorType>
class Solver<SpaceType, NoiseType, ModelType, IntegratorType> {
  static_assert(detail::compiles_rate_first<typename Values<typename SpaceType::Real>::Block, ModelType>());
  using Engine = detail::Evolution<SpaceType, NoiseType, ModelType, IntegratorType, 1>;

 public:
  using Space = SpaceType;
  using Noise = NoiseType;
  using Model = ModelType;
  using Integrator = IntegratorType;
  using Cell = typename Space::Cell;
  using Stepper = typename Engine::Stepper;
  using State = typename Engine::State;

  /// The state starts as the model's rest state, or zero if it has none.
  EXCITA_RARE Solver(const SpaceType& space, const NoiseType& noise, const ModelType& model,
                     const IntegratorType& integrator, const Medium<typename SpaceType::Cell>& medium = {})
      : policies_(detail::share<const Policies>(Policies{space, noise, model, integrator, medium})),
        engine_(detail::on_all_ranks(space, [&] { return Engine(*policies_); })) {
    detail::on_all_ranks(space, [&] {
      detail::require_one_run(space, dt(), 0, detail::seed_of(noise).value_or(0));
      set_state(detail::Everywhere<dim, num_fields<Model>>{rest_state(model)});
      detail::warn_of_coarse_mesh(space, model, medium);
    });
  }

  /// Sets all fields from a function of place that returns one number for each; DG projects it. This is also
  /// the state that restart() goes back to. The clock and the noise's memory stay as they are.
  template <FunctionOfPlace<Space::Cell::space_dim> Function>
  void set_state(const Function& values_at) {
    attempt([&] { adopt(detail::state_from_function<Model, State>(space(), values_at)); });
  }

  /// The same state everywhere, such as that of a paced() cell.
  void set_state(const std::array<double, num_fields<Model>>& state) {
    if constexpr (detail::HasMixedCells<Model>) detail::warn_of_lost_cells<Model>(at_unknowns().back());
    set_state(detail::Everywhere<dim, num_fields<Model>>{state});
  }

  void set_state(std::initializer_list<double> state) {
    set_state(detail::state_from_list<Model>(std::span(state)));
  }

  /// As set_state(), for one field. The others keep their present values. To move a field over from
  /// another mesh, pass interpolate(solver.space(), field).
  template <FiniteElementSpace Other>
  requires std::derived_from<Space, Other> || std::derived_from<Other, Space>
  void set_field(std::string_view name, const Field<Other>& field) {
    attempt([&] {
      detail::require_same_mesh(field.space().mesh(), mesh(), "The field given to set_field()");
      State state = at_unknowns();
      detail::write_field<Model>(space(), detail::state_index<Model>(name), field.values(), state);
      adopt_field(name, std::move(state));
    });
  }

  template <FunctionOfPlace<Space::Cell::space_dim> Function>
  void set_field(std::string_view name, const Function& value_at) {
    attempt([&] { set_field(name, project(space(), value_at)); });
  }

  template <DataOn on>
  void set_field(std::string_view name, const DataArray<on>& data) {
    if (data.components != 1) {
      throw InvalidInput("The ", data.kind, " \"", data.name, "\" has ", data.components,
                         " components. Pass interpolate(space, data, component).");
    }
    set_field(name, interpolate(space(), data));
  }

  /// One value in a part of the domain. The rest stays as it is.
  void set_field(std::string_view name, const Place<Cell::space_dim>& where, double value) {
    attempt([&] {
      State state = at_unknowns();
      for (const int unknown : where.unknowns(space(), "The place given to set_field()"))
        detail::write_unknown<Model>(space(), detail::state_index<Model>(name), unknown, value, state);
      adopt_field(name, std::move(state));
    });
  }

  /// The initial state again, now with the noise of another sample.
  void restart(std::uint64_t sample = 0, const RestartOptions& options = {}) {
    detail::on_all_ranks(space(), [&] {
      const Moment start{detail::starting_step(options.start_time, dt()), dt(), sample};
      detail::require_one_run(space(), dt(), start.step, sample);
      engine_.start_from(initial_, start);
    });
    record_ = {};
  }

  /// Goes on from here with the noise of another sample. The state, the time, the scheme's earlier steps and
  /// the noise's memory stay.
  void branch(std::uint64_t sample) {
    detail::on_all_ranks(space(), [&] {
      detail::require_one_run(space(), dt(), step_count(), sample);
      engine_.branch(0, sample);
    });
  }

  void step() {
    try {
      engine_.step();
    } catch (...) {
      Engine::need_on(space()).rethrow();
    }
  }

  /// Steps to the first time at or past `end_time`, or until an observer such as stop_when() ends the run.
  template <Observer<Solver>... Observers>
  void run_until(double end_time, Observers&&... observers) try {
    detail::on_all_ranks(space(), [&] {
      detail::run_with_observers(
          *this, [&] { step(); }, record_, end_time, observers...);
    });
  } catch (...) {
    detail::MemoryNeed{"observing a run on", space().num_unknowns(), "unknowns", 8, "Record less"}.rethrow();
  }

  double time() const { return engine_.now().time(); }
  double dt() const { return engine_.now().dt; }
  std::int64_t step_count() const { return engine_.now().step; }
  std::uint64_t sample() const { return engine_.now().sample; }

  /// A copy of a field; without a name, of the first. A cell's currents and fluxes are computed when asked
  /// for.
  Field<Space> field(std::string_view name = {}) const try {
    Eigen::VectorXd values;
    engine_.read(detail::readable_index<Model>(name), {&values, 1});
    return {space(), std::move(values)};
  } catch (...) {
    Engine::need_on(space()).rethrow();
  }

  const Space& space() const { return policies_->space; }
  const Mesh<Cell>& mesh() const { return space().mesh(); }
  const Noise& noise() const { return policies_->noise; }
  const Model& model() const { return policies_->model; }
  const Integrator& integrator() const { return policies_->integrator; }
  const Medium<Cell>& medium() const { return policies_->medium; }
  const Stepper& stepper() const { return engine_.stepper(); }

 private:
  friend struct detail::SolverAccess;
  friend struct detail::RecordAccess;
  using Policies = detail::Policies<Space, Noise, Model, Integrator>;
  static constexpr int dim = Cell::space_dim;
  // g++ 12 crashes if it first meets a medium's defaults inside nested braces, as in push_back({...}).
  static_assert(std::is_class_v<decltype(Medium<Cell>{})>);

  /// For what needs memory, and may fail on one rank alone.
  template <class Work>
  void attempt(const Work& work) const {
    detail::on_all_ranks(space(), [&] {
      try {
        work();
      } catch (...) {
        Engine::need_on(space()).rethrow();
      }
    });
  }

  State at_unknowns() const { return engine_.system().to_unknowns(engine_.state(), time()); }

  void adopt_field([[maybe_unused]] std::string_view name, State unknowns) {
    if constexpr (detail::HasMixedCells<Model>) {
      if (name == Model::fields.back()) detail::start_new_cells(model(), at_unknowns().back(), unknowns);
    }
    adopt(std::move(unknowns));
  }

  EXCITA_RARE void adopt(State unknowns) {
    for (auto& field : unknowns) detail::reductions_of(space()).update_ghosts(field.data());
    detail::check_parameter_fields(model(), space().num_unknowns(),
                                   [&](std::size_t c, Index i) { return unknowns[c](i); });
    State state = engine_.system().from_unknowns(std::move(unknowns), time());
    engine_.go_on_from(state, engine_.now());
    record_.saved.note_new_state();
    initial_ = std::move(state);
  }

  std::shared_ptr<const Policies> policies_;
  Engine engine_;
  State initial_;
  detail::RunRecord record_;
};

template <class T>
concept AnySolver =
    std::same_as<T, Solver<typename T::Space, typename T::Noise, typename T::Model, typename T::Integrator>>;

}  // namespace excita
