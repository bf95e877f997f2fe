// Problems whose passage times and rare events are known, and policies that show how a study used its lanes.
#pragma once

#include <atomic>
#include <cmath>
#include <excita/excita.hpp>
#include <numbers>
#include <vector>

/// The integral of u is a Brownian motion, whatever the diffusion does.
inline auto brownian_bar(double dt = 0.0625, std::uint64_t seed = 3) {
  using namespace excita;
  return Solver(P1<Segment>(interval_mesh(0, 1, 3)), WhiteNoise{.sigma = 1, .seed = seed}, Heat{},
                SemiImplicitEuler{.dt = dt});
}

inline constexpr auto mass_of = [](const auto& path) { return integral(path.field()); };

inline double normal_tail(double x) { return std::erfc(x / std::numbers::sqrt2) / 2; }

/// Entry n is the chance that a Brownian motion has been at or above a level at one of its first n steps. The
/// density of those that have not is carried along by Simpson's rule.
inline std::vector<double> exact_passages(double level, double dt, int steps) {
  const double deviation = std::sqrt(dt), h = deviation / 12;
  const int points = 2 * static_cast<int>((level + 7 * std::sqrt(dt * steps)) / (2 * h)) + 1;
  const auto kernel = [&](double gap) {
    return std::exp(-gap * gap / (2 * dt)) / std::sqrt(2 * std::numbers::pi * dt);
  };
  std::vector<double> density(points), weights(points), by_gap(points),
      passed{0, normal_tail(level / deviation)};
  for (int i = 0; i < points; ++i) {
    density[i] = kernel(level - i * h), by_gap[i] = kernel(i * h);
    weights[i] = h / 3 * (i == 0 || i == points - 1 ? 1 : 2 + 2 * (i % 2));
  }
  for (int step = 2; step <= steps; ++step) {
    std::vector<double> next(points);
    passed.push_back(passed.back());
    for (int i = 0; i < points; ++i) {
      passed.back() += weights[i] * density[i] * normal_tail(i * h / deviation);
      for (int j = 0; j < points; ++j) next[j] += weights[i] * density[i] * by_gap[std::abs(i - j)];
    }
    density = next;
  }
  return passed;
}

/// White noise that counts the steps of batches. Its sampler follows the rules of a user's.
template <bool opts_in>
struct CountedNoise : excita::WhiteNoise {
  static inline std::atomic<long> batch_steps, parted_steps;

  template <class Space, int Lanes>
  struct Sampler : excita::WhiteNoise::Sampler<Space, Lanes> {
    using White = excita::WhiteNoise::Sampler<Space, Lanes>;
    using White::White;
    using independent_lanes = std::conditional_t<opts_in, Sampler, White>;

    void draw(const excita::Moment& now, std::uint64_t stream) {
      batch_steps += Lanes > 1 ? 1 : 0;
      parted_steps += now.lanes != nullptr ? 1 : 0;
      White::draw(now, stream);
    }
  };
};

/// A user's noise whose memory the library must rebuild: each increment is the mean of all normals so far.
struct Averaging {
  std::vector<std::string> fields{};
  static constexpr bool runs_in_lanes = false;

  template <class Space, int Lanes>
  struct Sampler {
    Sampler(const Averaging& /*noise*/, const Space& /*space*/, double /*dt*/) {}
    void draw(const excita::Moment& now, std::uint64_t stream) {
      sum += excita::standard_normal({1, stream, now.sample, count++}, {0, 0, 0});
    }
    void add_increment(excita::Index begin, excita::Index end, double* out) const {
      for (excita::Index k = 0; k < end - begin; ++k) out[k] += sum / static_cast<double>(count);
    }
    double sum = 0;
    std::uint64_t count = 0;
  };
};

template <bool opts_in>
auto counted_bar(double dt, const excita::Medium<excita::Segment>& medium = {}) {
  using namespace excita;
  CountedNoise<opts_in>::batch_steps = CountedNoise<opts_in>::parted_steps = 0;
  return Solver(P1<Segment>(interval_mesh(0, 1, 3)), CountedNoise<opts_in>{{.sigma = 1, .seed = 3}}, Heat{},
                SemiImplicitEuler{.dt = dt}, medium);
}

/// Everything in it remembers or reads the time: the noise, a scheme of three levels, and a stimulus.
template <class Real = double>
auto cable_with_memory(excita::Medium<excita::Segment> medium = {},
                       excita::LinearMethod method = excita::LinearMethod::automatic) {
  using namespace excita;
  medium.stimuli = {{.where = [](const Point<1>& x) { return x[0] < 2; },
                     .amplitude = 0.2,
                     .start = 0.035,
                     .duration = 0.1}};
  return Solver(P1<Segment, Real>(interval_mesh(0, 5, 10)),
                Coloured{GaussianKernelNoise{.sigma = 0.4, .seed = 2, .path_dt = 0.005}, 0.05}, Barkley{},
                Sbdf3{.dt = 0.01, .method = method}, medium);
}

inline excita::Medium<excita::Segment> with_moving_end() {
  return {.boundary = {
              excita::dirichlet("xmax", [](const excita::Point<1>& /*x*/, double t) { return -0.1 * t; })}};
}
