#pragma once

#include <string>
#include <vector>

#include "excita/noise/detail/parameter_sources.hpp"
#include "excita/noise/multiplicative.hpp"

namespace excita {

/// Noise in one of the model's `parameters`, which becomes p + dW / dt.
///
/// Under a Coloured noise the parameter has finite values, and the rates are read at its mean over each step,
/// however they depend on it. Under a noise that is white in time only the linear term has a meaning, and the
/// state gains (df / dp) dW.
template <NoiseField Noise>
struct ParameterNoise {
  Noise noise{};
  std::string parameter{};
  Calculus calculus = Calculus::ito;  ///< For a noise that is white in time.

  static inline const std::vector<std::string> fields;
  static constexpr bool drives_whole_state = true;
  static constexpr bool runs_in_lanes = detail::runs_in_lanes<Noise>;
};

template <NoiseField Noise, class... Options>
ParameterNoise(Noise, Options...) -> ParameterNoise<Noise>;

template <class Space, class Noise, class Model, int Lanes>
struct detail::SourcesFor<Space, ParameterNoise<Noise>, Model, Lanes> {
  using Type = ParameterSources<Space, Noise, Model, Lanes>;
};

}  // namespace excita
