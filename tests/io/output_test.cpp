#include <sys/resource.h>

#include <csignal>
#include <excita/excita.hpp>

#include "support/checks.hpp"
#include "support/files.hpp"
#include "support/picture.hpp"

using namespace excita;
using detail::Colour;

namespace {

struct Drift {
  static constexpr std::array fields{"u", "<a/\"b\" & é>"};
  std::array<double, 2> diffusivities() const { return {0, 0}; }
  template <class T>
  std::array<T, 2> rate(const std::array<T, 2>& /*y*/) const {
    return {1, 0};
  }
};

/// u = x + t, and the other field is y.
auto drifting(int cells) {
  Solver solver(P1(rectangle_mesh({0, 0}, {2, 1}, {2 * cells, cells})), NoNoise{}, Drift{},
                SemiImplicitEuler{.dt = 0.05});
  solver.set_state([](const Point<2>& x) { return x; });
  return solver;
}

TEST(PngFrames, ShowTheFieldUprightWithTimeAndColourBar) {
  const ScratchFolder folder;
  drifting(3).run_until(0.5, every(0.25, PngFrames(folder / "deep/er", {.range = {0, 4}, .size = 400})),
                        every(9, PngFrames(folder / "other", {.field = Drift::fields[1], .size = 400})));
  EXPECT_EQ(std::distance(std::filesystem::directory_iterator(folder / "deep/er"), {}), 3);
  const Picture first(folder / "deep/er/u_00000000.png"), last(folder / "deep/er/u_00000010.png");
  for (int x = 0; x < 400; x += 7) expect_colour(last.at(x, x / 2), (x / 200.0 + 0.5) / 4);
  for (int y = 0; y < 200; y += 9) expect_colour(last.at(420, y), 1 - y / 200.0);
  EXPECT_NE(first.title(), last.title());
  const Picture height(folder / "other/_a__b_ & é__00000000.png");
  expect_colour(height.at(100, 20), 0.9);
}

TEST(WritePng, ShowsTheNearSideOfASolidAndTheGraphOfALine) {
  const ScratchFolder folder;
  const auto depth =
      interpolate(P1(box_mesh({0, 0, 0}, {1, 1, 1}, {2, 2, 2})), [](const Point<3>& x) { return x[1]; });
  write_png(folder / "front.png", depth, "", {.size = 200, .camera = {0, 0}});
  write_png(folder / "back.png", depth, "", {.size = 200, .camera = {180, 0}});
  EXPECT_LT(Picture(folder / "front.png").at(100, 100)[0], 20);
  EXPECT_GT(Picture(folder / "back.png").at(100, 100)[0], 200);

  write_png(folder / "line.png",
            interpolate(P1(interval_mesh(0, 1, 3)), [](const Point<1>& x) { return x[0]; }), "",
            {.size = 400});
  const Picture line(folder / "line.png");
  expect_colour(line.at(303, 51), 0.755);
  EXPECT_EQ(line.at(303, 150), (Colour{255, 255, 255}));
}

TEST(WritePng, CopesWithConstantAndNonFiniteFields) {
  const ScratchFolder folder;
  const P1 space(rectangle_mesh({0, 0}, {1, 1}, {4, 4}));
  for (const double value : {0.0, -85.0, 1e-310, 1e300}) {
    write_png(folder / "flat.png",
              interpolate(space, [&](const Point<2>& x) { return x[0] > 0.9 ? std::nan("") : value; }));
    expect_colour(Picture(folder / "flat.png").at(100, 100), 0);
    EXPECT_EQ(Picture(folder / "flat.png").at(630, 100), (Colour{170, 170, 170}));
  }
}

TEST(VtuSeries, IsReadByVtkAndMeshioAndGoesOnOverSeveralRuns) {
  const ScratchFolder folder;
  auto solver = drifting(200);  // more than one compressed block
  solver.run_until(0.1, every(0.1, VtuSeries(folder.path())));
  save_checkpoint(solver, folder / "run.ckpt");
  solver.run_until(0.5, every(0.05, VtuSeries(folder.path())));  // frames that a crash leaves behind
  load_checkpoint(solver, folder / "run.ckpt");
  const auto check_index = [&](const auto& run) {
    EXPECT_DOUBLE_EQ(detail::read_series(folder / "series.pvd").back().time, run.time());
  };
  solver.run_until(0.3, every(0.1, VtuSeries(folder.path())), every(0.1, check_index));
  EXPECT_EQ(run_python("io/check_series.py", folder.path()), 0);
}

TEST(Output, IsReadBackByVtkMeshioAndNumpyWithItsNamesAsText) {
  const ScratchFolder folder;
  auto data = drifting(2).mesh().data();
  for (Index k = 0; k < std::ssize(data.nodes); ++k) data.node_numbers.push_back(1000000 * (k + 1));
  Solver solver(P1<Tri>{Mesh<Tri>(data)}, NoNoise{}, Drift{}, SemiImplicitEuler{.dt = 0.05});
  solver.set_state([](const Point<2>& x) { return x; });
  auto trace = point_trace(solver.mesh(), {{0.5, 0.5}, {2, 1}});
  solver.run_until(0.1, trace);
  const auto u = solver.field("u");
  const auto estimate = monte_carlo(solver, {.samples = 3, .end_time = 0}, [](const auto& path) {
    return path.field().with_values(path.field().values() * static_cast<double>(path.sample()));
  });
  write_vtu(folder / "estimate.vtu", estimate, named("caf\xE9\t]]>", u));
  write_csv(folder / "fields.csv", solver, named("=HYPERLINK(\"x\")", u), named("a,b\nc", u));
  write_csv(folder / "trace.csv", trace.result(), {"@near", " -far"});
  write_npy(folder / "field.npy", u);
  write_npy(folder / "trace.npy", trace.result());
  write_npy(folder / "matrix.npy", Eigen::Matrix<float, 2, 3>{{1, 2, 3}, {4, 5, 6}});
  write_npy(folder / "empty.npy", std::vector<double>());
  EXPECT_EQ(run_python("io/check_output.py", folder.path()), 0);

  EXPECT_REFUSED(write_vtu(folder / "x.vtu", u, u), "repeated", "named(");
  EXPECT_REFUSED(write_vtu(folder / "x.vtu", solver, named("w", drifting(1).field())),
                 "\"w\" lies on another mesh");
  EXPECT_REFUSED(write_csv(folder / "x.csv", trace.result(), {"one"}), "2 channels");
}

TEST(SpaceTimePlot, HasXAcrossAndTimeUpwardsHoweverLongTheRun) {
  const ScratchFolder folder;
  Solver solver(P1(interval_mesh(0, 1, 4)), NoNoise{}, Drift{}, SemiImplicitEuler{.dt = 0.001});
  solver.set_state([](const Point<1>& x) { return std::array{x[0], 0.0}; });
  SpaceTimePlot plot(folder / "plot.png", {.range = {0, 4}, .size = 240});
  auto resumed = solver;
  solver.run_until(1, plot, Checkpoints(folder / "run.ckpt"));
  solver.run_until(3, plot);
  load_checkpoint(resumed, folder / "run.ckpt");
  resumed.run_until(3, SpaceTimePlot(folder / "resumed.png", {.range = {0, 4}, .size = 240}));
  EXPECT_TRUE(contents(folder / "resumed.png") == contents(folder / "plot.png"));
  const Picture picture(folder / "plot.png");
  for (int k = 0; k < 180; k += 7)
    expect_colour(picture.at(72 + k, k), (k / 240.0 + 3 * (1 - k / 180.0)) / 4);
}

TEST(Output, AFullDiskIsAnErrorAndLeavesTheOldFile) {
  const ScratchFolder folder;
  const auto solver = drifting(20);
  const std::vector<std::function<void(const std::filesystem::path&)>> writers{
      [&](const auto& path) { write_vtu(path, solver); }, [&](const auto& path) { write_csv(path, solver); },
      [&](const auto& path) { write_npy(path, solver.field()); },
      [&](const auto& path) { write_png(path, solver.field()); },
      [&](const auto& path) { save_checkpoint(solver, path); }};
  for (const auto& write : writers) {
    const auto path = folder.write("result", "old");
    const auto write_with_little_room = [&] {
      const rlimit room{1000, 1000};
      std::signal(SIGXFSZ, SIG_IGN);
      setrlimit(RLIMIT_FSIZE, &room);
      return is_refused([&] { write(path); }, {path.string(), "has space"}) ? 0 : 1;
    };
    EXPECT_EQ(status_of_child(write_with_little_room), 0);
    EXPECT_EQ(contents(path), "old");
    EXPECT_EQ(std::distance(std::filesystem::directory_iterator(folder.path()), {}), 1);
  }
}

TEST(Output, FollowsLinksAndKeepsADamagedSeries) {
  const ScratchFolder folder;
  std::filesystem::create_symlink("real.csv", folder / "link.csv");
  write_csv(folder / "link.csv", {{"t", {1}}});
  EXPECT_EQ(contents(folder / "real.csv"), "\"t\"\n1\n");
  folder.write("series.pvd", "<VTKFile><Collec");
  EXPECT_REFUSED(VtuSeries(folder.path()), "series.pvd is damaged");
}

TEST(Output, RefusesAnUnwritableFolderBeforeTheRun) {
  const ScratchFolder folder;
  const auto below_a_file = folder.write("file", "") / "frames";
  EXPECT_REFUSED(PngFrames(below_a_file), below_a_file.string(), "Not a directory", "Choose a folder");
  EXPECT_REFUSED(VtuSeries(below_a_file), below_a_file.string());
  EXPECT_REFUSED(PngFrames("/proc"), "output folder \"/proc\"");
  EXPECT_REFUSED(PngFrames(folder.path(), {.range = {1, 0}}), "range");
  EXPECT_REFUSED(drifting(1).run_until(1, PngFrames(folder.path(), {.field = "w"})), "no field \"w\"");
}

}  // namespace
