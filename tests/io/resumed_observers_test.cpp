#include <csignal>
#include <excita/excita.hpp>
#include <map>

#include "support/checks.hpp"
#include "support/files.hpp"

using namespace excita;
namespace fs = std::filesystem;

namespace {

using Sheet = Solver<P1<Tri>, GaussianKernelNoise, Barkley, SemiImplicitEuler>;

Sheet spiral(double dt = 0.05) {
  Sheet solver(P1(rectangle_mesh({0, 0}, {20, 20}, {24, 24})), {.sigma = 0.03, .seed = 1},
               {.a = 0.75, .b = 0.01, .epsilon = 0.08}, {.dt = dt});
  solver.set_state([](const Point<2>& x) { return std::array{x[0] < 8 ? 1.0 : 0.0, x[1] < 10 ? 0.4 : 0.0}; });
  return solver;
}

/// A user's observer, which would show a step that it missed or saw twice.
struct StepSum {
  double sum = 0;

  void operator()(const Sheet& run) { sum += static_cast<double>(run.step_count()); }
  void save(Archive& archive) const { archive.put("sum", {sum}); }
  void load(const Archive& archive) { archive.get("sum", sum); }
};

void write_results(const fs::path& folder, const TipTracker<P1<Tri>>& tips,
                   const Snapshots<P1<Tri>>& snapshots) {
  Column path{"path"};
  for (const auto& track : tips.tracks()) {
    for (const Point<2>& x : track.positions)
      path.values.insert(path.values.end(), {x[0], x[1], track.duration()});
  }
  write_csv(folder / "tracks.csv", {path});
  write_npy(folder / "deim.npy",
            snapshots.train("u", {.modes = 3, .deim_points = 3}).deim.value_or(Deim{}).basis);
}

/// A program as users write it, with observers on either side of its Checkpoints. It dies at one step.
int simulate(const fs::path& folder, std::int64_t fatal_step) {
  Sheet solver = spiral();
  const P1<Tri>& space = solver.space();
  if (fs::exists(folder / "run.ckpt")) load_checkpoint(solver, folder / "run.ckpt");
  ActivationTimes early(space), late(space, {.threshold = 0.3, .field = "v"});
  BeatMaps beats(space, {.threshold = 0.5});
  WaveSpeed speed(space.mesh(), {10, 15}, {18, 15});
  auto points = point_trace(space.mesh(), {{3, 4}, {15, 15}});
  auto ecg = pseudo_ecg(solver, {{10, 10, 5}});
  Trace mean([](const Sheet& run) { return integral(run.field()); });
  Trace clock([](const Sheet& run) { return run.time(); });
  TipTracker tips(space);
  RegimeClassifier regime(space, regime_options(solver.model()));
  SpaceTimeRecorder history(space);
  Snapshots snapshots(space);
  StepSum before, after, seldom;
  const auto fate = [&](const Sheet& run) {
    if (run.step_count() == fatal_step) std::raise(SIGKILL);
  };
  solver.run_until(8, early, before, mean, every(0.25, tips), every(0.5, VtuSeries(folder / "vtu")),
                   std::ref(speed), every(1.5, Checkpoints(folder / "run.ckpt")), late, beats, after,
                   every(0.4, seldom), points, every(0.1, ecg), clock, regime, every(1, history),
                   every(0.5, snapshots), every(1, PngFrames(folder / "png", {.field = "v", .size = 64})),
                   fate);
  write_csv(folder / "maps.csv", named("early", early.result().field()), named("late", late.result().field()),
            named("apd", beats.durations().field()), named("last", beats.activations(-1).field()));
  for (Index k = 0; const TimeSeries& series : {points.result(), ecg.result(), mean.result(), clock.result(),
                                                tips.result(), history.result().frames()})
    write_npy(folder / detail::text(k++, ".npy"), series);
  write_npy(folder / "regime.npy", regime.result().values());
  write_npy(folder / "numbers.npy",
            std::array{speed.result().value_or(0), before.sum, after.sum, seldom.sum});
  write_results(folder, tips, snapshots);
  return speed.result() && tips.longest_life() > 3 && beats.durations()({15, 15}) ? 0 : 1;
}

std::map<std::string, std::string> files_in(const fs::path& folder) {
  std::map<std::string, std::string> files;
  for (const auto& entry : fs::recursive_directory_iterator(folder)) {
    if (entry.is_regular_file()) files[entry.path().lexically_relative(folder).string()] = contents(entry);
  }
  return files;
}

TEST(ResumedRun, EndsWithTheFilesOfAnUnbrokenOne) {
  const ScratchFolder whole, broken;
  const auto run = [](const ScratchFolder& folder, std::int64_t fatal_step) {
    return status_of_child([&] {
      set_warning_handler([](std::string_view /*text*/) { std::_Exit(2); });
      return on_threads(1, [&] { return simulate(folder.path(), fatal_step); });
    });
  };
  ASSERT_EQ(run(whole, -1), 0);
  for (const int step : {7, 30, 31, 85, 149, 160}) ASSERT_EQ(run(broken, step), SIGKILL) << step;
  for (int again = 0; again < 2; ++again) {
    ASSERT_EQ(run(broken, -1), 0);
    auto found = files_in(broken.path());
    EXPECT_EQ(found.size(), files_in(whole.path()).size());
    for (const auto& [name, bytes] : files_in(whole.path())) EXPECT_TRUE(found[name] == bytes) << name;
  }
}

TEST(ResumedRun, TakesObserversByName) {
  const ScratchFolder folder;
  Sheet whole = spiral(), resumed = whole;
  ActivationTimes all(whole.space()), rest = all;
  StepSum sum, loaded;
  whole.run_until(1, all, sum);
  save_checkpoint(whole, folder / "run.ckpt", every(1, sum), all);
  load_checkpoint(resumed, folder / "run.ckpt", rest, loaded);
  EXPECT_EQ(loaded.sum, 210);
  whole.run_until(2, all, sum);
  EXPECT_NO_WARNING(resumed.run_until(
      2, [&](const Sheet& run) { rest(run); }, loaded));
  EXPECT_EQ(loaded.sum, sum.sum);
  EXPECT_EQ(rest.result()({9.5, 15}).value(), all.result()({9.5, 15}).value());

  // This one is saved before it has seen the last step.
  spiral().run_until(1, Checkpoints(folder / "run.ckpt"), StepSum());
  load_checkpoint(resumed, folder / "run.ckpt", {}, loaded);
  EXPECT_EQ(loaded.sum, 210);
}

TEST(ResumedRun, GoesThroughThePartsOfAProgramThatAreOver) {
  const ScratchFolder folder;
  const auto program = [&](int parts) {
    Sheet solver = spiral();
    if (fs::exists(folder / "run.ckpt")) load_checkpoint(solver, folder / "run.ckpt");
    StepSum sum;
    for (int part = 1; part <= parts; ++part) solver.run_until(part, sum, Checkpoints(folder / "run.ckpt"));
    return sum.sum;
  };
  program(2);
  EXPECT_EQ(program(3), 60 * 61 / 2 + 20 + 40);
}

TEST(ResumedRun, WarnsOfAnObserverThatWasNotSaved) {
  const ScratchFolder folder;
  const auto path = folder / "run.ckpt";
  Sheet solver = spiral();
  solver.run_until(0.5, norm_trace("u"), Checkpoints(path));
  const auto resume = [&](const LoadCheckpointOptions& options, auto&&... observers) {
    load_checkpoint(solver, path, options);
    solver.run_until(0.6, observers...);
  };
  auto same = norm_trace("u"), other = norm_trace("v"), hidden = same, fresh = same;
  EXPECT_WARNING(resume({}, same, other), "Observer 2", "middle of a resumed run", "fresh_observers");
  EXPECT_EQ(same.result().size(), 13);
  EXPECT_EQ(other.result().size(), 3);
  EXPECT_WARNING(resume({}, [&](const Sheet& run) { hidden(run); }), "middle of a resumed run");
  EXPECT_NO_WARNING(resume({.fresh_observers = true}, fresh, StepSum()));
  EXPECT_EQ(fresh.result().size(), 3);
  EXPECT_NO_WARNING(resume({}, ProgressBar(), PngFrames(folder.path(), {.range = {0, 1}, .size = 64})));
  load_checkpoint(solver, path);
  solver.restart();
  EXPECT_NO_WARNING(solver.run_until(0.1, StepSum()));
}

TEST(ResumedRun, OverwritesNoFrameWhenDtChanges) {
  const ScratchFolder folder;
  const auto run = [&](Sheet solver, double end_time) {
    if (end_time > 2) load_checkpoint(solver, folder / "run.ckpt", {.allow_other_dt = true});
    solver.run_until(end_time, every(0.2, VtuSeries(folder / "vtu")), Checkpoints(folder / "run.ckpt"),
                     every(0.2, PngFrames(folder / "png", {.size = 64})));
  };
  run(spiral(0.025), 2);
  const auto first_part = files_in(folder.path());
  run(spiral(0.05), 3);
  run(spiral(0.05), 4);
  const auto entries = detail::read_series(folder / "vtu/series.pvd");
  ASSERT_EQ(entries.size(), 21);
  for (int k = 0; k < 21; ++k) EXPECT_NEAR(entries[k].time, 0.2 * k, 1e-12);
  EXPECT_EQ(entries[10].file, "frame_00000080.vtu");
  EXPECT_EQ(files_in(folder / "vtu").size(), 22);
  EXPECT_EQ(files_in(folder / "png").size(), 21);
  for (const auto& [name, bytes] : first_part)
    EXPECT_TRUE(name.find("_0") == std::string::npos || contents(folder / name) == bytes) << name;

  Sheet by_hand = spiral(0.1);
  by_hand.restart(0, {.start_time = 4.4});
  by_hand.run_until(4.4, VtuSeries(folder / "vtu"));
  EXPECT_EQ(files_in(folder / "vtu").size(), 23);
}

}  // namespace
