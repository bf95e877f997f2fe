#include <Eigen/Core>
#include <cmath>
#include <excita/model/drug.hpp>
#include <excita/model/heat.hpp>
#include <excita/model/luo_rudy.hpp>
#include <excita/model/ten_tusscher.hpp>
#include <excita/model/tor_ord.hpp>
#include <excita/model/varying.hpp>
#include <excita/observe/pacing.hpp>
#include <excita/solver/cell_population.hpp>
#include <excita/solver/single_cell.hpp>

#include "support/allocations.hpp"
#include "support/checks.hpp"
#include "support/small_cell.hpp"

using namespace excita;

namespace {
namespace lone {

using Blockable = Varying<SmallCell, "g_k", "kind">;

/// The states of SmallCell's chain at 0 mV, from all closed.
Eigen::Vector3d chain_at(double time) {
  Eigen::Matrix3d rates;
  rates << -1, 2, 0, 1, -502, 100, 0, 500, -100;
  Eigen::Matrix3d flow = Eigen::Matrix3d::Identity() + rates * std::ldexp(time, -20) +
                         rates * rates * std::ldexp(time * time, -41);
  for (int k = 0; k < 20; ++k) flow = (flow * flow).eval();
  return flow.col(0);
}

/// Every millisecond of a beat.
std::vector<double> beat(const SingleCellOptions& options) {
  SingleCell cell(TenTusscher2006{}, options);
  std::vector<double> potentials;
  for (int time = 1; time <= 400; ++time) cell.run_until(time), potentials.push_back(cell.value());
  return potentials;
}

double largest_gap(const std::vector<double>& a, const std::vector<double>& b) {
  double gap = 0;
  for (std::size_t k = 0; k < a.size(); ++k) gap = std::max(gap, std::abs(a[k] - b[k]));
  return gap;
}

}  // namespace lone
}  // namespace

TEST(MarkovChains, KeepTheirSumAndSignsAtAnyStep) {
  for (const double dt : {0.001, 0.1, 10.0, 1e4}) {
    SingleCell cell(SmallCell{},
                    {.dt = dt, .clamp = voltage_steps(-90, {{80, 3 * dt, 4 * dt}, {150, 12 * dt, dt}})});
    cell.run_until(20 * dt, [&](const auto& run) {
      for (const char* state : {"C", "O", "I"}) ASSERT_GE(run.value(state), 0) << dt;
      ASSERT_NEAR(run.value("C") + run.value("O") + run.value("I"), 1, 1e-14) << dt;
    });
  }
}

TEST(MarkovChains, ConvergeAtSecondOrderThoughTheyAreStiff) {
  const auto error = [](double dt) {
    SingleCell cell(SmallCell{}, {.dt = dt, .clamp = voltage_steps(0), .tabulate = false});
    cell.run_until(1);
    return cell.value("I") - lone::chain_at(1)[2];
  };
  EXPECT_NEAR(std::log2(error(0.05) / error(0.025)), 2, 0.1);
  EXPECT_LT(std::abs(error(0.05)), 1e-4);
}

TEST(StiffFields, RelaxExactlyByTheirOwnSlope) {
  for (const double dt : {1e-4, 1.0}) {
    SingleCell cell(SmallCell{}, {.dt = dt, .clamp = voltage_steps(-80)});
    cell.step();
    EXPECT_NEAR(cell.value("store"), -0.5 * std::expm1(-SmallCell::filling * dt), 1e-12);
  }
}

TEST(VoltageClamp, GivesTheCurrentOfEachStep) {
  SingleCell cell(SmallCell{},
                  {.dt = 0.5, .clamp = voltage_steps(-80, {{.potential = 20, .start = 1, .duration = 2}})});
  const auto relaxed = [](double from, double v, double exponent) {
    const double steady = 1 / (1 + std::exp(-(v + 20) / 8));
    return steady + (from - steady) * std::exp(-exponent);
  };
  const double before = relaxed(0.1, -80, 0.1);
  cell.run_until(2);
  EXPECT_EQ(cell.value(), 20);
  EXPECT_RELATIVE(cell.value("i_K"), 0.5 * relaxed(before, 20, 1) * 110, 1e-6);
  cell.run_until(4);
  EXPECT_RELATIVE(cell.value("i_K"), 0.5 * relaxed(relaxed(before, 20, 2), -80, 0.1) * 10, 1e-6);

  EXPECT_REFUSED(cell.value("i_Kr"), "i_Kr", "i_K, i_O");
  EXPECT_REFUSED(SingleCell(SmallCell{}, {.stimuli = {{1, 0, 1}}, .clamp = voltage_steps(0)}), "clamped");
  EXPECT_REFUSED(SingleCell(SmallCell{}, {.clamp = voltage_steps(NAN)}), ".clamp is");
  EXPECT_REFUSED(voltage_steps(0, {{.duration = -1}}), "duration");
}

TEST(AdaptiveSteps, FollowTheirAccuracyAndMeetPulsesBetweenTwoLooks) {
  const std::vector<Pulses> pulse{{104, 5.25, 0.5}};
  const std::vector<double> fine = lone::beat({.dt = 0.002, .stimuli = pulse});
  const auto error = [&](double accuracy) {
    return lone::largest_gap(lone::beat({.dt = 1, .stimuli = pulse, .accuracy = accuracy}), fine);
  };
  EXPECT_GT(fine[50], 10);
  EXPECT_LT(error(1e-3), 0.5);
  EXPECT_LT(error(1e-5), error(1e-3) / 10);
  EXPECT_REFUSED(error(-1), ".accuracy");
  EXPECT_REFUSED(error(1e-15), "rounding");
}

TEST(AdaptiveSteps, PaceToTheStateThatFixedOnesReach) {
  const auto state = [](double dt, bool adaptive) {
    return paced(TenTusscher2006{},
                 {.period = 500, .dt = dt, .tolerance = 0, .max_beats = 3, .adaptive = adaptive})
        .state;
  };
  const auto adaptive = state(0.02, true), fixed = state(0.01, false);
  for (std::size_t c = 0; c < fixed.size(); ++c)
    EXPECT_RELATIVE(adaptive[c], fixed[c], 1e-3) << TenTusscher2006::fields[c];
}

TEST(AdaptiveSteps, FollowASlowDriftOverManyBeats) {
  const auto state = [](bool adaptive) {
    return paced(TenTusscher2006{}, {.tolerance = 0, .max_beats = 16, .adaptive = adaptive});
  };
  const auto adaptive = state(true), fixed = state(false);
  EXPECT_EQ(adaptive.beats, 16);
  for (const std::size_t c : {17, 18}) {  // sodium and potassium
    const double drift = fixed.state[c] - TenTusscher2006::rest_state()[c];
    EXPECT_NEAR(adaptive.state[c], fixed.state[c], 1e-3 * std::abs(drift));
  }
}

TEST(CellNoise, GivesOrnsteinAndUhlenbecksVariance) {
  constexpr Index size = 20000;
  for (const double accuracy : {0.0, 1e-3}) {
    CellPopulation cells(Heat{.decay = 2}, size,
                         {.dt = 0.02, .accuracy = accuracy, .noise = {{.sigma = 3}}, .seed = 5});
    cells.run_until(0.5);
    const std::vector<double> values = cells.values();
    const Eigen::Map<const Eigen::VectorXd> x(values.data(), size);
    const double variance = 9.0 / 4 * (1 - std::exp(-2.0)), error = variance * std::sqrt(2.0 / size);
    EXPECT_NEAR(x.squaredNorm() / size, variance, 4 * error);
    EXPECT_GT(std::abs(x.squaredNorm() / size - 9.0 / 4), 4 * error);  // the stationary one
    for (const Index lag : {1, 4, 8})
      EXPECT_NEAR(x.head(size - lag).dot(x.tail(size - lag)) / size, 0, 4 * variance / std::sqrt(size));
  }
}

TEST(CellNoise, ReachesAGateAndRepeatsWithItsSeed) {
  const auto gate = [](std::uint64_t seed) {
    SingleCell cell(SmallCell{}, {.noise = {{0.05, "n"}}, .seed = seed, .clamp = voltage_steps(-20)});
    cell.run_until(3);
    return cell.value("n");
  };
  EXPECT_EQ(gate(1), gate(1));
  EXPECT_GT(std::abs(gate(1) - gate(2)), 1e-3);
  EXPECT_REFUSED(SingleCell(SmallCell{}, {.noise = {{1, "m"}}}), "\"m\"");
  EXPECT_REFUSED(SingleCell(SmallCell{}, {.noise = {{-1}}}), "sigma");
}

TEST(CellPopulation, StepsEachCellAsItWouldAlone) {
  for (const double accuracy : {0.0, 1e-4}) {
    const SingleCellOptions options{.dt = 0.1, .stimuli = {{200, 0.25, 0.5}}, .accuracy = accuracy};
    const auto run = [&] {
      CellPopulation cells(lone::Blockable{}, 75, options);
      cells.set_field("g_k", [](Index k) { return 0.02 * static_cast<double>(k); });
      cells.run_until(3);
      return cells.values("i_K");
    };
    const std::vector<double> currents = on_threads(2, run);
    EXPECT_EQ(currents, on_threads(1, run));
    for (const int k : {0, 7, 74}) {
      SingleCell cell(SmallCell{.g_k = 0.02 * k}, options);
      cell.run_until(3);
      EXPECT_RELATIVE(currents[k], cell.value("i_K"), 1e-9);
    }
  }
}

TEST(CellPopulation, RefusesWhatItCannotHoldAndNamesTheCellThatFails) {
  EXPECT_REFUSED(CellPopulation(lone::Blockable{}, 0), "empty");
  CellPopulation cells(lone::Blockable{}, 11, {.dt = 0.1});
  EXPECT_REFUSED(cells.set_states({}), "0 states for 11 cells");
  EXPECT_REFUSED(cells.set_field("V", [](Index /*k*/) { return NAN; }), "V");
  cells.set_field("g_k", [](Index k) { return k == 9 ? 1e200 : 1; });
  const auto before = cells.states();
  EXPECT_REFUSED(cells.step(), "cell 9");
  EXPECT_EQ(cells.states(), before);
}

TEST(SingleCell, StepsWithoutAllocating) {
  SingleCell cell(ToRORd{}, {.stimuli = {{52, 0, 1}}, .accuracy = 1e-3, .noise = {{0.1}}});
  const long before = allocations_so_far();
  for (int step = 0; step < 200; ++step) cell.step();
  EXPECT_EQ(allocations_so_far(), before);
}

TEST(HillBlock, ScalesTheParameterOfItsCurrent) {
  const std::vector<HillBlock> drug{{.current = "i_Kr", .ic50 = 2},
                                    {.current = "g_cal", .ic50 = 3, .hill = 2}};
  const TenTusscher2006 usual, cell = blocked(usual, drug, 6);
  EXPECT_DOUBLE_EQ(cell.g_kr, usual.g_kr / 4);
  EXPECT_DOUBLE_EQ(cell.g_cal, usual.g_cal / 5);
  EXPECT_EQ(cell.g_ks, usual.g_ks);
  EXPECT_EQ(blocked(usual, drug, 0).g_kr, usual.g_kr);
  EXPECT_DOUBLE_EQ(blocked(lone::Blockable{}, {{"i_K", 4}}, 4).cell.g_k, 0.25);
  EXPECT_REFUSED(blocked(usual, {{"i_rel"}}, 1), "i_rel", "i_Kr");
  EXPECT_REFUSED(blocked(usual, {{"i_Kr", 0}}, 1), ".ic50");
  EXPECT_REFUSED(blocked(usual, drug, -1), "dose");
}

TEST(Pacing, TakesManyCellsToTheirOwnSteadyStates) {
  using Model = Varying<LuoRudy1991, "g_k">;
  std::vector states(9, rest_state(Model{}));
  for (std::size_t k = 0; k < states.size(); ++k) states[k].back() *= 1 + 0.2 * static_cast<double>(k);
  const Pacing pacing{.period = 500};
  const auto cells = paced(Model{}, pacing, states);
  for (const int k : {0, 8}) {
    const auto alone = paced(LuoRudy1991{.g_k = states[k].back()}, pacing);
    EXPECT_TRUE(cells[k].is_steady && cells[k].fires);
    EXPECT_EQ(cells[k].beats, alone.beats);
    for (std::size_t c = 0; c < alone.state.size(); ++c)
      EXPECT_RELATIVE(cells[k].state[c], alone.state[c], 1e-6);
  }
}
