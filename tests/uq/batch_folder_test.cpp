#include <sys/wait.h>

#include <csignal>

#include "fuzz/targets.hpp"
#include "support/checks.hpp"
#include "support/files.hpp"
#include "support/studies.hpp"

using namespace excita;
namespace fs = std::filesystem;

namespace {

/// The field at the end. It counts its calls, and may die in one.
struct Counted {
  std::atomic<int>& calls;
  int fatal = -1;

  template <class Path>
  auto operator()(const Path& path) const {
    if (calls++ == fatal) std::raise(SIGKILL);
    return path.field("u");
  }
};

class Batches : public testing::Test {
 protected:
  template <class... Venues>
  auto fields(const Venues&... venues) {
    return monte_carlo(solver, options, Counted{calls, fatal}, venues...);
  }

  std::vector<std::string> files() const {
    std::vector<std::string> names;
    for (const auto& entry : fs::directory_iterator(folder.path)) names.push_back(entry.path().filename());
    return names;
  }

  ScratchFolder scratch;
  BatchFolder folder{scratch / "study"};
  decltype(noisy_cable()) solver = noisy_cable();
  EnsembleOptions options{.samples = 70, .end_time = 0.1, .keep_values = true};
  std::atomic<int> calls = 0;
  int fatal = -1;
};

/// A user's result that only an example can make again.
struct Labelled {
  std::string label;
  double number;
  std::array<double, 1> values() const { return {number}; }
  Labelled with_values(const Eigen::VectorXd& entries) const { return {label, entries[0]}; }
};

template <class T, class Known = std::monostate>
T through_an_archive(const T& result, const Known& space = {}, const T* example = nullptr) {
  const auto codec = [&] {
    return detail::ResultCodec<T, Known>(
        [&] { return space; }, [&] { return example != nullptr ? *example : throw Error("No example."); });
  };
  Archive archive;
  codec().put(archive, "result", result);
  T back = codec().get(detail::batch_format.decoded(detail::batch_format.encoded(archive), ""), "result");
  EXPECT_EQ(bits_of(back), bits_of(result));
  return back;
}

}  // namespace

TEST_F(Batches, AKilledStudyResumesToTheSameBitsAndRepeatsOnlyWhatWasUnfinished) {
  const int status = status_of_child([&] {
    fatal = 40;
    return on_threads(1, [&] { return fields(folder), 0; });
  });
  ASSERT_TRUE(WIFSIGNALED(status) && WTERMSIG(status) == SIGKILL);
  EXPECT_THAT(files(),
              testing::UnorderedElementsAre("point-0_samples-0-15.batch", "point-0_samples-16-31.batch"));
  scratch.write("study/point-0_samples-32-47.batch.1.partial", "what a kill leaves of a write");
  const auto resumed = on_threads(3, [&] { return fields(folder); });
  EXPECT_EQ(calls, 70 - 32 + 1);  // and one stored sample is replayed
  expect_same_bits(resumed, fields());
}

TEST_F(Batches, SharesMergeToTheBitsOfOneRun) {
  EXPECT_FALSE(fields(Share{folder, 2, 3}));
  EXPECT_FALSE(fields(Share{folder, 0, 3}));
  const BatchFolder merge{.path = folder.path, .merge_only = true};
  EXPECT_REFUSED(fields(merge), "point-0_samples-16-31.batch is missing");
  const auto last = fields(Share{folder, 1, 3});
  const auto merged = fields(merge);
  EXPECT_EQ(calls, 70 + 2);  // the later shares replay a sample each
  ASSERT_TRUE(last);
  expect_same_bits(*last, fields());
  expect_same_bits(merged, fields());
  EXPECT_REFUSED(fields(Share{folder, 3, 3}), "no share 3 of 3");
}

TEST_F(Batches, AnEnsembleStopsWhereItWouldAlone) {
  options = {.samples = 1 << 30, .end_time = 0.1, .target_standard_error = 0.002};
  const auto alone = fields();
  EXPECT_GT(alone.samples, 64);
  expect_same_bits(fields(folder), alone);
  expect_same_bits(fields(BatchFolder{.path = folder.path, .merge_only = true}), alone);
}

TEST_F(Batches, ASweepKeepsItsFailures) {
  const auto run = [&](const std::vector<double>& points, const auto&... venues) {
    return sweep(
        points, [](double sigma) { return noisy_cable(sigma, {.guard = false}); },
        {.samples = 20, .end_time = 0.3, .keep_going = true}, final_field, venues...);
  };
  const auto alone = run({0.1, 35, 1000}), first = run({0.1, 35, 1000}, folder),
             again = run({0.1, 35, 1000}, folder);
  EXPECT_GT(alone[1].samples * std::ssize(alone[1].failures), 0);
  EXPECT_EQ(alone[2].samples, 0);
  for (int k = 0; k < 3; ++k) expect_same_bits(first[k], alone[k]), expect_same_bits(again[k], alone[k]);
  EXPECT_REFUSED(run({0.1, 36, 1000}, folder), "2 of the batches", "point-1_samples-0-15.batch", "noise");
}

TEST_F(Batches, EstimatorsMergeToTheBitsOfOneRun) {
  const auto levels = cable_levels();
  for (const Construction form : {Construction::standard, Construction::reversed}) {
    fs::remove_all(folder.path);
    const MultilevelOptions plan{.samples = {40, 20, 3}, .construction = form, .replicates = 2};
    EXPECT_FALSE(estimate(levels, plan, Share{folder, 0, 2}));
    estimate(levels, plan, Share{folder, 1, 2});
    expect_same_bits(estimate(levels, plan, BatchFolder{.path = folder.path, .merge_only = true}),
                     estimate(levels, plan));
  }
}

TEST_F(Batches, SharesOfAnAdaptiveEstimatorGoRoundByRound) {
  const MultilevelOptions plan{.target_error = 0.2, .max_level = 8, .order = 1};
  const auto counted = [&](int level, const Sample& sample) { return ++calls, growth(level, sample); };
  const auto alone = estimate(counted, plan);
  const int needed = calls.exchange(0);
  std::optional<MultilevelEstimate<double>> shared;
  Index jobs = 0;
  while (!shared && jobs < 100) shared = estimate(counted, plan, Share{folder, jobs++ % 2, 2});
  ASSERT_TRUE(shared);
  EXPECT_GT(jobs, 2);
  EXPECT_EQ(calls, needed + jobs - 1);  // the later jobs replay a sample each
  expect_same_bits(*shared, alone);
}

TEST_F(Batches, OfAnotherStudyAreNamed) {
  fields(folder);
  const auto refuses = [&](const auto& other, const std::string& phrase) {
    const auto own = std::exchange(solver, other);
    EXPECT_REFUSED(fields(folder), "5 of the batches",
                   "point-0_samples-64-69.batch is from a different study", phrase);
    EXPECT_REFUSED(fields(Share{folder, 7, 8}), phrase);
    solver = own;
  };
  auto excited = solver;
  excited.set_field("v", on_boundary("xmin"), 0.01);
  refuses(excited, "initial state");
  refuses(noisy_cable(0.3001), "noise");
  refuses(noisy_cable(0.3, {.b = 0.011}), "kinetics");
  refuses(noisy_cable(0.3, {}, {.conductivity = 1.001}), "transport");
  refuses(noisy_cable(0.3, {}, {.stimuli = {{.where = on_boundary("xmin"), .start = 0.05}}}), "stimuli");
  refuses(noisy_cable(0.3, {}, {.boundary = {dirichlet("xmin", 0.5)}}), "boundary values");
  refuses(noisy_cable(0.3, {}, {}, 21), "space");
  refuses(noisy_cable(0.3, {}, {}, 20, 0.02), "time scheme");
  EXPECT_REFUSED(fields(BatchFolder{folder.path, "energy"}), "the label \"\" and not \"energy\"");
  EXPECT_REFUSED(estimate(growth, {.samples = {4}}, folder), "another kind of study");
  options.end_time = 0.2;
  EXPECT_REFUSED(fields(folder), "another .end_time");
  EXPECT_EQ(calls, 70);
  EXPECT_EQ(files().size(), 5);
}

TEST_F(Batches, ThatAreDamagedOrDuplicatedAreNamedTogether) {
  const auto whole = fields(folder);
  const auto path = [&](const std::string& samples) {
    return folder.path / ("point-0_samples-" + samples + ".batch");
  };
  std::string bytes = contents(path("0-15"));
  bytes[bytes.size() / 2] ^= 1;
  scratch.write(path("0-15"), bytes);
  fs::resize_file(path("16-31"), 100);
  fs::copy(path("32-47"), path("32-47 (1)"));
  fs::rename(path("48-63"), path("80-95"));
  scratch.write("study/notes.txt", "mine");
  scratch.write("study/._point-0_samples-0-15.batch", "an archiver's");
  EXPECT_REFUSED(fields(folder), "4 of the batches", "0-15.batch: the checksum fails",
                 "16-31.batch: the file ends early",
                 "(1).batch is a duplicate of point-0_samples-32-47.batch", "80-95.batch was renamed");
  for (const char* samples : {"0-15", "16-31", "32-47 (1)"}) fs::remove(path(samples));
  fs::rename(path("80-95"), path("48-63"));
  expect_same_bits(fields(folder), whole);
  EXPECT_EQ(calls, 70 + 32 + 1);
}

TEST_F(Batches, ThatWereAlteredBehindTheirChecksumGiveAResultOrAnError) {
  options.samples = 2;
  fields(folder);
  const std::string name = "study/" + files()[0], whole = contents(scratch / name);
  int refused = 0;
  for (std::size_t k = 0; k < whole.size(); k += 3) {
    std::string altered = whole;
    altered[k] = static_cast<char>(altered[k] ^ (1 + k % 255));
    scratch.write(name, sealed(altered));
    refused += is_refused([&] { fields(BatchFolder{.path = folder.path, .merge_only = true}); }, {}) ? 1 : 0;
  }
  EXPECT_GT(refused, 100);
}

TEST_F(Batches, OfVersionOneStillMerge) {
  const auto stored = [](const char* name) {
    return BatchFolder{fixture("batches_version_1") / name, "test", true};
  };
  options.samples = 18;
  const auto ensemble = fields(stored("ensemble"));
  EXPECT_EQ(calls, 0);
  EXPECT_TRUE(ensemble.mean.values().isApprox(fields().mean.values(), 1e-5));
  EXPECT_TRUE(ensemble.values[17].values().isApprox(fields().values[17].values(), 1e-5));
  const MultilevelOptions plan{.samples = {20, 2}};
  EXPECT_TRUE(estimate(cable_levels(), plan, stored("estimator"))
                  .mean.values()
                  .isApprox(estimate(cable_levels(), plan).mean.values(), 1e-5));
}

TEST(ResultCodec, GivesBackEveryKindOfResult) {
  EXPECT_TRUE(through_an_archive(true));
  EXPECT_EQ(through_an_archive(std::optional<double>()), std::nullopt);
  EXPECT_EQ(through_an_archive(std::optional(2)), 2);
  through_an_archive(std::array{1.5F, 0.1F});
  through_an_archive(std::vector{1, 2, 3});
  through_an_archive(Eigen::Vector3d(1, 2, 3));
  EXPECT_EQ(through_an_archive(Eigen::MatrixXd(Eigen::MatrixXd::Identity(2, 3))).cols(), 3);
  EXPECT_EQ(through_an_archive(RegimeReport{.longest_life = 3}).longest_life, 3);
  auto solver = noisy_cable();
  SpaceTimeRecorder recorder(solver.space());
  ActivationTimes activation(solver.space(), {.threshold = 0.005});
  solver.run_until(0.05, recorder, activation);
  EXPECT_EQ(through_an_archive(recorder.result().frames()).times(), recorder.result().times());
  EXPECT_EQ(through_an_archive(recorder.result(), solver.space()).times(), recorder.result().times());
  through_an_archive(activation.result(), solver.space());
  const Labelled example{"mV", 0};
  EXPECT_EQ(through_an_archive(Labelled{"mV", 2}, std::monostate(), &example).label, "mV");
  // A field elsewhere than on the solver's space.
  const auto elsewhere =
      interpolate(P1<Segment>(interval_mesh(0, 9, 20)), [](const Point<1>& x) { return x[0]; });
  EXPECT_RELATIVE(through_an_archive(elsewhere, solver.space(), &elsewhere).space().mesh().measure(), 9,
                  1e-14);
}
