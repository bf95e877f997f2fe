#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "excita/noise/noise_field.hpp"

namespace excita {

/// A deterministic run.
struct NoNoise {
  static inline const std::vector<std::string> fields;

  template <class Space, int Lanes>
  struct Sampler {
    using independent_lanes = Sampler;

    Sampler(const NoNoise& /*noise*/, const Space& /*space*/, double /*dt*/) {}
    static bool is_silent() { return true; }
    static double variance(Index /*unknown*/) { return 0; }
    void draw(const Moment& /*moment*/, std::uint64_t /*stream*/) {}
    void add_increment(Index /*begin*/, Index /*end*/, typename Space::Real* /*out*/) const {}
  };
};

static_assert(NoiseField<NoNoise>);

}  // namespace excita
