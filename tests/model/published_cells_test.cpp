#include <algorithm>
#include <array>
#include <cmath>
#include <excita/core/dual.hpp>
#include <excita/model/courtemanche.hpp>
#include <excita/model/hodgkin_huxley.hpp>
#include <excita/model/luo_rudy.hpp>
#include <excita/model/stewart.hpp>
#include <excita/model/ten_tusscher.hpp>
#include <excita/model/tor_ord.hpp>
#include <excita/model/varying.hpp>
#include <excita/solver/single_cell.hpp>
#include <string_view>
#include <vector>

#include "support/checks.hpp"

using namespace excita;

namespace {
namespace published {

template <class Cell>
using State = std::array<double, num_fields<Cell>>;

/// A beat starts with the potential put to -8.37 mV. It has recovered when it is 90 % of the way back to
/// rest.
struct Shock {
  double peak, recovery;
};

template <class Cell>
void expect_beat(const Cell& model, const Shock& expected) {
  State<Cell> start = model.rest_state();
  const double rest = start[0];
  start[0] = -8.37;
  SingleCell cell(model, {.dt = 0.02});
  cell.set_state(start);
  double peak = rest;
  for (; cell.time() < 500 && cell.value() > rest + 0.1 * (peak - rest); cell.step())
    peak = std::max(peak, cell.value());
  EXPECT_NEAR(peak, expected.peak, 0.5);
  EXPECT_RELATIVE(cell.time(), expected.recovery, 0.003);
}

/// The state of rest at another potential, shifted so that nothing is closed or in balance. Calcium moves
/// less.
template <class Cell>
State<Cell> state_at(const Cell& cell, double potential) {
  State<Cell> y = cell.rest_state();
  for (std::size_t c = 0; c < y.size(); ++c) y[c] += (Cell::fields[c][0] == 'C' ? 1e-4 : 5e-3) * c;
  y[0] = potential;
  return y;
}

template <class Cell, class T>
CellEquations<T, Cell> equations_at(const Cell& cell, const std::array<T, num_fields<Cell>>& y) {
  return cell.equations(y, detail::ExactTerms<Cell, T, OwnParameters>{cell, {}, y[0]});
}

/// How many of a cell's outputs are currents. Fluxes of calcium, if any, follow them.
template <class Cell>
std::size_t num_currents() {
  return std::ranges::find(Cell::outputs, std::string_view("i_rel"), &CellOutput::name) -
         Cell::outputs.begin();
}

template <class Cell>
void expect_currents_to_drive_the_potential(const Cell& cell) {
  for (const double potential : {-90, -30, 25}) {
    const State<Cell> y = state_at(cell, potential);
    const auto outputs = equations_at(cell, y).outputs;
    double total = 0;
    for (std::size_t k = 0; k < num_currents<Cell>(); ++k) total += outputs[k];
    EXPECT_RELATIVE(-total, cell.rate(y)[0], 1e-12);
  }
}

template <class Cell>
void expect_outputs_to_follow_their_scales(const Cell& cell) {
  const State<Cell> y = state_at(cell, -30);
  const auto usual = equations_at(cell, y).outputs;
  for (std::size_t k = 0; k < usual.size(); ++k) {
    const CellOutput& output = Cell::outputs[k];
    EXPECT_NE(usual[k], 0) << output.name;
    if (output.scale.empty()) continue;
    const auto scale = std::ranges::find(Cell::parameters, output.scale, &Parameter<Cell>::name);
    ASSERT_TRUE(scale != Cell::parameters.end()) << output.scale;
    Cell blocked = cell;
    blocked.*scale->member *= 0.25;
    const auto outputs = equations_at(blocked, y).outputs;
    for (std::size_t other = 0; other < usual.size(); ++other)
      EXPECT_RELATIVE(outputs[other], (Cell::outputs[other].scale == output.scale ? 0.25 : 1) * usual[other],
                      1e-12);
  }
}

template <class Cell>
void expect_true_slopes(const Cell& cell) {
  using Number = Dual<Pack<double, 2>>;
  for (const double potential : {-90, 25}) {
    const State<Cell> y = state_at(cell, potential);
    const auto declared = equations_at(cell, y).slopes;
    for (std::size_t k = 0; k < declared.size(); ++k) {
      std::array<Number, num_fields<Cell>> at;
      std::copy(y.begin(), y.end(), at.begin());
      at[detail::place_of<Cell>(Cell::slopes[k].by)].slope = 1;
      EXPECT_RELATIVE(declared[k], cell.rate(at)[detail::place_of<Cell>(Cell::slopes[k].of)].slope[0], 1e-12);
    }
  }
}

/// At round potentials and at the given ones, where the paper divides 0 by 0, each rate is finite and agrees
/// with that just above.
template <class Cell>
void expect_no_singularity(const Cell& cell, std::vector<double> potentials) {
  for (int potential = -120; potential <= 80; ++potential) potentials.push_back(potential);
  for (const double potential : potentials) {
    const auto rates = cell.rate(state_at(cell, potential)),
               beside = cell.rate(state_at(cell, potential + 1e-9));
    for (std::size_t c = 0; c < rates.size(); ++c)
      ASSERT_NEAR(rates[c], beside[c], 1e-6 * std::abs(beside[c]) + 1e-12)
          << Cell::fields[c] << " at " << potential;
  }
}

template <class Cell>
void expect_each_layer_as_a_field() {
  const State<Cell> y = state_at(Cell{}, -30);
  std::array<double, num_fields<Cell> + 1> with_layer{};
  std::copy(y.begin(), y.end(), with_layer.begin());
  State<Cell> previous{};
  for (const Cell& cell : {Cell::endocardial(), Cell::midmyocardial(), Cell::epicardial()}) {
    with_layer.back() = cell.layer;
    const auto rates = Varying<Cell, "layer">{}.rate(with_layer);
    const State<Cell> expected = cell.rate(y);
    for (std::size_t c = 0; c < y.size(); ++c) EXPECT_RELATIVE(rates[c], expected[c], 1e-12);
    EXPECT_NE(expected, previous);
    previous = expected;
  }
}

/// Each layer of each cell.
template <class Check>
void for_cardiac_cells(const Check& check) {
  for (const double layer : {WallLayer::endocardium, WallLayer::midwall, WallLayer::epicardium})
    check(TenTusscher2006{.layer = layer}), check(ToRORd{.g_katp = 1, .layer = layer});
  check(Courtemanche1998{}), check(Stewart2009{});
}

// The references are from Myokit 1.39.2 with CVODE, for the authors' CellML files and our rest_state().
TEST(PublishedCells, TenTusschersHasTheBeatOfEachLayer) {
  expect_beat(TenTusscher2006::endocardial(), {34.927, 291.557});
  expect_beat(TenTusscher2006::midmyocardial(), {33.853, 378.493});
  expect_beat(TenTusscher2006::epicardial(), {33.852, 290.499});
}

TEST(PublishedCells, ToRORdHasTheBeatOfEachLayer) {
  expect_beat(ToRORd::endocardial(), {30.650, 273.124});
  expect_beat(ToRORd::midmyocardial(), {30.723, 400.267});
  expect_beat(ToRORd::epicardial(), {30.153, 236.636});
}

// From the eleventh beat on, the release empties the junctional store, and a step may overshoot 0.
TEST(PublishedCells, ToRORdKeepsItsBeatWhenTheMidwallEmptiesItsStore) {
  SingleCell cell(ToRORd::midmyocardial(), {.dt = 1, .stimuli = {{52, 0, 1, 1000}}, .accuracy = 1e-3});
  cell.run_until(10000);
  double least_calcium = 1;
  for (int beat = 11; beat <= 14; ++beat) {
    int excited = 0;
    for (int ms = 0; ms < 1000; ++ms) {
      cell.step();
      excited += cell.value() > -75 ? 1 : 0;
      least_calcium = std::min(least_calcium, cell.value("Ca_jsr"));
    }
    EXPECT_NEAR(excited, 388, 1) << beat;
  }
  EXPECT_LT(least_calcium, 1e-3);
  State<ToRORd> overshot = ToRORd{}.rest_state();
  overshot[field_index<ToRORd>("Ca_jsr")] = -0.005;
  overshot.back() = 0.01;
  EXPECT_NEAR(ToRORd{}.rate(overshot).back(), -0.01 / 0.001, 1e-9);  // the time constant's floor
}

TEST(PublishedCells, CourtemanchesHasItsBeat) { expect_beat(Courtemanche1998{}, {24.843, 306.801}); }

TEST(PublishedCells, StewartsHasItsBeat) { expect_beat(Stewart2009{}, {33.045, 295.919}); }

TEST(PublishedCells, DeclareTrueSlopes) {
  for_cardiac_cells([](const auto& cell) { expect_true_slopes(cell); });
}

TEST(PublishedCells, HaveCurrentsThatDriveThePotentialAndFollowTheirScales) {
  const auto check = [](const auto& cell) {
    expect_currents_to_drive_the_potential(cell);
    expect_outputs_to_follow_their_scales(cell);
  };
  for_cardiac_cells(check), check(LuoRudy1991{}), check(HodgkinHuxley{});
}

TEST(PublishedCells, NeverDivideZeroByZero) {
  for_cardiac_cells([](const auto& cell) {
    expect_no_singularity(cell, {-47.13, -14.1, 3.3328, 7.9, 19.9});
  });
}

TEST(PublishedCells, TakeTheirLayerFromAField) {
  expect_each_layer_as_a_field<TenTusscher2006>();
  expect_each_layer_as_a_field<ToRORd>();
}

TEST(PublishedCells, GiveTheStimulusToPotassiumLikeACurrentOfIt) {
  for_cardiac_cells([]<class Cell>(const Cell& cell) {
    Cell blocked = cell;
    blocked.g_k1 = 0;
    const State<Cell> y = state_at(cell, -60), with = cell.rate(y), without = blocked.rate(y);
    const State<Cell> shares = cell.stimulus_shares();
    for (std::size_t c = 1; c < y.size(); ++c)
      EXPECT_RELATIVE(with[c] - without[c], shares[c] * (with[0] - without[0]), 1e-8);
  });
}

TEST(PublishedCells, RefuseABathWithoutAnIon) {
  EXPECT_REFUSED(ToRORd{.cl_o = 0}.check(), "ToR-ORd's cl_o", "150");
  EXPECT_REFUSED(Courtemanche1998{.ca_o = 0}.check(), "ca_o", "1.8");
  EXPECT_REFUSED(Stewart2009{.k_o = 0}.check(), "k_o", "5.4");
  EXPECT_REFUSED(Stewart2009{.g_f = -1}.check(), "g_f is -1", "0.038");
}

}  // namespace published
}  // namespace
