#include "support/allocations.hpp"
#include "support/checks.hpp"
#include "support/files.hpp"
#include "support/patterns.hpp"
#include "support/pulse.hpp"

using namespace excita;

namespace {

using Square = DG<Tri>;

template <class Space>
auto smooth_pattern(const Space& space, const SkewFitzHughNagumo& model = {}) {
  Solver solver(space, NoNoise{}, model, Avf{.dt = 0.1});
  solver.set_field("u", [](const Point<2>& x) {
    return 0.5 * std::cos(9 * x[0] + 1) * std::cos(7 * x[1]) + 0.3 * std::sin(5 * x[0] * x[1] + 2 * x[1]);
  });
  return solver;
}

template <class Run>
Snapshots<typename Run::Space> snapshots_until(double time, Run solver) {
  Snapshots snapshots(solver.space());
  solver.run_until(time, snapshots);
  return snapshots;
}

/// The means over the steps of the relative errors of u and v.
template <class Run>
std::array<double, 2> mean_errors(Run reduced, const Snapshots<Square>& truth) {
  std::array<double, 2> errors{};
  for (Index step = 0; step < truth.size(); ++step) {
    reduced.step();
    for (int c = 0; const char* name : {"u", "v"}) {
      const Field full(truth.space(), truth.values(name)[step]);
      errors[c++] +=
          distance(lift(reduced.field(name)), full) / l2_norm(full) / static_cast<double>(truth.size());
    }
  }
  return errors;
}

TEST(Reduced, GivesTheReferenceValuesOfTheSmoothPattern) {
  auto full = smooth_pattern(dg_square(16));
  Snapshots snapshots(full.space());
  full.run_until(5, snapshots);
  full.run_until(20, snapshots);
  EXPECT_EQ(snapshots.size(), 200);
  EXPECT_NEAR(l2_norm(full.field()), 1.21087, 2e-5);
  EXPECT_NEAR(energy_of(full), -0.181487, 2e-5);

  const auto space = reduced_space(snapshots, {.modes = 10});
  for (int k = 0; k < 3; ++k) {
    EXPECT_RELATIVE(space.basis("u").pod.singular_values[k], (std::array{14.6577, 4.8466, 1.66661}[k]), 1e-4);
    EXPECT_RELATIVE(space.basis("v").pod.singular_values[k], (std::array{6.9466, 2.32795, 0.60692}[k]), 1e-4);
  }
  const auto errors = mean_errors(smooth_pattern(space), snapshots);
  EXPECT_RELATIVE(errors[0], 2.927e-3, 0.01);
  EXPECT_RELATIVE(errors[1], 1.924e-3, 0.01);
  for (const DeimMethod method : {DeimMethod::greedy, DeimMethod::pivoted_qr}) {
    const auto sampled = reduced_space(snapshots, {.modes = 10, .deim_points = 50, .deim_method = method});
    EXPECT_TRUE(sampled.basis("v").deim.value().points.empty());
    const auto with_deim = mean_errors(smooth_pattern(sampled), snapshots);
    EXPECT_RELATIVE(with_deim[0], 3.12e-3, 0.2);
    EXPECT_RELATIVE(with_deim[1], 2.11e-3, 0.2);
  }

  auto reduced = smooth_pattern(space);
  const auto before = reduced;
  reduced.step();
  const double dissipated = std::pow(distance(reduced.field("u"), before.field("u")), 2) -
                            std::pow(distance(reduced.field("v"), before.field("v")), 2);
  EXPECT_RELATIVE(energy_of(reduced) + dissipated / 0.1, energy_of(before), 1e-10);
}

TEST(Reduced, FollowsALabyrinthFromRandomData) {
  Solver full(dg_square(16), NoNoise{}, SkewFitzHughNagumo{}, Avf{.dt = 0.1});
  randomise(full, {});
  const auto snapshots = snapshots_until(200, full);
  for (const Index points : {0, 50}) {
    Solver reduced(reduced_space(snapshots, {.modes = 10, .deim_points = points}), NoNoise{}, full.model(),
                   full.integrator());
    for (const char* name : {"u", "v"}) reduced.set_field(name, full.field(name));
    EXPECT_THAT(mean_errors(reduced, snapshots), testing::Each(testing::Lt(0.15)));
  }
}

TEST(Reduced, LearnsAParameterBetweenThoseItWasTrainedOn) {
  const Square space = dg_square(8);
  Snapshots one(space), both(space);
  smooth_pattern(space, {.kappa = -0.06}).run_until(6, one, both);
  smooth_pattern(space, {.kappa = -0.02}).run_until(6, both);
  const auto truth = snapshots_until(6, smooth_pattern(space, {.kappa = -0.04}));
  const auto error_of = [&](const auto& snapshots) {
    return mean_errors(
        smooth_pattern(reduced_space(snapshots, {.modes = 14, .deim_points = 24}), {.kappa = -0.04}),
        truth)[0];
  };
  auto nearest = smooth_pattern(reduced_space(both, {.modes = 14}));
  double least = 0;
  for (const Eigen::VectorXd& values : truth.values()) {
    const Field exact(space, values);
    nearest.set_field("u", exact);
    least += distance(lift(nearest.field()), exact) / l2_norm(exact) / static_cast<double>(truth.size());
  }
  EXPECT_LT(error_of(both), 2 * least);
  EXPECT_GT(error_of(one), 5 * error_of(both));
}

/// Counts the places at which it is read, in packs.
struct CountedCubic {
  static constexpr std::array fields{"u"};
  long* reads;
  static std::array<double, 1> diffusivities() { return {0.01}; }
  template <class T>
  std::array<T, 1> rate(const std::array<T, 1>& y) const {
    ++*reads;
    return {y[0] - y[0] * y[0] * y[0]};
  }
};

TEST(Reduced, WithDeimReadsTheKineticsEquallyOftenOnAnyMesh) {
  const auto reads_in_a_step = [](Index cells, Index points) {
    long reads = 0;
    Solver full(dg_square(cells), NoNoise{}, CountedCubic{&reads}, SemiImplicitEuler{.dt = 0.1});
    randomise(full, {});
    Solver reduced(reduced_space(snapshots_until(3, full), {.modes = 5, .deim_points = points}), NoNoise{},
                   full.model(), full.integrator());
    reads = 0;
    reduced.step();
    return reads;
  };
  on_threads(1, [&] {
    EXPECT_EQ(reads_in_a_step(8, 9), reads_in_a_step(24, 9));
    EXPECT_GT(reads_in_a_step(24, 0), 50 * reads_in_a_step(24, 9));
  });
}

// A basis of all modes only changes the coordinates, whatever else the solver has.

using Line = P1<Segment>;
using Noise = Multiplicative<GaussianKernelNoise>;

template <class Model, class Space, class Scheme>
auto driven(const Space& space, const Scheme& scheme, NoiseDiscretisation discretisation = {}) {
  const auto rising = [](const Point<1>& /*x*/, double t) { return 2 * t - 1; };
  Medium<Segment> medium{.conductivity = [](const Point<1>& x) { return 1 + x[0] / 8; },
                         .boundary = {dirichlet("xmin", -0.7), robin("xmax", 1, 0.5)},
                         .stimuli = {{.where = [](const Point<1>& x) { return x[0] > 5; },
                                      .amplitude = 3,
                                      .start = 0.1,
                                      .duration = 0.25}}};
  if (discretisation != NoiseDiscretisation::p0) medium.boundary[0] = dirichlet("xmin", rising);
  if constexpr (detail::IsBidomain<Model>) {
    medium.boundary.emplace_back(dirichlet("xmax", 0.3, "ue"));
    medium.stimuli.push_back({.where = on_boundary("xmin"), .amplitude = 2, .start = 0.2, .field = "ue"});
  } else {
    medium.velocity = 0.5;
  }
  Solver solver(space,
                Noise{{.sigma = 0.5, .seed = 2, .fields = {"u", "v"}, .discretisation = discretisation}},
                Model{}, scheme, medium);
  solver.set_state([](const Point<1>& x) { return std::array{std::cos(x[0]), 0.1 * x[0]}; });
  return solver;
}

template <class Model>
Reduced<Line> complete_basis(const Line& line, Index points) {
  auto full = driven<Model>(line, Sbdf2{});
  Snapshots snapshots(line);
  for (std::uint64_t seed = 0; seed < 20; ++seed) {
    randomise(full, {.seed = seed});
    snapshots.add(full);
  }
  return reduced_space(snapshots, {.modes = 11, .deim_points = points});
}

template <class Model, class Scheme>
void expect_same_run(const Scheme& scheme, double tolerance = 1e-8) {
  for (const auto& [reaction, points, noise] :
       {std::tuple(Reaction::nodal, 11, NoiseDiscretisation::p1),
        std::tuple(Reaction::quadrature, 11, NoiseDiscretisation::p0),
        std::tuple(Reaction::quadrature, 0, NoiseDiscretisation::p1)}) {
    const Line line(interval_mesh(0, 8, 10), {.reaction = reaction});
    auto full = driven<Model>(line, scheme, noise);
    auto reduced = driven<Model>(complete_basis<Model>(line, points), scheme, noise);
    auto resumed = reduced;
    const ScratchFolder folder;
    reduced.run_until(0.2);
    save_checkpoint(reduced, folder / "run.ckpt");
    load_checkpoint(resumed, folder / "run.ckpt");
    full.run_until(0.5);
    resumed.run_until(0.5);
    const long allocations = allocations_so_far();
    reduced.run_until(0.5);
    EXPECT_EQ(allocations_so_far(), allocations);
    for (const auto name : field_names<Model>()) {
      EXPECT_LT(distance(lift(reduced.field(name)), full.field(name)), tolerance) << name << points;
      EXPECT_EQ(resumed.field(name).values(), reduced.field(name).values());
    }
  }
}

TEST(Reduced, OnACompleteBasisIsTheFullModelUnderEachKindOfIntegrator) {
  expect_same_run<ClassicFitzHughNagumo>(Sbdf2{});
  expect_same_run<ClassicFitzHughNagumo>(Bdf2{});
  expect_same_run<ClassicFitzHughNagumo>(ForwardEuler{});
  expect_same_run<ClassicFitzHughNagumo>(Avf{});
  expect_same_run<ClassicFitzHughNagumo>(SemiImplicitEuler{});
}

TEST(Reduced, OnACompleteBasisIsTheFullModelWithALinearPartAndInABidomain) {
  expect_same_run<FitzHughNagumo>(Sbdf2{});
  expect_same_run<PulseModel>(Sbdf2{});
}

TEST(Reduced, RunsAnExponentialIntegratorAndEnsembles) {
  const Line line(interval_mesh(0, 8, 10));
  const auto basis = complete_basis<ClassicFitzHughNagumo>(line, 11);
  const auto norms = [](const auto& space) {
    return monte_carlo(driven<ClassicFitzHughNagumo>(space, Setdm1{}, NoiseDiscretisation::p0),
                       {.samples = 20, .end_time = 0.3}, [](const auto& path) { return path.field(); });
  };
  EXPECT_LT(distance(lift(norms(basis).mean), norms(line).mean), 1e-8);
  EXPECT_LT(distance(lift(norms(basis).variance), norms(line).variance), 1e-8);
  EXPECT_GT(l2_norm(norms(basis).variance), 1e-3);
}

Snapshots<Square> few_snapshots() { return snapshots_until(0.8, smooth_pattern(dg_square(2))); }

TEST(Reduced, RefusesWhatItCannotBeTrainedOnOrUsedFor) {
  auto snapshots = few_snapshots();
  EXPECT_REFUSED(reduced_space(Snapshots(dg_square(2))), "no snapshots");
  EXPECT_REFUSED(reduced_space(snapshots, {.modes = 9}), "snapshots of u", "rank 8");
  EXPECT_REFUSED(reduced_space(snapshots, {.modes = 2, .deim_points = 9}), "DEIM", "rank 8");
  EXPECT_REFUSED(reduced_space(snapshots, {.modes_of = {{"w", 1}}}), "no field \"w\"");
  EXPECT_REFUSED(smooth_pattern(dg_square(3)).run_until(1, snapshots), "mesh");
  const auto space = reduced_space(snapshots, {.modes = 4, .deim_points = 5, .modes_of = {{"v", 2}}});
  EXPECT_EQ(space.num_modes("v"), 2);
  EXPECT_NEAR(l2_norm(space.mode("u", 3)), 1, 1e-12);
  EXPECT_REFUSED(space.mode("v", 2), "no mode 2");
  EXPECT_REFUSED(Reduced(dg_square(3), space.bases()), "24 values", "this mesh");
  EXPECT_REFUSED(smooth_pattern(Reduced(Square(space.mesh(), {.reaction = Reaction::nodal}), space.bases())),
                 "integrated reaction");
  EXPECT_REFUSED(smooth_pattern(Reduced(space.full(), {space.basis("u")})), "no basis for a field \"v\"");
  EXPECT_REFUSED(smooth_pattern(reduced_space(
                     snapshots_until(0.8, smooth_pattern(space.full(), {.cubic = {}})), {.deim_points = 3})),
                 "was linear");

  const ScratchFolder folder;
  auto full = smooth_pattern(space.full());
  auto reduced = smooth_pattern(space), other = smooth_pattern(reduced_space(snapshots, {.modes = 4}));
  save_checkpoint(reduced, folder / "reduced.ckpt");
  save_checkpoint(full, folder / "full.ckpt");
  EXPECT_REFUSED(load_checkpoint(other, folder / "reduced.ckpt"), "another reduced basis");
  EXPECT_REFUSED(load_checkpoint(full, folder / "reduced.ckpt"), "reduced space");
  EXPECT_REFUSED(load_checkpoint(reduced, folder / "full.ckpt"), "full space");
}

TEST(BasisFile, GivesTheSameBitsAndRefusesDamageAndOtherMeshes) {
  const ScratchFolder folder;
  const auto path = folder / "pattern.basis";
  for (const Index points : {0, 5}) {
    const auto space = reduced_space(few_snapshots(), {.modes = 4, .deim_points = points});
    save_basis(space, path);
    const auto loaded = load_basis(dg_square(2), path);
    EXPECT_EQ(field_at(1, smooth_pattern(loaded)).values(), field_at(1, smooth_pattern(space)).values());
    save_basis(loaded, folder / "again.basis");
    EXPECT_EQ(contents(folder / "again.basis"), contents(path));
  }
  EXPECT_REFUSED(load_basis(dg_square(3), path), "pattern.basis", "another mesh");
  EXPECT_REFUSED(load_basis(Square(rectangle_mesh({-1, -1}, {1, 2}, {2, 2})), path), "lies elsewhere");
  EXPECT_REFUSED(load_basis(P1<Tri>(dg_square(2).mesh()), path), "elements");
  EXPECT_REFUSED(load_basis(dg_square(2), fixture("version_1.ckpt")), "is no basis");
  const std::string bytes = contents(path);
  for (std::size_t at = 0; at < bytes.size(); at += 37) {
    std::string altered = bytes;
    altered[at] ^= 4;
    EXPECT_THROW(load_basis(dg_square(2), folder.write("bad.basis", altered)), FileError);
    EXPECT_THROW(load_basis(dg_square(2), folder.write("bad.basis", bytes.substr(0, at))), FileError);
  }
}

TEST(BasisFile, OfVersion1OpensWhole) {
  const auto fresh = reduced_space(few_snapshots(), {.modes = 4, .deim_points = 5});
  const auto loaded = load_basis(fresh.full(), fixture("version_1.basis"));
  EXPECT_EQ(loaded.basis().deim.value().points, fresh.basis().deim.value().points);
  EXPECT_NEAR(loaded.basis("v").pod.singular_values.at(1), fresh.basis("v").pod.singular_values[1], 1e-9);
  EXPECT_LT(distance(field_at(1, smooth_pattern(loaded)), field_at(1, smooth_pattern(fresh))), 1e-7);
}

}  // namespace
