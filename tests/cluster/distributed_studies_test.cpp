#include <excita/integrator/semi_implicit_euler.hpp>
#include <excita/mesh/generators.hpp>
#include <excita/model/barkley.hpp>
#include <excita/noise/gaussian_kernel_noise.hpp>
#include <excita/uq/batch_folder.hpp>
#include <excita/uq/convergence.hpp>
#include <excita/uq/fibrosis.hpp>
#include <excita/uq/gaussian_field.hpp>
#include <excita/uq/passage_times.hpp>
#include <excita/uq/random_tissue.hpp>
#include <excita/uq/rare_event.hpp>
#include <excita/uq/sobol_indices.hpp>
#include <excita/uq/solver_levels.hpp>
#include <map>

#include "cluster/spread.hpp"
#include "support/checks.hpp"
#include "support/files.hpp"
#include "support/studies.hpp"

using namespace excita;

namespace {

using PlainStudyRun = Solver<P1<Tri>, GaussianKernelNoise, Barkley, SemiImplicitEuler>;
using SpreadStudyRun = Solver<Distributed<P1<Tri>>, GaussianKernelNoise, Barkley, SemiImplicitEuler>;

constexpr double study_end = 0.02, study_gap = 1e-7;

/// Level 0 has so few nodes that one of five ranks owns none.
template <class... Ranks>
auto study_mesh(int level, const Ranks&... ranks) {
  return rectangle_mesh({0, 0}, {4, 2}, {Index{1} << (2 * level), Index{1} << level}, ranks...);
}

template <class Run>
Run study_run(const typename Run::Space& space, int level, double sigma) {
  Run solver(
      space, {.sigma = sigma, .seed = 3}, {}, {.dt = 0.01 / (1 << level), .tolerance = 1e-11},
      {.stimuli = {{.where = [](const Point<2>& x) { return x[0] > 3; }, .amplitude = 1, .duration = 1}},
       .allow_coarse_mesh = true});
  solver.set_field("u", [](const Point<2>& x) { return 0.3 + 0.1 * x[0] - 0.05 * x[1]; });
  return solver;
}

PlainStudyRun plain_level(int level, double sigma = 0.3) {
  return study_run<PlainStudyRun>(P1<Tri>(study_mesh(level)), level, sigma);
}

SpreadStudyRun spread_level(int level, double sigma = 0.3, MPI_Comm ranks = sample_communicator()) {
  return study_run<SpreadStudyRun>(Distributed<P1<Tri>>(study_mesh(level, Mpi(ranks))), level, sigma);
}

const auto study_norm = [](const auto& path) { return l2_norm(path.field()); };
const auto study_field = [](const auto& path) { return path.field(); };

Mpi groups_of(std::vector<int> sizes) { return Mpi(MPI_COMM_WORLD, {.ranks_per_sample = std::move(sizes)}); }

int ranks_of_sample() { return detail::Ranks(sample_communicator()).size(); }

template <class Result>
void expect_estimate_of_one_process(const Result& spread, const Result& plain) {
  EXPECT_NEAR(spread.mean, plain.mean, study_gap);
  EXPECT_NEAR(spread.standard_error, plain.standard_error, study_gap);
  EXPECT_GT(plain.standard_error, 1e3 * study_gap);
  double first = spread.mean;
  MPI_Bcast(&first, 1, MPI_DOUBLE, 0, MPI_COMM_WORLD);
  EXPECT_EQ(spread.mean, first);
}

template <class Study>
void expect_study_refused(const Study& study, const char* words) {
  EXPECT_THAT(study, testing::ThrowsMessage<Error>(testing::HasSubstr(words)));
}

struct StudyFolder {
  StudyFolder() { world().broadcast(name); }
  ~StudyFolder() { MPI_Barrier(MPI_COMM_WORLD); }

  ScratchFolder scratch;
  std::string name = scratch.path();
};

/// The norm at the end of a run that the function builds itself.
template <class Make>
auto norm_of_own_run(Make make) {
  return [make](int level, const Sample& sample) {
    auto solver = make(level, 0.3 + 0.2 * sample.uniform(0));
    solver.restart(sample.path());
    solver.run_until(study_end);
    return study_norm(solver);
  };
}

const auto plain_function =
    norm_of_own_run([](int level, double sigma) { return plain_level(level, sigma); });
const auto spread_function =
    norm_of_own_run([](int level, double sigma) { return spread_level(level, sigma); });
const MultilevelOptions few_on_levels{.samples = {4, 3, 2}};

}  // namespace

TEST(DistributedStudies, AFunctionOfLevelAndSampleBuildsOnItsGroup) {
  const auto plain = estimate(plain_function, few_on_levels);
  for (const Mpi& venue : {groups_of({1, 2, 4}), Mpi(MPI_COMM_WORLD, {{2}, true}), all_ranks()}) {
    expect_estimate_of_one_process(
        on_threads(2, [&] { return estimate(spread_function, few_on_levels, venue); }), plain);
  }
  expect_estimate_of_one_process(
      on_threads(1 + world().rank() % 2, [&] { return estimate(spread_function, few_on_levels); }), plain);
}

TEST(DistributedStudies, SolverLevelsAreBuiltOnceOnEachGroupThatRunsThem) {
  const LevelRuns<Tri> runs{.end_time = study_end};
  std::map<std::pair<int, int>, int> builds;  // by level and ranks
  const auto make = [&](int level) { return ++builds[{level, ranks_of_sample()}], spread_level(level); };
  const SolverLevels levels(3, make, runs, study_norm);
  const SolverLevels whole(
      3, [](int level) { return plain_level(level); }, runs, study_norm);
  const auto plain = estimate(whole, few_on_levels);
  const MultilevelOptions in_rounds{.samples = {4, 3, 2}, .target_error = plain.standard_error};
  const auto spread = estimate(levels, in_rounds, groups_of({1, 2, 4}));
  expect_estimate_of_one_process(spread, estimate(whole, in_rounds));
  EXPECT_GT(spread.cost, plain.cost);
  for (const auto& [built, count] : builds) {
    EXPECT_EQ(count, 1);
    EXPECT_GE(built.second, std::min(1 << built.first, world().size()));
  }
  expect_estimate_of_one_process(estimate(levels, few_on_levels), plain);
  expect_estimate_of_one_process(estimate(levels, few_on_levels, all_ranks()), plain);
}

TEST(DistributedStudies, RandomTissuesOnLevelsGiveTheIndicesOfOneProcess) {
  const auto expansion = karhunen_loeve(P1<Tri>(study_mesh(1)), GaussianKernel{2}, {.modes = 2});
  const auto indices = [&](const auto& make, const auto&... venues) {
    std::function<const Mesh<Tri>&(int)> mesh_of;
    const auto conductivity = [&](int level, const Sample& sample) -> Conductivity<Tri> {
      return RandomConductivity(expansion, mesh_of(level))(sample);
    };
    const SolverLevels levels(2, make, {study_end, conductivity}, study_norm);
    mesh_of = [&](int level) -> const Mesh<Tri>& { return levels.solver(level).mesh(); };
    return sobol_indices(levels, {.groups = {{"tissue", {0, 1}}}, .samples = 2, .replicates = 2}, venues...);
  };
  const auto plain = indices([](int level) { return plain_level(level); });
  const auto spread = indices([](int level) { return spread_level(level); }, groups_of({2}));
  EXPECT_NEAR(spread.mean, plain.mean, study_gap);
  EXPECT_NEAR(spread.total[0].value / plain.total[0].value, 1, 1e-3);
}

TEST(DistributedStudies, AllRanksOfASolverAverageItsFields) {
  const EnsembleOptions options{
      .samples = 64, .end_time = 0.01, .target_standard_error = 0.006, .min_samples = 2};
  for (const int level : {0, 1}) {
    const auto plain = monte_carlo(plain_level(level), options, study_field);
    const auto solver = spread_level(level);
    for (const auto& spread : {on_threads(2, [&] { return monte_carlo(solver, options, study_field); }),
                               monte_carlo(solver, options, study_field, all_ranks())}) {
      EXPECT_EQ(spread.samples, plain.samples);
      EXPECT_LT(gap_between(spread.mean, plain.mean), study_gap);
      EXPECT_LT(gap_between(spread.variance, plain.variance), 100 * study_gap);
    }
    EXPECT_LT(plain.samples, options.samples);
  }
}

TEST(DistributedStudies, EachGroupHasASolverOfItsOwn) {
  const EnsembleOptions options{.samples = 20, .end_time = 0.01};
  const auto plain = monte_carlo(plain_level(1), options, study_norm);
  expect_estimate_of_one_process(
      monte_carlo([] { return spread_level(1); }, options, study_norm, groups_of({2})), plain);
  const auto points = sweep(
      std::vector{0.1, 0.3}, [](double sigma) { return spread_level(1, sigma); }, options, study_norm,
      groups_of({2}));
  expect_estimate_of_one_process(points[1], plain);

  const detail::Subgroup pair(world(), world().rank() / 2);
  const auto solver = spread_level(1, 0.3, pair.ranks().communicator());
  expect_estimate_of_one_process(monte_carlo(solver, options, study_norm, groups_of({2})), plain);
  const P1<Tri> whole(study_mesh(1));
  const auto as_whole = [&](const auto& path) { return Field(whole, gathered(path.field())); };
  const Eigen::VectorXd gap = monte_carlo(solver, options, as_whole, groups_of({2})).mean.values() -
                              monte_carlo(plain_level(1), options, study_field).mean.values();
  EXPECT_LT(gap.norm(), study_gap);
}

TEST(DistributedStudies, SamplesStopTogether) {
  const auto is_high = [](const auto& path) { return path.field()(Point<2>(2, 1)) > 0.492; };
  const EnsembleOptions options{.samples = 6, .end_time = study_end};
  const PassageTimes plain = passage_times(plain_level(1), options, is_high);
  EXPECT_EQ(passage_times(spread_level(1), options, is_high, all_ranks()).times, plain.times);
  EXPECT_GT(plain.passed, 0);
  EXPECT_GT(plain.censored, 0);
}

TEST(DistributedStudies, ARareEventAndAConvergenceStudyAreThoseOfOneProcess) {
  const auto score = [](const auto& path) { return path.field()(Point<2>(2, 1)); };
  const RareEventOptions options{.level = 0.51, .end_time = study_end, .particles = 6, .replicates = 2};
  const auto plain = rare_event(plain_level(1), options, score);
  EXPECT_EQ(rare_event(spread_level(1), options, score, all_ranks()).estimates, plain.estimates);
  EXPECT_GT(plain.probability, 0);

  const ConvergenceOptions few{.samples = 2, .end_time = study_end, .path_dt = 0.0025};
  EXPECT_NEAR(convergence_in_time(spread_level(1), {0.01, 0.005}, few).strong.order,
              convergence_in_time(plain_level(1), {0.01, 0.005}, few).strong.order, 1e-4);
}

TEST(DistributedStudies, ASampleThatDivergesOnOneRankIsDroppedOnAll) {
  EnsembleOptions options{.samples = 3, .end_time = 0.25, .first_sample = 3, .keep_going = true};
  const auto plain = monte_carlo(plain_level(0, 40), options, study_norm);
  const auto make = [] { return spread_level(0, 40); };
  for (const auto& spread :
       {monte_carlo(make(), options, study_norm), monte_carlo(make, options, study_norm, groups_of({2}))}) {
    EXPECT_EQ(spread.samples, plain.samples);
    EXPECT_NEAR(spread.mean / plain.mean, 1, 1e-5);
    for (std::size_t k = 0; k < std::min(plain.failures.size(), spread.failures.size()); ++k)
      EXPECT_EQ(spread.failures[k].sample, plain.failures[k].sample);
  }
  EXPECT_GT(plain.samples, 0);
  EXPECT_LT(plain.samples, options.samples);
  options.keep_going = false;
  EXPECT_THROW(monte_carlo(make(), options, study_norm), RankFailed);
}

TEST(DistributedStudies, WhatWouldHangOrGiveOnePartIsRefused) {
  const auto solver = spread_level(1);
  const EnsembleOptions options{.samples = 20, .end_time = 0.01, .keep_going = true};
  const auto fails_on_last = [](const auto& path) {
    if (world().rank() == world().size() - 1 && path.sample() == 1) throw std::runtime_error("no quantity");
    return study_norm(path);
  };
  expect_study_refused([&] { monte_carlo(solver, options, fails_on_last); }, "no quantity");
  const StudyFolder folder;
  expect_study_refused([&] { monte_carlo(solver, options, study_field, BatchFolder{folder.name}); },
                       "gathered(");
  if (world().size() == 1) return;

  expect_study_refused([&] { monte_carlo(solver, options, study_norm, groups_of({1})); },
                       ".ranks_per_sample");
  expect_study_refused(
      [&] { monte_carlo([] { return spread_level(1); }, options, study_field, groups_of({1})); },
      "gathered(");
  expect_study_refused(
      [&] { monte_carlo(solver, options, [](const auto& path) { return path.field().values().sum(); }); },
      "different results");
  const auto on_world =
      norm_of_own_run([](int level, double sigma) { return spread_level(level, sigma, MPI_COMM_WORLD); });
  for (const Mpi& venue : {all_ranks(), groups_of({world().size() - 1})})
    expect_study_refused([&] { estimate(on_world, few_on_levels, venue); }, "sample_communicator()");

  // The others wait on the mesh's communicator, and the failure is told on the group's.
  const auto fails_between = [&](int level, const Sample& sample) {
    if (world().rank() == 1) throw std::runtime_error("no sample");
    return on_world(level, sample);
  };
  expect_study_refused([&] { estimate(fails_between, few_on_levels, groups_of({world().size()})); },
                       "no sample");
}

TEST(DistributedStudies, AFolderDoesNotDependOnTheRanks) {
  const StudyFolder folder;
  const EnsembleOptions options{.samples = 34, .end_time = 0.005};
  const auto solver = spread_level(1);
  const auto make = [] { return spread_level(1); };
  EXPECT_FALSE(monte_carlo(solver, options, study_norm, Share{{folder.name}, 0, 3}));
  EXPECT_FALSE(monte_carlo(make, options, study_norm, Share{{folder.name}, 1, 3}, groups_of({2})));
  const auto spread = monte_carlo(solver, options, study_norm, BatchFolder{folder.name}, all_ranks());
  expect_estimate_of_one_process(spread, monte_carlo(plain_level(1), options, study_norm));
  const BatchFolder stored{.path = folder.name, .merge_only = true};
  EXPECT_EQ(monte_carlo(solver, options, study_norm, stored).mean, spread.mean);
  EXPECT_EQ(monte_carlo(plain_level(1), options, study_norm, stored).mean, spread.mean);
  expect_study_refused([&] { monte_carlo(spread_level(1, 0.31), options, study_norm, stored); }, "its noise");

  const StudyFolder of_levels;
  const SolverLevels levels(
      3, [](int level) { return spread_level(level); }, {.end_time = study_end}, study_norm);
  EXPECT_FALSE(estimate(levels, few_on_levels, Share{{of_levels.name}, 0, 2}, groups_of({1, 2})));
  expect_estimate_of_one_process(estimate(levels, few_on_levels, BatchFolder{of_levels.name}),
                                 estimate(levels, few_on_levels));
}

TEST(DistributedStudies, RandomFieldsAndFibrosisAreThoseOfOneProcess) {
  const Fibrosis fibrosis({.density = 0.4, .length = 1, .seed = 2});
  for (const int level : {0, 2}) {
    const P1<Tri> plain(study_mesh(level));
    const Distributed<P1<Tri>> spread(study_mesh(level, all_ranks()));
    EXPECT_LT(
        gap_between(gaussian_field(spread, GaussianKernel{1}), gaussian_field(plain, GaussianKernel{1})),
        1e-6);
    EXPECT_EQ(gap_between(fibrosis.field(spread, 1, 2), fibrosis.field(plain, 1, 2)), 0);
    EXPECT_NEAR(fibrosis.share(spread.mesh()), fibrosis.share(plain.mesh()), 1e-12);
    expect_study_refused([&] { fibrosis.removed_from(spread.mesh()); }, "needs a whole mesh");
  }
}

TEST(DistributedStudies, ARoughFieldOnAGridIsThatOfOneProcess) {
  const P1<Tri> plain(study_mesh(2));
  const Distributed<P1<Tri>> spread(study_mesh(2, all_ranks()));
  const MaternKernel rough{0.5, 1};
  EXPECT_LT(gap_between(gaussian_field(spread, rough), gaussian_field(plain, rough)), 1e-6);
  const Eigen::VectorXd own = gaussian_field_on_cells(spread, rough),
                        all = gaussian_field_on_cells(plain, rough);
  EXPECT_LT((own - all(spread.mesh().part()->whole_cells)).cwiseAbs().maxCoeff(), 1e-6);
}
