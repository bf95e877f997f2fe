#pragma once

#include <array>
#include <optional>
#include <string>

#include "excita/model/reaction_model.hpp"
#include "excita/noise/noise_field.hpp"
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
  static constexpr bool reads_state = requires(Sampler & sampler, const State& state) {
    sampler.draw(Moment{}, 0, state);
  };

  EXCITA_RARE NoiseSources(const Space& space, const Noise& noise, const Model& model, double dt) {
    check_model(model);
    const Sampler sampler(noise, space, dt);
    const auto& names = additive_part(noise).fields;
    if (names.empty()) samplers_[0].emplace(sampler);
    for (const std::string& name : names) samplers_[state_index<Model>(name)].emplace(sampler);
  }

  void draw(const Moment& now, [[maybe_unused]] const State& state) {
    for (std::size_t c = 0; c < fields; ++c) {
      if (!samplers_[c]) continue;
      if constexpr (reads_state)
        samplers_[c]->draw(now, c, state);
      else
        samplers_[c]->draw(now, c);
    }
  }

  // A field's increment is nodal, a load, or neither.

  bool is_nodal(std::size_t c) const {
    if constexpr (requires { samplers_[c]->is_silent(); }) {
      if (samplers_[c] && samplers_[c]->is_silent()) return false;
    }
    return samplers_[c] && !is_load(c);
  }

  bool is_load(std::size_t c) const {
    if constexpr (LoadSampler<Sampler, Vector>) return samplers_[c] && samplers_[c]->is_load();
    return false;
  }

  std::array<bool, fields> loaded_fields() const {
    std::array<bool, fields> loaded{};
    for (std::size_t c = 0; c < fields; ++c) loaded[c] = is_load(c);
    return loaded;
  }

  void add_increment(std::size_t c, Index begin, Index end, typename Space::Real* out) const {
    samplers_[c]->add_increment(begin, end, out);
  }

  void add_load(std::size_t c, double factor, Vector& load) const {
    if constexpr (LoadSampler<Sampler, Vector>) {
      if (is_load(c)) samplers_[c]->add_load(factor, load);
    }
  }

 private:
  std::array<std::optional<Sampler>, fields> samplers_;
};

}  // namespace excita::detail
