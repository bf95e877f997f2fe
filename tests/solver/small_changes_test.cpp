// Steps that change a state by very little, beside its size.
#include <excita/excita.hpp>

#include "support/checks.hpp"

using namespace excita;

namespace {

template <class Real = double, class Model = Heat, class Scheme>
auto cosine_on(double offset, const Model& model, const Scheme& scheme) {
  Solver solver(P1<Segment, Real>(interval_mesh(0, 1, 50)), NoNoise{}, model, scheme);
  solver.set_state([=](const Point<1>& x) { return offset + std::cos(std::numbers::pi * x[0]); });
  return solver;
}

template <class Run>
double amplitude_at(double time, Run solver) {
  solver.run_until(time);
  return (solver.field().values()[0] - solver.field().values()[50]) / 2;
}

/// The cosine is an eigenvector of P1 on this mesh. This is its decay when diffusion times time is 0.1.
double decayed() {
  const double cosine = std::cos(std::numbers::pi / 50);
  return std::exp(-0.1 * 6 * 2500 * (1 - cosine) / (2 + cosine));
}

TEST(SmallChanges, AddUpOnALargeOffset) {
  for (const auto method : {LinearMethod::automatic, LinearMethod::chebyshev, LinearMethod::cholesky,
                            LinearMethod::conjugate_gradient}) {
    EXPECT_NEAR(amplitude_at(0.1, cosine_on(1e6, Heat{}, SemiImplicitEuler{.dt = 1e-5, .method = method})),
                decayed(), 3e-5);
    const double bidomain = amplitude_at(
        0.1, cosine_on(1e6, Bidomain<Heat>{.cell = {.diffusion = 2}}, Sbdf2{.dt = 1e-5, .method = method}));
    EXPECT_NEAR(bidomain, decayed(), 1e-5);
  }
  EXPECT_NEAR(amplitude_at(0.1, cosine_on(1e6, Heat{}, Bdf2{.dt = 1e-5})), decayed(), 1e-5);
  EXPECT_NEAR(amplitude_at(0.1, cosine_on(1e6, Heat{}, Setdm1{.dt = 1e-5})), decayed(), 1e-5);
}

TEST(SmallChanges, AddUpInSinglePrecisionAlsoInEnsembles) {
  const auto solver = cosine_on<float>(-85, Heat{.diffusion = 1e-4}, SemiImplicitEuler{.dt = 0.01});
  EXPECT_NO_WARNING([&] { EXPECT_NEAR(amplitude_at(1000, solver), decayed(), 5e-5); }());
  const auto estimate = monte_carlo(solver, {.samples = 16, .end_time = 1000},
                                    [](const auto& path) { return path.field().values()[0] + 85; });
  EXPECT_NEAR(estimate.mean, decayed(), 5e-5);
}

TEST(SmallChanges, DrawAWarningWhereSinglePrecisionLosesThem) {
  EXPECT_WARNING(cosine_on<float>(-85, Heat{.diffusion = 1e-4}, Sbdf2{.dt = 0.01}).run_until(1),
                 "Single precision", "field u", "double precision");
  EXPECT_WARNING(cosine_on<float>(5, Heat{.decay = 1e-6}, SemiImplicitEuler{}).run_until(1), "field u",
                 "freezes");
  EXPECT_NO_WARNING(cosine_on<float>(1, Heat{.decay = 0.1}, Sbdf2{}).run_until(100));
  EXPECT_NO_WARNING(cosine_on<float>(1, Heat{}, Sbdf2{}).run_until(100));
}

TEST(SmallChanges, FreezeTenTusschersConcentrationsInSinglePrecision) {
  Solver solver(P1<Segment, float>(interval_mesh(0, 1, 4)), NoNoise{}, TenTusscher2006{},
                Splitting{.dt = 0.02});
  EXPECT_WARNING(solver.run_until(1), "Single precision", "double precision");
}

}  // namespace
