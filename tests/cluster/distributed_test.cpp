#include <cmath>
#include <excita/integrator/multistep.hpp>
#include <excita/noise/gaussian_kernel_noise.hpp>
#include <excita/solver/solver.hpp>

#include "cluster/spread.hpp"

using namespace excita;

namespace {

std::array<double, 2> broken_wave(const Point<2>& x) {
  return {x[0] < 3 && x[1] < 6 ? 1.0 : 0.0, x[0] < 1 ? 0.4 : 0.0};
}

TEST(Distributed, NoisyBarkleyFollowsThePathOfOneProcess) {
  const GaussianKernelNoise noise{.sigma = 0.1, .xi = 1, .seed = 3};
  Solver plain(P1<Tri>(rectangle_mesh({0, 0}, {10, 8}, {50, 40})), noise, Barkley{}, SemiImplicitEuler{});
  Solver spread(Distributed<P1<Tri>>(rectangle_mesh({0, 0}, {10, 8}, {50, 40}, all_ranks())), noise,
                Barkley{}, SemiImplicitEuler{});
  plain.set_state(broken_wave), spread.set_state(broken_wave);
  plain.run_until(0.3), spread.run_until(0.3);
  EXPECT_LT(gap_between(spread.field("u"), plain.field("u")), 1e-8);
  EXPECT_LT(gap_between(spread.field("v"), plain.field("v")), 1e-8);
  EXPECT_NEAR(integral(spread.field()), integral(plain.field()), 1e-8);
  EXPECT_NEAR(l2_norm(spread.field()), l2_norm(plain.field()), 1e-8);
  EXPECT_NEAR(spread.field()({3.33, 4}), plain.field()({3.33, 4}), 1e-8);
}

}  // namespace
