// The headers that excita_add_cell() has made of the files in cells/.
#include <cmath>
#include <excita/excita.hpp>

#include "Awkward.hpp"
#include "Squid.hpp"
#include "Stiff.hpp"
#include "support/checks.hpp"

using namespace excita;
using testing::ElementsAre;

TEST(ImportedCell, HasTheRatesOfTheSameCellBuiltIn) {
  EXPECT_THAT(Squid::variables, ElementsAre("axon.E", "m_gate.y", "h_gate.y", "n_gate.y"));
  EXPECT_THAT(Squid::gates, ElementsAre("m_gate_y", "h_gate_y", "n_gate_y"));
  EXPECT_EQ(Squid::rest_state()[0], -75);
  for (int v = -120; v <= 80; v += 5) {  // two of them are singular
    const std::array<double, 4> y{1.0 * v, 0.1, 0.6, 0.3};
    const auto imported = Squid{.g_K = 30}.rate(y), built_in = HodgkinHuxley{.g_k = 30}.rate(y);
    for (std::size_t c = 0; c < y.size(); ++c)
      EXPECT_NEAR(imported[c], built_in[c], 1e-12 * std::abs(built_in[c])) << v;
  }
}

TEST(ImportedCell, DeclaresItsParts) {
  EXPECT_THAT(Stiff::fields, ElementsAre("V", "K_i", "C", "O", "N", "P", "Q", "Ca", "bound", "f"));
  EXPECT_THAT(Stiff::gates, ElementsAre("f"));
  EXPECT_THAT(Stiff::chains,
              ElementsAre(testing::FieldsAre("C O N", true), testing::FieldsAre("P Q", false)));
  EXPECT_THAT(Stiff::outputs,
              ElementsAre(testing::FieldsAre("i_K1", "g_K1"), testing::FieldsAre("i_Kr", "g_Kr")));
  EXPECT_THAT(Stiff::parameters, testing::Contains(testing::FieldsAre("layer", &Stiff::layer, 2)));
  EXPECT_DOUBLE_EQ(Stiff{.to_mM = 0.5}.stimulus_shares()[1], 0.5);
  EXPECT_NEAR(Stiff{}.driving_force_terms(15.0, OwnParameters{})[0], 15 / (1 + std::exp(1)), 1e-14);
  EXPECT_REFUSED(Stiff{.g_Kr = NAN}.check(), "g_Kr is NaN");
}

TEST(ImportedCell, KeepsSumsAndSignsAtLongSteps) {
  const Varying<Stiff, "g_Kr", "layer", "to_mM"> model;
  SingleCell cell(model, {.dt = 0.5, .stimuli = {{.amplitude = 60, .duration = 2}}});
  const auto& y = cell.state();
  double peak = -80;
  while (cell.time() < 20) {
    cell.step();
    peak = std::max(peak, y[0]);
    EXPECT_THAT(std::span(y).subspan(2), testing::Each(testing::Ge(0)));
    EXPECT_NEAR(y[2] + y[3] + y[4], 1, 1e-12);
    EXPECT_LE(y[5] + y[6], 1 + 1e-12);
    EXPECT_NEAR(y[7] + y[8], 0.002, 1e-15);
    EXPECT_NEAR(y[1] - 140, 1e-4 * (y[0] + 80), 1e-11);  // potassium carries all the charge
  }
  EXPECT_GT(peak, 0);
  EXPECT_NEAR(1e4 * y[7] * (0.05 - y[8]), 200 * y[8], 1e-9);
  EXPECT_NEAR(cell.value("i_Kr"), 0.1 * y[3] * (y[0] - 26 * std::log(5 / y[1])), 1e-12);
}

TEST(ImportedCell, RunsInTissueWithVaryingParametersAndAStimulus) {
  const auto is_left = [](const Point<1>& x) { return x[0] < 5; };
  Solver solver(P1<Segment>(interval_mesh(0, 10, 20)), NoNoise{}, Varying<Stiff, "g_Kr", "layer", "to_mM">{},
                Splitting{.dt = 0.02},
                Medium<Segment>{.conductivity = 1e-12,
                                .stimuli = {{.where = is_left, .amplitude = 60, .duration = 2}}});
  solver.set_field("g_Kr", [](const Point<1>& x) { return 0.02 * x[0]; });
  solver.set_field("layer", [](const Point<1>& x) { return x[0] > 2.2 ? 1 : 0; });
  solver.set_field("to_mM", [](const Point<1>& x) { return 1e-4 * (1 + x[0]); });
  solver.run_until(2);
  EXPECT_GT(solver.field("V")(1.0), 0);
  EXPECT_LT(solver.field("V")(9.0), -75);
  for (const double x : {1.0, 3.0, 9.0}) {
    const double v = solver.field("V")(x), potassium = solver.field("K_i")(x);
    EXPECT_NEAR(potassium - 140, 1e-4 * (1 + x) * (v + 80), 1e-9) << x;  // potassium carries the stimulus too
    const double conductance = 0.02 * x * (x > 2.2 ? 2 : 1) * solver.field("O")(x);
    EXPECT_NEAR(solver.field("i_Kr")(x), conductance * (v - 26 * std::log(5 / potassium)), 1e-11) << x;
  }
}

TEST(ImportedCell, NamesFromTheFileStayText) {
  EXPECT_THAT(Awkward::variables, ElementsAre("odd.V", "odd.double", "odd.a\";int//\\", "odd.state"));
  EXPECT_THAT(Awkward::fields, ElementsAre("V", "odd_double", "odd_a_int_", "odd_state"));
  EXPECT_EQ(Awkward{}.T, 310);
}

TEST(ImportedCell, ComputesOnNumbersPacksAndDuals) {
  using Lanes = Pack<double>;
  using std::pow;
  const double v = -2.5, x = 0.3, time = 0.8;
  for (const double exponent : {3.0, 2.5}) {
    const Awkward cell{.odd_errno = exponent};
    const double powers = pow(x, exponent) + pow(x, 1.7) + pow(2, x) + std::tanh(v) - v + std::sqrt(x);
    const double others = -3 - 2 + v + std::asin(x) + std::acos(x) + std::atan(v) + std::tan(x) + std::cos(v);
    const std::array expected{-0.1 * (v + 3.1 * x), 0.001 * std::sin(time) * (powers + others), 2.0,
                              0.01 * v / std::sinh(v)};
    const auto numbers = cell.rate(std::array{v, x, 0.0, 0.0}, Site<double>{{}, time});
    const auto packs = cell.rate(std::array<Lanes, 4>{v, x, 0, 0}, Site<Lanes>{{}, time});
    const auto duals = cell.rate(std::array<Dual<Lanes>, 4>{{{v, 1}, x, 0, 0}}, Site<Dual<Lanes>>{{}, time});
    for (std::size_t c = 0; c < expected.size(); ++c) {
      for (const double found : {numbers[c], packs[c][0], duals[c].value[0]})
        EXPECT_NEAR(found, expected[c], 1e-15);
    }
    EXPECT_NEAR(duals[3].slope[0], expected[3] * (1 / v - 1 / std::tanh(v)), 1e-15);
  }
  EXPECT_NEAR(Awkward{}.rate(std::array{0.0, x, 0.0, 0.0}, Site<double>{})[3], 0.01, 1e-8);
}

TEST(ImportedCell, HasChannelNoiseInItsGatesAndChains) {
  constexpr int size = 4000;
  const auto expect_binomial = [](const auto& model, const std::vector<std::string>& names) {
    ChannelNoise noise;
    for (const std::string& name : names) noise.densities.push_back({name, 5000});
    const SingleCellOptions options{.dt = 0.5, .clamp = voltage_steps(-30)};
    SingleCell mean(model, options);
    mean.run_until(2000);
    CellPopulation cells(model, size, noise, options);
    cells.set_state(mean.state());
    cells.run_until(150);
    for (const std::string& name : names) {
      const double p = mean.value(name);
      double squares = 0;
      for (const double share : cells.values(name)) squares += (share - p) * (share - p);
      EXPECT_RELATIVE(squares / size, p * (1 - p) / 5000, 3.5 * std::sqrt(2.0 / size)) << name;
    }
  };
  expect_binomial(Squid{}, {"m_gate_y", "n_gate_y"});
  expect_binomial(Stiff{}, {"O", "P", "f"});
}
