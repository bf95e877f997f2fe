#include <cmath>
#include <excita/cellml/detail/command.hpp>
#include <numbers>

#include "cellml/sketch.hpp"
#include "support/checks.hpp"

using namespace sketch;
using testing::DoubleNear;
using testing::ElementsAre;
using testing::HasSubstr;

namespace {

const std::string leak = "(= (d V) (- V))";

std::string import_of(const std::string& file, const std::string& name = "c") {
  return text("<import xlink:href='", file, "'><component name='", name, "' component_ref='c'/></import>");
}

}  // namespace

TEST(CellmlMath, EachOperatorHasItsValue) {
  const double x = 0.3;
  const std::vector<std::pair<std::string, double>> cases{
      {"(+ x)", x},
      {"(+ x 1 2)", x + 3},
      {"(- x)", -x},
      {"(* x 2 3)", 6 * x},
      {"(/ 3 x)", 10},
      {"(^ x -3)", 1 / (x * x * x)},
      {"(^ (- x) n)", -x * x * x},
      {"(^ x 1.5)", std::pow(x, 1.5)},
      {"(^ 10 x)", std::pow(10, x)},
      {"(root x)", std::sqrt(x)},
      {"(root (degree 3) (- x))", -std::cbrt(x)},
      {"(root (degree 4) x)", std::pow(x, 0.25)},
      {"(ln x)", std::log(x)},
      {"(log x)", std::log10(x)},
      {"(log (logbase 2) x)", std::log2(x)},
      {"(abs (- x))", x},
      {"(floor (- x))", -1},
      {"(ceiling x)", 1},
      {"(factorial 4)", 24},
      {"(min 1 x 2)", x},
      {"(max x -1 0.1)", x},
      {"(rem (- x 8) 3)", x - 2},
      {"(quotient (- x 8) 3)", -2},
      {"(sin x)", std::sin(x)},
      {"(cos x)", std::cos(x)},
      {"(tan x)", std::tan(x)},
      {"(sec x)", 1 / std::cos(x)},
      {"(csc x)", 1 / std::sin(x)},
      {"(cot x)", 1 / std::tan(x)},
      {"(sinh x)", std::sinh(x)},
      {"(cosh x)", std::cosh(x)},
      {"(tanh x)", std::tanh(x)},
      {"(sech x)", 1 / std::cosh(x)},
      {"(csch x)", 1 / std::sinh(x)},
      {"(coth x)", 1 / std::tanh(x)},
      {"(arcsin x)", std::asin(x)},
      {"(arccos x)", std::acos(x)},
      {"(arctan x)", std::atan(x)},
      {"(arcsec (/ 1 x))", std::acos(x)},
      {"(arccsc (/ 1 x))", std::asin(x)},
      {"(arccot x)", std::atan(1 / x)},
      {"(arcsinh (- x))", std::asinh(-x)},
      {"(arccosh (+ x 1))", std::acosh(x + 1)},
      {"(arctanh x)", std::atanh(x)},
      {"(arcsech x)", std::acosh(1 / x)},
      {"(arccsch x)", std::asinh(1 / x)},
      {"(arccoth (/ 1 x))", std::atanh(x)},
      {"(* <pi/> (^ <exponentiale/> x))", std::numbers::pi * std::exp(x)},
      {"(lt 0 x 0.2)", 0},
      {"(geq x 0.3)", 1},
      {"(gt x 0.3)", 0},
      {"(leq x 0.3)", 1},
      {"(neq x 1)", 1},
      {"(eq x 1)", 0},
      {"(xor (gt x 0) (gt x 0.1) <true/>)", 1},
      {"(xor (gt x 0) (gt x 0.1))", 0},
      {"(and (gt x 0) (not <false/>))", 1},
      {"(or (gt x 1) (lt x 0))", 0},
      {"(piecewise (piece 1 (lt x 0)) (piece 2 (lt x 1)) (piece 3 (lt x 2)))", 2}};
  for (const auto& [formula, value] : cases) {
    const std::string xml = cell("x=0.3 y=0 n=3", text(leak, "(= (d x) 0) (= (d y) ", formula, ")"));
    EXPECT_NEAR(initial_rates(xml)[2], value, 1e-14 * std::abs(value)) << formula;
  }
}

TEST(CellmlMath, ReadsNumbersAndPrefixes) {
  const auto rate = [](const std::string& number) {
    return initial_rates(replaced(cell("", "(= (d V) 7)"), "<cn>7</cn>", number))[0];
  };
  EXPECT_EQ(rate("<cn type='e-notation'> 1.5 <sep/> -3 </cn>"), 1.5e-3);
  EXPECT_EQ(rate("<cn type='rational'>3<sep/>4</cn>"), 0.75);
  EXPECT_EQ(rate("<m:cn xmlns:m='http://www.w3.org/1998/Math/MathML'>+2.5E1</m:cn>"), 25);
  EXPECT_EQ(rate("<semantics><cn>4</cn><annotation>four</annotation></semantics>"), 4);
  for (const char* wrong :
       {"<cn>1,5</cn>", "<cn/>", "<cn>1<sep/>3</cn>", "<cn base='2'>10</cn>", "<cn>1e999</cn>"})
    EXPECT_REFUSED(rate(wrong), "line 3", "not a finite decimal number");
}

TEST(CellmlEquations, StandInAnyOrderAndMayReadDerivatives) {
  const std::string xml =
      cell("x=start y=x start=2 a b", "(= (d y) (* 2 (d x))) (= (d x) a) (= (+ b 1) a) (= b (* x y))" + leak);
  EXPECT_THAT(initial_rates(xml), ElementsAre(80, 5, 10));
}

TEST(CellmlUnits, ConvertAcrossConnections) {
  const std::string units =
      "<units name='minute'><unit units='second' multiplier='60'/></units>"
      "<units name='cm3'><unit units='metre' prefix='centi' exponent='3'/></units>"
      "<units name='above_20'><unit units='celsius' offset='-20'/></units>";
  const std::string source =
      component("a", "t:minute V:volt=-0.08 size:litre=2 heat:kelvin=300", "(= (d V) 6)");
  const std::string reader = component("b", "t:ms V:mV size:cm3 heat:above_20 x=0 y=0 z=0 w=0",
                                       "(= (d x) size) (= (d y) heat) (= (d z) V) (= (d w) (d V))");
  EXPECT_THAT(
      initial_rates(model(units + source + reader + connection("a", "b", {"t", "V", "size", "heat"}))),
      ElementsAre(DoubleNear(0.1, 1e-15), 2000, DoubleNear(6.85, 1e-12), -80, DoubleNear(0.1, 1e-15)));
}

TEST(CellmlUnits, AreAssumedWithAWarningWhereTheyAreMissing) {
  const ScratchFolder folder;
  const std::string file = folder.write("bare.cellml", model(component("c", "t V=-80 x=", leak + "(= x 1)")));
  EXPECT_THAT(excita::cellml::detail::run_command({file, "--output", folder / "Bare.hpp"}),
              testing::AllOf(HasSubstr("warning: The time c.t has no units, and counts as ms"),
                             HasSubstr("warning: The potential c.V has no units, and counts as mV")));
}

TEST(CellmlRefusals, NameTheLineTheCauseAndTheRemedy) {
  const std::string good = cell("x", leak + "(= x 1)");
  const auto with = [&](const std::string& from, const std::string& to) {
    return prepared(replaced(good, from, to));
  };
  EXPECT_REFUSED(with("</math>", "</maths>"), "cell.cellml, line 5", "damaged", "Repair");
  EXPECT_REFUSED(with("cellml/1.1#", "sbml"), "line 1", "CellML namespace");
  EXPECT_REFUSED(with("<ci>x</ci>", "<ci>z</ci>"), "line 4", "no variable \"z\"", "Declare");
  EXPECT_REFUSED(with("<minus/>", "<curl/>"), "line 3", "<curl> with 1 operand");
  EXPECT_REFUSED(with("<minus/>", "<divide/>"), "line 3", "<divide> with 1 operand");
  EXPECT_REFUSED(with("units='mV'", "units='mv'"), "line 2", "\"mv\" are not defined");
  EXPECT_REFUSED(with("units='volt'", "units='mV'"), "line 1", "through themselves");
  EXPECT_REFUSED(with(" initial_value='-80'", ""), "line 2", "c.V", "no initial value");
  EXPECT_REFUSED(with("'-80'", "'-80mV'"), "line 2", "\"-80mV\" is neither");
  EXPECT_REFUSED(with("</component>", "<reset/></component>"), "line 5", "<reset> cannot be translated");
  EXPECT_REFUSED(with("</component>", "</component><conection/>"), "line 5", "<conection> has no place");
  EXPECT_REFUSED(with("</bvar>", "<degree><cn>2</cn></degree></bvar>"), "line 3", "only first derivatives");
  EXPECT_REFUSED(prepared(cell("x y", leak + "(= x (+ y 1)) (= y (* x x))")), "line 4", "c.x, c.y",
                 "implicit algebraic", "Solve");
  EXPECT_REFUSED(prepared(cell("x", leak + "(= (* x x) (+ x 1))")), "line 4", "implicit", "Solve");
  EXPECT_REFUSED(prepared(cell("x", leak + "(= x 1) (= x 2)")), "line 5", "already has an equation",
                 "line 4");
  EXPECT_REFUSED(prepared(cell("x=1", leak + "(= x 2)")), "line 2", "both an initial value and");
  EXPECT_REFUSED(prepared(cell("x", "(= (d V) x)")), "line 2", "c.x has no value");
  EXPECT_REFUSED(prepared(cell("", "(= (d V) (ln V))")), "line 2", "is NaN at the start");
  EXPECT_REFUSED(prepared(cell("", "")), "line 1", "0 differential equations");
  EXPECT_REFUSED(
      with("</component>", "</component>" + component("b", "V:ms", "") + connection("b", "c", {"V"})),
      "different dimensions");
  EXPECT_REFUSED(excita::cellml::translate("no such.cellml"), "no such.cellml cannot be read");
}

TEST(CellmlRefusals, DeepFormulasDoNotExhaustTheStack) {
  std::string nested, chained;
  for (int k = 0; k < 5000; ++k) {
    nested += "(sin ";
    chained += " (sin V)";
  }
  EXPECT_REFUSED(prepared(cell("", "(= (d V) " + nested + "V" + std::string(5001, ')'))), "line 3",
                 "nest more than");
  EXPECT_REFUSED(prepared(cell("", "(= (d V) (+" + chained + "))")), "in a row");
}

TEST(CellmlRefusals, ACutFileIsNeverAccepted) {
  const std::string whole = cell("x=1", leak + "(= (d x) V)");
  for (std::size_t size = 0; size < whole.size(); size += 7)
    EXPECT_REFUSED(prepared(whole.substr(0, size)), "line");
}

TEST(CellmlImports, ComeFromDiskWithinLimits) {
  const ScratchFolder folder;
  const auto translated = [&](const std::string& body) {
    return excita::cellml::translate(folder.write("top.cellml", model(body)));
  };
  folder.write("the cell.cellml", cell("", leak));
  EXPECT_THAT(translated(import_of("the%20cell.cellml")).files,
              ElementsAre(folder / "top.cellml", folder / "the cell.cellml"));
  EXPECT_REFUSED(translated(import_of("scheme://nowhere.invalid/a.cellml")), "line 2", "from disk only");
  EXPECT_REFUSED(translated(import_of("gone.cellml")), "line 2", "gone.cellml is not a file");
  EXPECT_REFUSED(translated(import_of(".")), "line 2", "is not a file");
  folder.write("back.cellml", model(import_of("./top.cellml")));
  EXPECT_REFUSED(translated(import_of("back.cellml")), "back.cellml, line 2", "cycle");
  for (int k = 0; k < 20; ++k) folder.write(text(k, ".cellml"), model(import_of(text(k + 1, ".cellml"))));
  EXPECT_REFUSED(translated(import_of("0.cellml")), "nest more than 16");
  folder.write("other.cellml", model(component("d", "", "")));
  EXPECT_REFUSED(translated(import_of("other.cellml")), "top.cellml, line 2",
                 "other.cellml has no component \"c\"");
}

TEST(CellmlCommand, WritesTheHeaderAndItsDependencies) {
  using excita::cellml::detail::run_command;
  const ScratchFolder folder;
  const std::string file = folder.write("a b.cellml", cell("", leak)), header = folder / "Leaky.hpp";
  EXPECT_THAT(run_command({file, "--name=Printed"}), HasSubstr("struct Printed {"));
  EXPECT_EQ(run_command({file, "--output", header, "--depfile", header + ".d"}), "");
  EXPECT_THAT(contents(header), HasSubstr("struct Leaky {"));
  EXPECT_THAT(contents(header + ".d"), testing::EndsWith("/a\\ b.cellml\n"));
  EXPECT_REFUSED(run_command({file, "--nam", "A"}), "no option --nam", "Usage");
  EXPECT_REFUSED(run_command({file, "--name"}), "needs a value");
  EXPECT_REFUSED(run_command({file, "--name", "class"}), "reserved");
  EXPECT_REFUSED(run_command({file, "--name", "A", "--output", file}), "would destroy the model");
  EXPECT_REFUSED(run_command({file, "--output", folder / "gone/A.hpp"}), "cannot be written");
  EXPECT_REFUSED(run_command({}), "Name a CellML file");
}
