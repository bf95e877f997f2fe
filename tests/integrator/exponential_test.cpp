// Lord and Tambue's (2013) examples, against values computed independently with SciPy.
#include "../examples/support/exact_heat.hpp"
#include "../examples/support/porous_medium.hpp"
#include "support/checks.hpp"
#include "support/pulse.hpp"

using namespace excita;

namespace {

template <class Run>
void expect_values(const Run& solver, double expected_integral, double expected_norm) {
  const auto x = field_at(1, solver, "X");
  EXPECT_RELATIVE(integral(x), expected_integral, 1e-7);
  EXPECT_RELATIVE(l2_norm(x), expected_norm, 1e-7);
}

constexpr std::array methods{MatrixFunctionMethod::krylov, MatrixFunctionMethod::leja};

TEST(Setdm, GivesTheNoiselessValuesOfThePorousMedium) {
  const auto plain = porous_flow(40, 1), streaks = porous_flow(40, 100);
  for (const auto method : methods) {
    expect_values(porous_solver(plain, 1, 0, Setdm0{.dt = 0.05, .method = method}), 0.7338523522,
                  0.7575302027);
    expect_values(porous_solver(plain, 1, 0, Setdm1{.dt = 0.05, .method = method}), 0.7284108437,
                  0.7506166772);
    expect_values(porous_solver(streaks, 1, 0, Setdm0{.dt = 0.05, .method = method}), 0.7796687599,
                  0.8078193751);
    expect_values(porous_solver(streaks, 1, 0, Setdm1{.dt = 0.05, .method = method}), 0.7716277960,
                  0.7989432241);
  }
  expect_values(porous_solver(plain, 1, 0, SemiImplicitEuler{.dt = 0.05}), 0.7038447279, 0.7321138418);
  expect_values(porous_solver(streaks, 1, 0, SemiImplicitEuler{.dt = 0.05}), 0.7663875692, 0.7950909682);

  EXPECT_RELATIVE(streaks.outflow("xmax"), 2.03981407, 1e-7);
  double fastest = 0;
  for (int k = 0; k < 41 * 40; ++k)
    fastest = std::max(fastest, streaks({k % 41 / 40.0, (std::floor(k / 41.0) + 0.5) / 40})[0]);
  EXPECT_RELATIVE(fastest, 6.861008399, 1e-7);
}

TEST(Setdm, GivesTheValuesOfLinearElementsWithDirichletData) {
  const auto run = [](const auto& scheme) {
    return Solver(P1(rectangle_mesh({0, 0}, {1, 1}, {8, 8})), NoNoise{}, SaturatingDecay{}, scheme,
                  Medium<Tri>{.conductivity = 0.1, .boundary = {dirichlet("xmin", 1.0)}});
  };
  for (const auto method : methods) {
    expect_values(run(Setdm0{.dt = 0.1, .method = method}), 0.2974658080, 0.4099268598);
    expect_values(run(Setdm1{.dt = 0.1, .method = method}), 0.2939847373, 0.4040173503);
  }
  expect_values(run(SemiImplicitEuler{.dt = 0.1}), 0.2913308377, 0.4011213763);
}

TEST(Setdm, IsExactInTimeForTransportAndKeepsASteadyState) {
  const auto flow = porous_flow(20, 100);
  const auto run = [&](double dt, double start, double source) {
    Solver solver(flow.pressure().space(), NoNoise{}, Heat{.diffusion = 0.01}, Setdm1{.dt = dt},
                  Medium<Quad>{.velocity = flow,
                               .boundary = {dirichlet("xmin", 1.0)},
                               .stimuli = {{.where = on_boundary("ymin"), .amplitude = source}}});
    solver.set_state([&](const Point<2>& /*x*/) { return start; });
    return field_at(1, solver);
  };
  EXPECT_LT(distance(run(1, 0, 2), run(0.01, 0, 2)), 1e-9);
  EXPECT_LT((run(0.5, 1, 0).values().array() - 1).abs().maxCoeff(), 1e-10);
}

TEST(Setdm, SaysWhenItsMatrixFunctionFailsAndKeepsTheState) {
  auto solver = porous_solver(porous_flow(20, 1), 4, 1, Setdm1{.dt = 0.5, .max_products = 5});
  EXPECT_REFUSED(solver.step(), "matrix function", "Raise .max_products");
  EXPECT_EQ(l2_norm(solver.field()), 0);
}

/// The errors are exact expectations, so each has four standard errors of room.
void expect_study(const Convergence& study, const std::vector<double>& errors, double order) {
  for (std::size_t k = 0; k < errors.size(); ++k)
    EXPECT_NEAR(study.strong.errors[k], errors[k], 4 * study.strong.standard_errors[k]) << k;
  EXPECT_LT(study.strong.standard_errors[0], 0.05 * errors[0]);
  EXPECT_NEAR(study.strong.order, order, 0.06);
}

TEST(Setdm, HasTheErrorsOfExample1) {
  const SpectralNoise noise{
      .eigenvalues = gaussian_spectrum({.gamma = 1, .length = 0.2, .decay = std::numbers::inv_pi / 2}),
      .path_dt = 1.0 / 320};
  const auto study = [&](const auto& scheme) {
    const Solver solver(P1(rectangle_mesh({0, 0}, {1, 1}, {32, 32})), noise, Heat{.decay = 0.5}, scheme);
    return convergence_in_time(solver, {0.1, 0.05, 0.025, 0.0125, 0.00625, 0.003125}, {.samples = 20},
                               ExactHeat{noise});
  };
  expect_study(study(Setdm0{.dt = 0.1, .tolerance = 1e-5}),
               {0.310232, 0.250621, 0.191924, 0.136268, 0.088258, 0.052244}, 0.510);
  expect_study(study(Setdm1{.dt = 0.1, .tolerance = 1e-5}),
               {0.310611, 0.250948, 0.192142, 0.136408, 0.088346, 0.052298}, 0.510);
  const Convergence euler = study(SemiImplicitEuler{.dt = 0.1});
  expect_study(euler, {0.249056, 0.194133, 0.143166, 0.098490, 0.062725, 0.037124}, 0.547);
  EXPECT_GT(0.052298 - euler.strong.errors[5], 6 * euler.strong.standard_errors[5]);
}

TEST(Setdm, HasTheErrorsOfExample2) {
  const auto expect_near = [](double contrast, const auto& scheme, const std::array<double, 5>& errors,
                              double order) {
    const auto flow = porous_flow(40, contrast);
    const auto study = convergence_in_time(
        porous_solver(flow, 20, 1, scheme), {0.1, 0.05, 0.025, 0.0125, 0.00625}, {.samples = 30},
        porous_solver(flow, 20, 1, Setdm1{.dt = 1.0 / 1600, .tolerance = 1e-6}));
    for (int k = 0; k < 5; ++k) EXPECT_RELATIVE(study.strong.errors[k], errors[k], 0.2);
    EXPECT_NEAR(study.strong.order, order, 0.06);
  };
  expect_near(1, Setdm1{.tolerance = 1e-6}, {0.287, 0.204, 0.135, 0.0855, 0.0540}, 0.61);
  expect_near(100, Setdm0{.tolerance = 1e-6}, {0.234, 0.188, 0.135, 0.0877, 0.0513}, 0.55);
  expect_near(100, SemiImplicitEuler{}, {0.194, 0.156, 0.118, 0.0833, 0.0543}, 0.46);
}

}  // namespace
