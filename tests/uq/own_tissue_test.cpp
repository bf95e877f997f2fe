#include <excita/excita.hpp>

#include "support/checks.hpp"

using namespace excita;

namespace {

struct Conduction : Heat {
  static double energy(const std::array<double, 1>& /*y*/) { return 0; }
};

auto ramp(double conductivity, const Conduction& model = {}) {
  Solver solver(P1<Segment>(interval_mesh(0, 4, 20)), NoNoise{}, model, SemiImplicitEuler{},
                Medium<Segment>{.conductivity = conductivity});
  solver.set_field("u", [](const Point<1>& x) { return -3 * x[0]; });
  return solver;
}

/// At the start the gradient is -3, which makes poles of 3 D at the ends, and an energy of 18 D.
std::array<double, 3> exact_with(double diffusion) {
  return {3 * diffusion / (4 * std::numbers::pi) * (1 / 5.0 - 1 / std::hypot(7, 4)), 18 * diffusion,
          18 * diffusion};
}

/// All three are built from one solver, whose D is 0.15.
struct Measured {
  decltype(ramp(1)) base = ramp(0.15);
  PseudoEcg<Segment> ecg = pseudo_ecg(base, {{7, 4, 0}});
  Energy<P1<Segment>, Conduction> energy{base};

  template <class Path, class EnergyTrace>
  std::array<double, 3> operator()(const Path& path, const PseudoEcg<Segment>& leads,
                                   const EnergyTrace& trace) const {
    return {leads.result()(0, 0), trace.result()(0, 0), energy(path)};
  }
};

void expect_near(const std::array<double, 3>& found, const std::array<double, 3>& exact) {
  for (int k = 0; k < 3; ++k) EXPECT_RELATIVE(found[k], exact[k], 1e-7) << k;
}

}  // namespace

TEST(OwnTissue, IsWhatTheObserversOfASampleRead) {
  const Measured measured;
  const auto tissue = [](int /*level*/, const Sample& sample) {
    return 0.05 + 0.01 * static_cast<double>(sample.index);
  };
  const SolverLevels levels(std::vector{measured.base}, {.end_time = 0, .conductivity = tissue}, measured,
                            measured.ecg, energy_trace(measured.base));
  expect_near(levels(0, Sample{}), exact_with(0.05));
  std::vector<Sample> samples(16);
  for (Index k = 0; k < 16; ++k) samples[k].index = k;
  const auto in_lanes = levels.batch(0, samples);
  ASSERT_EQ(in_lanes.size(), 16);
  for (int k = 0; k < 16; ++k) expect_near(in_lanes[k], exact_with(0.05 + 0.01 * k));
}

TEST(OwnTissue, AndOwnModelAreWhatTheObserversOfASweepRead) {
  const Measured measured;
  const auto with_diffusion = [](double diffusion) { return ramp(0.5, {{.diffusion = diffusion}}); };
  const auto points = sweep(std::vector{1.0, 3.0}, with_diffusion, {.samples = 1, .end_time = 0}, measured,
                            measured.ecg, energy_trace(measured.base));
  expect_near(points[0].mean, exact_with(0.5));
  expect_near(points[1].mean, exact_with(1.5));
}
