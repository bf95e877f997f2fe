// A user's own model, noise, space and integrator, written as the manual of 0.1.0 describes.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <excita/excita.hpp>
#include <numbers>
#include <string>
#include <vector>

#include "check.hpp"

namespace released::own_policies {

using namespace excita;

/// du/dt = laplace(u) + source t - decay u. It is linear, so that its steps are known exactly.
struct Decay {
  static constexpr std::array fields{"u"};
  double decay = 1;
  double source = 0;

  std::array<double, 1> diffusivities() const { return {1}; }
  std::array<double, 1> rest_state() const { return {2}; }
  double energy(const std::array<double, 1>& y) const { return decay * y[0] * y[0] / 2; }
  void check() const { require_non_negative("The decay", decay, "It is a rate."); }

  template <class T>
  std::array<T, 1> rate(const std::array<T, 1>& y, const Site<T>& at) const {
    return {source * at.time - decay * y[0]};
  }
};

/// One Brownian motion, the same everywhere.
struct FlatNoise {
  double sigma = 0;
  std::uint64_t seed = 0;
  double path_dt = 0;
  std::vector<std::string> fields{};
  static constexpr bool same_path_on_every_mesh = true;

  template <class Space, int Lanes>
  struct Sampler {
    Sampler(const FlatNoise& given, const Space& space, double dt)
        : sigma(given.sigma),
          seed(given.seed),
          steps(dt, given.path_dt),
          entries(space.num_unknowns() * Lanes) {}

    void draw(const Moment& now, std::uint64_t stream) {
      for (int lane = 0; lane < Lanes; ++lane) {
        Draw name{.seed = seed, .stream = stream, .sample = now.sample + lane, .step = steps.first(now)};
        heights[lane] = 0;
        for (std::int64_t done = 0; done < steps.count(); ++done, ++name.step)
          heights[lane] += sigma * std::sqrt(steps.length()) * standard_normal(name, {0, 0, 0});
      }
    }

    void add_increment(Index begin, Index end, typename Space::Real* out) const {
      for (Index entry = begin; entry < std::min(end, entries); ++entry)
        out[entry - begin] += heights[entry % Lanes];
    }

    double sigma;
    std::uint64_t seed;
    PathSteps steps;
    Index entries;
    std::array<double, Lanes> heights{};
  };
};

struct ThreePoint : NodalSpace<Segment> {
  using NodalSpace::NodalSpace;

  SpatialOperator<1> discretise(const Transport<Segment>& transport) const {
    return assemble(transport, [&](Index cell, const Tensor<1>& tensor) -> Eigen::Matrix2d {
      const double k = tensor(0, 0) / mesh().cell_measure(cell);
      return Eigen::Matrix2d{{k, -k}, {-k, k}};
    });
  }
};

/// The midpoint rule, with the reaction read at a state that is extrapolated from the step before.
struct Midpoint {
  double dt = 0.01;
  static constexpr int order() { return 2; }

  template <class System>
  struct Stepper {
    using State = typename System::State;
    using Blocks = typename System::Blocks;

    Stepper(const Midpoint& scheme, const System& system)
        : resolvents(system, scheme.dt / 2, {.tolerance = 1e-12}),
          before(system.make_state()),
          load_sum(system.size()) {}

    void advance(System& system, const Moment& now, const State& state, State& next) {
      next = state;
      for (std::size_t c = 0; c < System::num_fields && has_before; ++c) {
        next[c].scale(1.5);
        next[c].add(-0.5, before[c]);
      }
      system.draw(now, state);
      system.react(now, now.time() + now.dt / 2, next, next,
                   [&](Index entry, Blocks y, const Blocks& rate, const Blocks& increment) {
                     for (std::size_t c = 0; c < y.size(); ++c)
                       y[c] = state[c].load(entry) + 0.5 * (now.dt * rate[c] + increment[c]);
                     return y;
                   });
      const std::array<Instant, 2> ends{{{now.next_time(), 0.5}, {now.time(), 0.5}}};
      for (std::size_t c = 0; c < next.size(); ++c) {
        if (!resolvents[c]) continue;
        load_sum.fill(0);
        system.add_loads(c, {.rate = now.dt / 2, .increment = 0.5}, load_sum);
        resolvents[c]->solve(next[c], &load_sum, ends);
      }
      system.for_each_chunk(now, next, [&](Index begin, Index end) {
        for (std::size_t c = 0; c < next.size(); ++c) {
          for (Index entry = begin; entry < end; entry += System::Block::width)
            next[c].store(entry, 2 * next[c].load(entry) - state[c].load(entry));
        }
      });
      before = state;
      has_before = true;
    }

    void reset() {
      has_before = false;
      resolvents.reset();
    }

    void save(Archive& archive) const {
      resolvents.save(archive);
      if (has_before) archive.put("before", before[0]);
    }

    void load(const Archive& archive) {
      resolvents.load(archive);
      has_before = archive.get("before", before[0]);
    }

    Resolvents<System> resolvents;
    State before;
    typename System::Vector load_sum;
    bool has_before = false;
  };
};

using Own = Solver<ThreePoint, FlatNoise, Decay, Midpoint>;
using Equations = System<ThreePoint, FlatNoise, Decay>;
static_assert(FiniteElementSpace<ThreePoint> && NoiseField<FlatNoise> && ReactionModel<Decay> &&
              TimeIntegrator<Midpoint>);
static_assert(TimeStepper<Own::Stepper, Equations> && ResumableStepper<Own::Stepper>);
static_assert(NoiseSampler<FlatNoise::Sampler<ThreePoint, 1>, Equations::State>);

constexpr double pi = std::numbers::pi, h = pi / 8;
/// The eigenvalue of the three-point difference for cos(x).
inline const double lambda = (2 - 2 * std::cos(h)) / (h * h);

inline ThreePoint half_wave() { return ThreePoint(interval_mesh(0, pi, 8)); }

inline Own cosine(const FlatNoise& noise, const Decay& model) {
  Own solver(half_wave(), noise, model, {.dt = 0.1});
  solver.set_field("u", [](const Point<1>& x) { return std::cos(x[0]); });
  return solver;
}

inline void exact_steps() {
  Own solver = cosine({.sigma = 2, .seed = 5, .path_dt = 0.05}, {.decay = 0, .source = 3});
  solver.run_until(0.4);
  double brownian = 0;
  for (std::uint64_t step = 0; step < 8; ++step)
    brownian += 2 * std::sqrt(0.05) * standard_normal({.seed = 5, .step = step}, {0, 0, 0});
  const double wave = std::pow((1 - 0.05 * lambda) / (1 + 0.05 * lambda), 4);
  CHECK_NEAR(solver.field()(0), wave + 3 * 0.4 * 0.4 / 2 + brownian, 1e-8);

  const Own resting(half_wave(), {}, {.decay = 3}, {});
  CHECK_NEAR(energy_of(resting), 6 * pi, 1e-9);
  CHECK(throws<InvalidInput>([] { cosine({}, {.decay = -1}); }));
  static_assert(requires { energy_trace(resting).result().back(); });
}

/// The members that a more demanding stepper would call.
inline void members_of_the_system() {
  const ThreePoint space = half_wave();
  const int left = space.unknown_of()[0], right = space.unknown_of()[8], inner = space.unknown_of()[1];
  Equations system(space, {.sigma = 1}, {.decay = 2}, {.boundary = {dirichlet("xmax", -1.0)}}, 0.1);
  CHECK(system.size() == 9 && system.is_spatial(0) && system.has_noise(0) && !system.has_load(0));
  CHECK(system.held(0).size() == 1 && system.held(0)[0] == right && system.linear_part()[0][0] == 0);
  CHECK(system.model().decay == 2 && system.sparse_blocks().mass->rows() == system.space().num_unknowns());

  Equations::State y = system.make_state(), out = y;
  for (int k = 0; k < 8; ++k) y[0](space.unknown_of()[k]) = std::cos(k * h);
  system.impose(y, 0);
  CHECK(y[0](right) == -1);
  system.apply_mass(y[0], out[0]);
  CHECK_NEAR(out[0](left), h / 2, 1e-12);
  out[0].fill(0);
  system.flux(0, {}).add(y[0], at_time(0), 1, out[0]);
  CHECK_NEAR(out[0](inner), -lambda * h * std::cos(h), 1e-12);
  out = y;
  system.resolvent(0, 0.5, {.tolerance = 1e-12}).solve(out[0], nullptr, at_time(0));
  CHECK_RECORDED(out[0](left), 0.661305836);

  const Moment now{.step = 0, .dt = 0.1};
  system.draw(now, y, StimuliIn::rate);
  system.advance_cells(now, {.time = 0, .dt = 0.1}, y, out);
  system.add_noise(0, 2, out[0]);
  CHECK_NEAR(out[0](left), 0.8 + 2 * std::sqrt(0.1) * standard_normal({}, {0, 0, 0}), 1e-9);
  static_assert(requires(const Resolvents<Equations>& resolvents, Equations::Generator& generator,
                         Equations::ImplicitReaction& reaction, Values<double>& load) {
    { system.generator(0, {}) } -> std::same_as<Equations::Generator>;
    generator.apply(load, load);
    generator.add_boundary_load(at_time(0), load);
    generator.project(load, &load, at_time(0));
    { system.implicit_reaction({0.1}, resolvents, 2) } -> std::same_as<Equations::ImplicitReaction>;
    reaction.average_from(y, 0.1);
    reaction.write_terms(0, y, out);
    reaction.differentiate(0, y, y, 1e-6, out);
    reaction.prepare_pointwise(0, y, true);
    reaction.solve_pointwise(out);
    system.add_boundary_data(0, at_time(0), 1, load);
    system.from_unknowns(system.to_unknowns(y, 0), 0);
    system.forget_failures();
    Resolvents<Equations>(system, Resolvents<Equations>::Alphas{0.1}, {}, &resolvents);
  });
}

/// A stepper may keep single resolvents in place of Resolvents.
inline void members_of_a_resolvent() {
  Equations system(half_wave(), {}, {}, {}, 0.1);
  const LinearOptions options{.tolerance = 1e-12, .method = LinearMethod::conjugate_gradient};
  Equations::Resolvent resolvent = system.resolvent(0, 0.5, options);
  Equations::Resolvent similar = system.resolvent(0, 1, options, &resolvent);
  CHECK(resolvent.method() == LinearMethod::conjugate_gradient);
  Equations::State y = system.make_state();
  for (int k = 0; k <= 8; ++k) y[0](system.space().unknown_of()[k]) = std::cos(k * h);
  resolvent.solve(y[0], nullptr, at_time(0));

  Archive archive;
  resolvent.save(archive, "own");
  resolvent.reset();
  similar.load(archive, "own");
  similar.set_tolerance(1e-11);
  similar.solve(y[0], nullptr, {});
  std::array<Eigen::VectorXd, Equations::lanes> values;
  system.read(0, y, {}, values);
  CHECK_NEAR(values[0][0], 1 / ((1 + 0.5 * lambda) * (1 + lambda)), 1e-9);
  CHECK(system.failure(0) == nullptr);
  static_assert(!Equations::is_reduced && !Equations::has_linear_part && !Equations::noise_reads_state &&
                std::same_as<Equations::Real, double>);
}

inline Own noisy_cosine() { return cosine({.sigma = 0.5, .seed = 5}, {.decay = 2}); }

/// An ensemble runs the same policies with many samples side by side.
inline void in_an_ensemble() {
  Own solver = noisy_cosine();
  const auto u = monte_carlo(solver, {.samples = 18, .end_time = 0.3, .keep_values = true},
                             [](const auto& path) { return path.field()(h); });
  solver.restart(17);
  solver.run_until(0.3);
  CHECK_NEAR(u.values.at(17), solver.field()(h), 1e-8);
  CHECK_RECORDED(u.mean, 0.366220337);
}

inline void write_checkpoint() {
  Own solver = noisy_cosine();
  solver.run_until(0.3);
  save_checkpoint(solver, output / "own_stepper.ckpt");
}

inline void stored_checkpoint() {
  Own unbroken = noisy_cosine();
  unbroken.run_until(0.6);
  Own resumed = noisy_cosine();
  load_checkpoint(resumed, stored / "own_stepper.ckpt");
  CHECK(resumed.step_count() == 3 && resumed.stepper().has_before);
  resumed.run_until(0.6);
  CHECK_RECORDED(resumed.field()(h), 0.0530625413);
  CHECK_NEAR(resumed.field()(h), unbroken.field()(h), 1e-6);
}

inline const bool added = add(checks, {{"own policies take exact steps", exact_steps},
                                       {"members of the system", members_of_the_system},
                                       {"members of a resolvent", members_of_a_resolvent},
                                       {"own policies in an ensemble", in_an_ensemble},
                                       {"stored checkpoint of an own stepper", stored_checkpoint}}) &&
                          add(writers, {{"checkpoint of an own stepper", write_checkpoint}});

}  // namespace released::own_policies
