// Diffusion, boundaries, stimuli and sources against exact solutions.
#include <excita/excita.hpp>

#include "support/checks.hpp"
#include "support/meshes.hpp"
#include "support/models.hpp"

using namespace excita;
using std::numbers::pi;

namespace {

template <class Cell>
auto scalar_solver(const P1<Cell>& space, const Scalar& model, double dt,
                   const std::type_identity_t<Medium<Cell>>& medium = {}) {
  return Solver(space, NoNoise{}, model, SemiImplicitEuler{.dt = dt}, medium);
}

template <class Space, class Exact>
double l2_error(const Field<Space>& field, const Exact& exact) {
  return l2_norm(Field(field.space(), field.values() - interpolate(field.space(), exact).values()));
}

/// The order in h of the error of a mode that decays at `rate`, with dt proportional to h^2.
template <class MakeSpace, class Mode>
double order_of_decay(const MakeSpace& space_with, const Mode& mode, double rate, int cells = 16) {
  const auto error = [&](int n) {
    auto solver = scalar_solver(space_with(n), {}, 1 / (rate * n * n));
    solver.set_state(mode);
    solver.run_until(1 / rate);
    return l2_error(solver.field(), [&](const auto& x) { return mode(x) / std::numbers::e; });
  };
  return std::log2(error(cells) / error(2 * cells));
}

TEST(Diffusion, ConvergesAtSecondOrderOnFlatMeshes) {
  for (const Mass mass : {Mass::consistent, Mass::lumped}) {
    EXPECT_NEAR(
        order_of_decay(
            [&](int n) { return P1<Segment>(interval_mesh(0, 1, n), {.periodic = {true}, .mass = mass}); },
            [](const Point<1>& x) { return std::sin(2 * pi * x[0] + 1); }, 4 * pi * pi),
        2, 0.1);
    EXPECT_NEAR(
        order_of_decay(
            [&](int n) {
              return P1<Tri>(irregular_rectangle(1, n), {.periodic = {false, true}, .mass = mass});
            },
            [](const Point<2>& x) { return std::cos(pi * x[0]) * std::sin(2 * pi * x[1]); }, 5 * pi * pi),
        2, 0.15);
  }
  EXPECT_NEAR(
      order_of_decay(
          [](int n) {
            return P1<Tet>(box_mesh({0, 0, 0}, {1, 1, 1}, {n, n, n}), {.periodic = {true, true, true}});
          },
          [](const Point<3>& x) { return std::sin(2 * pi * (x[0] - x[2])) * std::cos(2 * pi * x[1]); },
          12 * pi * pi, 12),
      2, 0.15);
}

TEST(Diffusion, ConvergesAtSecondOrderOnAHelixAndACylinder) {
  const auto helix = [](int n) {
    return P1(mapped<Cable>(interval_mesh(0, pi, n), [](const Point<1>& s) {
      return Point<3>(std::cos(s[0]), std::sin(s[0]), s[0]);
    }));
  };
  EXPECT_NEAR(order_of_decay(
                  helix, [](const Point<3>& x) { return std::cos(x[2]); }, 0.5),
              2, 0.1);
  const auto cylinder = [](int n) {
    return P1(mapped<SurfaceTri>(rectangle_mesh({0, 0}, {pi, pi}, {n, n}), [](const Point<2>& s) {
      return Point<3>(std::cos(s[0]), std::sin(s[0]), s[1]);
    }));
  };
  EXPECT_NEAR(order_of_decay(
                  cylinder, [](const Point<3>& x) { return x[0] * std::cos(x[2]); }, 2),
              2, 0.1);
}

TEST(Boundary, ReproducesALinearSolutionUnderAllThreeConditions) {
  // u = 1 + 2 x - y + 3 t, whose flux d conductivity grad u is (2.5, 0).
  const auto exact = [](const Point<2>& x, double t) { return 1 + 2 * x[0] - x[1] + 3 * t; };
  const Medium<Tri> medium{
      .conductivity = Eigen::Matrix2d{{3, 1}, {1, 2}},
      .boundary = {neumann("xmin", -2.5),
                   robin("xmax", 4, [&](const Point<2>& x, double t) { return 2.5 + 4 * exact(x, t); }),
                   dirichlet("ymin", 99), dirichlet(3, exact)}};
  for (const Reaction reaction : {Reaction::nodal, Reaction::quadrature}) {
    auto solver = scalar_solver(P1<Tri>(irregular_rectangle(2, 9), {.reaction = reaction}),
                                {.diffusion = 0.5, .kinetics = [](double /*u*/) { return 3; }}, 0.1, medium);
    solver.set_state([&](const Point<2>& x) { return exact(x, 0); });
    solver.run_until(1);
    EXPECT_LT(l2_error(solver.field(), [&](const Point<2>& x) { return exact(x, 1); }), 1e-8);
  }
}

TEST(Boundary, RobinGivesTheSteadyStateInOneAndThreeDimensions) {
  // u(0) = 1 and 2 u' + 3 u = 8 at x = 1, so u = 1 + x.
  auto line = scalar_solver(P1(interval_mesh(0, 1, 7)), {.diffusion = 2}, 100,
                            {.boundary = {dirichlet("xmin", 1), robin("xmax", 3, 8)}});
  auto box = scalar_solver(P1(box_mesh({0, 0, 0}, {1, 2, 1}, {3, 4, 2})), {}, 100,
                           {.conductivity = 2, .boundary = {dirichlet("xmin", 1), robin("xmax", 3, 8)}});
  line.run_until(1000);
  box.run_until(1000);
  EXPECT_NEAR(line.field()(0.6), 1.6, 1e-9);
  EXPECT_NEAR(box.field()({0.6, 1.1, 0.2}), 1.6, 1e-9);
}

TEST(Boundary, ReproducesTheReferenceRunWithDirichletData) {
  auto solver = scalar_solver(P1(rectangle_mesh({0, 0}, {1, 1}, {8, 8})),
                              {.diffusion = 0.1, .kinetics = [](double u) { return -u / (1 + std::abs(u)); }},
                              0.1, {.boundary = {dirichlet("xmin", 1.0)}});
  EXPECT_EQ(solver.field()({0, 0.5}), 1);
  solver.run_until(1);
  EXPECT_RELATIVE(integral(solver.field()), 0.2913308377, 1e-7);
  EXPECT_RELATIVE(l2_norm(solver.field()), 0.4011213763, 1e-7);
}

TEST(Boundary, RefusesUnknownFieldsAndNonFiniteData) {
  const P1 space(interval_mesh(0, 1, 2));
  EXPECT_REFUSED(scalar_solver(space, {}, 1, {.boundary = {dirichlet("xmin", 0, "w")}}), "no field \"w\"",
                 "one of: u");
  EXPECT_REFUSED(scalar_solver(space, {}, 1, {.boundary = {dirichlet("xmax", std::nan(""))}}),
                 "\"xmax\" are NaN at (1)");
}

TEST(Reaction, QuadratureIntegratesPolynomialKineticsExactly) {
  // Zero flux conserves the integral, so one step adds dt times that of the rate.
  const Scalar model{.kinetics = [](double u) { return std::pow(u, 4); },
                     .source = [](double x, double /*y*/, double /*t*/) { return x * x; }};
  const auto gain = [&](const auto& mesh, Reaction reaction) {
    auto solver = scalar_solver(P1(mesh, {.reaction = reaction}), model, 0.01);
    solver.set_state([](const auto& x) { return x[0]; });
    solver.step();
    return (integral(solver.field()) - 0.5) / 0.01;
  };
  EXPECT_NEAR(gain(interval_mesh(0, 1, 3), Reaction::quadrature), 8.0 / 15, 1e-8);
  EXPECT_NEAR(gain(irregular_rectangle(1, 5), Reaction::quadrature), 8.0 / 15, 1e-8);
  EXPECT_NEAR(gain(box_mesh({0, 0, 0}, {1, 1, 1}, {2, 2, 2}), Reaction::quadrature), 8.0 / 15, 1e-8);
  EXPECT_NEAR(gain(interval_mesh(0, 1, 2), Reaction::nodal), 21.0 / 32, 1e-8);
}

TEST(Reaction, SeesPlaceAndTime) {
  auto solver = scalar_solver(
      P1(irregular_rectangle(1, 5)),
      {.diffusion = 0, .source = [](double x, double y, double t) { return x + 2 * y + t; }}, 0.5);
  solver.run_until(2);
  EXPECT_LT(l2_error(solver.field(), [](const Point<2>& x) { return 2 * (x[0] + 2 * x[1]) + 1.5; }), 1e-14);
}

TEST(Stimulus, DeliversItsChargeInTheRightStepsWhateverTheStep) {
  const Stimulus<1> train{.where = [](const Point<1>& x) { return x[0] < 0.3; },
                          .amplitude = 40,
                          .start = 0.3,
                          .duration = 0.2,
                          .period = 0.7};
  for (const double dt : {0.1, 0.03, 0.25, 1.5}) {
    auto solver =
        scalar_solver(P1(interval_mesh(0, 1, 4)), {.diffusion = 0}, dt, {.stimuli = {train, train}});
    std::vector<std::int64_t> steps_on;
    double before = 0;
    solver.run_until(1.5, [&](const auto& run) {
      if (std::exchange(before, run.field()(0.25)) != run.field()(0.25)) steps_on.push_back(run.step_count());
    });
    EXPECT_NEAR(solver.field()(0.25), 2 * 40 * 0.4, 1e-7) << dt;
    EXPECT_EQ(solver.field()(0.5), 0);
    if (dt == 0.1) {
      EXPECT_THAT(steps_on, testing::ElementsAre(4, 5, 11, 12));
    }
  }
}

TEST(Stimulus, ReachesANodeThroughItsPeriodicCopy) {
  auto solver = scalar_solver(P1<Segment>(interval_mesh(0, 1, 4), {.periodic = {true}}), {.diffusion = 0}, 1,
                              {.stimuli = {{.where = [](const Point<1>& x) { return x[0] > 0.9; }}}});
  solver.run_until(3);
  EXPECT_EQ(solver.field().values(), (Eigen::VectorXd{{3, 0, 0, 0, 3}}));
}

TEST(Stimulus, IsRefusedIfItCannotAct) {
  const auto build = [](const Stimulus<1>& stimulus) {
    return scalar_solver(P1(interval_mesh(0, 1, 4)), {}, 1, {.stimuli = {stimulus}});
  };
  const auto everywhere = [](const Point<1>& /*x*/) { return true; };
  EXPECT_REFUSED(build({.where = [](const Point<1>& x) { return x[0] > 0.3 && x[0] < 0.4; }}),
                 "Stimulus 0 touches no node", "(0) to (1)", "units");
  EXPECT_REFUSED(build({}), ".where");
  EXPECT_REFUSED(build({.where = everywhere, .duration = -1}), "duration is -1");
  EXPECT_REFUSED(build({.where = everywhere, .duration = 2, .period = 1}), "longer than its period");
  EXPECT_REFUSED(build({.where = everywhere, .field = "V"}), "no field \"V\"");
}

}  // namespace
