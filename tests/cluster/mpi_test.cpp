#include <excita/cluster/mpi.hpp>
#include <set>
#include <thread>

#include "cluster/world.hpp"
#include "support/checks.hpp"
#include "support/files.hpp"
#include "support/studies.hpp"

using namespace excita;

namespace {

std::vector<Mpi> ways() {
  return {Mpi(MPI_COMM_WORLD), Mpi(MPI_COMM_WORLD, {.dispatcher = true}),
          Mpi(MPI_COMM_WORLD, {.ranks_per_sample = {1}})};
}

/// One folder for all ranks.
struct SharedFolder {
  SharedFolder() { world().broadcast(name); }
  ~SharedFolder() { MPI_Barrier(MPI_COMM_WORLD); }

  ScratchFolder scratch;
  std::string name = scratch.path();
};

using Function = std::function<double(int, const Sample&)>;

}  // namespace

TEST(Mpi, StudiesOnPartsOfACommunicatorKeepApart) {
  MPI_Comm pair = MPI_COMM_NULL;
  MPI_Comm_split(MPI_COMM_WORLD, world().rank() / 2, 0, &pair);
  const auto solver = noisy_cable();
  const EnsembleOptions options{.samples = 128, .end_time = solver.dt()};
  const auto alone = monte_carlo(solver, options, final_field);
  for (int round = 0; round < 100; ++round) {  // where they can mix, one round in twenty does
    MPI_Barrier(MPI_COMM_WORLD);
    expect_same_bits(on_threads(1, [&] { return monte_carlo(solver, options, final_field, Mpi(pair)); }),
                     alone);
  }
  MPI_Comm_free(&pair);
}

TEST(Mpi, AnEnsembleHasTheBitsOfOneProcess) {
  const auto solver = noisy_cable();
  for (const EnsembleOptions& options :
       {EnsembleOptions{.samples = 150, .end_time = 0.1, .keep_values = true},
        {.samples = 1, .end_time = 0.1},
        {.samples = Index{1} << 50, .end_time = 0.1, .target_standard_error = 0.002}}) {
    const auto alone = monte_carlo(solver, options, final_field);
    for (const Mpi& mpi : ways())
      expect_same_bits(
          on_threads(1 + world().rank(), [&] { return monte_carlo(solver, options, final_field, mpi); }),
          alone);
  }
}

TEST(Mpi, RareEventsPassageTimesAndSobolsIndicesHaveTheBitsOfOneProcess) {
  const auto solver = noisy_cable();
  const auto mass = [](const auto& path) { return integral(path.field()); };
  const RareEventOptions options{.level = 0.5, .end_time = 0.2, .particles = 32, .replicates = 5};
  const auto alone = rare_event(solver, options, mass),
             shared = rare_event(solver, options, mass, Mpi(MPI_COMM_WORLD));
  EXPECT_EQ(shared.estimates, alone.estimates);
  EXPECT_EQ(shared.standard_error, alone.standard_error);
  const Index last = std::ssize(alone.paths) - 1;
  EXPECT_EQ(mass(shared.replay(last)), mass(alone.replay(last)));

  const auto passages = [&](const auto&... mpi) {
    return passage_times(
               solver, {.samples = 200, .end_time = 0.2}, [&](const auto& path) { return mass(path) > 0.1; },
               mpi...)
        .times;
  };
  EXPECT_EQ(passages(Mpi(MPI_COMM_WORLD)), passages());

  const auto indices = [](const auto&... mpi) {
    const auto product = [](const Sample& sample) { return sample.normal(0) * sample.uniform(1); };
    return sobol_indices(product, {.inputs = 2, .samples = 64}, mpi...).total[1].value;
  };
  EXPECT_EQ(indices(Mpi(MPI_COMM_WORLD)), indices());
}

TEST(Mpi, ASweepWithObserversHasTheBitsOfOneProcess) {
  const auto run = [](const std::vector<double>& points, const auto&... mpi) {
    return sweep(
        points, [](double sigma) { return noisy_cable(sigma, {.guard = false}); },
        {.samples = 200, .end_time = 0.3, .target_standard_error = 0.01, .keep_going = true},
        [](const auto& /*path*/, const auto& area) { return area.result(); },
        every(0.1, excited_area_trace()), mpi...);
  };
  const auto alone = run({0.1, 35, 1000, 0.2}), shared = run({0.1, 35, 1000, 0.2}, Mpi(MPI_COMM_WORLD));
  EXPECT_EQ(alone[0].samples, 64);
  for (int k = 0; k < 4; ++k) expect_same_bits(shared[k], alone[k]);
  EXPECT_TRUE(run({}, Mpi(MPI_COMM_WORLD)).empty());
}

TEST(Mpi, EveryEstimatorHasTheBitsOfOneProcess) {
  std::vector<MultilevelOptions> all{
      {.target_error = 0.02, .max_level = 8, .order = 1},
      {.sampling = Sampling::halton, .target_error = 0.05, .max_level = 8, .order = 1},
      {.samples = {50, 9, 1}, .construction = Construction::reversed}};
  for (const Estimator kind : {Estimator::mc, Estimator::qmc, Estimator::mlmc, Estimator::mlqmc})
    all.push_back(schedule(kind, 2));
  const auto levels = cable_levels();
  for (const Mpi& mpi : ways()) {
    for (const MultilevelOptions& options : all)
      expect_same_bits(estimate(Function(growth), options, mpi), estimate(Function(growth), options));
    expect_same_bits(estimate(levels, all[2], mpi), estimate(levels, all[2]));
  }
  // Here the ranks that have not run a level must ask for an example of its space.
  const auto opaque = [&](int level, const Sample& sample) { return levels(level, sample); };
  expect_same_bits(estimate(opaque, {.samples = {4, 2, 1}}, Mpi(MPI_COMM_WORLD)),
                   estimate(opaque, {.samples = {4, 2, 1}}));
}

TEST(Mpi, RunsEachSampleOnceAndHandsThemToWhoeverIsIdle) {
  // The rank with sample 0 is busy until the others have run all the rest.
  const SharedFolder folder;
  const std::filesystem::path done = folder.name;
  const auto finished = [&] { return std::distance(std::filesystem::directory_iterator(done), {}); };
  int calls = 0;
  const Function slow_start = [&](int /*level*/, const Sample& sample) {
    for (int waits = 0; sample.index == 0 && world().size() > 1 && finished() < 39 && waits < 6000; ++waits)
      std::this_thread::sleep_for(std::chrono::milliseconds(10));
    const bool came_last = finished() == 39;
    std::filesystem::create_directory(done / std::to_string(sample.index));
    return ++calls, sample.index == 0 && came_last ? 40.0 : 0.0;
  };
  const auto result =
      on_threads(1, [&] { return estimate(slow_start, {.samples = {40}}, Mpi(MPI_COMM_WORLD)); });
  EXPECT_EQ(summed(calls), 40);
  EXPECT_NEAR(result.mean, world().size() > 1 ? 1 : 0, 1e-12);
}

TEST(Mpi, OtherRanksTakeBatchesWhileRankZeroIsAtWork) {
  // Rank 0 stays in its first sample, without a call to MPI, until the others have run all the rest.
  if (world().size() == 1) return;
  const SharedFolder folder;
  const std::filesystem::path begun = folder.name;
  const auto num_begun = [&] { return std::distance(std::filesystem::directory_iterator(begun), {}); };
  const auto wait_for = [&](int count) {
    for (int waits = 0; num_begun() < count && waits < 2000; ++waits)
      std::this_thread::sleep_for(std::chrono::milliseconds(10));
  };
  const int rank = world().rank();
  int calls = 0;
  const Function busy_first_rank = [&](int /*level*/, const Sample& sample) {
    if (rank > 0 && calls == 0) wait_for(1);
    std::filesystem::create_directory(begun / std::to_string(sample.index));
    if (rank == 0 && calls == 0) wait_for(40);
    return ++calls, rank == 0 ? 40.0 : 0.0;
  };
  const auto result =
      on_threads(1, [&] { return estimate(busy_first_rank, {.samples = {40}}, Mpi(MPI_COMM_WORLD)); });
  EXPECT_NEAR(result.mean, 1, 1e-12);
}

TEST(Mpi, GivesEachLevelItsGroups) {
  std::array<std::set<int>, 3> sizes;
  const Function collective = [&](int level, const Sample& sample) {
    const int size = summed(1, sample_communicator());
    sizes[sample.finest_level].insert(size);
    EXPECT_EQ(summed(static_cast<int>(sample.index), sample_communicator()), size * sample.index);
    return growth(level, sample);
  };
  const MultilevelOptions options{.samples = {64, 16, 4}};
  expect_same_bits(estimate(collective, options, Mpi(MPI_COMM_WORLD, {.ranks_per_sample = {1, 2, 4}})),
                   estimate(Function(growth), options));
  for (int level = 0; level < 3; ++level)
    EXPECT_THAT(sizes[level], testing::IsSubsetOf({std::min(1 << level, world().size())}));
  EXPECT_EQ(sizes[2].size(), 1);
  EXPECT_EQ(sample_communicator(), MPI_COMM_WORLD);
  EXPECT_REFUSED(Mpi(MPI_COMM_WORLD, {.ranks_per_sample = {0}}), "0 ranks");
}

TEST(Mpi, WorksOnAPartOfTheWorldAndLeavesItsMessagesAlone) {
  const detail::Subgroup half(world(), world().rank() % 2);
  const MultilevelOptions options{.samples = {30, 5}, .seed = world().rank() % 2U};
  int received = 0;
  MPI_Request own = MPI_REQUEST_NULL;
  MPI_Irecv(&received, 1, MPI_INT, MPI_ANY_SOURCE, MPI_ANY_TAG, half.ranks().communicator(), &own);
  expect_same_bits(estimate(Function(growth), options, Mpi(half.ranks().communicator())),
                   estimate(Function(growth), options));
  const int sent = 7;
  MPI_Send(&sent, 1, MPI_INT, half.ranks().rank(), 0, half.ranks().communicator());
  MPI_Wait(&own, MPI_STATUS_IGNORE);
  EXPECT_EQ(received, 7);
}

TEST(Mpi, TheFirstExceptionReachesEveryRank) {
  const Function failing = [](int level, const Sample& sample) {
    if (level == 1 && sample.index >= 7)
      throw std::runtime_error("Out of luck at " + std::to_string(sample.index));
    return 1.0;
  };
  for (const Mpi& mpi : ways())
    EXPECT_REFUSED(estimate(failing, {.samples = {100000, 20}}, mpi), "Rank ", "Out of luck at 7");
  EXPECT_REFUSED(monte_carlo(noisy_cable(1000, {.guard = false}), {.samples = Index{1} << 40}, final_field,
                             Mpi(MPI_COMM_WORLD)),
                 "sample ");
}

TEST(Mpi, AFailureOfOneRankAloneReachesEveryRank) {
  const int last = world().size() - 1;
  const std::string name = "Rank " + std::to_string(last) + " failed";
  const Function failing = [&](int /*level*/, const Sample& /*sample*/) {
    if (world().rank() == last) throw 3;
    together();
    return static_cast<double>(summed(1, sample_communicator()));
  };
  EXPECT_REFUSED(estimate(failing, {.samples = {9}}, Mpi(MPI_COMM_WORLD, {.ranks_per_sample = {8}})), name,
                 "no std::exception");
  EXPECT_REFUSED(
      estimate(Function(growth), {.samples = {world().rank() == last ? 0 : 9}}, Mpi(MPI_COMM_WORLD)), name,
      "at least one");
  if (last == 0) return;
  const MultilevelOptions own_seed{.samples = {9}, .seed = static_cast<std::uint64_t>(world().rank())};
  EXPECT_REFUSED(estimate(Function(growth), own_seed, Mpi(MPI_COMM_WORLD)), "Rank 1", "another .seed");
  EXPECT_REFUSED(monte_carlo(noisy_cable(0.1 + world().rank()), {}, final_field, Mpi(MPI_COMM_WORLD)),
                 "differs in its noise");
}

TEST(Mpi, AGroupStoresTheResultOfItsFirstRank) {
  const SharedFolder shared;
  const Function rank_in_group = [](int /*level*/, const Sample& /*sample*/) {
    return 1.0 + detail::Ranks(sample_communicator()).rank();
  };
  const Mpi all_together(MPI_COMM_WORLD, {.ranks_per_sample = {8}});
  for (const bool merge_only : {false, true})
    EXPECT_EQ(
        estimate(rank_in_group, {.samples = {20}}, BatchFolder{shared.name, "", merge_only}, all_together)
            .mean,
        1);
}

TEST(Mpi, SharesAndResumesThroughAFolder) {
  const SharedFolder shared;
  const BatchFolder folder{shared.name};
  const Mpi mpi(MPI_COMM_WORLD);
  std::atomic<int> calls = 0;
  const Function counted = [&](int level, const Sample& sample) { return ++calls, growth(level, sample); };
  const MultilevelOptions options{.samples = {30, 10}};
  EXPECT_FALSE(estimate(counted, options, Share{folder, 1, 3}, mpi));
  expect_same_bits(estimate(counted, options, folder, mpi), estimate(Function(growth), options));
  EXPECT_EQ(summed(calls), 30 + 2 * 10 + 1);  // one rank replays a stored sample
  EXPECT_REFUSED(estimate(counted, {.samples = {31, 10}}, folder, mpi), "40 of the batches",
                 "another .samples");
}
