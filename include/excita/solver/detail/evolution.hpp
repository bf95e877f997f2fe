#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <utility>

#include "excita/core/detail/memory.hpp"
#include "excita/integrator/time_integrator.hpp"
#include "excita/solver/detail/precision_watch.hpp"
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

/// How far the lanes of a batch may part.
enum class LaneFreedom {
  none,         ///< They follow consecutive samples, and start together.
  own_samples,  ///< Any sample can join a lane, but only at the step of the others.
  own_steps,    ///< Any sample can join at any step.
};

template <class Stepper, int Lanes>
concept SavesEachLane = (Lanes == 1 || HasIndependentLanes<Stepper>)&&ResumableStepper<Stepper>;

/// All that one sample needs to go on with the same bits, in any lane.
struct LaneSnapshot {
  LanePosition position;
  Archive state{}, stepper{}, noise{};
};

/// Lanes samples on their way through time: a Solver has one, an ensemble's batch many. Copies share all that
/// never changes. It has no state until start_from().
template <FiniteElementSpace Space, NoiseField Noise, ReactionModel Model, TimeIntegrator Integrator,
          int Lanes>
class Evolution {
 public:
  static constexpr int lanes = Lanes;
  using Equations = System<Space, Noise, Model, Lanes>;
  using Stepper = typename Integrator::template Stepper<Equations>;
  using State = typename Equations::State;
  using PathState = std::array<Values<typename Space::Real>, num_fields<Model>>;
  // With alignof, clang adds no second error if the class has failed a static_assert of its own.
  static_assert(alignof(Stepper) > 0 && TimeStepper<Stepper, Equations>,
                "The integrator's Stepper lacks advance() or reset(): see TimeStepper.");

  static constexpr SourceTraits noise_traits = NoiseSources<Space, Noise, Model, Lanes>::traits;
  /// Whether snapshot() and restore() are there, and quick.
  static constexpr bool takes_snapshots = SavesEachLane<Stepper, Lanes> && noise_traits.saves_all_memory &&
                                          (Lanes == 1 || noise_traits.has_independent_lanes);

  EXCITA_RARE explicit Evolution(const Policies<Space, Noise, Model, Integrator>& from) try
      : now_(Moment{.dt = checked_step(from.integrator.dt)}),
        system_(from.space, from.noise, from.model, from.medium, now_.dt),
        stepper_(from.integrator, system_),
        accuracy_{static_cast<int>(from.integrator.order()), steps_gates_exactly} {
  } catch (...) {
    need_on(from.space).rethrow();
  }

  // These are long, and would be compiled into each caller. A user's stepper may throw as it moves.
  // NOLINTBEGIN(performance-noexcept-move-constructor)
  EXCITA_RARE Evolution(const Evolution&) = default;
  EXCITA_RARE Evolution(Evolution&&) = default;
  EXCITA_RARE Evolution& operator=(const Evolution&) = default;
  EXCITA_RARE Evolution& operator=(Evolution&&) = default;
  EXCITA_RARE ~Evolution() = default;
  // NOLINTEND(performance-noexcept-move-constructor)

  /// A few copies of each lane's state, and the matrices.
  static MemoryNeed need_on(const Space& space) {
    constexpr double states = 2.0 * num_fields<Model> * Lanes * sizeof(typename Space::Real);
    return {Lanes > 1 ? "a batch of samples on" : "a solver on", space.num_unknowns(), "unknowns",
            states + 36, Lanes > 1 ? "Use fewer threads or a coarser mesh" : "Use a coarser mesh"};
  }

  /// A new run: as go_on_from(), and the noise forgets its past too.
  void start_from(const PathState& state, Moment now) {
    go_on_from(state, now);
    system_.noise_sources().reset();
  }

  /// Every lane takes the same state, with the Dirichlet data written over it. The stepper forgets its past.
  EXCITA_RARE void go_on_from(const PathState& state, Moment now) {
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
    have_parted_ = false;
    system_.forget_failures();
    stepper_.reset();
    precision_.restart();
  }

  /// Adds what the stepper and the noise remember.
  void save(Archive& archive) const {
    Archive history, noise;
    stepper_.save(history);
    system_.noise_sources().save(noise, now_);
    put_part(archive, "stepper/", std::move(history));
    put_part(archive, "noise/", std::move(noise));
  }

  /// Goes on from a state, with what save() wrote there. If it throws, nothing has changed.
  void resume(const State& state, const Moment& now, const Archive& archive) {
    const Archive history = get_part(archive, "stepper/");
    const auto take_over = [&](Evolution& engine) {
      engine.go_on_from(state, now);
      engine.stepper_.load(history);
    };
    Evolution rehearsal(*this);
    on_all_ranks(system_.space(), [&] { take_over(rehearsal); });
    if constexpr (noise_traits.has_memory)
      system_.noise_sources().load(get_part(archive, "noise/"), now, system_.to_unknowns(state, now.time()));
    take_over(*this);
  }

  LaneFreedom freedom() const {
    if constexpr (Lanes == 1)
      return LaneFreedom::own_steps;
    else if constexpr (takes_snapshots)
      return system_.needs_one_clock() ? LaneFreedom::own_samples : LaneFreedom::own_steps;
    else
      return LaneFreedom::none;
  }

  LaneSnapshot snapshot(int lane) const requires(takes_snapshots) {
    const Moment own = now().of_lane(lane);
    LaneSnapshot taken{{own.step, own.sample}, {.lane = lane}, {.lane = lane}, {.lane = lane}};
    for (const auto& field : state_) taken.state.put({}, field);
    stepper_.save(taken.stepper);
    system_.noise_sources().save(taken.noise, own);
    return taken;
  }

  /// Replaces the sample in a lane, as far as freedom() allows. The snapshot stays good for further use.
  void restore(int lane, LaneSnapshot& snapshot) requires(takes_snapshots) {
    for (std::size_t c = 0; c < state_.size(); ++c) {
      const Buffer<double>& numbers = snapshot.state.entries[c].numbers;
      for (Index i = 0; i < numbers.size(); ++i)
        state_[c](i, lane) = static_cast<typename Space::Real>(numbers[i]);
    }
    place(lane, snapshot.position);
    system_.forget_failure(lane);
    snapshot.stepper.lane = snapshot.noise.lane = lane;
    if constexpr (Lanes == 1) stepper_.reset();
    stepper_.load(snapshot.stepper);
    if constexpr (Lanes > 1)
      system_.noise_sources().load_lane(snapshot.noise);
    else if constexpr (noise_traits.has_memory)
      system_.noise_sources().load(snapshot.noise, now_, system_.to_unknowns(state_, now_.time()));
  }

  /// A lane goes on with the noise of another sample.
  void branch(int lane, std::uint64_t sample) {
    const Moment former = now().of_lane(lane);
    if (sample == former.sample) return;
    if constexpr (Lanes == 1) system_.noise_sources().branch(former);
    if constexpr (looks_ahead) stepper_.forget_future();
    place(lane, {former.step, sample});
  }

  void step() {
    on_all_ranks(system_.space(), [&] { write_next(in_place ? state_ : next_); });
    if (!in_place) std::swap(state_, next_);
    ++now_.step;
    for (int lane = 0; lane < Lanes && have_parted_; ++lane) ++positions_[lane].step;
  }

  void read(std::size_t c, std::span<Eigen::VectorXd> values) const { system_.read(c, state_, now_, values); }

  /// It refers to the engine.
  Moment now() const { return {now_.step, now_.dt, now_.sample, have_parted_ ? positions_.data() : nullptr}; }
  const State& state() const { return state_; }
  const Equations& system() const { return system_; }
  const Stepper& stepper() const { return stepper_; }

 private:
  /// A single path keeps its state through a step that fails. A batch would rather have the memory.
  static constexpr bool in_place = Lanes > 1 && !noise_traits.acts_after_step && requires {
    requires Stepper::works_in_place;
  };

  /// Its only sum is that of its solves, which carry their rounding over.
  static constexpr bool keeps_small_changes = requires { requires Stepper::keeps_small_changes; };
  /// It solves many steps at once.
  static constexpr bool looks_ahead = requires(Stepper & stepper) { stepper.forget_future(); };
  static constexpr bool steps_gates_exactly = requires { requires Stepper::steps_gates_exactly; };
  static constexpr bool is_single = std::same_as<typename Space::Real, float> && !Equations::is_reduced;

  void write_next(State& next) {
    const bool is_watched = precision_.check_kinetics(system_, now_, state_);
    if constexpr (looks_ahead) system_.noise_sources().drop_anchor(now_);
    stepper_.advance(system_, now(), state_, next);
    if constexpr (noise_traits.acts_after_step) {
      if constexpr (looks_ahead)
        stepper_.forget_future(), system_.draw(now_, state_);  // it had drawn later steps
      system_.perturb(now(), accuracy_, state_, next);
    }
    if (is_watched && !keeps_small_changes) precision_.check_transport(system_, next);
  }

  void place(int lane, const LanePosition& position) {
    for (int other = 0; other < Lanes && !have_parted_; ++other)
      positions_[other] = {now_.step, now_.sample + other};
    have_parted_ = Lanes > 1;
    positions_[lane] = position;
    now_ = {position.step, now_.dt, position.sample};  // with one clock, the others are there too, or idle
  }

  static double checked_step(double dt) {
    require_positive("The time step dt", dt, "Choose it below the model's fastest time scale.");
    return dt;
  }

  Moment now_;
  Equations system_;
  Stepper stepper_;
  StepAccuracy accuracy_;
  State state_, next_;
  std::array<LanePosition, Lanes> positions_{};
  bool have_parted_ = false;
  std::conditional_t<is_single, PrecisionWatch<Model>, NoPrecisionWatch> precision_;
};

}  // namespace excita::detail
