#include <gmock/gmock.h>

#include <excita/integrator/multistep.hpp>
#include <excita/integrator/splitting.hpp>
#include <excita/model/bidomain.hpp>
#include <excita/model/cubic_monodomain.hpp>
#include <excita/model/heat.hpp>
#include <excita/model/ten_tusscher.hpp>
#include <excita/model/varying.hpp>
#include <excita/observe/tuned_conductivity.hpp>
#include <excita/spacetime/tuned_fibres.hpp>
#include <excita/uq/multilevel.hpp>
#include <excita/uq/solver_levels.hpp>

#include "support/checks.hpp"
#include "support/meshes.hpp"

namespace {

using namespace excita;

/// Of a wave that a stimulus starts at x = 0, between 50 % and 85 % of the way along x. 0 if it blocks.
template <class Cell, class Model, class Integrator>
double speed_along_x(const P1<Cell>& space, const Model& model, const Integrator& integrator,
                     Medium<Cell> medium, double end_time) {
  constexpr int dim = Cell::space_dim;
  const auto& box = space.mesh().bounds();
  const auto at = [&](double share) {
    Point<dim> x = (box.lower + box.upper) / 2;
    x[0] = share * box.upper[0];
    return x;
  };
  medium.stimuli = {{.where = [&](const Point<dim>& x) { return x[0] < 0.11 * box.upper[0]; },
                     .amplitude = 50,
                     .duration = 2}};
  medium.allow_coarse_mesh = true;
  Solver solver(space, NoNoise{}, model, integrator, medium);
  WaveSpeed speed(space.mesh(), at(0.5), at(0.85), {.threshold = rest_state(model)[0] + 60});
  solver.run_until(end_time, speed);
  return speed.result().value_or(0);
}

P1<Segment> strand_of(double dx, const P1Options<1>& options = {}) {
  return P1<Segment>(interval_mesh(0, 80 * dx, 80), options);
}

TEST(TunedConductivity, GivesTheWantedVelocityOnCoarseGrids) {
  const Splitting scheme{.dt = 0.02};
  for (const auto& [velocity, dx, mass] : {std::tuple{0.6, 0.4, Mass::consistent},
                                           {0.227, 0.5, Mass::consistent},
                                           {0.227, 0.75, Mass::consistent},
                                           {0.3, 1.0, Mass::lumped}}) {
    const double tuned =
        tuned_conductivity(TenTusscher2006{}, scheme, {.velocity = velocity, .dx = dx, .mass = mass});
    EXPECT_RELATIVE(speed_along_x(strand_of(dx, {.mass = mass}), TenTusscher2006{}, scheme,
                                  {.conductivity = tuned}, 80 * dx / velocity),
                    velocity, 0.01)
        << dx;
  }
}

TEST(TunedConductivity, TendsToThatOfTheExactFront) {
  const CubicMonodomain model{.diffusion = 0.5};
  const TuningOptions options{.velocity = model.front_speed(0.1), .dx = 1e-4};
  EXPECT_RELATIVE(tuned_conductivity(model, Sbdf2{.dt = 0.005}, options), 0.1, 0.005);
  EXPECT_EQ(tuned_conductivity(Bidomain<CubicMonodomain>{model}, Sbdf2{.dt = 0.005}, options),
            tuned_conductivity(model, Sbdf2{.dt = 0.005}, options));
}

TEST(TunedConductivity, FollowsTheSchemeAndTheState) {
  const TuningOptions options{.velocity = 0.4, .dx = 0.25};
  const Splitting hasty{.dt = 0.1};
  const auto speed_if_tuned_for = [&](const Splitting& scheme) {
    const double tuned = tuned_conductivity(TenTusscher2006{}, scheme, options);
    return speed_along_x(strand_of(0.25), TenTusscher2006{}, hasty, {.conductivity = tuned}, 50);
  };
  EXPECT_RELATIVE(speed_if_tuned_for(hasty), 0.4, 0.01);
  EXPECT_LT(speed_if_tuned_for({.dt = 0.01}), 0.39);

  // Four times the rate needs a quarter of the conductivity.
  const CubicMonodomain model;
  EXPECT_RELATIVE(tuned_conductivity(Varying<CubicMonodomain, "alpha">{}, Splitting{.dt = 0.001},
                                     {.velocity = model.front_speed(0.1), .dx = 1e-4}, {0, 4 * model.alpha}),
                  0.025, 0.01);
}

TEST(TunedConductivity, RefusesWhatNoConductivityGives) {
  const Splitting scheme{.dt = 0.05};
  EXPECT_REFUSED(tuned_conductivity(TenTusscher2006{}, scheme, {.velocity = 0.01, .dx = 2}), "slowest wave",
                 "step below");
  EXPECT_REFUSED(tuned_conductivity(Heat{}, scheme, {.velocity = 1, .dx = 1}), "excitable");
  EXPECT_REFUSED(tuned_conductivity(CubicMonodomain{}, scheme, {.velocity = 1}), ".dx");
  EXPECT_REFUSED(tuned_conductivity(CubicMonodomain{}, scheme, {.dx = 1}), ".velocity");
  EXPECT_REFUSED(tuned_conductivity(CubicMonodomain{.diffusion = 0}, scheme, {1, 1}), "diffusivity");
}

// The time at which a wave arrives, under an uncertain rate, has the mean length / speed x E exp(-0.05 Z).
TEST(TunedConductivity, OnEachLevelShrinksTheErrorBarOfAMultilevelStudy) {
  const CubicMonodomain model;
  const double speed = model.front_speed(0.03);
  const auto study = [&](bool is_tuned) {
    using Cell = Varying<CubicMonodomain, "alpha">;
    std::vector<Solver<P1<Segment>, NoNoise, Cell, Splitting>> solvers;
    for (const double dx : {0.25, 0.125, 0.0625}) {
      const Splitting scheme{.dt = dx / 2};
      const double conductivity = is_tuned ? tuned_conductivity(Cell{}, scheme, {speed, dx}) : 0.03;
      solvers.push_back({P1<Segment>(interval_mesh(0, 10, std::lround(10 / dx))),
                         {},
                         {},
                         scheme,
                         {.conductivity = conductivity}});
      solvers.back().set_field(
          "u", [](const Point<1>& x) { return x[0] < 1.1; }, 115);
    }
    const auto rate = [&](int, const Sample& sample) {
      return std::vector<InitialField>{{"alpha", model.alpha * std::exp(0.1 * sample.normal(0))}};
    };
    const SolverLevels levels(
        solvers, {.end_time = 45, .initial_fields = rate},
        [](const auto&, const auto& wave) { return 4 / *wave.result(); },
        on_each_level([](const auto& run) { return WaveSpeed(run.mesh(), 4, 8, {.threshold = 60}); }));
    return estimate(levels, {.samples = {16, 4, 2}, .sampling = Sampling::halton, .order = 1});
  };
  const double exact = 4 / speed * std::exp(0.05 * 0.05 / 2);
  const auto plain = study(false), tuned = study(true);
  EXPECT_NEAR(tuned.mean, exact, tuned.total_margin);
  EXPECT_LT(tuned.bias, plain.bias / 5);
  EXPECT_LT(tuned.total_margin, plain.total_margin);
}

TEST(TunedFibres, GiveBothVelocitiesOnAnIrregularMesh) {
  const P1<Tri> space(irregular_rectangle(20, 50), {.mass = Mass::lumped});
  const Splitting scheme{.dt = 0.05};
  const auto tuned =
      tuned_fibres(space, CubicMonodomain{}, scheme, Point<2>(1, 0), {.along = 0.6, .across = 0.3});
  const auto speed = [&](const Point<2>& fibre, const FibreOptions& values) {
    return speed_along_x(space, CubicMonodomain{}, scheme, {.conductivity = fibres(fibre, values)}, 90);
  };
  EXPECT_RELATIVE(speed({1, 0}, {tuned.along, tuned.across}), 0.6, 0.03);
  EXPECT_RELATIVE(speed({0, 1}, {tuned.along, tuned.across}), 0.3, 0.05);
  const double exact = std::pow(0.6 / CubicMonodomain{}.front_speed(), 2);
  EXPECT_LT(speed({1, 0}, {exact, exact / 4}), 0.9 * 0.6);
}

TEST(TunedFibres, AgreeWithTheCableOnARegularGrid) {
  const P1<Tet> space(box_mesh({0, 0, 0}, {8, 6, 1}, {16, 12, 2}), {.mass = Mass::lumped});
  const Splitting scheme{.dt = 0.1};
  const auto tuned =
      tuned_fibres(space, CubicMonodomain{}, scheme, Point<3>(1, 0, 0), {.along = 0.5, .across = 0.25});
  const auto on_cable = [&](double velocity) {
    return tuned_conductivity(CubicMonodomain{}, scheme, {velocity, 0.5, Mass::lumped});
  };
  EXPECT_RELATIVE(tuned.along, on_cable(0.5), 0.03);
  EXPECT_RELATIVE(tuned.across, on_cable(0.25), 0.03);
}

TEST(TunedFibres, RefuseWhatTheMeshCannotCarry) {
  const auto tune = [](Index cells, const FibreVelocities& wanted) {
    return tuned_fibres(P1<Tri>(irregular_rectangle(20, cells)), CubicMonodomain{}, Splitting{.dt = 0.1},
                        Point<2>(1, 0), wanted);
  };
  EXPECT_REFUSED(tune(20, {1, 0.02}), "No conductivities", "Refine");
  EXPECT_REFUSED(tune(4, {1, 0.5}), "too small");
  EXPECT_REFUSED(tune(4, {1}), ".across");
}

template <class Cell, class Model>
bool is_called_coarse(const P1<Cell>& space, const Model& model, const Medium<Cell>& medium) {
  return one_holds(warnings_of([&] { Solver(space, NoNoise{}, model, Splitting{.dt = 0.02}, medium); }),
                   {"too coarse", "tuned_conductivity"});
}

TEST(CoarseMesh, DrawsAWarningWhereWavesLoseAFifthOfTheirSpeedButNotATwentieth) {
  const TenTusscher2006 cell;
  const Medium<Segment> across{.conductivity = 0.0126};
  const double exact = speed_along_x(strand_of(0.025), cell, Splitting{.dt = 0.02}, across, 10);
  EXPECT_NEAR(exact, 0.22, 0.01);
  for (const Mass mass : {Mass::consistent, Mass::lumped}) {
    for (const double dx : {0.03, 0.1, 0.15, 0.3, 0.5, 0.75}) {
      const P1<Segment> space = strand_of(dx, {.mass = mass});
      const double loss =
          1 - speed_along_x(space, cell, Splitting{.dt = 0.02}, across, 100 * dx / exact) / exact;
      EXPECT_TRUE(is_called_coarse(space, cell, across) ? loss > 0.05 : loss < 0.2)
          << dx << " loses " << loss;
    }
  }
}

TEST(CoarseMesh, IsJudgedInTheWorstDirectionAndWithoutScars) {
  const CubicMonodomain model;
  const auto sheet = [](double dx, double dy) {
    return P1<Tri>(rectangle_mesh({0, 0}, {40 * dx, 40 * dy}, {40, 40}));
  };
  const Medium<Tri> along_x{.conductivity = fibres(Point<2>(1, 0), {.along = 0.2, .across = 0.02})};
  EXPECT_FALSE(is_called_coarse(sheet(0.6, 0.2), model, along_x));
  EXPECT_TRUE(is_called_coarse(sheet(0.2, 0.6), model, along_x));
  EXPECT_FALSE(is_called_coarse(sheet(0.2, 0.6), model,
                                {.conductivity = along_x.conductivity, .allow_coarse_mesh = true}));
  EXPECT_FALSE(is_called_coarse(sheet(0.2, 0.2), model,
                                {.conductivity = [](const Point<2>& x) { return x[0] < 4 ? 0.1 : 5e-4; }}));
  // Neither a thin fast layer nor a few delays hide the rest.
  EXPECT_TRUE(is_called_coarse(sheet(0.6, 0.6), model,
                               {.conductivity = [](const Point<2>& x) { return x[0] < 1 ? 2 : 0.02; }}));
  const auto in_corner = [](const Point<2>& x) {
    return x.norm() < 5 ? 0 : std::numeric_limits<double>::quiet_NaN();
  };
  EXPECT_TRUE(
      is_called_coarse(sheet(0.6, 0.6), model, {.conductivity = 0.02, .stimuli = {{.delays = in_corner}}}));
  EXPECT_FALSE(is_called_coarse(sheet(9, 9), Heat{.decay = -1}, {}));
  // In series, two conductors act as less than the poorer.
  EXPECT_FALSE(is_called_coarse(sheet(0.6, 0.6), Bidomain<CubicMonodomain>{},
                                {.conductivity = 0.1, .extracellular = 10}));
  EXPECT_TRUE(is_called_coarse(sheet(0.6, 0.6), Bidomain<CubicMonodomain>{},
                               {.conductivity = 0.1, .extracellular = 0.05}));
}

}  // namespace
