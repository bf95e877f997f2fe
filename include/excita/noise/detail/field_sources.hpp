#pragma once

#include <array>
#include <optional>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

#include "excita/model/reaction_model.hpp"
#include "excita/noise/detail/sampler_with_memory.hpp"
#include "excita/noise/no_noise.hpp"

namespace excita::detail {

/// What the system must know about a noise's sources.
struct SourceTraits {
  bool reads_state = false;
  bool reads_time = false;  ///< Beyond the count of steps, so that all lanes need one clock.
  bool has_memory = false;
  bool saves_all_memory = true;  ///< Otherwise load() repeats the run's draws.
  bool has_independent_lanes = true;
  bool acts_after_step = false;  ///< Through perturb(), in place of an increment.
};

/// What a noise that acts after a step must know of the scheme that took it.
struct StepAccuracy {
  int order = 1;
  bool has_exact_gates = false, has_exact_chains = false;  ///< At any dt, while their rates are constant.
};

template <class Sampler, std::size_t Fields>
concept ReadsSite = Sampler::template reads_site<Fields>;

/// The *sources* of a noise are all that a system sees of it. These have a sampler for each driven field. A
/// noise that drives the whole state has a class of its own, with the same members.
template <class Space, NoiseField Noise, ReactionModel Model, int Lanes>
class FieldSources {
 public:
  static constexpr std::size_t fields = num_fields<Model>;
  using Vector = Values<typename Space::Real, Lanes>;
  using State = std::array<Vector, fields>;
  using Sampler = typename Noise::template Sampler<Space, Lanes>;
  // For the alignof, see Evolution.
  static_assert(alignof(Sampler) > 0 && NoiseSampler<Sampler, State>,
                "The noise's Sampler lacks draw() or add_increment(): see NoiseSampler.");
  static constexpr bool has_memory = may_have_memory<Sampler>(), is_saved = !has_memory || Resumable<Sampler>;
  static constexpr SourceTraits traits{.reads_state = ReadsState<Sampler, State>,
                                       .reads_time = ReadsSite<Sampler, fields>,
                                       .has_memory = has_memory,
                                       .saves_all_memory = is_saved,
                                       .has_independent_lanes = HasIndependentLanes<Sampler> && is_saved};

  EXCITA_RARE FieldSources(const Space& space, const Noise& noise, const Model& model, double dt) {
    check_model(model);
    const Kept kept(noise, space, dt);
    std::vector<std::size_t> driven;
    for (const std::string& name : additive_part(noise).fields) driven.push_back(state_index<Model>(name));
    if (driven.empty()) driven.push_back(0);
    for (std::size_t k = 0; k < driven.size(); ++k) {
      [[maybe_unused]] Kept& own = samplers_[driven[k]].emplace(kept);
      if constexpr (TellsFieldsApart<Sampler>) own.drive(driven, k);
    }
  }

  void draw(const Moment& now, const State& state) {
    for (std::size_t c = 0; c < fields; ++c) {
      if (samplers_[c]) draw_with(*samplers_[c], now, c, state);
    }
  }

  /// Forgets earlier steps, for a new run.
  void reset() {
    for_each_memory([](auto& kept, std::size_t /*c*/) { kept.reset(); });
  }

  /// A single path takes another sample from this step on.
  void branch(const Moment& former) {
    for_each_memory([&](auto& kept, std::size_t /*c*/) { kept.branch(former); });
  }

  /// The steps from this one on may be drawn more than once.
  void drop_anchor(const Moment& now) {
    for_each_memory([&](auto& kept, std::size_t /*c*/) { kept.drop_anchor(now); });
  }

  /// The entry "known" tells a noise without memory from an archive of release 0.1.0, which saved none.
  void save(Archive& archive, [[maybe_unused]] const Moment& now) const {
    archive.put("known", {1});
    if constexpr (has_memory) {
      for (std::size_t c = 0; c < fields; ++c) {
        if (samplers_[c]) put_part(archive, text(c, "/"), samplers_[c]->saved(now, archive.lane));
      }
    }
  }

  /// For a single path that goes on from `state` at `now`. If it throws, nothing has changed.
  void load(const Archive& archive, const Moment& now, const State& state) {
    if constexpr (has_memory) {
      std::array<std::optional<Kept>, fields> loaded = samplers_;
      for (std::size_t c = 0; c < fields; ++c) {
        if (!loaded[c]) continue;
        loaded[c]->reset();
        if (archive.find("known") != nullptr)
          loaded[c]->load(get_part(archive, text(c, "/")), now, c, state);
        else
          loaded[c]->guess_memory(now, c, state);
      }
      for (std::size_t c = 0; c < fields; ++c) {
        if (loaded[c]) samplers_[c].emplace(std::move(*loaded[c]));
      }
    }
  }

  /// For the archive's lane alone, if the lanes are independent.
  void load_lane(const Archive& archive) {
    for_each_memory([&](auto& kept, std::size_t c) { kept.load_lane(get_part(archive, text(c, "/"))); });
  }

  // A field's increment may have a nodal part and a load.

  bool is_nodal(std::size_t c) const { return samplers_[c] && !is_silent(sampler(c)) && !is_load(c); }
  bool is_load(std::size_t c) const { return samplers_[c] && gives_load<Vector>(sampler(c)); }

  void add_increment(std::size_t c, Index begin, Index end, typename Space::Real* out) const {
    sampler(c).add_increment(begin, end, out);
  }

  void add_load(std::size_t c, double factor, Vector& load) const {
    if constexpr (LoadSampler<Sampler, Vector>) {
      if (is_load(c)) sampler(c).add_load(factor, load);
    }
  }

 private:
  using Kept = std::conditional_t<has_memory, SamplerWithMemory<Sampler, State>, Sampler>;

  template <class Visit>
  void for_each_memory([[maybe_unused]] const Visit& visit) {
    if constexpr (has_memory) {
      for (std::size_t c = 0; c < fields; ++c) {
        if (samplers_[c]) visit(*samplers_[c], c);
      }
    }
  }

  const Sampler& sampler(std::size_t c) const {
    if constexpr (has_memory)
      return samplers_[c]->sampler();
    else
      return *samplers_[c];
  }

  std::array<std::optional<Kept>, fields> samplers_;
};

template <class Space, class Noise, class Model, int Lanes>
struct SourcesFor {
  using Type = FieldSources<Space, Noise, Model, Lanes>;
};

/// These draw nothing, so that the static_assert is the only error.
template <class Space, WrapsNoise Noise, class Model, int Lanes>
requires(DrivesWholeState<AdditivePart<Noise>> &&
         !HasSumInside<Noise>) struct SourcesFor<Space, Noise, Model, Lanes> {
  struct Type : FieldSources<Space, NoNoise, Model, Lanes> {
    Type(const Space& space, const Noise& /*noise*/, const Model& model, double dt)
        : Type::FieldSources(space, {}, model, dt) {
      static_assert(
          !WrapsNoise<Noise>,
          "ChannelNoise and ParameterNoise go outermost, or into a NoiseSum. For a parameter with a "
          "correlation time write ParameterNoise<Coloured<Noise>>.");
    }
  };
};

template <class Space, class Noise, class Model, int Lanes>
using NoiseSources = typename SourcesFor<Space, Noise, Model, Lanes>::Type;

}  // namespace excita::detail
