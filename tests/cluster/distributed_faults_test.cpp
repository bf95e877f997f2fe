#include <excita/noise/gaussian_kernel_noise.hpp>
#include <excita/solver/solver.hpp>
#include <stdexcept>

#include "cluster/spread.hpp"

using namespace excita;

namespace {

using FaultySheet = Solver<Distributed<P1<Tri>>, GaussianKernelNoise, Barkley, SemiImplicitEuler>;

FaultySheet faulty_sheet(Medium<Tri> medium = {}, const SemiImplicitEuler& scheme = {}) {
  medium.allow_coarse_mesh = true;
  return {
      Distributed<P1<Tri>>(rectangle_mesh({0, 0}, {4, 4}, {20, 20}, all_ranks())), {}, {}, scheme, medium};
}

bool is_last_rank() { return world().rank() + 1 == world().size(); }

bool is_far_corner(const Point<2>& x) { return x[0] > 3.9 && x[1] > 3.9; }

auto fails_on_all_with(const char* words) {
  return testing::ThrowsMessage<RankFailed>(testing::HasSubstr(words));
}

TEST(DistributedFaults, AUsersFunctionFailsOnOneRank) {
  const auto in_one_corner = [](const Point<2>& x) {
    return is_far_corner(x) ? throw std::runtime_error("No data here.") : 1.0;
  };
  EXPECT_THAT([&] { faulty_sheet({.boundary = {dirichlet("xmax", in_one_corner)}}); },
              fails_on_all_with("No data here."));
  EXPECT_THAT([&] { faulty_sheet({.stimuli = {{.where = in_one_corner}}}); },
              fails_on_all_with("No data here."));
  EXPECT_THAT(
      [] {
        faulty_sheet({.conductivity = [](const Point<2>& x) { return x[0] + x[1] > 7.7 ? -1.0 : 1.0; }});
      },
      fails_on_all_with("conductivity"));
  FaultySheet solver = faulty_sheet();
  EXPECT_THAT([&] { solver.set_field("u", in_one_corner); }, fails_on_all_with("No data here."));
  EXPECT_THAT([&] { interpolate(solver.space(), in_one_corner); }, fails_on_all_with("No data here."));
  EXPECT_EQ(integral(solver.field()), 0);
}

TEST(DistributedFaults, AnObserverFailsOnOneRankAndTheRunCanGoOn) {
  FaultySheet solver = faulty_sheet(), undisturbed = solver;
  const auto observer = [](const FaultySheet& run) {
    if (is_last_rank() && run.step_count() == 2) throw std::runtime_error("The disk is full.");
    integral(run.field());
  };
  EXPECT_THAT(
      [&] { solver.run_until(0.05, observer); },
      testing::Throws<RankFailed>(testing::AllOf(testing::Field(&RankFailed::rank, world().size() - 1),
                                                 testing::Field(&RankFailed::cause, "The disk is full."))));
  solver.run_until(0.05), undisturbed.run_until(0.05);
  EXPECT_EQ(solver.field().values(), undisturbed.field().values());
}

TEST(DistributedFaults, AStepThatFailsOnOneRankIsTakenOnNone) {
  const auto until_then = [](const Point<2>& x, double t) {
    return is_far_corner(x) && t > 0.025 ? NAN : 0.0;
  };
  FaultySheet solver = faulty_sheet({.boundary = {neumann("xmax", until_then)}});
  EXPECT_THAT([&] { solver.run_until(1); }, fails_on_all_with("Give finite values"));
  EXPECT_EQ(solver.step_count(), 2);

  FaultySheet exploding(solver.space(), {}, Barkley{.guard = false}, {}, {.allow_coarse_mesh = true});
  exploding.set_field("u", is_far_corner, 1e120);
  EXPECT_THAT([&] { exploding.step(); }, fails_on_all_with("at node 440 (4, 4), step 1"));
  EXPECT_EQ(exploding.step_count(), 0);
}

TEST(DistributedFaults, WhatMissesAllRanksIsRefused) {
  const auto nowhere = [](const Point<2>& x) { return x[0] > 5; };
  EXPECT_THAT([&] { faulty_sheet({.stimuli = {{.where = nowhere}}}); }, fails_on_all_with("touches no node"));
  EXPECT_THAT([] { faulty_sheet({.boundary = {dirichlet("top", 0)}}); },
              fails_on_all_with("no boundary \"top\""));
  EXPECT_THAT([] { rectangle_mesh({0, 0}, {1, 1}, {0, 4}, all_ranks()); }, fails_on_all_with("at least one"));
}

TEST(DistributedFaults, APartIsNoWholeMeshAndAWholeIsNoPart) {
  const Mesh<Tri> part = rectangle_mesh({0, 0}, {1, 1}, {4, 4}, all_ranks());
  EXPECT_THAT([&] { P1<Tri>{part}; },
              testing::ThrowsMessage<InvalidInput>(testing::HasSubstr("Use Distributed")));
  EXPECT_THAT(
      [] {
        Distributed<P1<Tri>>(rectangle_mesh({0, 0}, {1, 1}, {4, 4}));
      },
      testing::ThrowsMessage<InvalidInput>(testing::HasSubstr("Mpi(MPI_COMM_WORLD)")));
}

TEST(DistributedFaults, RanksThatMakeDifferentCallsAreTold) {
  if (world().size() == 1) GTEST_SKIP() << "It takes two ranks.";
  FaultySheet solver = faulty_sheet();
  const auto on_one_rank = [](const FaultySheet& run) {
    if (is_last_rank()) integral(run.field());
  };
  EXPECT_THAT([&] { solver.run_until(0.05, on_one_rank); }, fails_on_all_with("Make the same calls"));
  EXPECT_THAT([&] { solver.run_until(is_last_rank() ? 0.02 : 0.05); },
              fails_on_all_with("Make the same calls"));
}

TEST(DistributedFaults, RanksThatWouldFollowDifferentPathsAreRefused) {
  if (world().size() == 1) GTEST_SKIP() << "It takes two ranks.";
  const auto rank = static_cast<std::uint64_t>(world().rank());
  FaultySheet solver = faulty_sheet();
  EXPECT_THAT([&] { FaultySheet(solver.space(), {.seed = rank}, {}, {}); },
              fails_on_all_with("differ in their seed"));
  EXPECT_THAT([&] { solver.restart(rank); }, fails_on_all_with("differ in their seed"));
  EXPECT_THAT([&] { solver.branch(rank); }, fails_on_all_with("differ in their seed"));
  EXPECT_THAT(
      [&] {
        solver.field()({1, is_last_rank() ? 1 : 2});
      },
      testing::ThrowsMessage<InvalidInput>(testing::HasSubstr("different points")));
}

TEST(DistributedFaults, AnErrorOfPetscNamesItsCause) {
  const PetscOption misspelt("-pc_type", "hyper");
  EXPECT_THAT([] { faulty_sheet(); }, fails_on_all_with("hyper"));
}

// These two end the program, so each has a run of its own.

TEST(DistributedLastWords, PetscFailsOnOneRankWhileTheOthersWaitInIt) {
  const PetscOption unwritable("-ksp_monitor", ":no/such/folder/residuals.txt");
  faulty_sheet().step();
}

TEST(DistributedLastWords, ARankEndsItsProgramEarly) {
  FaultySheet solver = faulty_sheet();
  if (is_last_rank()) return;
  EXPECT_THAT([&] { solver.step(); }, fails_on_all_with("It has ended its program"));
  EXPECT_THAT([&] { integral(solver.field()); }, fails_on_all_with("It has ended its program"));
}

}  // namespace
