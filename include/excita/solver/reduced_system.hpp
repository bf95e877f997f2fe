#pragma once

#include <algorithm>
#include <array>
#include <span>
#include <utility>
#include <vector>

#include "excita/solver/detail/reduced/dense_reaction.hpp"
#include "excita/solver/detail/reduced/reduced_kinetics.hpp"
#include "excita/solver/system.hpp"

namespace excita {

/// The Galerkin projection of a System onto a Reduced space: a SteppableSystem, and no more. A state holds
/// the coefficients of the modes, as many for each field as the largest basis has. M is the identity, so
/// nothing is a load.
///
/// The noise is drawn on the full space and projected, so a sample follows the full model's Brownian path.
template <FiniteElementSpace Space, NoiseField Noise, ReactionModel Model>
class System<Reduced<Space>, Noise, Model, 1> {
  using Diffusion = detail::DiffusionOf<Space, Model, 1>;
  using Kinetics = detail::ReducedKinetics<Space, Model, Diffusion>;
  using Sources = detail::NoiseSources<Space, Noise, Model, 1>;
  static_assert(!Sources::traits.acts_after_step,
                "ChannelNoise counts the channels at each node, and a reduced space has only modes: use the "
                "full space, or a Multiplicative noise.");

 public:
  static constexpr std::size_t num_fields = excita::num_fields<Model>;
  static constexpr int lanes = 1;
  static constexpr bool is_reduced = true;
  static constexpr bool has_linear_part = detail::HasLinearPart<Model>;
  using Real = typename Space::Real;
  using Vector = Values<Real>;
  using State = std::array<Vector, num_fields>;
  using Block = typename Vector::Block;
  using Blocks = std::array<Block, num_fields>;
  using Flux = detail::ReducedField<Diffusion>;
  using Resolvent = detail::AnyResolvent<Real, 1>;
  using Generator = detail::Generator<Vector, Resolvent, Flux>;
  using ImplicitReaction = detail::DenseReaction<Kinetics, Resolvent>;

  EXCITA_RARE System(const Reduced<Space>& space, const Noise& noise, const Model& model,
                     const Medium<typename Space::Cell>& medium, double dt)
      : noise_(space, noise, model, dt),
        diffusion_(space, model, medium, {}, dt),
        fields_(project_fields(space, medium)),
        kinetics_(space, model, fields_, diffusion_.tissue()),
        currents_(space.full(), model, medium.stimuli),
        is_unguarded_(detail::is_unguarded(model)),
        work_(space.num_unknowns()) {
    for (State* state : {&stimuli_, &forcing_, &increment_, &rates_}) *state = make_state();
    if constexpr (Sources::traits.reads_state || detail::HasLocalShares<Model>) lifted_.fill(work_);
  }

  /// The full one.
  const Space& space() const { return diffusion_.space(); }
  Index size() const { return fields_[0].modes().count(); }
  bool is_spatial(std::size_t c) const { return fields_[c].is_spatial(); }

  /// Over the modes.
  Reductions reductions() const { return {}; }

  State make_state() const {
    State state;
    state.fill(Vector(size()));
    return state;
  }

  /// Only a field's own term is the same number for all its modes.
  LinearPart<num_fields> linear_part() const {
    LinearPart<num_fields> diagonal{};
    for (std::size_t c = 0; c < num_fields; ++c) diagonal[c][c] = kinetics_.remainder().linear[c][c];
    return diagonal;
  }

  void apply_mass(const Vector& x, Vector& out) const { out = x; }

  Resolvent resolvent(std::size_t c, double alpha, const LinearOptions& options,
                      const Resolvent* /*similar*/ = nullptr) const {
    if (options.solver)
      throw InvalidInput("A reduced model solves with a small dense matrix. Leave out the .solver.");
    return Resolvent::template make<detail::ReducedResolvent<Flux>>(fields_[c], alpha);
  }
  Flux flux(std::size_t c, const LinearOptions& /*options*/) const { return fields_[c]; }
  Generator generator(std::size_t c, const LinearOptions& options) const {
    return {size(), resolvent(c, 0, options), fields_[c], nullptr};
  }

  ImplicitReaction implicit_reaction(const std::array<double, num_fields>& beta,
                                     const detail::ResolventsByField<Resolvent, num_fields>& resolvents,
                                     int gauss_points = 0) const {
    return {kinetics_, beta, resolvents, make_state(), gauss_points};
  }

  /// The Dirichlet data are no part of a state.
  void impose(State& /*state*/, double /*time*/) {}

  void draw(const Moment& now, const State& state, StimuliIn stimuli = StimuliIn::increment) {
    diffusion_.draw(now);
    std::array<bool, num_fields> is_lifted{};
    const auto at_unknowns = [&](std::size_t c) -> const Vector& {
      if (!std::exchange(is_lifted[c], true)) fields_[c].lift(state[c], now.time(), lifted_[c]);
      return lifted_[c];
    };
    for (std::size_t c = 0; c < num_fields && Sources::traits.reads_state; ++c) at_unknowns(c);
    noise_.draw(now, lifted_);
    const auto value = [&](std::size_t c, int unknown, int /*lane*/) { return at_unknowns(c)(unknown); };
    if (currents_.prepare(now, kinetics_.remainder().model, value)) project_currents();
    for (std::size_t c = 0; c < num_fields; ++c) {
      project_noise(c);
      project_stimuli(c);
      if (stimuli == StimuliIn::rate) continue;
      increment_[c].add(now.dt, forcing_[c]);
      forcing_[c].fill(0);
    }
  }

  template <class Combine>
  void react(const Moment& now, double time, const State& state, State& out, const Combine& combine) {
    rates_ = forcing_;
    kinetics_.add_rates(time, state, 1, rates_);
    for_each_chunk(now, out, [&](Index begin, Index end) {
      for (Index entry = begin; entry < end; entry += Block::width) {
        const Blocks result = combine(entry, detail::blocks_at(state, entry),
                                      detail::blocks_at(rates_, entry), detail::blocks_at(increment_, entry));
        for (std::size_t c = 0; c < num_fields; ++c) out[c].store(entry, result[c]);
      }
    });
  }

  static bool has_load(std::size_t /*c*/) { return false; }
  void add_loads(std::size_t /*c*/, const LoadFactors& /*factors*/, Vector& /*load*/) const {}

  template <class Body>
  void for_each_chunk(const Moment& now, const State& written, const Body& body) {
    detail::for_each_chunk(written[0].num_entries(), detail::chunk_size, body);
    for (std::size_t c = 0; c < num_fields; ++c) {
      for (Index mode = 0; mode < size(); ++mode) {
        if (!detail::is_finite(written[c](mode)))
          throw NonFiniteState(Model::fields[c], written[c](mode), mode,
                               detail::text("mode ", mode, " of its reduced basis"), now, is_unguarded_);
      }
    }
  }

  State to_unknowns(State state, double time) const {
    for (std::size_t c = 0; c < num_fields; ++c) state[c] = lifted(c, state, time);
    return state;
  }

  State from_unknowns(State unknowns, double time) const {
    State state = make_state();
    for (std::size_t c = 0; c < num_fields; ++c) {
      if (is_spatial(c)) detail::BoundaryData(diffusion_.data(c)).impose(unknowns[c], at_time(time));
      fields_[c].add_projection(1, unknowns[c], state[c]);
    }
    return state;
  }

  void read(std::size_t c, const State& state, const Moment& now, std::span<Eigen::VectorXd> values) const {
    if constexpr (detail::has_outputs<Model>) {
      if (c >= detail::first_output<Model>) {
        const Vector output =
            detail::output_of(kinetics_.remainder().model, c, to_unknowns(state, now.time()), now.time());
        return detail::read_field(diffusion_.space(), output, values);
      }
    }
    detail::read_field(diffusion_, c, lifted(c < num_fields ? c : 0, state, now.time()), now, values);
  }

  static const NonFiniteState* failure(int /*lane*/) { return nullptr; }
  void forget_failures() {}
  void forget_failure(int /*lane*/) {}

  Sources& noise_sources() { return noise_; }
  const Sources& noise_sources() const { return noise_; }

 private:
  std::vector<Flux> project_fields(const Reduced<Space>& space,
                                   const Medium<typename Space::Cell>& medium) const {
    Index most = 0;
    for (const std::string_view name : Model::fields) most = std::max(most, space.num_modes(name));
    const bool is_steady = std::all_of(medium.boundary.begin(), medium.boundary.end(),
                                       [](const auto& rule) { return rule.is_steady; });
    std::vector<Flux> projected;
    for (std::size_t c = 0; c < num_fields; ++c)
      projected.emplace_back(diffusion_, c, space.basis(Model::fields[c]).pod, most, is_steady);
    return projected;
  }

  Vector lifted(std::size_t c, const State& state, double time) const {
    Vector y(work_.size());
    Flux(fields_[c]).lift(state[c], time, y);
    return y;
  }

  void project_noise(std::size_t c) {
    increment_[c].fill(0);
    if (noise_.is_load(c)) {
      work_.fill(0);
      noise_.add_load(c, 1, work_);
      fields_[c].add_load_projection(1, work_, increment_[c]);
    }
    if (noise_.is_nodal(c)) {
      work_.fill(0);
      detail::for_each_chunk(work_.num_entries(), detail::chunk_size, [&](Index begin, Index end) {
        noise_.add_increment(c, begin, end, work_.data() + begin);
      });
      fields_[c].add_projection(1, work_, increment_[c]);
    }
  }

  void project_currents() {
    const auto means = currents_.means();
    for (std::size_t c = 0; c < num_fields; ++c) {
      stimuli_[c].fill(0);
      if (means[c] != nullptr) fields_[c].add_projection(1, *means[c], stimuli_[c]);
    }
  }

  void project_stimuli(std::size_t c) {
    forcing_[c] = stimuli_[c];
    if (!diffusion_.has_stimulus_load(c)) return;
    work_.fill(0);
    diffusion_.add_stimulus_load(c, 1, work_);
    fields_[c].add_load_projection(1, work_, forcing_[c]);
  }

  Sources noise_;
  Diffusion diffusion_;
  std::vector<Flux> fields_;
  Kinetics kinetics_;
  detail::AppliedCurrents<Model, Real, 1> currents_;
  bool is_unguarded_;
  Vector work_;   // on the full space
  State lifted_;  // likewise, for a noise or a stimulus that reads the state
  State stimuli_, forcing_, increment_, rates_;
};

}  // namespace excita
