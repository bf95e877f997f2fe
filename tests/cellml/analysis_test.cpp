#include <cmath>
#include <cstdlib>

#include "cellml/corpus.hpp"
#include "cellml/sketch.hpp"
#include "support/checks.hpp"

using namespace sketch;
using testing::DoubleEq;
using testing::ElementsAre;
using testing::IsEmpty;

namespace {

const std::string pulse = "(piecewise (piece 1 (lt t 2)) (otherwise 0))";

double share_of(const Cell& cell, std::size_t k) {
  return cell.states[k].share ? evaluate(cell.states[k].share, cell.start()) : 0;
}

std::vector<std::string> slopes_of(const Cell& cell) {
  std::vector<std::string> slopes;
  const auto name = [&](std::size_t k) { return cell.variable_of(cell.states[k]).name; };
  slopes.reserve(cell.slopes.size());
  for (const auto& slope : cell.slopes) slopes.push_back(name(slope.of) + name(slope.by));
  return slopes;
}

}  // namespace

TEST(CellmlPotential, IsFoundOrAskedFor) {
  const std::string two = model(component("c", "t:ms a:mV=-70 b:mV=-60", "(= (d a) 1) (= (d b) 2)"));
  EXPECT_REFUSED(prepared(two), "any of c.a, c.b", "--potential");
  EXPECT_THAT(variables_of(prepared(two, {.potential = "c.b"})), ElementsAre("c.b", "c.a"));
  EXPECT_REFUSED(prepared(two, {.potential = "c.e"}), "no variable has that name");
  EXPECT_REFUSED(prepared(two, {.potential = "t"}), "no voltage");
  const std::string annotated =
      "name='b' xmlns:meta='m' meta:id='it' units='mV' initial_value='-60'><r:RDF xmlns:r='r'><r:Description "
      "r:about='#it'>"
      "<is><r:Bag><r:li "
      "r:resource='oxford-metadata#membrane_voltage'/></r:Bag></is></r:Description></r:RDF></variable>";
  EXPECT_EQ(variables_of(prepared(replaced(two, "name='b' units='mV' initial_value='-60'/>", annotated)))[0],
            "c.b");
}

TEST(CellmlPotential, MayBeAnAliasOfAState) {
  const std::string alias =
      model(component("c", "t:ms w=1 u=0.1 V:mV", "(= V (- (* 100 u) 85)) (= (d u) (* 2 u)) (= (d w) V)"));
  EXPECT_THAT(prepared(alias).start().states, ElementsAre(-75, 1));
  EXPECT_THAT(initial_rates(alias), ElementsAre(DoubleEq(20), -75));
  EXPECT_REFUSED(prepared(replaced(alias, "<cn>100</cn>", "<ci>u</ci>")), "not a multiple of a state");
  EXPECT_REFUSED(prepared(replaced(alias, "<cn>100</cn>", "<ci>w</ci>"), {.potential = "V"}),
                 "follows from 2 states");
}

TEST(CellmlStimulus, GivesItsShareWithEitherSign) {
  const std::string current = "(= i (* 30 " + pulse + "))";
  const Cell outward =
      prepared(cell("i K=1 C=4", current + "(= (d V) (/ (- (+ V i)) C)) (= (d K) (* -3 i))"));
  const Cell inward = prepared(cell("i K=1 C=4", current + "(= (d V) (/ (- i V) C)) (= (d K) (* 3 i))"));
  EXPECT_DOUBLE_EQ(share_of(outward, 1), 12);
  EXPECT_DOUBLE_EQ(share_of(inward, 1), 12);
  EXPECT_FALSE(outward.reads_time());
  EXPECT_THAT(outward.stimuli, ElementsAre("c.i"));
}

TEST(CellmlStimulus, WarnsOfAShareThatFollowsAState) {
  const auto with = [](const std::string& on_potassium) {
    const std::string rates = "(= (d V) (/ (- i V) size)) (= (d size) 1) (= (d K) " + on_potassium + ")";
    return prepared(cell("i K=1 size=2", text("(= i ", pulse, ")", rates)), {.stimulus = "c.i"});
  };
  EXPECT_THAT(with("(/ i size)").warnings, IsEmpty());
  EXPECT_THAT(with("i").warnings, ElementsAre(testing::HasSubstr("share in c.K changes with the state")));
}

TEST(CellmlStimulus, MayBeSpreadOrConstant) {
  const std::string spread = cell(
      "p i bias=5 K=1", "(= p " + pulse + ") (= i (* 30 p)) (= (d V) (+ (+ i bias) V)) (= (d K) (* 60 p))");
  EXPECT_THAT(initial_rates(spread), ElementsAre(-75, 0));
  EXPECT_DOUBLE_EQ(share_of(prepared(spread), 1), 2);
  EXPECT_THAT(initial_rates(spread, {.stimulus = "none"}), ElementsAre(-45, 60));
  EXPECT_THAT(initial_rates(cell("a b", text("(= a ", pulse, ") (= b (* 2 (* t a))) (= (d V) (+ V a b))"))),
              ElementsAre(-80));

  EXPECT_THAT(initial_rates(cell("I_stim=7", "(= (d V) (+ V I_stim))")), ElementsAre(-80));
  const std::string steady = cell("push=7 K=1", "(= (d V) (+ V push)) (= (d K) 1)");
  EXPECT_THAT(initial_rates(steady), ElementsAre(-73, 1));
  EXPECT_THAT(initial_rates(steady, {.stimulus = "c.push"}), ElementsAre(-80, 1));
  EXPECT_REFUSED(prepared(steady, {.stimulus = "c.K"}), "does not enter");
}

TEST(CellmlStimulus, AProtocolStaysOnlyIfItIsSwitchedOn) {
  const std::string equations =
      "(= g (piecewise (piece " + pulse + " (eq on 1)) (otherwise basal))) (= (d V) (* g V))";
  const Cell off = prepared(cell("g on=0 basal=3", equations));
  EXPECT_FALSE(off.reads_time());
  EXPECT_THAT(off.notes, ElementsAre(testing::StartsWith("c.on is fixed at 0")));
  EXPECT_THAT(off.warnings, IsEmpty());
  EXPECT_THAT(prepared(cell("g on=1 basal=3", equations)).warnings,
              ElementsAre(testing::HasSubstr("--stimulus")));
}

TEST(CellmlSingularities, GiveTheirLimitsHoweverTheyAreWritten) {
  // Each is x / (exp(x) - 1) for x = (V - E) / 10.
  const std::string x = "(/ (- V E) 10)", excess = "(- (exp " + x + ") 1)",
                    plain = text("(/ ", x, " ", excess, ")");
  const std::vector<std::string> forms{
      plain,
      "(/ (* 0.1 (- E V)) (- 1 (exp (- (* 0.1 V) (* 0.1 E)))))",
      text("(* (^ ", excess, " -1) ", x, ")"),
      text("(/ 1 (/ ", excess, " ", x, "))"),
      text("(/ (* 2 ", x, ") (+ -2 (* 2 (exp ", x, "))))"),
      text("(piecewise (piece 99 (lt (abs (- V E)) 1e-5)) (otherwise ", plain, "))"),
      text("(piecewise (piece ", plain, " (or (lt V (- E 1e-3)) (gt V (+ E 1e-3)))) (otherwise 99))"),
      text("(piecewise (piece ", plain, " (neq V E)) (otherwise 99))"),
      text("(/ (* ", x, " (exp (/ E 10))) (- (exp (/ V 10)) (exp (/ E 10))))"),
      text("(- (/ (/ V 10) ", excess, ") (/ (/ E 10) ", excess, "))"),
      text("(/ (* ", x, " (exp (/ ", x, " -2))) (* 2 (sinh (/ ", x, " 2))))"),
      text("(/ (* ", x, " ", excess, ") (^ ", excess, " 2))")};
  for (const std::string& form : forms) {
    for (const bool is_state : {false, true}) {
      Cell translated =
          prepared(cell("y=0 E=-15", text("(= (d V) 0) (= (d y) ", form, is_state ? ") (= (d E) 0)" : ")")));
      Rates rates(translated);
      (is_state ? rates.inputs.states[2] : rates.inputs.parameters[0]) = 20;
      for (const double offset : {0.0, 1e-12, -1e-9, 1e-6, -1e-4, 0.99e-3, 1.01e-3, -30.0}) {
        const double u = (20 + offset - 20) / 10;
        EXPECT_NEAR(rates.at(20 + offset)[1], u == 0 ? 1 : u / std::expm1(u), 1e-8)
            << form << " at " << offset;
      }
    }
  }
}

TEST(CellmlSingularities, TruePolesAndNarrowWindowsStay) {
  Cell pole = prepared(cell("y=0", "(= (d V) 0) (= (d y) (+ 1000 (/ 1e-3 (- (exp V) 1))))"));
  EXPECT_NEAR(Rates(pole).at(1e-7)[1], 11000, 0.01);
  Cell window =
      prepared(cell("y=0", "(= (d V) 0) (= (d y) (piecewise (piece 5 (lt (abs V) 0.01)) (otherwise 1)))"));
  EXPECT_EQ(Rates(window).at(0)[1], 5);
}

TEST(CellmlSingularities, StrictBoundsLeaveNoGap) {
  Cell steps =
      prepared(cell("y=0", "(= (d V) 0) (= (d y) (piecewise (piece 1 (lt V -40)) (piece 2 (lt -40 V 0))))"));
  const Rates rates(steps);
  EXPECT_EQ(rates.at(-40)[1], 2);
  EXPECT_EQ(rates.at(0)[1], 2);
  EXPECT_TRUE(std::isnan(rates.at(1)[1]));
}

TEST(CellmlSteps, OnlyWhatStaysAFractionIsAGate) {
  const Cell gates = prepared(
      cell("a=0 b=0 c:mV=0",
           "(= (d V) (- V)) (= (d a) (- (/ 1 (+ 1 (exp V))) a)) (= (d b) (- 1.1 b)) (= (d c) (- 0.5 c))"));
  for (std::size_t k = 1; k < 4; ++k) {
    EXPECT_TRUE(gates.states[k].speed);
    EXPECT_EQ(gates.states[k].is_gate, k == 1);
  }
  EXPECT_THAT(gates.slopes, IsEmpty());
}

TEST(CellmlSteps, OnlyWhatKeepsItsSumIsAChain) {
  const auto pair = [](const std::string& gain) {
    return prepared(
        cell("a=1 b=0", "(= (d V) (- V)) (= (d a) (- b (* 90 a))) (= (d b) (- (* " + gain + " a) b))"));
  };
  const Cell conserving = pair("90"), mistyped = pair("91");
  ASSERT_EQ(conserving.chains.size(), 1);
  EXPECT_TRUE(conserving.chains[0].is_complete);
  EXPECT_THAT(mistyped.chains, IsEmpty());
  EXPECT_THAT(slopes_of(mistyped), ElementsAre("aa", "ab", "ba", "bb"));
}

TEST(CellmlSteps, OnlyWhatIsStiffGetsSlopes) {
  const auto buffered = [](const std::string& speed) {
    return slopes_of(
        prepared(cell("c:mole=1 b:mole=0 k=" + speed,
                      "(= (d V) (- V)) (= (d c) (- (d b))) (= (d b) (* k (- (* c (- 2 b)) b)))")));
  };
  EXPECT_THAT(buffered("1"), IsEmpty());
  EXPECT_THAT(buffered("100"), ElementsAre("cc", "cb", "bc", "bb"));
}

TEST(CellmlSteps, AFloorOnATimeConstantCountsThoughOneBeatMissesIt) {
  const auto floored = [](const std::string& floor) {
    return slopes_of(prepared(cell("c:mole=1 J=0 tau least=" + floor,
                                   "(= (d V) (- V)) (= (d c) (* -0.001 J)) (= (d J) (/ (- (* 3 c) J) tau)) "
                                   "(= tau (piecewise (piece least (lt c least)) (otherwise c)))")));
  };
  EXPECT_THAT(floored("0.1"), IsEmpty());
  EXPECT_THAT(floored("0.001"), ElementsAre("JJ"));
}

TEST(CellmlSteps, ASlopeIsFiniteWhereItsRateIs) {
  Cell steep =
      prepared(cell("c:mole=1", "(= (d V) (- V)) (= (d c) (- (/ 1 (+ 1 (exp (* 900 (- c 1))))) (* 50 c)))"));
  ASSERT_EQ(steep.slopes.size(), 1);
  auto inputs = steep.start();
  EXPECT_DOUBLE_EQ(evaluate(steep.slopes[0].value, inputs), -275);
  inputs.states[1] = 2;
  EXPECT_EQ(evaluate(steep.slopes[0].value, inputs), 0);
}

TEST(CellmlTables, HoldFewTermsAndNoConductance) {
  const Cell cell_with_terms = prepared(
      cell("i_x g=2 k=9 x=1",
           "(= (d V) (- i_x)) (= (d x) (* x x -1)) (= i_x (/ (* (exp (/ V k)) g x V) (+ 1 (exp V))))"));
  ASSERT_EQ(cell_with_terms.outputs.size(), 1);
  ASSERT_EQ(cell_with_terms.voltage_terms.size(), 1);
  const auto& scale = cell_with_terms.constants.at(cell_with_terms.outputs[0].scale);
  EXPECT_EQ(cell_with_terms.variables[scale.variable].name, "g");
  EXPECT_FALSE(depends_on(cell_with_terms.voltage_terms[0], scale.leaf));
}

TEST(CellmlCorpus, EachCellHasItsExpectedRates) {
  const char* folder = std::getenv("EXCITA_CELL_CORPUS");
  if (folder == nullptr) GTEST_SKIP() << "EXCITA_CELL_CORPUS names no folder of published cells.";
  int count = 0;
  for (const std::filesystem::path& file : std::filesystem::directory_iterator(folder)) {
    if (file.extension() != ".cellml") continue;
    SCOPED_TRACE(file);
    const corpus::Expected expected(file);
    Cell translated = excita::cellml::detail::prepared_cell(file, {});
    const std::vector<std::string> variables = variables_of(translated);
    EXPECT_EQ(translated.stimuli, expected.words("stimulus"));
    EXPECT_THAT(translated.start().states,
                testing::Pointwise(DoubleEq(), expected.in_order("initial", variables)));
    EXPECT_EQ(corpus::wrong_rates(expected, variables, Rates(translated)), "");
    EXPECT_FALSE(translated.reads_time());
    ++count;
  }
  EXPECT_GT(count, 0);
}
