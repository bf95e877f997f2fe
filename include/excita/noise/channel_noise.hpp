#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "excita/noise/detail/channels/channel_sources.hpp"

namespace excita {

/// How many channels of one kind there are for each unit of length, area or volume. In a single cell it is
/// their number.
struct ChannelDensity {
  std::string field;  ///< A gate, or any state of a Markov chain.
  double density = 0;
};

/// The random opening and closing of finitely many channels. Each node has its measure times the density of
/// them, N, so a gate at rest has the variance p (1 - p) / N. Each step gives the gates and the states of the
/// chains the mean and the covariance that N independent channels would have, and keeps them within [0, 1].
struct ChannelNoise {
  std::vector<ChannelDensity> densities{};
  std::uint64_t seed = 0;
  double path_dt = 0;  ///< As for GaussianKernelNoise.

  static inline const std::vector<std::string> fields;
  static constexpr bool drives_whole_state = true;
};

static_assert(NoiseField<ChannelNoise>);

template <class Space, class Model, int Lanes>
struct detail::SourcesFor<Space, ChannelNoise, Model, Lanes> {
  using Type = ChannelSources<Space, Model, Lanes>;
};

}  // namespace excita
