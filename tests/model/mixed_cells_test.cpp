#include <gmock/gmock.h>

#include <excita/integrator/splitting.hpp>
#include <excita/mesh/generators.hpp>
#include <excita/model/heat.hpp>
#include <excita/model/luo_rudy.hpp>
#include <excita/model/mixed_cells.hpp>
#include <excita/model/ten_tusscher.hpp>
#include <excita/model/varying.hpp>
#include <excita/noise/no_noise.hpp>
#include <excita/uq/detail/ensemble/shared_path.hpp>
#include <excita/uq/pre_pacing.hpp>
#include <set>

#include "support/allocations.hpp"
#include "support/checks.hpp"

namespace {

using namespace excita;

using TwoHearts = MixedCells<TenTusscher2006, LuoRudy1991>;

const Stimulus<1> all_at_once{.where = [](const Point<1>&) { return true; }, .amplitude = 52, .duration = 1};

/// Stretches of one cell and single nodes of the other, so that vector registers hold both or either.
bool has_second_cell(const Point<1>& x) { return x[0] > 99.5 || (x[0] < 30 && std::lround(x[0]) % 7 == 3); }

/// Its nodes hardly feel each other.
template <class Model>
auto loose_strand(const Model& model, SplittingScheme scheme = SplittingScheme::godunov) {
  return Solver(P1<Segment>(interval_mesh(0, 160, 160), {.mass = Mass::lumped}), NoNoise{}, model,
                Splitting{.dt = 0.02, .tolerance = 1e-13, .scheme = scheme},
                Medium<Segment>{.conductivity = 1e-14, .stimuli = {all_at_once}, .allow_coarse_mesh = true});
}

TEST(MixedCells, ShareTheFieldsThatHaveOneName) {
  EXPECT_EQ(TwoHearts::fields.front(), "V");
  EXPECT_EQ(TwoHearts::fields.back(), "cell");
  std::set<std::string_view> names(TenTusscher2006::fields.begin(), TenTusscher2006::fields.end());
  names.insert(LuoRudy1991::fields.begin(), LuoRudy1991::fields.end());
  EXPECT_LT(names.size(), num_fields<TenTusscher2006> + num_fields<LuoRudy1991> - 1);
  EXPECT_EQ(num_fields<TwoHearts>, names.size() + 1);
  EXPECT_THAT(TwoHearts::gates, testing::Contains("m"));
  EXPECT_THAT(TwoHearts::gates, testing::Not(testing::Contains("Ca_i")));
}

TEST(MixedCells, EachPlaceBeatsAsItsOwnCellDoes) {
  for (const SplittingScheme scheme : {SplittingScheme::godunov, SplittingScheme::strang}) {
    auto mixed = loose_strand(TwoHearts{}, scheme);
    auto first = loose_strand(TenTusscher2006{}, scheme);
    auto second = loose_strand(LuoRudy1991{}, scheme);
    mixed.set_field("cell", has_second_cell, 1);
    mixed.run_until(20), first.run_until(20), second.run_until(20);
    ASSERT_GT(std::abs(first.field()(0) - second.field()(0)), 1);
    for (const char* name : {"V", "m", "Ca_i", "i_Na"}) {
      const Eigen::VectorXd found = mixed.field(name).values();
      const std::array own{first.field(name)(0), second.field(name)(0)};
      for (Index node = 0; node < found.size(); ++node)
        ASSERT_NEAR(found[node], own[has_second_cell(Point<1>(node))], 1e-8 * std::abs(own[0]))
            << name << node;
    }
    // Potassium carries the stimulus in the first cell only, and the second has neither it nor I_Ks.
    EXPECT_RELATIVE(mixed.field("K_i")(0), first.field("K_i")(0), 1e-12);
    EXPECT_EQ(mixed.field("K_i")(160), loose_strand(TenTusscher2006{}).field("K_i")(0));
    EXPECT_RELATIVE(mixed.field("i_Ks")(0), first.field("i_Ks")(0), 1e-8);
    EXPECT_EQ(mixed.field("i_Ks")(160), 0);
  }
}

TEST(MixedCells, AStepAllocatesNothing) {
  auto mixed = loose_strand(TwoHearts{});
  mixed.set_field("cell", has_second_cell, 1);
  mixed.run_until(0.1);
  const long before = allocations_so_far();
  for (int step = 0; step < 100; ++step) mixed.step();
  EXPECT_EQ(allocations_so_far(), before);
}

TEST(MixedCells, OnlyANewCellStartsFromRest) {
  auto mixed = loose_strand(TwoHearts{});
  mixed.set_field("V", [](const Point<1>&) { return -70; });
  mixed.set_field("cell", [](const Point<1>& x) { return x[0] > 80 ? 1 : 0; });
  EXPECT_EQ(mixed.field()(0), -70);
  EXPECT_EQ(mixed.field()(160), rest_state(LuoRudy1991{})[0]);
  EXPECT_REFUSED(mixed.set_field("cell", has_second_cell, 2), "\"cell\" is 2", "from 0 to 1");
  EXPECT_REFUSED(mixed.set_field("cell", has_second_cell, 0.5), "whole number");
  EXPECT_EQ(mixed.field("cell")(160), 1);
}

TEST(MixedCells, ArePacedEachByItself) {
  const Pacing pacing{.period = 500, .tolerance = 0, .max_beats = 2};
  auto mixed = loose_strand(TwoHearts{});
  mixed.set_field("cell", has_second_cell, 1);
  auto copy = loose_strand(TwoHearts{});
  const InitialField cells("cell", mixed.field("cell").values());
  for (const InitialField& given : pre_paced(copy, pacing, {cells}))
    copy.set_field(given.field, copy.field().with_values(std::get<Eigen::VectorXd>(given.values)));
  pre_pace(mixed, pacing);
  const std::array calcium{paced(TenTusscher2006{}, pacing).state[field_index<TenTusscher2006>("Ca_i")],
                           paced(LuoRudy1991{}, pacing).state[field_index<LuoRudy1991>("Ca_i")]};
  EXPECT_RELATIVE(mixed.field("Ca_i")(0), calcium[0], 1e-3);
  EXPECT_RELATIVE(mixed.field("Ca_i")(160), calcium[1], 1e-3);
  EXPECT_GT(std::abs(calcium[1] / rest_state(LuoRudy1991{})[field_index<LuoRudy1991>("Ca_i")] - 1), 0.01);
  EXPECT_EQ(copy.field("Ca_i").values(), mixed.field("Ca_i").values());
}

// u'' = k^2 u with k = 1 on the left and 3 on the right, u(0) = 1 and no flux at x = 2. A node takes one
// cell, so the two meet halfway between two nodes.
TEST(MixedCells, GiveTheSteadyStateOfTwoDecayRatesToSecondOrder) {
  const auto error_on = [](int cells) {
    Solver solver(P1<Segment>(interval_mesh(0, 2, cells), {.mass = Mass::lumped}), NoNoise{},
                  mixed_cells(Heat{.decay = 1}, Varying<Heat, "decay">{{.decay = 9}}),
                  Splitting{.dt = 0.05 / cells, .scheme = SplittingScheme::strang},
                  Medium<Segment>{.boundary = {dirichlet("xmin", 1.0)}});
    solver.set_field(
        "cell", [](const Point<1>& x) { return x[0] > 1; }, 1);
    solver.run_until(3);
    const double at_joint = 1 / (std::cosh(1) + 3 * std::tanh(3) * std::sinh(1));
    return std::abs(solver.field()(2) * std::cosh(3) / at_joint - 1);
  };
  const double coarse = error_on(15), fine = error_on(45);
  EXPECT_LT(fine, 0.01);
  EXPECT_NEAR(std::log(coarse / fine) / std::log(3), 2, 0.2);
}

TEST(MixedCells, KeepTheirPlacesAndStatesOnAnotherMeshOfAStudy) {
  using Line = P1<Segment, float>;
  Solver solver(Line(interval_mesh(0, 1, 10)), NoNoise{}, mixed_cells(Heat{}, Heat{}, Heat{.decay = 1}),
                Splitting{.dt = 1e-6});
  const auto is_right = [](const Point<1>& x) { return x[0] > 0.45; };
  solver.set_field("cell", is_right, 2);
  solver.set_field("u", [&](const Point<1>& x) { return is_right(x) ? 7 : 3; });
  auto finer = detail::varied(solver, Line(interval_mesh(0, 1, 37)), 1e-6, 1e-6);
  for (Index node = 0; node <= 37; ++node) {
    const bool is_third = is_right(finer.mesh().nodes()[node]);
    EXPECT_EQ(finer.field("cell").values()[node], is_third ? 2 : 0);
    EXPECT_NEAR(finer.field("u").values()[node], is_third ? 7 : 3, 1e-6);
  }
  finer.run_until(1e-4);
  EXPECT_NEAR(finer.field()(1), 7 * std::exp(-1e-4), 5e-5);
  EXPECT_NEAR(finer.field()(0), 3, 5e-5);
  EXPECT_WARNING(finer.set_state(rest_state(finer.model())), "undoes", "pre_pace");
}

TEST(MixedCells, ThatDoNotFitTogetherAreRefusedOrWarnedOf) {
  EXPECT_REFUSED(detail::check_model(mixed_cells(Heat{}, Heat{.diffusion = 2})), "diffusivity 1 in cell 0",
                 "conductivity");
  EXPECT_WARNING(detail::check_model(mixed_cells(LuoRudy1991{}, Heat{})), "same units");
  EXPECT_REFUSED(TwoHearts{}.rest_state(2), "no cell 2");
  const auto heats = mixed_cells(Heat{}, Varying<Heat, "decay">{});
  EXPECT_REFUSED(Solver(P1<Segment>(interval_mesh(0, 1, 4), {.reaction = Reaction::quadrature}), NoNoise{},
                        heats, Splitting{}),
                 "Reaction::nodal");
}

}  // namespace
