// Solvers share their mesh and space, and nothing that they write to. Most telling under ThreadSanitizer.
#include <excita/excita.hpp>
#include <future>

#include "support/checks.hpp"

using namespace excita;

namespace {

TEST(UserThreads, TwoSolversOnOneSpaceRunSideBySide) {
  // Large enough for each to start threads of its own. Evaluation at a point builds a search tree on first
  // use.
  const auto fresh_space = [] { return P1<Tri>(rectangle_mesh({0, 0}, {50, 50}, {100, 100})); };
  const auto run = [](const P1<Tri>& space, std::uint64_t seed) {
    return on_threads(2, [&] {
      Solver solver(space, GaussianKernelNoise{.sigma = 0.15, .xi = 2, .seed = seed}, Barkley{},
                    SemiImplicitEuler{.dt = 0.01});
      const auto probe = [](const auto& path) { return path.field("u")({20.1, 30.2}); };
      const double mean = monte_carlo(solver, {.samples = 40, .end_time = 0.03}, probe).mean;
      solver.run_until(0.1);
      return std::array{mean, probe(solver), l2_norm(solver.field("v"))};
    });
  };
  const P1<Tri> shared = fresh_space();
  auto first = std::async(std::launch::async, run, std::cref(shared), 1);
  auto second = std::async(std::launch::async, run, std::cref(shared), 2);
  const auto one = first.get(), other = second.get();
  EXPECT_EQ(one, run(fresh_space(), 1));
  EXPECT_EQ(other, run(fresh_space(), 2));
  EXPECT_NE(one, other);
}

}  // namespace
