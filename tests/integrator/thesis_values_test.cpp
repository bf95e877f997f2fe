// The ten schemes against Ethier (2006), and against values computed independently with SciPy.
#include "support/checks.hpp"
#include "support/pulse.hpp"

using namespace excita;

namespace {

/// Zeros stand for entries that are no tests.
struct Known {
  std::array<double, 3> speeds;
  double error;
  std::array<double, 3> critical_steps{};       // the thesis's
  std::array<double, 4> computed{}, printed{};  // its Table 3
};

template <class Scheme>
const Known known{};
template <>
const Known known<ForwardEuler>{{2.74304, 2.88307, 2.58484}, 2.94e-2, {0.003206}};
template <>
const Known known<ImexEuler>{{2.70686, 2.83861, 2.44294},
                             5.53e-2,
                             {0.1395, 0.1422, 0.1415},
                             {0.722, -5.662, -10.628, -1.506},
                             {-0.672, -5.969, -11.21, -1.690}};
template <>
const Known known<CrankNicolsonEuler>{{2.72391, 2.85987, 2.47629},
                                      4.25e-2,
                                      {0.1299},
                                      {1.537, -4.398, -8.710, -1.120},
                                      {0.232, -4.491, -8.748, -1.241}};
template <>
const Known known<ImexGear>{{2.66410, 2.79744, 2.36771},
                            8.71e-2,
                            {0.1594, 0.1594, 0.1594},
                            {-0.847, -8.590, -15.551, -2.343},
                            {-2.046, -8.620, -15.54, -2.430}};
template <>
const Known known<BackwardEuler>{{2.82839, 2.96268, 2.68135}, 2.96e-2};
template <>
const Known known<Cnab>{{2.78153, 2.91982, 2.58524},
                        1.59e-4,
                        {0.06772},
                        {3.848, -0.188, -1.582, 0.044},
                        {2.512, -0.177, -1.605, -0.074}};
template <>
const Known known<Mcnab>{{2.78110, 2.91945, 2.58345},
                         1.94e-4,
                         {0.07538, 0.075, 0.075},
                         {3.832, -0.258, -1.863, 0.040},
                         {2.512, -0.381, -1.866, -0.074}};
template <>
const Known known<Sbdf2>{{2.77832, 2.91747, 2.57285},
                         3.69e-4,
                         {0.09375, 0.09404, 0.09494},
                         {3.741, -0.676, -3.430, 0.016},
                         {2.406, -0.788, -3.544, -0.074}};
template <>
const Known known<Bdf2>{{2.78382, 2.92044, 2.59156}, 9.87e-5};
template <>
const Known known<Sbdf3>{{2.78458, 2.92181, 2.59724},
                         5.61e-6,
                         {0.06834, 0.07026, 0.07126},
                         {3.943, 0.280, 0.164, 0.068},
                         {2.618, 0.029, 0.162, -0.023}};

template <class Run>
double speed_of(Run solver) {
  const double h = 70.0 / static_cast<double>(solver.mesh().num_cells());
  WaveSpeed speed(solver.mesh(), Point<1>(h * std::round(25 / h)), Point<1>(h * std::round(50 / h)),
                  {.threshold = 1});
  for (speed(solver); !speed.result() && solver.time() < 30; speed(solver)) solver.step();
  return speed.result().value();
}

template <class Scheme>
bool stays_bounded(Index cells, double dt) {
  auto solver = travelling_pulse(cells, Reaction::nodal,
                                 Scheme{.dt = 30 / std::round(30 / dt), .allow_unstable = true});
  for (; solver.time() < 30; solver.step()) {
    if (solver.field().values().cwiseAbs().maxCoeff() >= 100) return false;
  }
  return true;
}

const Field<P1<Segment>>& converged() {
  static const auto u = field_at(2, smooth_pulse(Reaction::nodal, Sbdf3{.dt = 2.0 / 25600}));
  return u;
}

template <class Scheme>
class Thesis : public testing::Test {};
using Schemes = testing::Types<ForwardEuler, ImexEuler, CrankNicolsonEuler, ImexGear, BackwardEuler, Cnab,
                               Mcnab, Sbdf2, Bdf2, Sbdf3>;
TYPED_TEST_SUITE(Thesis, Schemes, );

TYPED_TEST(Thesis, WaveSpeeds) {
  const Known& values = known<TypeParam>;
  const double last_dt = std::is_same_v<TypeParam, ForwardEuler> ? 0.0025 : 0.02;
  EXPECT_NEAR(speed_of(travelling_pulse(100, Reaction::nodal, TypeParam{.dt = 0.01})), values.speeds[0],
              2e-4);
  EXPECT_NEAR(speed_of(travelling_pulse(100, Reaction::quadrature, TypeParam{.dt = 0.01})), values.speeds[1],
              2e-4);
  EXPECT_NEAR(speed_of(travelling_pulse(500, Reaction::nodal, TypeParam{.dt = last_dt})), values.speeds[2],
              2e-4);
  constexpr std::array<std::pair<int, double>, 4> columns{
      {{200, 0.01}, {1000, 0.02}, {2000, 0.04}, {2000, 0.005}}};
  for (int k = 0; k < 4 && values.computed[k] != 0; ++k) {
    const auto [cells, dt] = columns[k];
    const double error =
        100 * (speed_of(travelling_pulse(cells, Reaction::quadrature, TypeParam{.dt = dt})) / 2.577444 - 1);
    EXPECT_NEAR(error, values.computed[k], 0.01);
    EXPECT_NEAR(error, values.printed[k], 280.0 / cells + 20 * dt + 0.1);
  }
}

TYPED_TEST(Thesis, CriticalStepsAndError) {
  const Known& values = known<TypeParam>;
  for (int k = 0; k < 3 && values.critical_steps[k] != 0; ++k) {
    EXPECT_TRUE(stays_bounded<TypeParam>(500 << k, 0.8 * values.critical_steps[k])) << k;
    EXPECT_FALSE(stays_bounded<TypeParam>(500 << k, 1.3 * values.critical_steps[k])) << k;
  }
  EXPECT_RELATIVE(
      distance(field_at(2, smooth_pulse(Reaction::nodal, TypeParam{.dt = 2.0 / 1600})), converged()),
      values.error, 0.03);
}

TEST(ThesisLimits, ConvergedValues) {
  EXPECT_NEAR(PulseModel{}.rest_state()[0], -1.2879097507, 1e-10);
  EXPECT_NEAR(PulseModel{}.rest_state()[1], -0.5758195014, 1e-10);
  EXPECT_NEAR(integral(converged()), -2.908881, 1e-5);
  EXPECT_NEAR(converged()(8), -1.077958, 1e-5);
  const auto exact = field_at(2, smooth_pulse(Reaction::quadrature, Sbdf3{.dt = 2.0 / 12800}));
  EXPECT_NEAR(integral(exact), -2.825163, 1e-5);
  EXPECT_NEAR(exact(8), -1.099925, 1e-5);

  const auto solver = travelling_pulse(2000, Reaction::nodal, Sbdf3{.dt = 0.002});
  EXPECT_NEAR(speed_of(solver), 2.57914, 2e-4);
  Solver as_stated(solver.space(), solver.noise(), solver.model(), solver.integrator());
  as_stated.set_field("u", solver.field("u"));
  EXPECT_NEAR(speed_of(as_stated), 1.82448, 2e-4);
}

TEST(ThesisLimits, NewtonTakesStepsThatExplicitKineticsCannot) {
  EXPECT_TRUE(stays_bounded<BackwardEuler>(500, 0.15));
  EXPECT_TRUE(stays_bounded<Bdf2>(500, 0.2));
}

}  // namespace
