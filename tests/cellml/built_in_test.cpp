#include <cstdlib>
#include <excita/model/courtemanche.hpp>
#include <excita/model/stewart.hpp>
#include <excita/model/ten_tusscher.hpp>
#include <excita/model/tor_ord.hpp>

#include "cellml/corpus.hpp"
#include "cellml/sketch.hpp"

namespace {

/// At the file's start and in its action potential, each at potentials across the range. The built-in cells
/// list their fields in the order of these files.
template <class BuiltIn>
void expect_rates_of_file(const BuiltIn& cell, const std::filesystem::path& file, double cell_type = 0) {
  SCOPED_TRACE(file);
  auto translated = excita::cellml::detail::prepared_cell(file, {});
  for (auto& constant : translated.constants) {
    if (cell_type != 0 && translated.variables[constant.variable].name == "celltype")
      constant.value = cell_type;
  }
  const sketch::Rates rates_at(translated);
  for (const char* name : {"initial", "state_at_20"}) {
    std::vector<double> state = corpus::Expected(file).in_order(name, sketch::variables_of(translated));
    ASSERT_EQ(state.size(), BuiltIn::fields.size());
    for (int v = -120; v <= 80; v += 25) {
      state[0] = v;
      decltype(cell.rest_state()) y;
      std::copy(state.begin(), state.end(), y.begin());
      const auto found = cell.rate(y);
      const std::vector<double> wanted = rates_at(state), rounding = corpus::rounding_in(rates_at, state);
      for (std::size_t k = 0; k < y.size(); ++k)
        EXPECT_NEAR(found[k], wanted[k], 1e-8 * std::abs(wanted[k]) + rounding[k])
            << BuiltIn::fields[k] << " at " << v << " mV";
    }
  }
}

}  // namespace

TEST(CellmlCorpus, BuiltInCellsHaveTheRatesOfTheirFiles) {
  const char* variable = std::getenv("EXCITA_CELL_CORPUS");
  if (variable == nullptr) GTEST_SKIP() << "EXCITA_CELL_CORPUS names no folder of published cells.";
  const std::filesystem::path folder = variable;
  using excita::TenTusscher2006, excita::ToRORd;
  expect_rates_of_file(TenTusscher2006::endocardial(), folder / "ten_tusscher_model_2006_endo.cellml");
  expect_rates_of_file(TenTusscher2006::midmyocardial(), folder / "ten_tusscher_model_2006_M.cellml");
  expect_rates_of_file(TenTusscher2006::epicardial(), folder / "ten_tusscher_model_2006_epi.cellml");
  expect_rates_of_file(ToRORd::endocardial(), folder / "ToRORd_dynCl_endo.cellml");
  expect_rates_of_file(ToRORd::midmyocardial(), folder / "ToRORd_dynCl_endo.cellml", 2);
  expect_rates_of_file(ToRORd::epicardial(), folder / "ToRORd_dynCl_epi.cellml");
  expect_rates_of_file(excita::Courtemanche1998{}, folder / "courtemanche_ramirez_nattel_1998.cellml");
  expect_rates_of_file(excita::Stewart2009{}, folder / "stewart_zhang_model_2008_ss.cellml");
}
