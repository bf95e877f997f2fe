#pragma once

#include <array>
#include <optional>
#include <string>
#include <type_traits>
#include <utility>

#include "excita/model/reaction_model.hpp"
#include "excita/noise/noise_field.hpp"
#include "excita/solver/detail/sampler_with_memory.hpp"
#include "excita/space/finite_element_space.hpp"

namespace excita::detail {

/// A sampler for each field that a noise drives.
template <FiniteElementSpace Space, NoiseField Noise, ReactionModel Model, int Lanes>
class NoiseSources {
 public:
  static constexpr std::size_t fields = num_fields<Model>;
  using Vector = Values<typename Space::Real, Lanes>;
  using State = std::array<Vector, fields>;
  using Sampler = typename Noise::template Sampler<Space, Lanes>;
  // For the alignof, see Evolution.
  static_assert(alignof(Sampler) > 0 && NoiseSampler<Sampler, State>,
                "The noise's Sampler lacks draw() or add_increment(): see NoiseSampler.");
  static constexpr bool reads_state = ReadsState<Sampler, State>;
  static constexpr bool has_memory = may_have_memory<Sampler>();

  EXCITA_RARE NoiseSources(const Space& space, const Noise& noise, const Model& model, double dt) {
    check_model(model);
    const Kept kept(noise, space, dt);
    const auto& names = additive_part(noise).fields;
    if (names.empty()) samplers_[0].emplace(kept);
    for (const std::string& name : names) samplers_[state_index<Model>(name)].emplace(kept);
  }

  void draw(const Moment& now, const State& state) {
    for (std::size_t c = 0; c < fields; ++c) {
      if (samplers_[c]) draw_with(*samplers_[c], now, c, state);
    }
  }

  /// Forgets earlier steps, for a new run.
  void reset() {
    if constexpr (has_memory) {
      for (std::optional<Kept>& kept : samplers_) {
        if (kept) kept->reset();
      }
    }
  }

  /// The entry "known" tells a noise without memory from an archive of release 0.1.0, which saved none.
  void save(Archive& archive) const {
    archive.put("known", {1});
    if constexpr (has_memory) {
      for (std::size_t c = 0; c < fields; ++c) {
        if (samplers_[c]) put_part(archive, text(c, "/"), samplers_[c]->saved());
      }
    }
  }

  /// For a run that goes on from `state` at `now`. If it throws, nothing has changed.
  void load(const Archive& archive, const Moment& now, const State& state) requires has_memory {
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

  // A field's increment is nodal, a load, or neither.

  bool is_nodal(std::size_t c) const {
    if constexpr (requires { sampler(c).is_silent(); }) {
      if (samplers_[c] && sampler(c).is_silent()) return false;
    }
    return samplers_[c] && !is_load(c);
  }

  bool is_load(std::size_t c) const {
    if constexpr (LoadSampler<Sampler, Vector>) return samplers_[c] && sampler(c).is_load();
    return false;
  }

  std::array<bool, fields> loaded_fields() const {
    std::array<bool, fields> loaded{};
    for (std::size_t c = 0; c < fields; ++c) loaded[c] = is_load(c);
    return loaded;
  }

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

  const Sampler& sampler(std::size_t c) const {
    if constexpr (has_memory)
      return samplers_[c]->sampler();
    else
      return *samplers_[c];
  }

  std::array<std::optional<Kept>, fields> samplers_;
};

}  // namespace excita::detail
