// A noise of your own. docs/extending.md explains it.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <excita/excita.hpp>
#include <string>
#include <vector>

/// A wave along x of random height and phase: dW = sigma (cos(k x) dB0 + sin(k x) dB1), with two Brownian
/// motions.
struct WaveNoise {
  double sigma = 0.1;
  double wavenumber = 1;
  std::uint64_t seed = 0;
  double path_dt = 0;                 ///< Only convergence studies and multilevel estimators need it.
  std::vector<std::string> fields{};  ///< None named: the first.

  template <class Space, int Lanes>
  class Sampler;
};

template <class Space, int Lanes>
class WaveNoise::Sampler {
 public:
  // Optional: these two let a lane take another sample at any step, for stop_when() and rare_event().
  using independent_lanes = Sampler;
  static constexpr bool has_memory = false;

  Sampler(const WaveNoise& noise, const Space& space, double dt)
      : seed_(noise.seed), steps_(dt, noise.path_dt), deviation_(noise.sigma * std::sqrt(steps_.length())) {
    for (const auto& x : excita::unknown_positions(space))
      shapes_.push_back({std::cos(noise.wavenumber * x[0]), std::sin(noise.wavenumber * x[0])});
  }

  void draw(const excita::Moment& now, std::uint64_t stream) {
    for (int lane = 0; lane < Lanes; ++lane) {
      const excita::Moment own = now.of_lane(lane);
      excita::Draw name{.seed = seed_, .stream = stream, .sample = own.sample, .step = steps_.first(own)};
      heights_[lane] = {};
      for (std::int64_t done = 0; done < steps_.count(); ++done, ++name.step) {
        for (int k = 0; k < 2; ++k)
          heights_[lane][k] += deviation_ * excita::standard_normal(name, {k, 0, 0});
      }
    }
  }

  /// The entries are numbered unknown * Lanes + lane, and the last of them may be padding.
  void add_increment(excita::Index begin, excita::Index end, typename Space::Real* out) const {
    end = std::min<excita::Index>(end, std::ssize(shapes_) * Lanes);
    for (excita::Index entry = begin; entry < end; ++entry) {
      const auto& shape = shapes_[entry / Lanes];
      const auto& height = heights_[entry % Lanes];
      out[entry - begin] += height[0] * shape[0] + height[1] * shape[1];
    }
  }

  /// Optional: Multiplicative needs it for its corrections.
  double variance(excita::Index /*unknown*/) const {
    return deviation_ * deviation_ * static_cast<double>(steps_.count());
  }

 private:
  std::uint64_t seed_;
  excita::PathSteps steps_;
  double deviation_;  // of one step of the path
  std::vector<std::array<double, 2>> shapes_;
  std::array<std::array<double, 2>, Lanes> heights_{};
};

static_assert(excita::NoiseField<WaveNoise>);
