// A scheme that is not linear in the rate must see all of it, also where the space integrates the reaction.
#include <excita/excita.hpp>

#include "support/checks.hpp"
#include "support/models.hpp"

using namespace excita;

namespace {

struct Tamed {
  double dt = 0.1;
  double taming = 1;
  static constexpr int order() { return 1; }

  template <class System>
  struct Stepper {
    using Blocks = typename System::Blocks;

    Stepper(const Tamed& scheme, const System& system)
        : taming(scheme.taming), resolvents(system, scheme.dt, {.tolerance = 1e-13}), loads(system.size()) {}

    void advance(System& system, const Moment& now, const typename System::State& state,
                 typename System::State& next) {
      system.draw(now, state);
      system.react(now, now.time(), state, next,
                   [&](Index, Blocks y, const Blocks& rate, const Blocks& increment) {
                     y[0] += now.dt * rate[0] / (1 + taming * now.dt * abs(rate[0])) + increment[0];
                     return y;
                   });
      loads.fill(0);
      system.add_loads(0, {.rate = now.dt, .increment = 1}, loads);
      resolvents[0]->solve(next[0], &loads, at_time(now.next_time()));
    }

    void reset() { resolvents.reset(); }

    double taming;
    Resolvents<System> resolvents;
    typename System::Vector loads;
  };
};

const Scalar allen_cahn{.kinetics = [](double u) { return u - u * u * u; }};

template <class Space>
void expect_whole_rate(const Space& space) {
  Solver solver(space, NoNoise{}, allen_cahn, Tamed{});
  solver.set_state([](const Point<1>& /*x*/) { return 10.0; });
  solver.step();
  EXPECT_LT((solver.field().values().array() - 9.01).abs().maxCoeff(), 1e-10);

  const auto run = [&](const auto& scheme) -> Eigen::VectorXd {
    Solver other(space, NoNoise{}, allen_cahn, scheme, Medium<Segment>{.boundary = {dirichlet("xmin", 1.5)}});
    other.set_state([](const Point<1>& x) { return 1.5 * std::cos(x[0]); });
    other.run_until(0.3);
    return other.field().values();
  };
  EXPECT_LT((run(Tamed{.taming = 0}) - run(SemiImplicitEuler{.dt = 0.1, .tolerance = 1e-13})).norm(), 1e-10);
}

TEST(WholeRate, ReachesATamedSchemeAndLeavesALinearOneAsItIs) {
  expect_whole_rate(P1<Segment>(interval_mesh(0, 6, 12), {.reaction = Reaction::quadrature}));
  expect_whole_rate(DG<Segment>(interval_mesh(0, 6, 12)));
}

TEST(NonFiniteState, AdvisesAGuardOnlyWhereOneIsOff) {
  Solver solver(P1<Segment>(interval_mesh(0, 6, 12)), NoNoise{}, allen_cahn, SemiImplicitEuler{.dt = 0.1});
  solver.set_state([](const Point<1>& /*x*/) { return 10.0; });
  EXPECT_THAT([&] { solver.run_until(5); },
              testing::ThrowsMessage<NonFiniteState>(testing::Not(testing::HasSubstr("guard"))));
}

}  // namespace
