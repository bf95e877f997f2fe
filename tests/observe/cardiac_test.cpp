#include <excita/excita.hpp>

#include "support/checks.hpp"
#include "support/meshes.hpp"

using namespace excita;
using std::numbers::pi;

namespace {

/// Stands for a solver whose field is a given function of place and time.
template <class Function>
struct Given {
  P1<Tri> space;
  Function at;
  double now = 0;

  double time() const { return now; }
  const Mesh<Tri>& mesh() const { return space.mesh(); }
  Field<P1<Tri>> field(std::string_view /*name*/) const {
    return interpolate(space, [&](const Point<2>& x) { return at(x, now); });
  }
};

/// From -80 to 20 in 2, fastest at time 0, and then straight back in `length`.
double beat(double time, double length) {
  return time < 1 ? -30 + 50 * std::sin(pi / 2 * std::max(time, -1.0))
                  : std::max(20 - 100 * (time - 1) / length, -80.0);
}

template <class U, class V>
std::vector<Filament> filaments_of(const Mesh<Tet>& mesh, const U& u, const V& v) {
  const P1<Tet> space(mesh);
  return filaments(interpolate(space, u), interpolate(space, v), {0, 0});
}

}  // namespace

TEST(BeatMaps, FindEachBeatsTimesAndSpeed) {
  // A plane front at a speed of 0.5, and 100 later a shorter one that only reaches x < 2.
  const auto wave = [](const Point<2>& x, double t) {
    const double since = t - 5 - (0.6 * x[0] + 0.8 * x[1]) / 0.5;
    return since < 90 || x[0] >= 2 ? beat(since, 40 + x[1]) : beat(since - 100, 20);
  };
  Given<decltype(wave)> run{P1<Tri>(irregular_rectangle(4, 6)), wave};
  BeatMaps maps(run.space, {.threshold = -30});
  for (int step = 0; step < 15000; ++step) run.now = 0.01 * step, maps(run);
  EXPECT_NEAR(*maps.durations()({1, 3}), 1 + 0.9 * 43, 0.006);
  EXPECT_NEAR(*maps.durations(1)({0.5, 3}), 1 + 0.9 * 20, 0.006);
  EXPECT_NEAR(*maps.activations(-1)({0, 0}), 105, 1e-6);
  EXPECT_NEAR(*maps.activations(-1)({4, 0}), 9.8, 1e-6);
  EXPECT_FALSE(maps.durations(1)({3.5, 1}));
  int left = 0;
  while (run.mesh().nodes()[left][0] > 1) ++left;
  EXPECT_NEAR(restitution(maps.beats(left)).intervals.at(0),
              100 - (1 + 0.9 * (40 + run.mesh().nodes()[left][1])), 0.012);
  EXPECT_TRUE(conduction_velocity(maps.activations()).values().isConstant(0.5, 1e-6));
  const auto partial = conduction_velocity(maps.activations(1));
  EXPECT_NEAR(partial({0.5, 2}), 0.5, 1e-6);
  EXPECT_TRUE(std::isnan(partial({4, 4})));
  EXPECT_NO_WARNING(maps.durations(-2));
  EXPECT_WARNING(maps.durations(2), "No node has a beat 2", "is 2");
  EXPECT_WARNING(maps.activations(-3), "No node has a beat -3");
  run.now = 0, maps(run);
  EXPECT_TRUE(maps.beats(0).empty());
  EXPECT_REFUSED(BeatMaps(run.space, {.recovery = 90}), "0.9 for APD90");
}

TEST(ActionPotentials, ANotchBelowTheThresholdIsNoNewBeat) {
  TimeSeries series;
  for (double time = 0; const double value : {-80, -70, -80, 30, -10, 15, -80, 10})
    series.append(time++, std::array{value});
  const auto beats = action_potentials(series);
  ASSERT_EQ(beats.size(), 2);
  EXPECT_DOUBLE_EQ(*beats[0].duration, 5 + 84.0 / 95 - 2.5);
  EXPECT_FALSE(beats[1].duration);
}

TEST(ActionPotentials, RestWhereTheCellHasSettledAndNeedNotRecover) {
  SingleCell cell(TenTusscher2006{.k_o = 10}, {0.02, {{52, 100, 1, 600}}});
  Trace potential([](const auto& run) { return run.value(); });
  cell.run_until(1300, potential);
  const auto beats = action_potentials(potential.result(), {.threshold = -30});
  ASSERT_EQ(beats.size(), 2);
  EXPECT_NEAR(beats[0].rest, potential.result().at(100)[0], 0.1);
  EXPECT_GT(beats[0].rest, -75);
  EXPECT_TRUE(beats[0].duration);
  const auto unrecovered = action_potentials(potential.result(), {.threshold = -30, .rest = -100});
  ASSERT_EQ(unrecovered.size(), 2);
  EXPECT_FALSE(unrecovered[0].duration);
}

TEST(PseudoEcg, IsThatOfTwoPolesOnACable) {
  // A constant gradient g makes a source and a sink of D g at the ends.
  Solver solver(P1<Segment>(interval_mesh(0, 4, 80)), NoNoise{}, Heat{.diffusion = 2}, SemiImplicitEuler{},
                Medium<Segment>{.conductivity = 0.25});
  solver.set_field("u", [](const Point<1>& x) { return 70 - 3 * x[0]; });
  auto ecg = pseudo_ecg(solver, {{7, 4, 0}, {2, 0, 1}}, 10);
  ecg(solver);
  EXPECT_RELATIVE(ecg.result()(0, 0), 10 * 1.5 / (4 * pi) * (1 / 5.0 - 1 / std::hypot(7, 4)), 1e-9);
  EXPECT_NEAR(ecg.result()(0, 1), 0, 1e-12);
  EXPECT_WARNING(pseudo_ecg(solver, {{1.23, 0, 0}}), "(1.23, 0, 0)", "in the tissue");
  EXPECT_NO_WARNING(pseudo_ecg(solver, {{1.23, 0.1, 0}, {4.1, 0, 0}}));
}

TEST(PseudoEcg, IsThatOfADipoleFarFromASolid) {
  const Mesh<Tet> mesh = box_mesh({-1, -1, -1}, {1, 1, 1}, {3, 3, 3});
  Solver solver(P1<Tet>(mesh), NoNoise{}, Heat{}, SemiImplicitEuler{},
                Medium<Tet>{.conductivity = fibres(Point<3>(1, 1, 0), {.along = 3, .across = 1})});
  solver.set_field("u", [](const Point<3>& x) { return -x[0]; });
  auto ecg = pseudo_ecg(solver, {{100, 0, 0}, {0, -100, 0}});
  ecg(solver);
  // The moment is the volume times D (1, 0, 0) = (2, 1, 0).
  EXPECT_RELATIVE(ecg.result()(0, 0), 16 / (4 * pi * 1e4), 1e-6);
  EXPECT_RELATIVE(ecg.result()(0, 1), -8 / (4 * pi * 1e4), 1e-6);
  EXPECT_WARNING(pseudo_ecg(solver, {{5, 0, 0}, {0.1, 0.2, 0.3}}), "(0.1, 0.2, 0.3)", "in the tissue");
}

TEST(Filaments, AreWholeAlsoAlongEdgesAndThroughNodes) {
  const Mesh<Tet> mesh = box_mesh({-1, -1, 0}, {1, 1, 3}, {4, 4, 6});
  for (const double tilt : {0.0, 0.1, 0.25}) {
    const auto found = filaments_of(
        mesh, [&](const Point<3>& x) { return x[0] - tilt * x[2]; }, [](const Point<3>& x) { return x[1]; });
    ASSERT_EQ(found.size(), 1);
    EXPECT_FALSE(found[0].is_ring);
    EXPECT_NEAR(found[0].length(), 3 * std::hypot(1, tilt), 1e-12);
  }
}

TEST(Filaments, CloseIntoRings) {
  const auto rings = filaments_of(
      box_mesh({-1, -1, -1}, {1, 1, 1}, {40, 40, 8}),
      [](const Point<3>& x) { return std::hypot(x[0], x[1]) - 0.7; },
      [](const Point<3>& x) { return std::abs(x[2]) - 0.4; });
  ASSERT_EQ(rings.size(), 2);
  for (const Filament& ring : rings) {
    EXPECT_TRUE(ring.is_ring);
    EXPECT_RELATIVE(ring.length(), 2 * pi * 0.7, 0.002);
  }
}

TEST(Filaments, AScrollWaveKeepsOneThroughTheWall) {
  Solver solver(P1<Tet>(box_mesh({0, 0, 0}, {24, 24, 2}, {48, 48, 4})), NoNoise{}, Barkley{.epsilon = 0.05},
                SemiImplicitEuler{.dt = 0.02});
  solver.set_state([](const Point<3>& x) { return std::array{x[0] < 8 ? 1.0 : 0.0, x[1] < 12 ? 0.4 : 0.0}; });
  auto census = filament_trace({"u", "v"}, {0.5, 0.35});
  solver.run_until(3, every(3, census));
  EXPECT_EQ(census.result().back(0), 1);
  EXPECT_NEAR(census.result().back(1), 2, 0.3);
}
