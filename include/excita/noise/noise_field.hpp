#pragma once

#include <concepts>
#include <cstdint>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

#include "excita/core/archive.hpp"
#include "excita/core/time.hpp"
#include "excita/core/values.hpp"
#include "excita/mesh/cells.hpp"

namespace excita {

namespace detail {

/// Stands for any space where a concept only needs to name one.
struct AnySpace {
  using Cell = Tri;
  using Real = double;
};

/// The noise that has the seed and the fields: itself, or the one that a gain multiplies.
template <class Noise>
auto& additive_part(Noise& noise) {
  if constexpr (requires { noise.gain, noise.noise; })
    return additive_part(noise.noise);
  else
    return noise;
}

template <class Sampler>
concept Resettable = requires(Sampler& sampler) {
  sampler.reset();
};

template <class Source, std::floating_point Real, int Lanes>
class FieldSampler;

template <class Source, class Real, int Lanes>
FieldSampler<Source, Real, Lanes> field_sampler_in(const FieldSampler<Source, Real, Lanes>& sampler);

/// False if a sampler's draws cannot depend on earlier ones: it says so, or it has no data beyond those of
/// the library's FieldSampler.
template <class Sampler>
constexpr bool may_have_memory() {
  if constexpr (requires { Sampler::has_memory; })
    return Sampler::has_memory;
  else if constexpr (requires(const Sampler& sampler) { detail::field_sampler_in(sampler); })
    return sizeof(Sampler) > sizeof(detail::field_sampler_in(std::declval<const Sampler&>()));
  else
    return !std::is_empty_v<Sampler> || Resumable<Sampler>;
}

}  // namespace detail

/// The parameters of a noise: which `fields` it drives (none named: the first), and the Sampler that
/// draws it on a space, for Lanes consecutive samples at once.
template <class Noise>
concept NoiseField = std::copy_constructible<Noise> && requires(const Noise& noise) {
  { detail::additive_part(noise).fields } -> std::convertible_to<std::vector<std::string>>;
  typename Noise::template Sampler<detail::AnySpace, 1>;
};

/// Draws the increment of one step, then hands it out piece by piece, so that the caller uses each
/// piece while it is in cache.
///
/// It is built from (noise, space, dt). draw(moment, stream) prepares the increment of the step at
/// `moment`; each field has its own stream. add_increment(begin, end, out) adds the entries `begin` to
/// `end` of its Values to out[0], out[1], ...; the bounds are multiples of padding_unit, and threads
/// call it at once. A noise that depends on the state has draw(moment, stream, state) instead. One that
/// may be switched off can say so with is_silent().
///
/// A sampler that remembers earlier steps may have reset(), save(archive) and load(archive), as a stepper
/// has. Without reset() a new run gets an unused copy, and without the other two a resumed run repeats the
/// draws. One that remembers nothing saves that work with `static constexpr bool has_memory = false`.
template <class Sampler, class State>
concept NoiseSampler = std::copy_constructible<Sampler> &&
    requires(Sampler& sampler, const Moment& moment, std::uint64_t stream, Index entry, State& state) {
  requires requires { sampler.draw(moment, stream); } || requires {
    sampler.draw(moment, stream, state);
  };
  std::as_const(sampler).add_increment(entry, entry, state[0].data());
};

/// A sampler whose increment may be a load, in place of M times nodal values. If is_load(), then
/// add_load(factor, load) is called and add_increment() is not.
template <class Sampler, class Vector>
concept LoadSampler = requires(const Sampler& sampler, Vector& load) {
  { sampler.is_load() } -> std::same_as<bool>;
  sampler.add_load(1.0, load);
};

/// How well a noise's sampler realises its covariance at the points where it is read.
struct NoiseAccuracy {
  double covariance_error = 0;  ///< The largest, relative to the largest variance.
  double kept_variance = 1;     ///< The share of the variances' sum.
};

/// The accuracy of a noise on a space. This builds the noise's sampler.
template <NoiseField Noise, class Space>
NoiseAccuracy noise_accuracy(const Noise& noise, const Space& space) {
  const double path_dt = detail::additive_part(noise).path_dt;
  return typename Noise::template Sampler<Space, 1>(noise, space, path_dt > 0 ? path_dt : 1).accuracy();
}

}  // namespace excita
