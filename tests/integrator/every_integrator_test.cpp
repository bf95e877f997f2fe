// What each integrator owes: its order, noise, ensembles, checkpoints, and steps that allocate nothing.
#include "support/allocations.hpp"
#include "support/checks.hpp"
#include "support/files.hpp"
#include "support/pulse.hpp"

using namespace excita;

namespace {

// A user's tables: one of a higher order than any built in, and one that is wholly explicit.
constexpr SchemeTable sbdf4{
    .order = 4, .state = {25.0 / 12, -4, 3, -4.0 / 3, 0.25}, .diffusion = {1}, .reaction = {0, 4, -6, 4, -1}};
constexpr SchemeTable adams_bashforth{
    .order = 2, .state = {1, -1}, .diffusion = {0, 1.5, -0.5}, .reaction = {0, 1.5, -0.5}};

/// With an integrated reaction, and boundary data of each kind that move smoothly away from the rest state.
template <class Scheme, class Model = ClassicFitzHughNagumo>
auto driven(const Scheme& scheme, const GaussianKernelNoise& noise = {.sigma = 0},
            const std::vector<Stimulus<1>>& stimuli = {}, Reaction reaction = Reaction::quadrature) {
  const double rest = Model{}.rest_state()[0];
  const auto rising = [](double from) {
    return [from](const Point<1>& /*x*/, double t) { return from + 2 * std::pow(std::sin(t), 4); };
  };
  Medium<Segment> medium{.boundary = {dirichlet("xmin", rising(rest)), robin("xmax", 1, rising(rest))},
                         .stimuli = stimuli};
  if (detail::IsBidomain<Model>)
    medium.boundary.insert(medium.boundary.end(),
                           {dirichlet("xmax", rising(0), "ue"), neumann("xmin", rising(0), "ue")});
  return Solver(P1<Segment>(interval_mesh(0, 8, 16), {.reaction = reaction}), noise, Model{}, scheme, medium);
}

std::vector<Stimulus<1>> pulse_on(const char* field) {
  return {{.where = [](const Point<1>& x) { return x[0] > 5; },
           .amplitude = 3,
           .start = 0.1,
           .duration = 0.3,
           .field = field}};
}

template <class Scheme>
class EveryIntegrator : public testing::Test {};
using Integrators = testing::Types<SemiImplicitEuler, ForwardEuler, ImexEuler, CrankNicolsonEuler, ImexGear,
                                   BackwardEuler, Cnab, Mcnab, Sbdf2, Bdf2, Sbdf3, Theta, Multistep<sbdf4>,
                                   Multistep<adams_bashforth>, Setdm0, Setdm1, Avf, Splitting>;
TYPED_TEST_SUITE(EveryIntegrator, Integrators, );

template <class Scheme, class Solve>
double measured_order(double dt, const Solve& solve) {
  const auto at = [&](double step) { return solve(Scheme{.dt = step, .tolerance = 1e-13}); };
  const auto middle = at(dt / 2);
  return std::log2(distance(at(dt), middle) / distance(middle, at(dt / 4)));
}

TYPED_TEST(EveryIntegrator, HasItsDeclaredOrder) {
  const int order = TypeParam{}.order();
  // At the shorter steps, the differences of a fourth-order scheme are rounding.
  const auto order_of = [&](const auto& solve) {
    return measured_order<TypeParam>(order < 4 ? 0.00125 : 0.0025, solve);
  };
  EXPECT_NEAR(order_of([](const auto& scheme) { return field_at(2, smooth_pulse(Reaction::nodal, scheme)); }),
              order, 0.1);
  EXPECT_NEAR(order_of([](const auto& scheme) { return field_at(1.5, driven(scheme)); }), order, 0.1);
  EXPECT_NEAR(
      order_of([](const auto& scheme) { return field_at(1.5, driven<TypeParam, PulseModel>(scheme), "ue"); }),
      order, 0.1);
  // A stimulus that is switched leaves a kink, and so at most the second order.
  EXPECT_GT(order_of([](const auto& scheme) {
              return field_at(0.6, driven<TypeParam, PulseModel>(scheme, {.sigma = 0}, pulse_on("ue")));
            }),
            std::min(order, 2) - 0.1);
  EXPECT_GT(
      order_of([](const auto& scheme) { return field_at(0.6, driven(scheme, {.sigma = 0}, pulse_on("u"))); }),
      std::min(order, 2) - 0.1);
}

/// Additive noise allows the first order. Increments that a scheme weighed wrongly would give a half at best.
TYPED_TEST(EveryIntegrator, FollowsTheBrownianPathAtFirstOrder) {
  // Splitting steps the cells at the nodes on any space.
  const Reaction reaction = std::is_same_v<TypeParam, Splitting> ? Reaction::nodal : Reaction::quadrature;
  for (const auto discretisation : {NoiseDiscretisation::p1, NoiseDiscretisation::p0}) {
    std::array<double, 2> squares{};
    for (std::uint64_t seed = 0; seed < 16; ++seed) {
      const GaussianKernelNoise noise{.sigma = 1,
                                      .seed = seed,
                                      .path_dt = 1.0 / 8192,
                                      .fields = {"u", "v"},
                                      .discretisation = discretisation};
      const auto reference =
          field_at(0.25, driven(SemiImplicitEuler{.dt = noise.path_dt}, noise, {}, reaction));
      for (int k = 0; k < 2; ++k)
        squares[k] += std::pow(
            distance(field_at(0.25, driven(TypeParam{.dt = 1.0 / (128 << 3 * k)}, noise)), reference), 2);
    }
    EXPECT_GT(std::log2(squares[0] / squares[1]) / 6, 0.85);
  }
}

template <class Run>
void expect_resumes(Run whole) {
  const ScratchFolder folder;
  Run resumed = whole;
  for (const double time : {0.0, 0.01, 0.02, 0.37}) {
    whole.restart(2);
    whole.run_until(time);
    save_checkpoint(whole, folder / "run.ckpt");
    load_checkpoint(resumed, folder / "run.ckpt");
    whole.run_until(1);
    resumed.run_until(1);
    for (const auto name : field_names<typename Run::Model>())
      EXPECT_EQ(resumed.field(name).values(), whole.field(name).values()) << time;
  }
}

/// With linear solves that guess from earlier ones, if it has any.
template <class Scheme>
Scheme iterating(LinearMethod method) {
  if constexpr (std::is_same_v<decltype(Scheme::method), LinearMethod>) return {.method = method};
  return {};
}

TYPED_TEST(EveryIntegrator, ContinuesFromACheckpointBitForBit) {
  expect_resumes(driven(iterating<TypeParam>(LinearMethod::chebyshev), {.sigma = 1}, pulse_on("u")));
  expect_resumes(driven<TypeParam, PulseModel>(iterating<TypeParam>(LinearMethod::conjugate_gradient),
                                               {.sigma = 1, .discretisation = NoiseDiscretisation::p0},
                                               pulse_on("ue")));
}

TYPED_TEST(EveryIntegrator, StepsWithoutAllocating) {
  const auto expect_none = [](auto solver) {
    const long before = allocations_so_far();
    solver.run_until(0.2);
    EXPECT_EQ(allocations_so_far(), before);
  };
  expect_none(driven(TypeParam{}, {.sigma = 1}, pulse_on("u")));
  expect_none(driven<TypeParam, PulseModel>({}, {.sigma = 1}, pulse_on("ue")));
}

template <class Run>
void expect_ensemble_of_single_paths(Run solver, const char* name) {
  const auto estimate = monte_carlo(solver, {.samples = 18, .end_time = 0.5, .keep_values = true},
                                    [&](const auto& path) { return integral(path.field(name)); });
  for (const int sample : {0, 5, 17}) {
    solver.restart(sample);
    EXPECT_NEAR(estimate.values[sample], integral(field_at(0.5, solver, name)), 1e-7);
  }
  EXPECT_GT(estimate.variance, 1e-4);
}

TYPED_TEST(EveryIntegrator, GivesAnEnsembleTheSamplesOfSingleRuns) {
  expect_ensemble_of_single_paths(driven(TypeParam{}, {.sigma = 1}, pulse_on("u")), "u");
}

TEST(Bidomain, GivesAnEnsembleItsExtracellularPotential) {
  expect_ensemble_of_single_paths(driven<Sbdf2, PulseModel>({}, {.sigma = 1}, pulse_on("ue")), "ue");
}

TEST(Multistep, StartsUpAgainFromAnotherSchemesCheckpoint) {
  const ScratchFolder folder;
  auto first = driven(Cnab{});
  first.run_until(0.5, Checkpoints(folder / "run.ckpt"));
  auto loaded = driven(Sbdf2{}), set = loaded;
  load_checkpoint(loaded, folder / "run.ckpt");
  for (const char* name : {"u", "v"}) set.set_field(name, first.field(name));
  set.restart(0, {.start_time = 0.5});
  EXPECT_EQ(field_at(1, loaded).values(), field_at(1, set).values());
}

TEST(Theta, IsEulersMethodAtItsEndsAndOfFirstOrderBetween) {
  EXPECT_EQ(field_at(1, driven(Theta{.theta = 1})).values(), field_at(1, driven(BackwardEuler{})).values());
  EXPECT_LT(distance(field_at(1, driven(Theta{.theta = 0})), field_at(1, driven(ForwardEuler{}))), 1e-12);
  EXPECT_EQ(Theta{.theta = 0.7}.order(), 1);
  EXPECT_NEAR(measured_order<Theta>(
                  0.00125, [](Theta scheme) { return scheme.theta = 0.7, field_at(1.5, driven(scheme)); }),
              1, 0.1);
  EXPECT_REFUSED(driven(Theta{.theta = 1.5}), "theta is 1.5");
}

TEST(Multistep, RefusesAnExplicitStepBeyondItsLimitUnlessTheUserInsists) {
  // h^2 / (6 D), with D = 1 and h = 0.14.
  const auto build = [](const auto& scheme) { return travelling_pulse(500, Reaction::nodal, scheme); };
  EXPECT_REFUSED(build(ForwardEuler{.dt = 0.0033}), "dt = 0.0033", "stability limit of 0.00326",
                 "allow_unstable");
  EXPECT_REFUSED(build(Multistep<adams_bashforth>{.dt = 0.003}), "stability limit of 0.00163");
  EXPECT_REFUSED(build(Theta{.dt = 0.01, .theta = 0.25}), "stability limit of 0.00653");
  EXPECT_NO_THROW(build(ForwardEuler{.dt = 0.0032}));
  EXPECT_NO_THROW(build(Cnab{.dt = 100}));
  EXPECT_THROW(build(ForwardEuler{.dt = 0.01, .allow_unstable = true}).run_until(30), NonFiniteState);
}

TEST(Multistep, RefusesATableThatIsNotWhatItDeclares) {
  EXPECT_REFUSED(detail::check(SchemeTable{2, {1, -1}, {1}, {0, 1}}), "order 2", "diffusion weights",
                 "degree 2");
  EXPECT_REFUSED(detail::check(SchemeTable{2, {1.5, -2, 0.5}, {1}, {0, 2, -1}, {0, 1}}), "local_reaction");
  EXPECT_REFUSED(detail::check(SchemeTable{3, {1, 4, -5}, {0, 4, 2}, {0, 4, 2}}), "zero-stable");
  EXPECT_REFUSED(detail::check(SchemeTable{}), "first state weight");
}

TEST(Newton, SaysWhyItFailedAndLeavesTheLastGoodState) {
  auto solver = travelling_pulse(100, Reaction::nodal, BackwardEuler{.dt = 0.05, .max_newton_iterations = 1});
  const auto before = solver.field("u");
  EXPECT_REFUSED(solver.step(), "Newton's method for t = 0.05", "after 1 iterations", "residual",
                 "tolerance 1e-10", "Reduce dt");
  EXPECT_EQ(solver.step_count(), 0);
  EXPECT_EQ(solver.field("u").values(), before.values());
}

/// The guess is good to three digits, and the tolerance asks for ten.
TEST(Newton, GainsMoreThanADigitInEachIterationFromItsGuess) {
  for (const auto reaction : {Reaction::nodal, Reaction::quadrature}) {
    auto solver = travelling_pulse(200, reaction, Bdf2{.dt = 0.02});
    solver.run_until(5);
    EXPECT_THAT(solver.stepper().newton_iterations(), testing::AllOf(testing::Ge(2), testing::Le(7)));
  }
}

}  // namespace
