// Observers, and the files that hold meshes and results.
#pragma once

#include <cmath>
#include <concepts>
#include <excita/excita.hpp>
#include <filesystem>
#include <fstream>
#include <iterator>
#include <string>

#include "check.hpp"

namespace released::results {

using namespace excita;
using Line = Solver<P1<Segment>, GaussianKernelNoise, Barkley, SemiImplicitEuler>;

inline Line wave() {
  Line solver(P1(interval_mesh(0, 8, 32)), {.sigma = 0}, {}, {.dt = 0.025});
  solver.set_field(
      "u", [](const Point<1>& x) { return x[0] < 1.1; }, 1);
  return solver;
}

struct Counter {
  int calls = 0;
  double end_time = 0;
  bool is_finished = false;

  void start(const Line& /*run*/, double end) { end_time = end; }
  void operator()(const Line& /*run*/) { ++calls; }
  void finish(const Line& /*run*/) { is_finished = true; }
};
static_assert(Observer<Counter, Line>);

inline void measurements() {
  Line solver = wave();
  const P1<Segment>& space = solver.space();
  Counter counter;
  auto points = point_trace(solver.mesh(), {3, 5});
  auto norm = norm_trace("v");
  auto area = excited_area_trace(0.5);
  ActivationTimes activation(space, {.threshold = 0.5, .field = "u"});
  WaveSpeed speed(solver.mesh(), 3, 5);
  BeatMaps beats(space, {.threshold = 0.5});
  SpaceTimeRecorder recorder(space, "u");
  solver.run_until(3, every(1, counter), points, norm, area, activation, speed, beats, recorder,
                   ProgressBar());

  CHECK(counter.calls == 4 && counter.end_time == 3 && counter.is_finished);
  const TimeSeries& series = points.result();
  CHECK(series.size() == 121 && series.num_channels() == 2);
  CHECK_NEAR(series.at(3)[1], solver.field()(5), 1e-12);
  CHECK_NEAR(norm.result().back(), l2_norm(solver.field("v")), 1e-12);
  CHECK_NEAR(area.result()(0), excited_area(wave().field()), 1e-12);
  const ActivationMap<P1<Segment>> map = activation.result();
  const double early = map(3).value(), late = map(5).value();
  CHECK_RECORDED(early, 0.834516361);
  CHECK_NEAR(activation_time(series, 0.5, 1).value(), late, 1e-9);
  CHECK_NEAR(speed.result().value(), 2 / (late - early), 1e-9);
  CHECK_RECORDED(conduction_velocity(map)(4), 2.59626946);
  CHECK_NEAR(beats.activations(0)(3).value(), early, 1e-9);
  const SpaceTimeField<P1<Segment>> history = recorder.result();
  CHECK_NEAR(history.at(1)(3), series.at(1)[0], 1e-12);
  CHECK_RECORDED(l2_norm(history) + h1_norm(transfer(history, history)), 7.2918779);
  auto ecg = pseudo_ecg(solver, {{9, 1, 0}}, 2);
  ecg(solver);
  CHECK_RECORDED(ecg.result().back(), -0.00231360265);
}

inline void eikonal_maps() {
  const P1<Segment> space(interval_mesh(0, 1, 8));
  const auto map = eikonal(space, {.sources = {{.where = on_boundary("xmin"), .time = 1}},
                                   .conductivity = 4,
                                   .speed = 2,
                                   .diffusion = 0});
  CHECK_NEAR(map(0.5).value(), 1.125, 1e-5);
  const NewtonGuess guess = front_guess(map, {.rest = -1, .peak = 3});
  CHECK(guess.at(0).at(1.1)[0] == 3 && guess.at(0).at(1.1)[8] == -1);
}

inline void tips() {
  const P1<Tri> space(rectangle_mesh({0, 0}, {2, 1}, {4, 2}));
  const auto u = interpolate(space, [](const Point<2>& x) { return x[0]; });
  const auto v = interpolate(space, [](const Point<2>& x) { return x[1]; });
  const auto found = TipFinder(space.mesh(), {0.7, 0.4})(u, v);
  CHECK(found.size() == 1 && found.at(0).sign == 1);
  CHECK_NEAR(found.at(0).position[0], 0.7, 1e-12);
  CHECK(abbreviation(all_regimes[2]) == "RW" && regime_options(MitchellSchaeffer{}).min_tips == 20);
}

// A solver on triangles would add much to the time of compiling, and little else.
using Sheet = Solver<P1<Tri>, GaussianKernelNoise, Barkley, SemiImplicitEuler>;
static_assert(requires(Sheet & solver, TipTracker<P1<Tri>>& tracker, RegimeClassifier<P1<Tri>>& classifier) {
  TipTracker(solver.space(), {.thresholds = {0.5, 0.3}, .link_distance = 1});
  RegimeClassifier(solver.space(), regime_options(Barkley{}));
  solver.run_until(1, every(0.25, tracker), classifier);
  solver.set_field("v", in_region("scar"), 0.2);
  solver.set_field("v", solver.mesh().point_data("v"));
  { tracker.tracks()[0].duration() + tracker.longest_life() } -> std::same_as<double>;
  { classifier.result().label() } -> std::same_as<Regime>;
  { classifier.result().share(Regime::reentry) } -> std::same_as<double>;
});

inline std::string contents(const std::string& name) {
  std::ifstream file(output / name, std::ios::binary);
  return {std::istreambuf_iterator<char>(file), {}};
}

inline void mesh_files() {
#ifdef EXCITA_HAS_PUGIXML
  write_vtu(output / "line.vtu", interval_mesh(0, 1, 2));
  CHECK(contents("line.vtu").find("NumberOfCells=\"2\"") != std::string::npos);
#endif
  static_assert(requires(void (*visit)(const Mesh<Tri>&)) {
    { read_mesh<SurfaceTri>("atrium.pts", {.scale = 1e-3}) } -> std::same_as<Mesh<SurfaceTri>>;
    { inspect_mesh("heart.msh", {.merge_nodes = true}).describe() } -> std::same_as<std::string>;
    { inspect_mesh("heart.msh").regions[0].size } -> std::convertible_to<Index>;
    visit_mesh("heart.msh", visit, {.tags = "material"});
  });
}

inline void result_files() {
  std::filesystem::remove_all(output / "results");
  const auto folder = output / "results";
  Line solver = wave();
  auto norm = norm_trace();
  solver.run_until(0.05, norm, every(0.05, Checkpoints(folder / "run.ckpt")));
  CHECK(inspect_checkpoint(folder / "run.ckpt").step == 2);
#ifdef EXCITA_HAS_PUGIXML
  wave().run_until(0.05, every(0.05, VtuSeries(folder)));
  CHECK(contents("results/series.pvd").find("frame_") != std::string::npos);
  write_vtu(folder / "fields.vtu", solver, named("start", wave().field()));
  CHECK(contents("results/fields.vtu").find("Name=\"start\"") != std::string::npos);
#endif
  write_csv(folder / "columns.csv", {{"t", {0, 0.5}}, {"area", {1, 2}}});
  CHECK(contents("results/columns.csv") == "\"t\",\"area\"\n0,1\n0.5,2\n");
  write_csv(folder / "norm.csv", norm.result(), {"norm"});
  CHECK(contents("results/norm.csv").starts_with("\"t\",\"norm\"\n0,1.04083"));
  write_npy(folder / "u.npy", solver.field());
  CHECK(contents("results/u.npy").find("'shape': (33,)") != std::string::npos);
#ifdef EXCITA_HAS_PNG
  write_png(folder / "u.png", solver.field(), "u", {.range = {0, 1}, .size = 200});
  CHECK(contents("results/u.png").starts_with("\x89PNG"));
#endif
  static_assert(requires {
    write_csv("fields.csv", solver, solver.field());
    solver.run_until(1, PngFrames("frames", {.field = "v"}), SpaceTimePlot("plot.png", {.range = {0, 1}}));
  });
}

inline const bool added = add(checks, {{"measurements", measurements},
                                       {"eikonal maps", eikonal_maps},
                                       {"tips", tips},
                                       {"mesh files", mesh_files},
                                       {"result files", result_files}});

}  // namespace released::results
