#pragma once

#include <algorithm>
#include <cstdint>
#include <string>
#include <type_traits>
#include <vector>

#include "excita/noise/detail/field_sources.hpp"

namespace excita {

/// Two independent noises, each on its own fields. Either may be a sum itself. A term keeps the path that it
/// has alone, unless an earlier term has its seed; it then takes another.
template <NoiseField First, NoiseField Second>
struct NoiseSum {
  First first{};
  Second second{};

  static inline const std::vector<std::string> fields;
  static constexpr bool drives_whole_state = true;
  static constexpr bool runs_in_lanes = detail::runs_in_lanes<First> && detail::runs_in_lanes<Second>;
  static constexpr bool is_coloured =
      detail::is_smooth_in_time<First>() && detail::is_smooth_in_time<Second>();
};

template <NoiseField First, NoiseField Second>
NoiseSum(First, Second) -> NoiseSum<First, Second>;

namespace detail {

/// Gains and filters are linear in the noise, so each term gets its own.
template <HasSumInside Noise>
auto with_sum_outside(const Noise& noise) {
  if constexpr (WrapsNoise<Noise>) {
    if constexpr (requires { noise.milstein; }) {
      if (noise.milstein)
        throw InvalidInput("Milstein's term is not available for a sum of noises. Leave out .milstein.");
    }
    const auto sum = with_sum_outside(noise.noise);
    return NoiseSum{noise.around(sum.first), noise.around(sum.second)};
  } else {
    return noise;
  }
}

template <class Noise>
EXCITA_RARE Noise with_distinct_seeds(Noise noise) {
  std::vector<std::uint64_t> taken;
  for_each_term(noise, [&]([[maybe_unused]] auto& term) {
    if constexpr (requires { term.seed = 0; }) {
      while (std::find(taken.begin(), taken.end(), term.seed) != taken.end())
        term.seed = next_seed(term.seed);
      taken.push_back(term.seed);
    }
  });
  return noise;
}

/// For the members, see FieldSources.
template <class Space, HasSumInside Noise, ReactionModel Model, int Lanes>
class SumSources {
  using Sum = decltype(with_sum_outside(std::declval<Noise>()));
  using First = NoiseSources<Space, decltype(Sum::first), Model, Lanes>;
  using Second = NoiseSources<Space, decltype(Sum::second), Model, Lanes>;
  static constexpr SourceTraits a = First::traits, b = Second::traits;
  static_assert(!(a.acts_after_step && b.acts_after_step),
                "List the densities of all channels in one ChannelNoise.");

 public:
  using Vector = Values<typename Space::Real, Lanes>;
  using State = std::array<Vector, num_fields<Model>>;
  static constexpr SourceTraits traits{a.reads_state || b.reads_state,
                                       a.reads_time || b.reads_time,
                                       a.has_memory || b.has_memory,
                                       a.saves_all_memory&& b.saves_all_memory,
                                       a.has_independent_lanes&& b.has_independent_lanes,
                                       a.acts_after_step || b.acts_after_step};

  SumSources(const Space& space, const Noise& noise, const Model& model, double dt)
      : SumSources(with_distinct_seeds(with_sum_outside(noise)), space, model, dt) {}

  void draw(const Moment& now, const State& state) { first_.draw(now, state), second_.draw(now, state); }
  void reset() { first_.reset(), second_.reset(); }
  void branch(const Moment& former) { first_.branch(former), second_.branch(former); }
  void drop_anchor(const Moment& now) { first_.drop_anchor(now), second_.drop_anchor(now); }

  void save(Archive& archive, const Moment& now) const {
    Archive first{.lane = archive.lane}, second{.lane = archive.lane};
    first_.save(first, now), second_.save(second, now);
    archive.put("known", {1});
    put_part(archive, "first/", std::move(first));
    put_part(archive, "second/", std::move(second));
  }

  void load(const Archive& archive, const Moment& now, const State& state) {
    const auto part = [&](const char* prefix) {
      Archive found = get_part(archive, prefix);
      if (found.entries.empty())
        found.put("known", {1});  // the run had another noise, so this one starts afresh
      return found;
    };
    Second(second_).load(part("second/"), now, state);  // so that nothing changes if it throws
    first_.load(part("first/"), now, state);
    second_.load(part("second/"), now, state);
  }

  void load_lane(const Archive& archive) {
    first_.load_lane(get_part(archive, "first/"));
    second_.load_lane(get_part(archive, "second/"));
  }

  bool is_nodal(std::size_t c) const { return first_.is_nodal(c) || second_.is_nodal(c); }
  bool is_load(std::size_t c) const { return first_.is_load(c) || second_.is_load(c); }

  void add_increment(std::size_t c, Index begin, Index end, typename Space::Real* out) const {
    if (first_.is_nodal(c)) first_.add_increment(c, begin, end, out);
    if (second_.is_nodal(c)) second_.add_increment(c, begin, end, out);
  }

  void add_load(std::size_t c, double factor, Vector& load) const {
    first_.add_load(c, factor, load), second_.add_load(c, factor, load);
  }

  bool perturbs(std::size_t c) const { return after_step(*this).perturbs(c); }

  template <class AddForcing>
  void perturb(const Moment& now, const StepAccuracy& step, const AddForcing& add, const State& state,
               State& next) {
    after_step(*this).perturb(now, step, add, state, next);
  }

 private:
  SumSources(const Sum& sum, const Space& space, const Model& model, double dt)
      : first_(space, sum.first, model, dt), second_(space, sum.second, model, dt) {}

  template <class Self>
  static auto& after_step(Self& self) {
    if constexpr (a.acts_after_step)
      return self.first_;
    else
      return self.second_;
  }

  First first_;
  Second second_;
};

template <class Space, HasSumInside Noise, class Model, int Lanes>
struct SourcesFor<Space, Noise, Model, Lanes> {
  using Type = SumSources<Space, Noise, Model, Lanes>;
};

}  // namespace detail

}  // namespace excita
