#pragma once

#include <array>
#include <algorithm>
#include <concepts>
#include <cstdint>
#include <span>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

#include "excita/core/reductions.hpp"
#include "excita/core/archive.hpp"
#include "excita/core/detail/threads.hpp"
#include "excita/core/time.hpp"
#include "excita/core/values.hpp"
#include "excita/mesh/cells.hpp"
#include "excita/noise/detail/terms.hpp"

namespace excita {

namespace detail {

/// Stands for any space where a concept only needs to name one.
struct AnySpace {
  using Cell = Tri;
  using Real = double;
};

/// Its copies for the fields that a noise drives differ: drive(fields, k) makes it that of fields[k].
template <class Sampler>
concept TellsFieldsApart = requires(Sampler& sampler, std::span<const std::size_t> fields) {
  sampler.drive(fields, fields.size());
};

template <class Sampler>
concept HasVariance = requires(const Sampler& sampler, Index unknown) {
  sampler.variance(unknown);
};

template <class Sampler>
concept HasLoadCovariance = requires(const Sampler& sampler, Index unknown) {
  sampler.load_covariance(unknown, unknown);
};

template <class Sampler>
concept IgnoresState = requires(Sampler& sampler) {
  sampler.draw(Moment{}, 0);
};

template <class Sampler>
bool is_silent([[maybe_unused]] const Sampler& sampler) {
  if constexpr (requires { sampler.is_silent(); }) return sampler.is_silent();
  return false;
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
  requires detail::DrivesWholeState<Noise> || requires {
    typename Noise::template Sampler<detail::AnySpace, 1>;
  };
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
///
/// Lane l follows the sample moment.sample + l, unless the sampler says `using independent_lanes = Sampler;`.
/// It then follows moment.of_lane(l), and save() and load() keep to the archive's lane.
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

namespace detail {

template <class Vector, class Sampler>
bool gives_load([[maybe_unused]] const Sampler& sampler) {
  if constexpr (LoadSampler<Sampler, Vector>) return sampler.is_load();
  return false;
}

/// Writes the increment that a sampler has drawn, or its load if it gives one.
template <class Sampler, class Vector>
void write_increment(const Sampler& sampler, Vector& out) {
  if constexpr (LoadSampler<Sampler, Vector>) {
    if (sampler.is_load()) return out.fill(0), sampler.add_load(1, out);
  }
  for_each_chunk(out.num_entries(), chunk_size, [&](Index begin, Index end) {
    std::fill(out.data() + begin, out.data() + end, 0);
    sampler.add_increment(begin, end, out.data() + begin);
  });
}

/// The add_increment() of a sampler that keeps its increment in a vector.
template <class Vector, class Real>
void add_entries(const Vector& increment, Index begin, Index end, Real* out) {
  using Block = typename Vector::Block;
  for (Index entry = begin; entry < end; entry += Block::width, out += Block::width)
    (Block::load(out) + increment.load(entry)).store(out);
}

}  // namespace detail

/// How well a noise's sampler realises its covariance at the points where it is read.
struct NoiseAccuracy {
  double covariance_error = 0;  ///< The largest, relative to the largest variance.
  double kept_variance = 1;     ///< The share of the variances' sum.
};

/// The accuracy of a noise on a space. This builds the noise's sampler.
template <NoiseField Noise, class Space>
NoiseAccuracy noise_accuracy(const Noise& noise, const Space& space) {
  static_assert(!detail::DrivesWholeState<Noise>,
                "noise_accuracy() takes one noise in space, such as a term of a sum.");
  NoiseAccuracy accuracy = detail::on_all_ranks(space, [&]() -> NoiseAccuracy {
    return typename Noise::template Sampler<Space, 1>(noise, space, detail::path_dt_of(noise, 1)).accuracy();
  });
  if constexpr (detail::SpreadOverRanks<Space>) {
    const Reductions ranks = space.reductions();
    const auto size = static_cast<double>(space.num_unknowns());
    const auto [kept, sizes] = ranks.over_ranks(detail::Combination::sum, std::array{size * accuracy.kept_variance, size});
    accuracy = {ranks.over_ranks(detail::Combination::max, accuracy.covariance_error), kept / sizes};
  }
  return accuracy;
}

}  // namespace excita
