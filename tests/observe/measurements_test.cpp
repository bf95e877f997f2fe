#include <excita/excita.hpp>

#include "support/checks.hpp"
#include "support/files.hpp"
#include "support/meshes.hpp"

using namespace excita;

namespace {

/// A run whose fields are formulas in place and time.
template <class Cell>
struct Scripted {
  using Formula = std::function<double(const Point<Cell::space_dim>&, double)>;
  P1<Cell> on;
  Formula u, v{};
  double step = 0.25;
  std::int64_t steps = 0;

  const P1<Cell>& space() const { return on; }
  const Mesh<Cell>& mesh() const { return on.mesh(); }
  double dt() const { return step; }
  std::int64_t step_count() const { return steps; }
  double time() const { return step * static_cast<double>(steps); }
  Field<P1<Cell>> field(std::string_view name) const {
    return interpolate(on, [&](const Point<Cell::space_dim>& x) { return (name == "v" ? v : u)(x, time()); });
  }

  template <class Watcher>
  Watcher watched_by(Watcher observer, double end_time) {
    for (steps = 0; time() <= end_time; ++steps) observer(*this);
    return observer;
  }
};

const P1<Tri> square(rectangle_mesh({0, 0}, {10, 10}, {20, 20}));

TEST(Traces, RecordPointsNormsAndAreas) {
  Scripted<Tri> ramp{square, [](const Point<2>& x, double t) { return t - x[0]; }};
  const TimeSeries points = ramp.watched_by(point_trace(square.mesh(), {{0.3, 1}, {7, 7}}), 1).result();
  EXPECT_EQ(points.times(), (std::vector<double>{0, 0.25, 0.5, 0.75, 1}));
  EXPECT_NEAR(points(2, 0), 0.2, 1e-14);
  EXPECT_NEAR(points.back(1), -6, 1e-14);
  EXPECT_NEAR(ramp.watched_by(norm_trace(), 0).result()(0), 100 / std::sqrt(3), 1e-12);
  EXPECT_NEAR(ramp.watched_by(excited_area_trace(), 3.75).result().back(), 32.5, 1e-12);
  EXPECT_EQ(ramp.watched_by(ramp.watched_by(norm_trace(), 2), 1).result().size(), 5);  // a restart
  EXPECT_REFUSED(point_trace(square.mesh(), {{11.0, 1.0}}), "outside the mesh");
}

TEST(Observers, RefuseARunOnAnotherMeshButNotOnAnEqualOne) {
  const auto zero = [](const Point<2>& /*x*/, double /*t*/) { return 0; };
  Scripted<Tri> run{square, zero, zero};
  const P1<Tri> stretched(rectangle_mesh({0, 0}, {20, 5}, {20, 20})),
      torus(square.mesh(), {.periodic = {true, true}});
  EXPECT_REFUSED(run.watched_by(point_trace(stretched.mesh(), {{1.0, 1.0}}), 0), "another mesh");
  EXPECT_REFUSED(run.watched_by(ActivationTimes(stretched), 0), "another mesh");
  EXPECT_REFUSED(run.watched_by(WaveSpeed(stretched.mesh(), {1, 1}, {2, 2}), 0), "another mesh");
  EXPECT_REFUSED(run.watched_by(TipTracker(stretched), 0), "another mesh");
  EXPECT_REFUSED(run.watched_by(RegimeClassifier(torus, {}), 0), "other periodic sides");
  EXPECT_NO_THROW(run.watched_by(ActivationTimes(P1(rectangle_mesh({0, 0}, {10, 10}, {20, 20}))), 0));
}

TEST(Activation, InterpolatesInTimeAndKnowsNever) {
  Scripted<Tri> front{square, [](const Point<2>& x, double t) { return 1.5 + 1.7 * t - x[0]; }};
  const auto map = front.watched_by(ActivationTimes(square), 3).result();
  EXPECT_NEAR(map({3.2, 4.1}).value(), 2.2 / 1.7, 1e-13);
  EXPECT_EQ(map({0.5, 1}), 0);
  EXPECT_NEAR(map({6, 1}).value(), 5 / 1.7, 1e-13);
  EXPECT_EQ(map({6.2, 1}), std::nullopt);
  EXPECT_NEAR(front.watched_by(WaveSpeed(square.mesh(), {2.1, 3}, {5.2, 3}), 3).result().value(), 1.7, 1e-12);
  EXPECT_EQ(front.watched_by(WaveSpeed(square.mesh(), {2.1, 3}, {9, 3}), 3).result(), std::nullopt);
  EXPECT_EQ(front.watched_by(front.watched_by(ActivationTimes(square), 3), 0.5).result()({3.2, 4.1}),
            std::nullopt);
}

template <class Cell, class U, class V>
auto tips_of(const Mesh<Cell>& mesh, const U& u, const V& v) {
  const P1<Cell> space(mesh);
  return TipFinder(mesh, {0, 0})(interpolate(space, u), interpolate(space, v));
}

template <class Cell>
Mesh<Cell> with_some_cells_reversed(const Mesh<Cell>& mesh) {
  MeshData<Cell> data = mesh.data();
  for (std::size_t cell = 0; cell < data.cells.size(); cell += 3)
    std::swap(data.cells[cell][0], data.cells[cell][1]);
  return Mesh<Cell>(data);
}

TEST(Tips, AreFoundOnceWithTheirSignAlsoOnNodesAndEdges) {
  for (const Point<2>& centre :
       {Point<2>(3.3, 4.1), Point<2>(5, 5), Point<2>(5.25, 5), Point<2>(2.25, 2.25)}) {
    for (const int sign : {1, -1}) {
      const auto tips = tips_of(
          with_some_cells_reversed(square.mesh()), [&](const Point<2>& x) { return x[0] - centre[0]; },
          [&](const Point<2>& x) { return sign * (x[1] - centre[1]); });
      ASSERT_EQ(tips.size(), 1U);
      EXPECT_LT((tips[0].position - centre).norm(), 1e-13);
      EXPECT_EQ(tips[0].sign, sign);
    }
  }
  EXPECT_TRUE(
      tips_of(
          square.mesh(), [](const Point<2>& /*x*/) { return 0; }, [](const Point<2>& /*x*/) { return 0; })
          .empty());
}

TEST(Tips, OnAClosedSurfaceAreSignedAsSeenFromOutside) {
  const auto solid = box_mesh({-1, -1, -1}, {1, 1, 1}, {5, 5, 5});
  MeshData<SurfaceTri> skin{.cells = outer_facets(solid)};  // in no particular orientation
  std::map<int, int> kept;
  for (auto& cell : skin.cells) {
    for (int& node : cell) {
      if (kept.try_emplace(node, kept.size()).second) skin.nodes.push_back(solid.nodes()[node].normalized());
      node = kept[node];
    }
  }
  for (const auto& sphere : {Mesh<SurfaceTri>(skin), with_some_cells_reversed(Mesh<SurfaceTri>(skin))}) {
    const auto tips = tips_of(
        sphere, [](const Point<3>& x) { return x[0] - 0.1; }, [](const Point<3>& x) { return x[1]; });
    ASSERT_EQ(tips.size(), 2U);
    for (const auto& tip : tips) EXPECT_EQ(tip.sign, tip.position[2] > 0 ? 1 : -1);
  }
}

TEST(TipTracker, FollowsTipsAcrossASeamButNotAcrossAJump) {
  const P1<Tri> torus(square.mesh(), {.periodic = {true, true}});
  const auto lattice = [&](double jump) {
    const double k = std::numbers::pi / 5;
    Scripted<Tri> run{
        torus,
        [=](const Point<2>& x, double t) { return std::sin(k * (x[0] - 1.3 * t - (t > 6 ? jump : 0))); },
        [=](const Point<2>& x, double /*t*/) { return std::sin(k * (x[1] - 1.1)); }};
    return run.watched_by(TipTracker(torus, {.thresholds = {0, 0}}), 10);
  };
  const auto steady = lattice(0);
  ASSERT_EQ(steady.tracks().size(), 4U);
  EXPECT_EQ(steady.longest_life(), 10);
  EXPECT_THAT(steady.result().channel(), testing::Each(4));
  EXPECT_EQ(lattice(2.2).tracks().size(), 8U);
  EXPECT_EQ(lattice(2.2).longest_life(), 6);
}

TEST(RegimeClassifier, TellsARotorFromARepeatingSource) {
  const auto report = [](const std::function<double(const Point<2>&, double)>& phase,
                         RegimeOptions options = {}) {
    options.tips.thresholds = {0.5, 0.5};
    Scripted<Tri> run{square, [&](const Point<2>& x, double t) { return 0.5 + 0.5 * std::cos(phase(x, t)); },
                      [&](const Point<2>& x, double t) { return 0.5 + 0.5 * std::sin(phase(x, t)); }};
    return run.watched_by(RegimeClassifier(square, options), 30).result();
  };
  const auto rotor = [](const Point<2>& x, double t) { return std::atan2(x[1] - 5.1, x[0] - 5.2) - t; };
  const RegimeReport reentry = report(rotor, {.min_tips = 11});
  EXPECT_EQ(reentry.label(), Regime::reentry);
  EXPECT_NEAR(reentry.reactivated, 1, 1e-12);
  EXPECT_NEAR(reentry.tips, 10, 1e-9);
  EXPECT_EQ(reentry.longest_life, 30);
  EXPECT_EQ(report(rotor).label(), Regime::disorganised);
  EXPECT_EQ(report(rotor, {.min_tips = 11, .min_longest_life = 31}).label(), Regime::waves);

  const RegimeReport target = report([](const Point<2>& x, double t) { return 0.4 * x.norm() - t + 3; });
  EXPECT_EQ(target.label(), Regime::waves);
  EXPECT_NEAR(target.largest_wave, 1, 1e-12);
  EXPECT_EQ(target.reactivated, 0);
  EXPECT_EQ(report([](const Point<2>& x, double /*t*/) { return x.norm() < 1 ? 0 : 3; }).label(),
            Regime::no_wave);
}

TEST(RegimeClassifier, LabelsBarkleysRegimes) {
  const P1<Tri> torus(rectangle_mesh({0, 0}, {80, 80}, {80, 80}), {.periodic = {true, true}});
  const std::vector<std::array<double, 3>> points{
      {0.05, 0.075, 0.05}, {0.03, 0.15, 0.025}, {0.05, 0.15, 0.05}};
  const auto solver_at = [&](const std::array<double, 3>& at) {
    return Solver(torus, GaussianKernelNoise{.sigma = at[1], .seed = 1}, Barkley{.epsilon = at[0]},
                  SemiImplicitEuler{.dt = at[2]});
  };
  const auto report = [](const auto& /*path*/, const auto& classifier) {
    int charge = 0;
    for (const auto& tip : classifier.tracker().tips()) charge += tip.sign;
    EXPECT_EQ(charge, 0);
    return classifier.result();
  };
  const auto regimes = sweep(points, solver_at, {.samples = 16, .end_time = 60}, report,
                             RegimeClassifier(torus, regime_options(Barkley{})));
  EXPECT_GE(regimes[0].mean.share(Regime::no_wave), 0.9);
  EXPECT_GE(regimes[1].mean.share(Regime::waves), 0.9);
  EXPECT_GE(regimes[2].mean.share(Regime::reentry), 0.7);
}

TEST(Csv, KeepsNumbersExactAndNamesText) {
  const ScratchFolder folder;
  write_csv(folder / "a.csv", {{"t, \"s\"", {0.1, 1e-310}}, {"=1+1", {std::nan(""), -1.0 / 3}}});
  EXPECT_EQ(contents(folder / "a.csv"), "\"t, \"\"s\"\"\",\"'=1+1\"\n0.1,\n1e-310,-0.3333333333333333\n");
  EXPECT_REFUSED(write_csv(folder / "b.csv", {{"a", {1}}, {"b"}}), "\"b\" has 0 values");
}

}  // namespace
