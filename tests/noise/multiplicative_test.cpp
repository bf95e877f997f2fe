#include <excita/excita.hpp>

#include "support/checks.hpp"

using namespace excita;

namespace {

/// du = u dW at each node by itself, from 2.
template <class Noise>
auto growth(const Noise& noise, Calculus calculus, bool milstein, double dt) {
  Solver solver(P1(interval_mesh(0, 1, 4)), Multiplicative<Noise>{noise, {}, calculus, milstein},
                Heat{.diffusion = 0}, SemiImplicitEuler{.dt = dt});
  solver.set_state([](const Point<1>& /*x*/) { return 2; });
  return solver;
}

/// `variance` is that of W at the middle node, per unit time. Each calculus rejects the other's mean.
template <class Noise>
void expect_means(const Noise& noise, double variance) {
  for (const bool milstein : {false, true}) {
    for (const Calculus calculus : {Calculus::ito, Calculus::stratonovich}) {
      const auto u = monte_carlo(growth(noise, calculus, milstein, 0.01), {.samples = 8192},
                                 [](const auto& path) { return path.field()(0.5); });
      const double kept = 2, grown = 2 * std::exp(variance / 2);
      EXPECT_NEAR(u.mean, calculus == Calculus::ito ? kept : grown, 4 * u.standard_error);
      EXPECT_GT(std::abs(u.mean - (calculus == Calculus::ito ? grown : kept)), 10 * u.standard_error);
    }
  }
}

TEST(Multiplicative, KeepsTheMeanForItoAndRaisesItForStratonovich) {
  expect_means(GaussianKernelNoise{.sigma = 1.5, .xi = 1}, 2.25 / 4);
  // The mean of two cells' values, a quarter apart.
  expect_means(GaussianKernelNoise{.sigma = 0.5, .xi = 0.25, .discretisation = NoiseDiscretisation::p0},
               (1 + std::exp(-std::numbers::pi / 4)) / 2);
  // M_ii over the lumped mass squared.
  expect_means(WhiteNoise{.sigma = 0.5}, 0.25 * (2.0 / 3 * 0.25) / (0.25 * 0.25));
}

/// The exact solution is 2 exp(W) for Stratonovich, and exp(-q / 2) times that for Ito.
TEST(Multiplicative, HasStrongOrderAHalfAndWithMilsteinsTermOne) {
  const GaussianKernelNoise noise{.sigma = 1.5, .xi = 1, .path_dt = 1.0 / 256};
  for (const Calculus calculus : {Calculus::ito, Calculus::stratonovich}) {
    const auto exact = [&](const P1<Segment>& space, std::uint64_t sample) {
      Solver brownian(space, noise, Heat{.diffusion = 0}, SemiImplicitEuler{.dt = 1});
      brownian.restart(sample);
      brownian.step();
      return brownian.field().with_values(
          2 * (brownian.field().values().array() - (calculus == Calculus::ito ? 2.25 / 8 : 0)).exp());
    };
    for (const bool milstein : {false, true}) {
      const auto study =
          convergence_in_time(growth(noise, calculus, milstein, 1),
                              {1.0 / 32, 1.0 / 64, 1.0 / 128, 1.0 / 256}, {.samples = 16384}, exact);
      EXPECT_NEAR(study.strong.order, milstein ? 1 : 0.5, 0.07);
    }
  }
}

TEST(Multiplicative, WithAConstantGainIsAdditiveAndAGainMayReadOtherFields) {
  const auto run = [](const auto& noise) {
    Solver solver(P1(interval_mesh(0, 10, 40)), noise, Barkley{}, Sbdf2{});
    solver.run_until(0.5);
    return solver.field("v").values();
  };
  const Eigen::VectorXd additive = run(GaussianKernelNoise{.sigma = 0.3, .fields = {"u"}});
  const auto twice = [](const auto& /*u*/, const auto& y) { return 2 + 0 * y[1]; };
  EXPECT_LT(
      (run(Multiplicative{GaussianKernelNoise{.sigma = 0.15}, twice, Calculus::stratonovich}) - additive)
          .norm(),
      1e-6 * additive.norm());
}

}  // namespace
