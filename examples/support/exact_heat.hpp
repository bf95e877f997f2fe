#pragma once

#include <excita/excita.hpp>

/// The exact solution at t = 1 of dX = (Lap X - X / 2) dt + dW from zero, on the Brownian path that a solver
/// with this noise follows (Lord and Tambue 2013, Example 1). Each mode is an Ornstein-Uhlenbeck process.
/// Over a step of the path it needs the solver's normal, and a second one for what happens within the step.
struct ExactHeat {
  excita::SpectralNoise noise;

  template <class Space>
  excita::Field<Space> operator()(const Space& space, std::uint64_t sample) const {
    const auto modes = noise.modes_on(space.mesh());
    const double d = noise.path_dt;
    const auto phi1 = [](double z) { return std::expm1(z) / z; };
    std::vector<double> y(modes.num_modes());
    std::vector<std::array<double, 3>> weights;
    for (excita::Index k = 0; k < modes.num_modes(); ++k) {
      const auto [a, b, c] = modes.mode(k).wavenumber;
      const double z = -d * (a * a + b * b + c * c + 0.5);
      weights.push_back({std::exp(z), std::sqrt(d) * phi1(z),
                         std::sqrt(d * std::max(phi1(2 * z) - phi1(z) * phi1(z), 0.0))});
    }
    for (std::uint64_t step = 0; step < static_cast<std::uint64_t>(std::llround(1 / d)); ++step) {
      const auto shared = modes.normals({noise.seed, 0, sample, step}),
                 own = modes.normals({noise.seed, 1, sample, step});
      for (std::size_t k = 0; k < y.size(); ++k)
        y[k] = weights[k][0] * y[k] + weights[k][1] * shared[k] + weights[k][2] * own[k];
    }
    return interpolate(space, [&](const auto& x) {
      double sum = 0;
      for (excita::Index k = 0; k < modes.num_modes(); ++k)
        sum += noise.sigma * std::sqrt(modes.eigenvalue(k)) * y[k] * modes.value(k, x);
      return sum;
    });
  }
};
