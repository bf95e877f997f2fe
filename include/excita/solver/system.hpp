#pragma once

#include <array>
#include <atomic>
#include <memory>
#include <span>

#include "excita/core/detail/share.hpp"
#include "excita/core/detail/threads.hpp"
#include "excita/core/values.hpp"
#include "excita/integrator/resolvents.hpp"
#include "excita/integrator/system_concepts.hpp"
#include "excita/integrator/time_integrator.hpp"
#include "excita/noise/detail/field_sources.hpp"
#include "excita/solver/detail/applied_currents.hpp"
#include "excita/solver/detail/bidomain/bidomain_diffusion.hpp"
#include "excita/solver/detail/implicit_reaction.hpp"
#include "excita/solver/detail/kinetics.hpp"
#include "excita/solver/detail/projected_reaction.hpp"
#include "excita/solver/detail/state_values.hpp"
#include "excita/solver/non_finite_state.hpp"

namespace excita {

/// Space, model, medium and noise joined into the equations that an integrator sees. For each field c,
///
///     M dy_c = (-A_c y_c + b_c + F_c(y, t)) dt + dI_c.
///
/// A step's *increment* dI is its noise plus the integral of its stimuli. F_c and dI_c are each M times nodal
/// values, plus a load. A field with no diffusion, boundary conditions or loads is not *spatial*: it is an
/// equation at each unknown. With Lanes above 1 the vectors hold that many samples.
///
/// It is a SteppableSystem, a SplittableSystem and, unless it is spread over ranks, an AssemblableSystem.
template <FiniteElementSpace Space, NoiseField Noise, ReactionModel Model, int Lanes = 1>
class System {
  using Diffusion = detail::DiffusionOf<Space, Model, Lanes>;
  using Kinetics = detail::Kinetics<Space, Model, Lanes>;
  using NoiseSources = detail::NoiseSources<Space, Noise, Model, Lanes>;

 public:
  static constexpr std::size_t num_fields = excita::num_fields<Model>;
  static constexpr int lanes = Lanes;
  static constexpr bool is_reduced = false;
  static constexpr bool has_linear_part = detail::HasLinearPart<Model>;
  static constexpr bool noise_reads_state = NoiseSources::traits.reads_state;
  using Real = typename Space::Real;
  using Vector = Values<Real, Lanes>;
  using State = std::array<Vector, num_fields>;
  using Block = typename Vector::Block;
  using Blocks = std::array<Block, num_fields>;
  using Resolvent = typename Diffusion::Resolvent;
  using Flux = typename Diffusion::Flux;
  using Generator = detail::Generator<Vector, Resolvent, Flux>;
  using ImplicitReaction = detail::ImplicitReaction<Kinetics, Resolvent>;

  EXCITA_RARE System(const Space& space, const Noise& noise, const Model& model,
                     const Medium<typename Space::Cell>& medium, double dt)
      : noise_(space, noise, model, dt),
        diffusion_(space, model, medium, loaded_fields(), dt),
        kinetics_(space, model, diffusion_.tissue()),
        currents_(space, model, medium.stimuli),
        needs_one_clock_(detail::reads_time<Model> || NoiseSources::traits.reads_time) {
    for (const auto& condition : medium.boundary) needs_one_clock_ |= !condition.is_steady;
    for (std::size_t c = 0; c < num_fields; ++c) {
      // A current on a gate takes all lanes off the cell's tables for as long as it flows.
      needs_one_clock_ |= detail::gate_flags<Model>()[c] && currents_.reaches(c);
      if constexpr (NoiseSources::traits.acts_after_step) {
        if (!noise_.perturbs(c) || !is_spatial(c)) continue;
        throw InvalidInput("The channels of \"", Model::fields[c],
                           "\" are counted node by node, but that field has a "
                           "diffusivity, a boundary condition or white noise. Remove that, or its density.");
      }
    }
  }

  const Space& space() const { return diffusion_.space(); }
  const Model& model() const { return kinetics_.model(); }
  Index size() const { return space().num_unknowns(); }
  bool is_spatial(std::size_t c) const { return diffusion_.is_spatial(c); }

  /// Inner products, norms and maxima over all unknowns, lane by lane.
  Reductions reductions() const { return detail::reductions_of(space()); }

  State make_state() const {
    State state;
    state.fill(Vector(size()));
    return state;
  }

  LinearPart<num_fields> linear_part() const {
    if constexpr (has_linear_part) return kinetics_.model().linear_part();
    return {};
  }

  /// out = M x.
  void apply_mass(const Vector& x, Vector& out) const { detail::multiply(diffusion_.mass(), x, out); }

  /// For a spatial field. Its solve(g, load, instants) replaces g by (M + alpha A_c)^-1 (M g + load + alpha
  /// b_c), with b_c and the Dirichlet data summed over the instants. One that is seldom used may name a
  /// `similar` one, whose alpha is within a few times its own, and so be cheaper to build.
  Resolvent resolvent(std::size_t c, double alpha, const LinearOptions& options,
                      const Resolvent* similar = nullptr) const {
    return diffusion_.resolvent(c, alpha, options, similar);
  }

  /// For a spatial field. Its add(x, instants, factor, load) adds factor (b_c - A_c x) to a load.
  Flux flux(std::size_t c, const LinearOptions& options) const { return diffusion_.flux(c, options); }

  /// For a spatial field: -M^-1 A_c, for those who apply it often.
  Generator generator(std::size_t c, const LinearOptions& options) const {
    return {size(), resolvent(c, 0, options), flux(c, options), diffusion_.rates(c)};
  }

  /// For Newton's method: the terms beta_c F_c(y), behind the resolvents of the spatial fields. F is read at
  /// the new level, or averaged over the step by a Gauss rule.
  ImplicitReaction implicit_reaction(const std::array<double, num_fields>& beta,
                                     const detail::ResolventsByField<Resolvent, num_fields>& resolvents,
                                     int gauss_points = 0) const {
    return {kinetics_, beta, resolvents, make_state(), gauss_points};
  }

  /// For Newton's method on many steps, which assembles its matrix.
  SparseBlocks sparse_blocks() const requires(!detail::SpreadOverRanks<Space>) {
    return diffusion_.sparse_blocks();
  }

  /// Adds `factor` times a component's b, summed over the instants. Held unknowns get their data instead: a
  /// field's at the first instant, and the sum for ue.
  void add_boundary_data(std::size_t component, Instants instants, double factor, Values<double>& load) {
    diffusion_.add_boundary_data(component, instants, factor, load);
  }

  /// For a spatial field: the unknowns that its Dirichlet data fix.
  std::span<const int> held(std::size_t c) const { return diffusion_.data(c).spatial().fixed; }

  /// Writes the Dirichlet data into a state. If this returns, no rank has failed so far, so a stepper may
  /// then take the step into its history.
  void impose(State& state, double time) {
    detail::on_all_ranks(space(), [&] { diffusion_.impose(state, time); });
  }

  /// Prepares the increment of the step at `now`, which starts from `state`.
  void draw(const Moment& now, const State& state, StimuliIn stimuli = StimuliIn::increment) {
    diffusion_.draw(now);
    sources_.dt = now.dt;
    sources_.stimuli = stimuli;
    noise_.draw(now, state);
    currents_.prepare(now, model(),
                      [&](std::size_t c, int unknown, int lane) { return state[c](unknown, lane); });
    for (std::size_t c = 0; c < num_fields; ++c) {
      sources_.noisy[c] = noise_.is_nodal(c);
      sources_.integrated[c] = kinetics_.is_integrated(c);
    }
  }

  /// out = combine(entry, y, nodal rate at `time`, nodal increment), block by block in one pass; the last
  /// three are Blocks. `out` may be `state`. See also LinearInRate.
  template <class Combine>
  void react(const Moment& now, double time, const State& state, State& out, const Combine& combine) {
    constexpr bool is_linear = requires { Combine::is_linear_in_rate; };
    if (const State* loads = kinetics_.integrate(time, state)) report_non_finite(now, *loads);
    reaction_is_load_ = is_linear;
    if constexpr (!is_linear) projected_.project(diffusion_, kinetics_);
    const auto combining = [&] {
      if constexpr (is_linear)
        return combine;
      else
        return projected_.template feeding<Blocks>(combine);
    }();
    const auto on_chunk = [&](Index begin, Index end) {
      alignas(64) Chunks noise;
      for (std::size_t c = 0; c < num_fields; ++c) {
        if (!sources_.noisy[c]) continue;
        noise[c].fill(0);
        noise_.add_increment(c, begin, end, noise[c].data());
      }
      react_on_chunk(sources_, kinetics_.at(time), state, noise, currents_.means(), out, begin, end,
                     combining);
    };
    // A single path's resolvent leaves a NaN where it arose, for the check at the end of the step. That
    // of several lanes spreads it.
    if constexpr (Lanes == 1)
      return detail::for_each_chunk(out[0].num_entries(), detail::chunk_size, on_chunk);
    for_each_chunk(now, out, on_chunk);
  }

  /// For a splitting, after draw(): the kinetics and the stimuli alone, at each unknown. `out` may be
  /// `state`.
  void advance_cells(const Moment& now, const CellSteps& steps, const State& state, State& out) {
    constexpr Index grain = num_fields > 2 ? 256 : detail::chunk_size;  // ionic models take long
    const auto on_chunk = [&](Index begin, Index end) {
      kinetics_.advance(steps, currents_.means(), state, out, begin, end);
    };
    for_each_chunk(now, out, on_chunk, grain);
  }

  /// For the driver, which resets, saves and loads what the samplers remember.
  NoiseSources& noise_sources() { return noise_; }
  const NoiseSources& noise_sources() const { return noise_; }

  /// For the driver: whether the equations read the time other than through stimuli, so that all lanes must
  /// be at one step.
  bool needs_one_clock() const { return needs_one_clock_; }

  /// For the driver, once a step has taken `state` to `next`: the noise that is no increment.
  void perturb(const Moment& now, const detail::StepAccuracy& step, const State& state, State& next) {
    const auto add_forcing = [&](std::size_t c, Index begin, Index end, Real* out) {
      if (has_noise(c)) noise_.add_increment(c, begin, end, out);
      const Vector* current = currents_.means()[c];
      for (Index entry = begin; entry < end && current != nullptr; ++entry)
        out[entry - begin] += static_cast<Real>(now.dt * current->data()[entry]);
    };
    noise_.perturb(now, step, add_forcing, state, next);
  }

  bool has_noise(std::size_t c) const { return noise_.is_nodal(c); }

  /// Adds a multiple of the noise's nodal increment.
  void add_noise(std::size_t c, double factor, Vector& y) const {
    if (!has_noise(c)) return;
    detail::for_each_chunk(y.num_entries(), detail::chunk_size, [&](Index begin, Index end) {
      alignas(64) typename Chunks::value_type increment{};
      noise_.add_increment(c, begin, end, increment.data());
      for (Index entry = begin; entry < end; entry += Block::width)
        y.store(entry, y.load(entry) + factor * Block::load(&increment[entry - begin]));
    });
  }

  /// Whether add_loads() can add anything.
  bool has_load(std::size_t c) const {
    return kinetics_.is_integrated(c) || noise_.is_load(c) || diffusion_.has_stimulus_load(c);
  }

  /// Adds multiples of the loads of the last react()'s reaction and of the increment.
  void add_loads(std::size_t c, const LoadFactors& factors, Vector& load) const {
    if (reaction_is_load_ && kinetics_.is_integrated(c)) load.add(factors.rate, *kinetics_.load(c));
    noise_.add_load(c, factors.increment, load);
    diffusion_.add_stimulus_load(
        c, sources_.stimuli == StimuliIn::rate ? factors.rate : sources_.dt * factors.increment, load);
  }

  /// Calls body(begin, end) on chunks of entries, on all threads, and checks that `written` is then finite.
  template <class Body>
  void for_each_chunk(const Moment& now, const State& written, const Body& body,
                      Index grain = detail::chunk_size) {
    std::atomic<bool> finite = true;
    detail::for_each_chunk(written[0].num_entries(), grain, [&](Index begin, Index end) {
      body(begin, end);
      for (const Vector& field : written) {
        if (!field.is_finite(begin, end)) finite.store(false, std::memory_order_relaxed);
      }
    });
    if (!finite) report_non_finite(now, written);
  }

  /// Writes each lane's values of a field, which may follow from the state, as a cell's currents do.
  void read(std::size_t c, const State& state, const Moment& now, std::span<Eigen::VectorXd> values) const {
    if constexpr (detail::has_outputs<Model>) {
      if (c >= detail::first_output<Model>)
        return detail::read_field(space(), detail::output_of(model(), c, state, now.time()), values);
    }
    detail::read_field(diffusion_, c, state[c < num_fields ? c : 0], now, values);
  }

  // Between a state and its values at the space's unknowns, which differ in a reduced system.
  static State to_unknowns(State state, double /*time*/) { return state; }
  static State from_unknowns(State unknowns, double /*time*/) { return unknowns; }

  /// The first step that left a lane without finite values, or null. The other lanes go on, whereas a
  /// single path throws.
  const NonFiniteState* failure(int lane) const { return failures_[lane].get(); }
  void forget_failures() { failures_ = {}; }
  void forget_failure(int lane) { failures_[lane] = {}; }

 private:
  using Chunks = std::array<std::array<Real, detail::chunk_size>, num_fields>;

  /// What each field gets in this step, beside the model's nodal rate.
  struct Sources {
    std::array<bool, num_fields> noisy{}, integrated{};
    StimuliIn stimuli = StimuliIn::increment;
    double dt = 0;
  };

  std::array<bool, num_fields> loaded_fields() const {
    std::array<bool, num_fields> loaded{};
    for (std::size_t c = 0; c < num_fields; ++c) loaded[c] = noise_.is_load(c);
    return loaded;
  }

  /// The copies tell the compiler that no store changes a parameter.
  template <class Rates, class Combine>
  [[gnu::flatten]] static void react_on_chunk(const Sources sources, const Rates rates, const State& state,
                                              const Chunks& noise,
                                              const std::array<const Vector*, num_fields> currents,
                                              State& out, Index begin, Index end, const Combine combine) {
    std::array<const Real*, num_fields> from{};
    std::array<Real*, num_fields> to{};
    for (std::size_t c = 0; c < num_fields; ++c) {
      from[c] = state[c].data();
      to[c] = out[c].data();
    }
    for (Index entry = begin; entry < end; entry += Block::width) {
      Blocks y, increment;
      EXCITA_UNROLL
      for (std::size_t c = 0; c < num_fields; ++c) {
        y[c] = Block::load(from[c] + entry);
        increment[c] = sources.noisy[c] ? Block::load(&noise[c][entry - begin]) : Block(0);
        detail::prefetch(from[c] + entry, detail::chunk_size * sizeof(Real));
      }
      Blocks rate = rates(entry, y);
      EXCITA_UNROLL
      for (std::size_t c = 0; c < num_fields; ++c) {
        // Not a branch: behind one, the model's divisions by parameters would stay in the loop.
        rate[c] = select(typename Block::Condition(sources.integrated[c]), 0, rate[c]);
        if (currents[c] == nullptr) continue;
        const Block current = currents[c]->load(entry);
        sources.stimuli == StimuliIn::rate ? rate[c] += current : increment[c] += sources.dt * current;
      }
      const Blocks result = combine(entry, y, rate, increment);
      EXCITA_UNROLL
      for (std::size_t c = 0; c < num_fields; ++c) result[c].store(to[c] + entry);
    }
  }

  EXCITA_RARE void report_non_finite(const Moment& now, const State& state) {
    for (std::size_t c = 0; c < num_fields; ++c) {
      if (state[c].is_finite(0, state[c].num_entries())) continue;
      for (Index k = 0; k < std::ssize(space().unknown_of()); ++k) {
        for (int lane = 0; lane < Lanes; ++lane) {
          const Real value = state[c](space().unknown_of()[k], lane);
          if (failures_[lane] || detail::is_finite(value)) continue;
          const NonFiniteState error(Model::fields[c], value, k, space().describe(k), now.of_lane(lane),
                                     detail::is_unguarded(model()));
          if constexpr (Lanes == 1) throw NonFiniteState(error);
          failures_[lane] = detail::share<const NonFiniteState>(error);
        }
      }
    }
  }

  NoiseSources noise_;
  Diffusion diffusion_;
  Kinetics kinetics_;
  detail::AppliedCurrents<Model, Real, Lanes> currents_;
  bool needs_one_clock_;
  Sources sources_;
  detail::ProjectedReaction<State, Resolvent> projected_;
  bool reaction_is_load_ = true;  // in the last react()
  std::array<std::shared_ptr<const NonFiniteState>, Lanes> failures_;
};

}  // namespace excita
