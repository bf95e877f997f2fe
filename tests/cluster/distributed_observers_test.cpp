#include <cmath>
#include <excita/io/checkpoint.hpp>
#include <excita/model/barkley.hpp>
#include <excita/model/skew_gradient.hpp>
#include <excita/noise/gaussian_kernel_noise.hpp>
#include <excita/observe/beat_maps.hpp>
#include <excita/observe/conduction_velocity.hpp>
#include <excita/observe/energy.hpp>
#include <excita/observe/inducibility.hpp>
#include <excita/observe/phase_map.hpp>
#include <excita/observe/pseudo_ecg.hpp>
#include <excita/observe/snapshots.hpp>
#include <excita/observe/space_time_field.hpp>
#include <excita/observe/stop_when.hpp>
#include <excita/observe/tip_tracker.hpp>
#include <excita/observe/torso_ecg.hpp>
#include <filesystem>

#include "cluster/spread.hpp"
#include "support/files.hpp"

using namespace excita;

namespace {

using WatchedParts = Distributed<P1<Tri>>;

WatchedParts watched_parts(const std::array<Index, 2>& cells, MPI_Comm ranks = MPI_COMM_WORLD) {
  return WatchedParts(rectangle_mesh({0, 0}, {5, 4}, cells, Mpi(ranks)));
}
P1<Tri> watched_whole(const std::array<Index, 2>& cells) {
  return P1<Tri>(rectangle_mesh({0, 0}, {5, 4}, cells));
}

template <class Space>
Solver<Space, GaussianKernelNoise, Barkley, SemiImplicitEuler> watched_wave(const Space& space) {
  const Stimulus<2> pulse{
      .where = [](const Point<2>& x) { return x[0] < 1.2 && x[1] < 2.1; }, .amplitude = 20, .duration = 0.05};
  return {space, GaussianKernelNoise{.sigma = 0.01, .xi = 1, .seed = 3}, Barkley{},
          SemiImplicitEuler{.dt = 0.01}, Medium<Tri>{.stimuli = {pulse}, .allow_coarse_mesh = true}};
}

/// Ghosts included. Both must have the same gaps.
template <class Space>
void expect_same_map(const Field<Space>& field, const Field<P1<Tri>>& plain) {
  const auto& mesh = field.space().mesh();
  for (Index node = 0; node < mesh.num_nodes(); ++node) {
    const double wanted = plain.values()[mesh.whole_node(node)];
    EXPECT_THAT(field.values()[node], testing::NanSensitiveDoubleNear(wanted, 1e-6)) << node;
  }
}

void expect_same_series(const TimeSeries& series, const TimeSeries& plain) {
  EXPECT_EQ(series.times(), plain.times());
  EXPECT_THAT(series.values(), testing::Pointwise(testing::DoubleNear(1e-7), plain.values()));
}

/// A run of watched_wave() with observers of each kind.
template <class Space>
struct WatchedRun {
  explicit WatchedRun(const Space& on) : space(on) {}

  template <class Use>
  void with_observers(const Use& use) {
    use(times, beats, speed, points, area, pseudo, torso, snapshots, recorder, phases);
  }
  void run_until(double time) {
    with_observers([&](auto&... all) { solver.run_until(time, all...); });
  }

  void expect_as(const WatchedRun<P1<Tri>>& plain) const {
    expect_same_map(times.result().field(), plain.times.result().field());
    // Under the stimulus the speed is all but infinite, so its inverse is compared.
    const auto slowness = [](const auto& speeds) {
      return speeds.with_values(speeds.values().cwiseInverse());
    };
    expect_same_map(slowness(conduction_velocity(times.result())),
                    slowness(conduction_velocity(plain.times.result())));
    expect_same_map(beats.activations().field(), plain.beats.activations().field());
    expect_same_map(phases.phase(), plain.phases.phase());
    expect_same_map(recorder.result().at(0.1), plain.recorder.result().at(0.1));
    EXPECT_EQ(snapshots.size(), plain.snapshots.size());
    expect_same_map(Field(space, snapshots.values("v")[5]),
                    Field(plain.space, plain.snapshots.values("v")[5]));
    EXPECT_EQ(times.result()({4.9, 3.9}), std::nullopt);
    EXPECT_NEAR(speed.result().value_or(0), plain.speed.result().value_or(0), 1e-6);
    expect_same_series(points.result(), plain.points.result());
    expect_same_series(area.result(), plain.area.result());
    expect_same_series(pseudo.result(), plain.pseudo.result());
    expect_same_series(torso.result(), plain.torso.result());
    expect_same_series(recorder.result().trace({1, 1}), plain.recorder.result().trace({1, 1}));
  }

  Space space;
  Solver<Space, GaussianKernelNoise, Barkley, SemiImplicitEuler> solver = watched_wave(space);
  ActivationTimes<Space> times{space};
  BeatMaps<Space> beats{space, {.threshold = 0.5}};
  WaveSpeed<Tri> speed{space.mesh(), {0.2, 0.2}, {1.3, 0.2}};
  PointTrace<Tri> points = point_trace(space.mesh(), {{0.3, 0}, {2.5, 2}, {1.3, 2.2}, {5, 4}});
  ExcitedAreaTrace area = excited_area_trace();
  PseudoEcg<Tri> pseudo = pseudo_ecg(solver, {{2, 2, 3}, {8, 0, 0}});
  TorsoEcg<Tri> torso = torso_ecg(
      solver, LeadFields<Tri>(rectangle_mesh({-2, -2}, {8, 8}, {6, 6}), 0.2, {{-2, 0}, {8, 3}, {3, 8}}));
  Snapshots<Space> snapshots{space};
  SpaceTimeRecorder<Space> recorder{space};
  PhaseMap<Space> phases{solver, {.range = {0, 1}}};
};

/// Shows observers a function of place and time.
template <class SpaceType>
struct ScriptedRun {
  using Space = SpaceType;
  using Model = SkewFitzHughNagumo;

  Space on;
  std::function<double(const Point<2>&, double)> u;
  double now = 0;
  SkewFitzHughNagumo kinetics{.d1 = 0.3};
  Medium<Tri> tissue{};

  const Space& space() const { return on; }
  const Mesh<Tri>& mesh() const { return on.mesh(); }
  const SkewFitzHughNagumo& model() const { return kinetics; }
  const Medium<Tri>& medium() const { return tissue; }
  double time() const { return now; }
  static double dt() { return 0.1; }
  /// The field v lags behind u.
  Field<Space> field(std::string_view name = {}) const {
    return interpolate(on, [&](const Point<2>& x) { return u(x, name == "v" ? now - 0.25 : now); });
  }
};

/// Two spirals of opposite charge, with a period of 1.
double figure_of_eight(const Point<2>& x, double time) {
  const double phase = std::atan2(x[1] - 2.03, x[0] - 1.21) - std::atan2(x[1] - 1.97, x[0] - 3.83);
  return 0.5 + 0.5 * std::cos(phase + 0.3 * x[1] - 2 * std::numbers::pi * time);
}

TEST(DistributedObservers, SeeWhatTheyWouldInOneProcess) {
  for (const std::array<Index, 2> cells : {std::array<Index, 2>{15, 12}, {1, 1}}) {
    WatchedRun plain(watched_whole(cells));
    WatchedRun spread(watched_parts(cells));
    plain.run_until(0.3), spread.run_until(0.3);
    spread.expect_as(plain);
    if (cells[0] > 1) {
      EXPECT_GT(plain.speed.result().value_or(0), 1);
    }
  }
}

TEST(DistributedObservers, GoOnFromACheckpointOfOtherRanks) {
  const ScratchFolder own;
  std::string path = (own / "run").string();
  detail::broadcast(MPI_COMM_WORLD, path, 0);
  const std::array<Index, 2> cells{15, 12};
  WatchedRun unbroken(watched_whole(cells));
  unbroken.run_until(0.3);
  std::vector<std::string> warnings;
  const WarningHandler former =
      set_warning_handler([&](std::string_view text) { warnings.emplace_back(text); });
  const auto save = [&](auto& run) {
    run.with_observers([&](auto&... all) { save_checkpoint(run.solver, path, all...); });
  };
  const auto resume = [&](auto& run, double end_time) {
    run.with_observers([&](auto&... all) { load_checkpoint(run.solver, path, all...); });
    run.run_until(end_time);
    MPI_Barrier(MPI_COMM_WORLD);
  };
  WatchedRun first(watched_whole(cells)), last(watched_whole(cells));
  first.run_until(0.08);
  if (world().rank() == 0) save(first);
  MPI_Barrier(MPI_COMM_WORLD);
  WatchedRun spread(watched_parts(cells)), alone(watched_parts(cells, MPI_COMM_SELF));
  resume(spread, 0.2);
  save(spread);
  resume(alone, 0.3), resume(last, 0.3), spread.run_until(0.3);
  set_warning_handler(former);
  EXPECT_THAT(warnings, testing::IsEmpty());
  spread.expect_as(unbroken), alone.expect_as(unbroken), last.expect_as(unbroken);
}

struct EndsOnLastRank {
  template <class Run>
  void operator()(const Run& run) {
    steps = run.step_count();
  }
  bool ends_run() const { return steps >= 4 && world().rank() == world().size() - 1; }

  std::int64_t steps = 0;
};

TEST(DistributedObservers, OneRankEndsTheRunForAll) {
  auto solver = watched_wave(watched_parts({6, 5}));
  auto stop = stop_when([](const auto& run) { return run.step_count() >= 2 && world().rank() == 0; });
  solver.run_until(1, stop);
  EXPECT_EQ(stop.result(), 2 * solver.dt());
  solver.run_until(1, EndsOnLastRank{});
  EXPECT_EQ(solver.step_count(), 4);
}

TEST(DistributedObservers, InducibilityJudgesTheWholeTissue) {
  auto plain = watched_wave(watched_whole({15, 12}));
  auto spread = watched_wave(watched_parts({15, 12}));
  const Induction wanted = induce(plain, {.watch = 0.3}), found = induce(spread, {.watch = 0.3});
  EXPECT_GT(wanted.duration, 0.2);
  EXPECT_NEAR(found.duration, wanted.duration, 1e-7);
  EXPECT_EQ(found.captured, wanted.captured);
  EXPECT_EQ(found.end_time, wanted.end_time);
}

TEST(DistributedObservers, EachRankGetsAllTipsAndSingularities) {
  const auto found_on = []<class Space>(const Space& space) {
    ScriptedRun<Space> run{space, figure_of_eight};
    PhaseMap phases(watched_wave(space), {.range = {0, 1}});
    TipTracker tips(space, {.thresholds = {0.5, 0.5}});
    for (int k = 0; k < 25; ++k, run.now += 0.1) phases(run), tips(run);
    EXPECT_EQ(phases.singularities().size(), 2);
    EXPECT_EQ(tips.tips().size(), 2);
    std::vector<double> numbers = phases.result().values();
    for (const auto& list : {phases.singularities(), tips.tips()}) {
      for (const auto& [x, sign] : list) numbers.insert(numbers.end(), {x[0], x[1], 1.0 * sign});
    }
    return numbers;
  };
  EXPECT_THAT(found_on(watched_parts({20, 16})),
              testing::Pointwise(testing::DoubleNear(1e-12), found_on(watched_whole({20, 16}))));
}

TEST(DistributedObservers, SingularitiesAreFoundAcrossPeriodicSides) {
  const auto found_on = []<class Space>(const Space& space) {
    const auto four_spirals = [](const Point<2>& x, double time) {
      constexpr double turn = 2 * std::numbers::pi;
      return 0.5 +
             0.5 * std::cos(std::atan2(std::sin(turn * x[0] / 5 + 0.1), std::sin(turn * x[1] / 4 + 0.1)) -
                            turn * time);
    };
    ScriptedRun<Space> run{space, four_spirals};
    PhaseMap phases(watched_wave(space), {.range = {0, 1}});
    for (int k = 0; k < 25; ++k, run.now += 0.1) phases(run);
    EXPECT_EQ(phases.singularities().size(), 4);
    std::vector<double> numbers = phases.result().values();
    for (const auto& [x, sign] : phases.singularities())
      numbers.insert(numbers.end(), {x[0], x[1], 1.0 * sign});
    return numbers;
  };
  const P1Options<2> torus{.periodic = {true, true}};
  EXPECT_EQ(found_on(WatchedParts(watched_parts({20, 16}).mesh(), torus)),
            found_on(P1<Tri>(watched_whole({20, 16}).mesh(), torus)));
}

TEST(DistributedObservers, TheEnergyCountsEachCellOnce) {
  for (const Reaction reaction : {Reaction::nodal, Reaction::quadrature}) {
    const ScriptedRun<P1<Tri>> plain{P1<Tri>(watched_whole({7, 6}).mesh(), {.reaction = reaction}),
                                     figure_of_eight};
    const ScriptedRun<WatchedParts> spread{WatchedParts(watched_parts({7, 6}).mesh(), {.reaction = reaction}),
                                           figure_of_eight};
    EXPECT_NEAR(energy_of(spread), energy_of(plain), 1e-12);
  }
}

TEST(DistributedObservers, BadPlacesFailOnAllRanks) {
  const auto solver = watched_wave(watched_parts({6, 5}));
  const auto with = [](const char* words) {
    return testing::ThrowsMessage<Error>(testing::HasSubstr(words));
  };
  EXPECT_THAT([&] { point_trace(solver.mesh(), {{1, 1}, {6, 1}}); }, with("outside the mesh"));
  EXPECT_THAT([&] { LeadFields<Tri>(solver.mesh(), 1.0, {{0, 0}, {5, 4}}); }, with("needs a whole mesh"));
  const LeadFields<Tri> small(rectangle_mesh({-1, -1}, {6, 3.9}, {3, 3}), 1.0, {{-1, 0}, {6, 0}});
  EXPECT_THAT([&] { torso_ecg(solver, small); }, with("no cell of the torso"));
}

}  // namespace
