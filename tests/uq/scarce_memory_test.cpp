#include "support/scarce_memory.hpp"

#include "support/checks.hpp"
#include "support/studies.hpp"

using namespace excita;

TEST(ScarceMemory, GivesAnEnsembleTheSameBitsOrAnError) {
  if (!ScarceMemory::is_possible) GTEST_SKIP();
  // The noise's lattice takes much of the memory, and its mesh little.
  const Solver solver(P1<Segment>(interval_mesh(0, 1e5, 100'000)), GaussianKernelNoise{.xi = 0.5}, Barkley{},
                      SemiImplicitEuler{.dt = 0.01});
  const auto mean = [&] { return monte_carlo(solver, {.samples = 33, .end_time = 0.01}, final_field).mean; };
  std::vector<decltype(mean())> results;
  results.reserve(8);
  int refusals = 0;
  for (const double bytes : {3e7, 6e7, 9e7, 1.5e8, 3e8, 4e9}) {
    try {
      const ScarceMemory scarce(bytes);
      results.push_back(on_threads(2, mean));
    } catch (const OutOfMemory& error) {
      EXPECT_THAT(error.what(), testing::HasSubstr("B"));
      ++refusals;
    }
  }
  EXPECT_GT(refusals, 0);
  ASSERT_FALSE(results.empty());
  const auto with_plenty = bits_of(on_threads(1, mean));
  for (const auto& result : results) EXPECT_EQ(bits_of(result), with_plenty);
}

TEST(ScarceMemory, DoesNotSendTissuesThatShareLanesOneByOne) {
  const auto short_of_memory = [](int /*level*/, const Sample& /*sample*/) -> double {
    throw OutOfMemory("None left.");
  };
  const SolverLevels levels(
      std::vector{Solver(P1<Segment>(interval_mesh(0, 10, 20)), NoNoise{}, Barkley{}, SemiImplicitEuler{})},
      {.conductivity = short_of_memory}, final_field);
  ASSERT_GT(levels.batch_size(0), 1);
  EXPECT_THROW(levels.batch(0, std::vector<Sample>(16)), OutOfMemory);
}
