#include <excita/excita.hpp>

#include "support/checks.hpp"

using namespace excita;

namespace {

/// A membrane with a leak. Its one ion carries all currents, so that ion = per_charge V from rest on.
struct Compartment {
  static constexpr std::array fields{"V", "ion"};
  double per_charge = 0;
  static constexpr std::array<Parameter<Compartment>, 1> parameters{
      {{"per_charge", &Compartment::per_charge}}};

  static std::array<double, 2> diffusivities() { return {0, 0}; }
  std::array<double, 2> stimulus_shares() const { return {0, per_charge}; }

  template <class T, LocalParameters Local = OwnParameters>
  std::array<T, 2> rate(const std::array<T, 2>& y, const Local& local = {}) const {
    return {-y[0], -local(per_charge) * y[0]};
  }
};

using Uneven = Varying<Compartment, "per_charge">;
using Line = P1<Segment>;

template <class Space>
auto stimulated(const Space& space, double sigma = 0) {
  const auto is_left = [](const Point<1>& x) { return x[0] < 2.5; };
  Solver solver(
      space, WhiteNoise{.sigma = sigma, .fields = {"per_charge"}}, Uneven{},
      SemiImplicitEuler{.dt = 0.1, .tolerance = 1e-13},
      Medium<Segment>{.stimuli = {{.where = is_left, .amplitude = 3, .start = 0.15, .duration = 0.6}}});
  solver.set_field("per_charge", [](const Point<1>& x) { return x[0]; });
  return solver;
}

TEST(StimulusShares, FollowAVaryingParameterFromPlaceToPlace) {
  const Line line(interval_mesh(0, 4, 4));
  auto full = stimulated(line);
  Snapshots snapshots(line);
  for (int node = 0; node < 5; ++node) {
    auto other = full;
    other.set_state([&](const Point<1>& x) {
      const double hat = x[0] == node ? 1 : 0;
      return std::array{hat, hat, hat};
    });
    snapshots.add(other);
  }
  auto reduced = stimulated(reduced_space(snapshots, {.modes = 5}));
  full.run_until(1);
  reduced.run_until(1);
  EXPECT_GT(full.field("V")(2.0), 0.5);
  for (const double x : {0.0, 1.0, 2.0, 3.0}) {
    EXPECT_NEAR(full.field("ion")(x), x * full.field("V")(x), 1e-14);
    EXPECT_NEAR(lift(reduced.field("ion"))(x), x * full.field("V")(x), 1e-12);
  }
}

TEST(StimulusShares, FollowAParameterThatChangesDuringAPulse) {
  auto solver = stimulated(Line(interval_mesh(0, 4, 4)));
  solver.run_until(0.4);
  const double before = solver.field("V")(2.0);
  solver.set_field("per_charge", [](const Point<1>& /*x*/) { return 7; });
  solver.run_until(1);
  EXPECT_NEAR(solver.field("ion")(2.0), 2 * before + 7 * (solver.field("V")(2.0) - before), 1e-14);
}

TEST(StimulusShares, AreEachSamplesOwnInAnEnsemble) {
  auto solver = stimulated(Line(interval_mesh(0, 4, 4)), 1);
  ASSERT_TRUE(detail::BatchRunner(solver).uses_lanes());
  const auto ions = monte_carlo(solver, {.samples = 16, .end_time = 1, .keep_values = true},
                                [](const auto& path) { return path.field("ion")(2.0); });
  EXPECT_GT(ions.variance, 0.01);
  for (const int sample : {0, 5, 15}) {
    solver.restart(sample);
    solver.run_until(1);
    EXPECT_NEAR(ions.values[sample], solver.field("ion")(2.0), 1e-12);
  }
}

TEST(StimulusShares, AreEachCellsOwnInAPopulationAndUnderPacing) {
  CellPopulation cells(Uneven{}, 11, {.dt = 0.1, .stimuli = {{.amplitude = 3, .duration = 0.6}}});
  cells.set_field("per_charge", [](Index k) { return static_cast<double>(k); });
  const auto starts = cells.states();
  cells.run_until(1);
  std::vector<PacedCell<Uneven>> after;
  EXPECT_WARNING(after = paced(Uneven{}, {.period = 2, .amplitude = 3, .duration = 0.6}, starts),
                 "never fired");
  for (int k = 0; k < 11; ++k) {
    for (const auto& [v, ion, per_charge] : {cells.states()[k], after[k].state}) {
      EXPECT_GT(v, 0.1);
      EXPECT_NEAR(ion, k * v, 1e-12);
    }
  }
}

}  // namespace
