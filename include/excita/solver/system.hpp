#pragma once

#include <algorithm>
#include <array>
#include <atomic>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "excita/core/threads.hpp"
#include "excita/core/values.hpp"
#include "excita/linalg/lane_resolvent.hpp"
#include "excita/linalg/resolvent.hpp"
#include "excita/linalg/sparse_rows.hpp"
#include "excita/model/reaction_model.hpp"
#include "excita/noise/noise_field.hpp"
#include "excita/solver/applied_current.hpp"
#include "excita/solver/medium.hpp"
#include "excita/solver/non_finite_state.hpp"
#include "excita/solver/reaction_loads.hpp"

namespace excita {

/// Space, model, medium and noise joined into the equations that an integrator sees. For each field c,
///
///     M dy_c = (-A_c y_c + b_c + F_c(y, t)) dt + M dW_c.
///
/// F_c and M dW_c are each M times nodal values, or a load. A field with no diffusion, boundary
/// conditions or loads is not *spatial*: it is an equation at each unknown. With Lanes above 1 the
/// vectors hold that many consecutive samples.
template <FiniteElementSpace Space, NoiseField Noise, ReactionModel Model, int Lanes = 1>
class System {
 public:
  static constexpr std::size_t fields = num_fields<Model>;
  static constexpr bool has_linear_part = detail::HasLinearPart<Model>;
  using Real = typename Space::Real;
  using Vector = Values<Real, Lanes>;
  using State = std::array<Vector, fields>;
  using Block = typename Vector::Block;
  using Blocks = std::array<Block, fields>;
  using Resolvent = std::conditional_t<Lanes == 1, excita::Resolvent<Real>, LaneResolvent<Real, Lanes>>;

  EXCITA_RARE System(const Space& space, const Noise& noise, const Model& model,
                     const Medium<typename Space::Cell>& medium, double dt)
      : space_(space), model_(model) {
    detail::check_model(model);
    const Sampler sampler(noise, space, dt);
    if (noise.fields.empty()) samplers_[0].emplace(sampler);
    for (const std::string& name : noise.fields) samplers_[field_index<Model>(name)].emplace(sampler);
    discretise(medium);
    for (std::size_t k = 0; k < medium.stimuli.size(); ++k) {
      currents_[field_index<Model>(medium.stimuli[k].field)].add(space, medium.stimuli[k],
                                                                 detail::text("Stimulus ", k));
    }
    if (space.reaction_quadrature() != nullptr) {
      std::array<bool, fields> diffuses{};
      for (std::size_t c = 0; c < fields; ++c) diffuses[c] = model.diffusivities()[c] > 0;
      reaction_loads_.emplace(space, diffuses);
    }
    if constexpr (detail::HasLocalRate<Model>) tabulate_places();
  }

  const Space& space() const { return space_; }
  Index size() const { return space_.num_unknowns(); }

  State make_state() const {
    State state;
    state.fill(Vector(size()));
    return state;
  }

  std::array<bool, fields> spatial_fields() const {
    std::array<bool, fields> spatial{};
    for (std::size_t c = 0; c < fields; ++c) spatial[c] = operators_[c] != nullptr;
    return spatial;
  }

  LinearPart<fields> linear_part() const {
    if constexpr (has_linear_part) return model_.linear_part();
    return {};
  }

  /// out = M x.
  void apply_mass(const Vector& x, Vector& out) const { detail::multiply(space_.mass(), x, out); }

  /// out = A_c x.
  void apply_operator(std::size_t c, const Vector& x, Vector& out) const {
    if (operators_[c]) return detail::multiply(operators_[c]->matrix, x, out);
    out.fill(0);
  }

  /// g -> (M + alpha A_c)^-1 (M g + load), for a spatial field.
  Resolvent resolvent(std::size_t c, double alpha, const LinearOptions& options) const {
    return Resolvent(space_.mass(), operators_[c]->matrix, alpha, operators_[c]->fixed, options);
  }

  /// The Dirichlet data of a spatial field, as its resolvent takes them. Valid until the next call.
  std::span<const double> fixed_values(std::size_t c, double time) {
    return read(*operators_[c], operators_[c]->fixed_probes, time);
  }

  /// Writes the Dirichlet data into a state.
  void impose(State& state, double time) {
    for (std::size_t c = 0; c < fields; ++c) {
      if (!operators_[c]) continue;
      const std::span<const double> values = fixed_values(c, time);
      for (std::size_t k = 0; k < values.size(); ++k) {
        std::fill_n(&state[c](operators_[c]->fixed[k]), Lanes, static_cast<Real>(values[k]));
      }
    }
  }

  /// Whether any of the three loads below can be other than zero.
  bool has_load(std::size_t c) const {
    return operators_[c] && (is_integrated(c) || has_noise_load(c) || !operators_[c]->load_probes.empty());
  }

  /// load += factor b_c(time).
  void add_boundary_load(std::size_t c, double time, double factor, Vector& load) {
    const std::span<const double> data = read(*operators_[c], operators_[c]->load_probes, time);
    for (const auto& [unknown, probe, weight] : operators_[c]->load_terms) {
      for (int lane = 0; lane < Lanes; ++lane)
        load(unknown, lane) += static_cast<Real>(factor * weight * data[probe]);
    }
  }

  /// load += factor times the integrated reaction of the last react().
  void add_reaction_load(std::size_t c, double factor, Vector& load) const {
    if (is_integrated(c)) load.add(factor, reaction_loads_->loads()[c].data(), 0, load.num_entries());
  }

  /// load += factor times the noise increment of the last react(), if that is not nodal.
  void add_noise_load(std::size_t c, double factor, Vector& load) const {
    if constexpr (LoadSampler<Sampler, Vector>) {
      if (has_noise_load(c)) samplers_[c]->add_load(factor, load);
    }
  }

  /// out = combine(y, nodal rate, noise increment), block by block in one pass; all three are Blocks.
  /// `out` may be `state`.
  template <class Combine>
  void react(const Moment& now, const State& state, State& out, const Combine& combine) {
    Sources sources;
    for (std::size_t c = 0; c < fields; ++c) {
      if (samplers_[c]) samplers_[c]->draw(now, c);
      sources.noisy[c] = samplers_[c] && !has_noise_load(c);
      sources.integrated[c] = is_integrated(c);
      sources.current[c] = currents_[c].during(now);
    }
    if (reaction_loads_) {
      reaction_loads_->compute(model_, state, now.time());
      report_non_finite(now, reaction_loads_->loads());
    }
    const auto on_chunk = [&](Index begin, Index end) {
      alignas(64) std::array<std::array<Real, detail::chunk_size>, fields> noise;
      for (std::size_t c = 0; c < fields; ++c) {
        if (!sources.noisy[c]) continue;
        noise[c].fill(0);
        samplers_[c]->add_increment(begin, end, noise[c].data());
      }
      react_on_chunk(sources, now.time(), state, noise, out, begin, end, combine);
    };
    // A single path's resolvent leaves a NaN where it arose, for the check at the end of the step. That
    // of several lanes spreads it.
    if constexpr (Lanes == 1)
      return detail::for_each_chunk(out[0].num_entries(), detail::chunk_size, on_chunk);
    for_each_chunk(now, out, on_chunk);
  }

  /// Calls body(begin, end) on chunks of entries, on all threads, and checks that `written` is then finite.
  template <class Body>
  void for_each_chunk(const Moment& now, const State& written, const Body& body) {
    std::atomic<bool> finite = true;
    detail::for_each_chunk(written[0].num_entries(), detail::chunk_size, [&](Index begin, Index end) {
      body(begin, end);
      for (const Vector& field : written) {
        if (!field.is_finite(begin, end)) finite.store(false, std::memory_order_relaxed);
      }
    });
    if (!finite) report_non_finite(now, written);
  }

  /// The first step that left a lane without finite values, or null. The other lanes go on, whereas a
  /// single path throws.
  const NonFiniteState* failure(int lane) const { return failures_[lane].get(); }
  void forget_failures() { failures_ = {}; }

 private:
  static constexpr int dim = Space::Cell::space_dim;
  using Operator = SpatialOperator<dim>;
  using Sampler = typename Noise::template Sampler<Space, Lanes>;
  static_assert(NoiseSampler<Sampler, Real>,
                "The noise's Sampler lacks draw() or add_increment(): see NoiseSampler.");

  /// What each field gets in this step, beside the model's rate.
  struct Sources {
    std::array<bool, fields> noisy{}, integrated{};
    std::array<const Values<Real>*, fields> current{};
  };

  bool is_integrated(std::size_t c) const {
    return reaction_loads_ && reaction_loads_->loads()[c].size() > 0;
  }

  bool has_noise_load(std::size_t c) const {
    if constexpr (LoadSampler<Sampler, Vector>) return samplers_[c] && samplers_[c]->is_load();
    return false;
  }

  EXCITA_RARE void discretise(const Medium<typename Space::Cell>& medium) {
    std::array<std::vector<BoundaryCondition<dim>>, fields> conditions;
    for (const auto& condition : medium.boundary)
      conditions[field_index<Model>(condition.field)].push_back(condition);
    const std::array<double, fields> diffusivities = model_.diffusivities();
    for (std::size_t c = 0; c < fields; ++c) {
      if (diffusivities[c] == 0 && conditions[c].empty() && !has_noise_load(c)) continue;
      operators_[c] = std::make_shared<const Operator>(
          space_.diffusion(diffusivities[c], medium.conductivity, conditions[c]));
      boundary_data_.resize(std::max(
          {boundary_data_.size(), operators_[c]->fixed_probes.size(), operators_[c]->load_probes.size()}));
    }
  }

  std::span<const double> read(const Operator& spatial,
                               const detail::Buffer<typename Operator::Probe>& probes, double time) {
    for (Index k = 0; k < probes.size(); ++k) boundary_data_[k] = spatial.read(probes[k], time);
    return {boundary_data_.data(), boundary_data_.data() + probes.size()};
  }

  void tabulate_places() {
    places_.fill(Values<Real>(size()));
    for (Index i = 0; i < places_[0].num_entries(); ++i) {
      const Point<dim> x = space_.position(space_.value_of(std::min(i, size() - 1)));
      for (int axis = 0; axis < dim; ++axis) places_[axis](i) = static_cast<Real>(x[axis]);
    }
  }

  /// The copies tell the compiler that no store changes a parameter.
  template <class Combine>
  [[gnu::flatten]] void react_on_chunk(
      const Sources sources, double time, const State& state,
      const std::array<std::array<Real, detail::chunk_size>, fields>& increments, State& out, Index begin,
      Index end, const Combine combine) const {
    const std::conditional_t<std::is_trivially_copyable_v<Model>, Model, const Model&> model = model_;
    std::array<const Real*, fields> from{};
    std::array<Real*, fields> to{};
    for (std::size_t c = 0; c < fields; ++c) {
      from[c] = state[c].data();
      to[c] = out[c].data();
    }
    for (Index entry = begin; entry < end; entry += Block::width) {
      Blocks y, noise;
      EXCITA_UNROLL
      for (std::size_t c = 0; c < fields; ++c) {
        y[c] = Block::load(from[c] + entry);
        noise[c] = sources.noisy[c] ? Block::load(&increments[c][entry - begin]) : Block(0);
        detail::prefetch(from[c] + entry, detail::chunk_size * sizeof(Real));
      }
      Blocks rate = detail::rate_of(model, y, [&] {
        Site<Block> site{{}, time};
        for (int axis = 0; axis < dim; ++axis) site.x[axis] = Vector::load_shared(places_[axis], entry);
        return site;
      });
      EXCITA_UNROLL
      for (std::size_t c = 0; c < fields; ++c) {
        // Not a branch: behind one, the model's divisions by parameters would stay in the loop.
        rate[c] = select(typename Block::Condition(sources.integrated[c]), 0, rate[c]);
        if (sources.current[c] != nullptr) rate[c] += Vector::load_shared(*sources.current[c], entry);
      }
      const Blocks result = combine(y, rate, noise);
      EXCITA_UNROLL
      for (std::size_t c = 0; c < fields; ++c) result[c].store(to[c] + entry);
    }
  }

  EXCITA_RARE void report_non_finite(const Moment& now, const State& state) {
    for (std::size_t c = 0; c < fields; ++c) {
      if (state[c].is_finite(0, state[c].num_entries())) continue;
      for (Index k = 0; k < std::ssize(space_.unknown_of()); ++k) {
        for (int lane = 0; lane < Lanes; ++lane) {
          const Real value = state[c](space_.unknown_of()[k], lane);
          if (failures_[lane] || detail::is_finite(value)) continue;
          const NonFiniteState error(Model::fields[c], value, k, space_.describe(k),
                                     {now.step, now.dt, now.sample + lane});
          if constexpr (Lanes == 1) throw NonFiniteState(error);
          failures_[lane] = std::make_shared<const NonFiniteState>(error);
        }
      }
    }
  }

  Space space_;
  Model model_;
  std::array<std::shared_ptr<const Operator>, fields> operators_;
  detail::Buffer<double> boundary_data_;
  std::array<detail::AppliedCurrent<Space>, fields> currents_;
  std::array<std::optional<Sampler>, fields> samplers_;
  std::optional<detail::ReactionLoads<Space, Model, Lanes>> reaction_loads_;
  std::array<Values<Real>, dim> places_;
  std::array<std::shared_ptr<const NonFiniteState>, Lanes> failures_;
};

}  // namespace excita
