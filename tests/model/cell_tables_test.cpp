#include <cmath>
#include <excita/model/courtemanche.hpp>
#include <excita/model/detail/piecewise_polynomials.hpp>
#include <excita/model/hodgkin_huxley.hpp>
#include <excita/model/luo_rudy.hpp>
#include <excita/model/stewart.hpp>
#include <excita/model/ten_tusscher.hpp>
#include <excita/model/tor_ord.hpp>
#include <excita/model/varying.hpp>
#include <excita/solver/cell_population.hpp>
#include <excita/solver/single_cell.hpp>
#include <random>

#include "support/checks.hpp"
#include "support/small_cell.hpp"

using namespace excita;

namespace {
namespace tabulated {

using Lanes = Pack<double>;
using Table = detail::PiecewisePolynomials;

/// A smooth function, a steep one, one with a jump and one with a pole.
double function(int number, double x) {
  if (number == 0) return std::exp(x / 30);
  if (number == 1) return 1 + std::tanh((x - 3) / 0.7) / 2;
  return number == 2 ? (x < -40.3 ? 1 : 2) : 1 / (x - 70.01);
}

Table table_of_the_functions() {
  return {4, 1, [](int /*variant*/, const Table::Samples& x, Table::Samples* values) {
            for (int f = 0; f < 4; ++f)
              std::ranges::transform(x, values[f].begin(), [&](double at) { return function(f, at); });
          }};
}

struct Charging : SmallCell {
  template <class T>
  std::array<T, 6> rate(const std::array<T, 6>& y) const {
    return {7, SmallCell::rate(y)[1], 0, 0, 0, 0};
  }
};

/// The largest difference that the tables make to the potential in a beat.
template <class Cell>
double error_over_a_beat(const Cell& model) {
  SingleCell with(model, {.dt = 0.02, .stimuli = {{52, 1, 1}}}),
      without(model, {.dt = 0.02, .stimuli = {{52, 1, 1}}, .tabulate = false});
  double largest = 0, peak = -100;
  for (; with.time() < 450; with.step(), without.step())
    largest = std::max(largest, std::abs(with.value() - without.value())),
    peak = std::max(peak, with.value());
  EXPECT_GT(peak, 10);
  EXPECT_GT(largest, 0) << "the tables are not in use";
  return largest;
}

}  // namespace tabulated
}  // namespace

TEST(PiecewisePolynomials, FitEachFunctionOrLeaveAGap) {
  using namespace tabulated;
  const Table table = table_of_the_functions();
  std::mt19937 engine(1);
  std::uniform_real_distribution<double> anywhere(-170, 210);
  for (int trial = 0; trial < 5000; ++trial) {
    const Lanes x = Lanes::generate(
        [&](int lane) { return lane == 0 ? -40.3 + (trial - 2500) * 1e-4 : anywhere(engine); });
    std::array<Lanes, Table::stride_for(4)> values;
    const unsigned gaps = table.look_up<4>(x, Lanes(0), values.data());
    for (int lane = 0; lane < Lanes::width; ++lane) {
      const double at = x[lane];
      if ((gaps >> lane & 1U) != 0) {
        ASSERT_TRUE(at < -160 || at >= 200 || std::abs(at + 40.3) < 1.0 / 16 || std::abs(at - 70) < 1) << at;
      } else {
        for (int f = 0; f < 4; ++f)
          ASSERT_NEAR(values[f][lane] / function(f, at), 1, 2e-6) << f << " at " << at;
      }
    }
  }
}

TEST(PiecewisePolynomials, GiveAPackInOnePieceTheSameBitsAsScatteredLanes) {
  using namespace tabulated;
  const Table table = table_of_the_functions();
  Table::Cursor<Lanes, 4> cursor(table);
  for (const double start : {-85.9, -85.1, 20.0, 3.01, -85.9}) {
    const Lanes x = Lanes::generate([&](int lane) { return start + 0.001 * lane; });
    std::array<Lanes, Table::stride_for(4)> values;
    ASSERT_EQ(table.look_up<4>(x, Lanes(0), values.data()), 0);
    ASSERT_TRUE(cursor.move_to(x, 0));
    for (int f = 0; f < 4; ++f) EXPECT_TRUE(detail::all_lanes(cursor(f) == values[f]));
  }
  for (const double outside : {-40.3, -161.0, 200.0, 1e300, double(NAN)})
    EXPECT_FALSE(cursor.move_to(outside, 0));
  EXPECT_FALSE(cursor.move_to(Lanes::generate([](int lane) { return lane == 0 ? -0.1 : 0.1; }), 0));
}

TEST(CellTables, ChangeABeatByLessThanATenthOfAMicrovolt) {
  using tabulated::error_over_a_beat;
  EXPECT_LT(error_over_a_beat(TenTusscher2006{}), 1e-4);
  EXPECT_LT(error_over_a_beat(TenTusscher2006::endocardial()), 1e-4);
  EXPECT_LT(error_over_a_beat(ToRORd{}), 1e-4);
  EXPECT_LT(error_over_a_beat(Courtemanche1998{}), 1e-4);
  EXPECT_LT(error_over_a_beat(Stewart2009{}), 1e-4);
  EXPECT_LT(error_over_a_beat(LuoRudy1991{}), 1e-4);
  EXPECT_LT(error_over_a_beat(HodgkinHuxley{}), 1e-4);
}

TEST(CellTables, KeepToEitherSideOfABranchPointAndGiveWayOutsideTheirRange) {
  for (const double v :
       {SmallCell::branch, std::nextafter(SmallCell::branch, -100), -40.31, -40.29, -300.0, 250.0}) {
    SingleCell cell(SmallCell{}, {.dt = 0.25, .clamp = voltage_steps(v)});
    cell.run_until(2);
    const double steady = 1 / (1 + std::exp(-(v + 20) / 8)), speed = v < SmallCell::branch ? 0.1 : 1;
    EXPECT_NEAR(cell.value("n"), steady + (0.1 - steady) * std::exp(-2 * speed), 1e-7) << v;
  }
}

TEST(CellTables, FollowVaryingParametersThatTheirTermsRead) {
  // A switch gets a table for each of its values, and a value between them or another parameter none.
  const auto expect_own_gates = []<class Model>(const Model& model, const char* name,
                                                const std::vector<double>& values) {
    CellPopulation cells(model, std::ssize(values), {.dt = 0.25, .clamp = voltage_steps(-10)});
    cells.set_field(name, [&](Index k) { return values[k]; });
    cells.run_until(1);
    for (std::size_t k = 0; k < values.size(); ++k) {
      SmallCell own;
      own.*detail::parameter_named<SmallCell>(name).member = values[k];
      const double steady = 1 / (1 + std::exp((own.shift - 10) / 8));
      EXPECT_NEAR(cells.values("n")[k], steady + (0.1 - steady) * std::exp(-1 - own.kind), 1e-6) << name << k;
    }
  };
  expect_own_gates(Varying<SmallCell, "g_k", "kind">{}, "kind", {0, 1, 1, 0.5, 0, 0, 2, 1, 1, 1, 1});
  expect_own_gates(Varying<SmallCell, "shift">{}, "shift", {0, 5, -7});
}

TEST(CellTables, LeaveACellWhoseRateIsReplacedToThatRate) {
  SingleCell cell(tabulated::Charging{}, {.dt = 0.001});
  cell.run_until(1);
  EXPECT_NEAR(cell.value(), -73, 1e-9);
}
