// A sum of every adapter of a noise, under each family of schemes and on each kind of space. It must agree
// with another scheme on the same path, and a rare event must replay its paths exactly.
#include <set>

#include "composition/bars.hpp"
#include "own/own_integrator.hpp"
#include "own/own_noise.hpp"
#include "support/checks.hpp"

namespace {

using namespace excita;
using namespace composition;

enum Term { coloured, in_parameter, modulated, channels, no_term };

struct RisingGain {
  template <class T, class State>
  T operator()(const T& u, const State& /*y*/, const Site<T>& at) const {
    return u * (1 + at.x[0]) * (5 * at.time);
  }
};

/// Without one of its terms.
template <bool has_channels>
auto all_noises(Term left_out) {
  const auto kernel = [&](Term term, double sigma) {
    return GaussianKernelNoise{.sigma = term == left_out ? 0 : sigma, .xi = 0.5, .seed = 1};
  };
  Correlated both{kernel(coloured, 0.15), {1, 0.5}, 0.5};
  both.noise.fields = {"u", "v"};
  NoiseSum increments{Coloured{both, 0.05},
                      NoiseSum{ParameterNoise{Coloured{kernel(in_parameter, 0.25), 0.2}, "tau_out"},
                               Multiplicative{kernel(modulated, 0.25), RisingGain{}}}};
  if constexpr (has_channels)
    return NoiseSum{increments, ChannelNoise{.densities = {{"v", left_out == channels ? 1e20 : 400}}}};
  else
    return increments;
}

const MitchellSchaeffer cell{
    .tau_in = 0.5, .tau_out = 1, .tau_open = 2, .tau_close = 1.5, .u_gate = -1, .diffusion = diffusion};

template <class Run>
void expect_exact_replays(const Run& solver) {
  const auto mass_of = [](const auto& run) { return integral(run.field()); };
  const auto score = [&](const auto& path) { return path.step_count() < 3 ? -1 : mass_of(path); };
  Run usual = solver;
  double level = 0;  // above all of the first particles, so that some must branch
  for (int k = 0; k < 12; ++k) {
    usual.restart(k);
    usual.run_until(6 * dt, [&](const Run& run) { level = std::max(level, score(run) + 1e-4); });
  }
  std::set<double> scores;
  const auto noted = [&](const auto& path) { return *scores.insert(score(path)).first; };
  std::optional<RareEvent<Run>> event;
  warnings_of([&] {
    event.emplace(on_threads(1, [&] {
      return rare_event(
          solver,
          {.level = level, .end_time = 6 * dt, .particles = 12, .replicates = 1, .least_probability = 1e-3},
          noted);
    }));
  });
  ASSERT_TRUE(event && !event->paths.empty());
  const auto longest =
      std::ranges::max_element(event->paths, {}, [](const EventPath& path) { return path.branches.size(); });
  EXPECT_GT(longest->branches.size(), 1U);
  replay(solver, *longest, [&](const Run& run) { EXPECT_TRUE(scores.contains(score(run))) << run.time(); });
}

template <class Space, class Model, class Scheme>
void expect_composition(const Space& space, const Model& model, const Scheme& scheme,
                        const Medium<Segment>& medium = {}) {
  constexpr bool has_nodes = !requires { typename Space::Full; };
  const auto started = [&](Term left_out, const auto& integrator) {
    Solver solver(space, all_noises<has_nodes>(left_out), model, integrator, medium);
    solver.set_state(Start{});
    return solver;
  };
  const auto change_of = [](auto solver) {
    const std::vector<double> before = slab_means(solver.field("u"), solver.field("v"));
    solver.restart(sample);
    solver.run_until(end_time);
    std::vector<double> change = slab_means(solver.field("u"), solver.field("v"));
    for (std::size_t k = 0; k < change.size(); ++k) change[k] -= before[k];
    return change;
  };
  const std::vector<double> found = change_of(started(no_term, scheme));
  constexpr double bound = 0.04;
  EXPECT_LT(relative_gap(found, change_of(started(no_term, Cnab{.dt = dt}))), bound);
  for (const Term term : {coloured, in_parameter, modulated, channels}) {
    if (term == channels && !has_nodes) continue;
    EXPECT_GT(relative_gap(found, change_of(started(term, Cnab{.dt = dt}))), 2 * bound)
        << "without term " << term;
  }
  expect_exact_replays(started(no_term, scheme));
}

const P1<Segment> nodal(bar<Segment>());

TEST(AllNoises, UnderEuler) {
  expect_composition(DG<Segment>(bar<Segment>()), cell, SemiImplicitEuler{.dt = dt});
}
TEST(AllNoises, UnderSplitting) {
  expect_composition(nodal, cell, Splitting{.dt = dt, .scheme = SplittingScheme::strang});
}
TEST(AllNoises, UnderNewton) { expect_composition(with_all_modes(nodal), cell, Bdf2{.dt = dt}); }
TEST(AllNoises, UnderExponentials) {
  expect_composition(FiniteVolume<Segment>(bar<Segment>()), cell, Setdm1{.dt = dt});
}
TEST(AllNoises, UnderAvf) { expect_composition(nodal, cell, Avf{.dt = dt}); }
TEST(AllNoises, AllAtOnce) { expect_composition(nodal, cell, AllAtOnce{.dt = dt, .steps = 4}); }
TEST(AllNoises, UnderAUsersScheme) { expect_composition(nodal, cell, Midpoint{.dt = dt}); }

TEST(AllNoises, InBidomainTissue) {
  expect_composition(nodal, Bidomain<MitchellSchaeffer>{cell}, Sbdf2{.dt = dt},
                     {.conductivity = 3, .extracellular = 1.5});
}

TEST(AllNoises, ABlockOfStepsReplaysBranchesWithinIt) {
  Solver solver(nodal, Coloured{WaveNoise{.sigma = 0.3}, 0.02}, cell, AllAtOnce{.dt = dt, .steps = 4});
  solver.set_state(Start{});
  expect_exact_replays(solver);
}

}  // namespace
