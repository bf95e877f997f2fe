#include <zlib.h>

#include <csignal>
#include <excita/excita.hpp>
#include <random>

#include "fuzz/targets.hpp"
#include "support/checks.hpp"
#include "support/files.hpp"
#include "support/meshes.hpp"

using namespace excita;

namespace {

using Paced = Solver<P1<Tri>, GaussianKernelNoise, Barkley, SemiImplicitEuler>;

/// A stimulus is on from step 30 to 50, and the boundary data move.
Paced paced(std::uint64_t seed = 3, LinearMethod method = LinearMethod::chebyshev, double dt = 0.01,
            const Barkley& model = {}) {
  return {P1(irregular_rectangle(10, 12)),
          {.sigma = 0.5, .seed = seed},
          model,
          {.dt = dt, .method = method},
          {.boundary = {dirichlet("xmax", [](const Point<2>& /*x*/, double t) { return 0.1 * std::sin(t); })},
           .stimuli = {{.where = on_boundary("xmin"), .amplitude = 5, .start = 0.3, .duration = 0.2}}}};
}

std::string saved_bytes(const Paced& solver) {
  const ScratchFolder folder;
  save_checkpoint(solver, folder / "run.ckpt");
  return contents(folder / "run.ckpt");
}

TEST(Checkpoint, ARestartContinuesBitForBit) {
  const ScratchFolder folder;
  for (const auto method :
       {LinearMethod::chebyshev, LinearMethod::cholesky, LinearMethod::conjugate_gradient}) {
    Paced whole = paced(3, method), resumed = whole;
    whole.set_field("v", [](const Point<2>& x) { return 0.01 * x[1]; });
    whole.restart((std::uint64_t{1} << 60U) + 1);
    whole.run_until(0.37);
    save_checkpoint(whole, folder / "run.ckpt");
    whole.run_until(1);
    resumed.run_until(0.05);
    load_checkpoint(resumed, folder / "run.ckpt");
    EXPECT_EQ(resumed.step_count(), 37);
    EXPECT_EQ(resumed.sample(), whole.sample());
    resumed.run_until(1);
    EXPECT_EQ(resumed.field("u").values(), whole.field("u").values());
    EXPECT_TRUE(saved_bytes(resumed) == saved_bytes(whole));
    resumed.restart();
    EXPECT_DOUBLE_EQ(resumed.field("v")({5, 10}), 0.1);
  }
}

TEST(Checkpoint, ANewSeedForksThePath) {
  const ScratchFolder folder;
  Paced first = paced(3), forked = paced(4);
  first.run_until(0.37, Checkpoints(folder / "deep/run.ckpt"));
  load_checkpoint(forked, folder / "deep/run.ckpt");
  EXPECT_EQ(forked.field().values(), first.field().values());
  first.step();
  forked.step();
  EXPECT_GT((forked.field().values() - first.field().values()).norm(), 0.01);
  const CheckpointSummary summary = inspect_checkpoint(folder / "deep/run.ckpt");
  EXPECT_EQ(summary.seed, 3U);
  EXPECT_EQ(summary.step, 37);
  EXPECT_EQ(summary.fields, "u, v");
}

TEST(Checkpoints, SaveAtTheirIntervalAndTheEndButNotTheStart) {
  const ScratchFolder folder;
  const auto path = folder.write("run.ckpt", "not yet loaded");
  std::vector<std::int64_t> saved;
  paced().run_until(0.05, every(0.02, Checkpoints(path)), [&](const auto& /*run*/) {
    saved.push_back(contents(path) == "not yet loaded" ? -1 : inspect_checkpoint(path).step);
  });
  EXPECT_THAT(saved, testing::ElementsAre(-1, -1, 2, 2, 4, 4));
  EXPECT_EQ(inspect_checkpoint(path).step, 5);
}

TEST(Checkpoint, ACutOrAlteredFileIsRefusedAndChangesNothing) {
  const ScratchFolder folder;
  Paced solver = paced();
  const std::string whole = saved_bytes(solver);
  solver.run_until(0.1);
  const std::string before = saved_bytes(solver);
  for (std::size_t at = 0; at < whole.size(); at += at < 100 || at + 100 > whole.size() ? 1 : 61) {
    EXPECT_REFUSED(load_checkpoint(solver, folder.write("cut", whole.substr(0, at))), "cut", "ends early");
    std::string altered = whole;
    altered[at] = static_cast<char>(altered[at] ^ 1 << at % 8);
    ASSERT_THROW(load_checkpoint(solver, folder.write("altered", altered)), FileError) << at;
  }
  EXPECT_REFUSED(load_checkpoint(solver, folder.write("longer", whole + "\n")), "altered");
  EXPECT_REFUSED(load_checkpoint(solver, fixture("square.vtu")), "is no checkpoint");
  EXPECT_REFUSED(load_checkpoint(solver, folder.write("newer", sealed(replaced(whole, "  \x01", "  \x02")))),
                 "version 2", "newer excita");
  EXPECT_REFUSED(load_checkpoint(solver, folder.write("odd", sealed(replaced(whole, "state/1", "state/7")))),
                 "\"state/1\"");
  EXPECT_TRUE(saved_bytes(solver) == before);
}

TEST(Checkpoint, OneOfAnotherMeshModelOrStepIsRefused) {
  const ScratchFolder folder;
  const auto path = folder / "run.ckpt";
  const Paced saved = paced();  // at rest, where all the models agree
  save_checkpoint(saved, path);
  const auto load = [&](const P1<Tri>& space, const auto& model, double dt = 0.01,
                        const LoadCheckpointOptions& options = {}) {
    Solver solver(space, GaussianKernelNoise{}, model, SemiImplicitEuler{.dt = dt});
    load_checkpoint(solver, path, options);
    return solver.step_count();
  };
  auto moved = saved.mesh().data();
  moved.nodes[17][1] += 1e-8;
  EXPECT_REFUSED(load(P1(irregular_rectangle(10, 11)), Barkley{}), "run.ckpt", "another mesh", "169 nodes");
  EXPECT_REFUSED(load(P1(irregular_rectangle(10, 12, 2)), Barkley{}), "cells differ");
  EXPECT_REFUSED(load(P1(Mesh<Tri>(moved)), Barkley{}), "node 17 lies elsewhere");
  EXPECT_REFUSED(load(P1<Tri>(saved.mesh(), {.periodic = {true, false}}), Barkley{}),
                 "periodic sides differ");
  const P1<Tri> lumped(saved.mesh(), {.mass = Mass::lumped});
  EXPECT_REFUSED(load(lumped, Barkley{}), "another space", "Mass::lumped", "allow_other_space");
  EXPECT_REFUSED(load(P1<Tri>(saved.mesh(), {.reaction = Reaction::quadrature}), Barkley{}),
                 "another .reaction");
  EXPECT_EQ(load(lumped, Barkley{}, 0.01, {.allow_other_space = true}), 0);
  EXPECT_EQ(load(P1<Tri>(saved.mesh(), {.keep_order = true}), Barkley{}), 0);
  EXPECT_REFUSED(load(saved.space(), Heat{}), "another model", "u, v");
  EXPECT_REFUSED(load(saved.space(), FitzHughNagumo{}), "another model");
  for (const Barkley& other : {Barkley{.b = 0.010001}, Barkley{.diffusion = 2}, Barkley{.guard = false}})
    EXPECT_REFUSED(load(saved.space(), other), "other parameters", "allow_other_model");
  EXPECT_EQ(load(saved.space(), FitzHughNagumo{}, 0.01, {.allow_other_model = true}), 0);

  paced().run_until(0.1, Checkpoints(path));
  EXPECT_REFUSED(load(saved.space(), Barkley{}, 0.005), "dt = 0.01", "allow_other_dt");
  EXPECT_REFUSED(load(saved.space(), Barkley{}, 0.03, {.allow_other_dt = true}), "no whole number of steps");
  EXPECT_EQ(load(saved.space(), Barkley{}, 0.005, {.allow_other_dt = true}), 20);
}

TEST(Checkpoint, TheLastGoodOneLoadsAfterAKillAtAnyMoment) {
  const ScratchFolder folder;
  const auto path = folder / "run.ckpt";
  Paced solver = paced(), unbroken = solver;
  save_checkpoint(solver, path);
  std::mt19937 random(1);
  for (int kills = 0; kills < 60 || (solver.step_count() < 20 && kills < 5000); ++kills) {
    const auto run_on = [&] { return solver.run_until(1e6, Checkpoints(path)), 0; };
    ASSERT_EQ(status_of_child(run_on, 1 + random() % 20000), SIGKILL);
    load_checkpoint(solver, path);
  }
  ASSERT_GE(solver.step_count(), 20);
  unbroken.run_until(solver.time());
  EXPECT_EQ(solver.field().values(), unbroken.field().values());
}

TEST(Checkpoint, AFileOfVersion1OpensWhole) {
  auto solver = small_run(), again = solver;
  load_checkpoint(solver, fixture("version_1.ckpt"));
  EXPECT_EQ(solver.step_count(), 12);
  EXPECT_EQ(solver.sample(), 5U);
  again.set_state([](const Point<2>& x) { return std::array{x[0] / 4, x[1] / 8}; });
  again.restart(5);
  for (const double time : {0.12, 0.2}) {
    solver.run_until(time);
    again.run_until(time);
    for (const char* name : {"u", "v"})
      EXPECT_LT((solver.field(name).values() - again.field(name).values()).norm(), 1e-6);
  }
  solver.restart();
  EXPECT_EQ(solver.field("v")({0, 2}), 0.25);
}

TEST(Checkpoint, HasTheChecksumOfZlib) {
  for (std::string bytes; bytes.size() < 300; bytes += static_cast<char>(bytes.size() * 37))
    ASSERT_EQ(detail::crc32_of(bytes), crc32(0, reinterpret_cast<const Bytef*>(bytes.data()), bytes.size()));
}

TEST(Fuzz, NoKeptFindingCrashesAParser) {
  const ScratchFolder folder;
  for (const std::filesystem::path& file : std::filesystem::directory_iterator(fixture("findings"))) {
    const std::string name = file.filename();
    EXPECT_FALSE(is_accepted(name.substr(0, name.find('-')), contents(file), folder.path())) << name;
  }
}

}  // namespace
