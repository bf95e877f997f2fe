// A drug study on a strand through the ventricle's wall, after Gima and Rudy (2002), with the cell of Tomek
// et al. (2019). A blocker of I_Kr prolongs the QT interval. One that also blocks I_CaL prolongs it less.
#include <excita/excita.hpp>
#include <iostream>

#include "support/command_line.hpp"
#include "support/output.hpp"
#include "support/wall_strand.hpp"

using namespace excita;

int main(int argc, char** argv) {
  using Cell = Varying<ToRORd, "layer">;
  using Drug = std::vector<HillBlock>;
  WallStrand study{.beats = 100};
  std::vector<double> doses{0, 0.25, 0.5, 1, 2};
  double calcium_ic50 = 1;
  std::string output = "out/drug_strand";
  CommandLine line(
      "The pseudo-ECG of a transmural strand and its QT interval against the dose of two drugs.");
  line.option("--doses", doses, "As multiples of the dose that blocks half of I_Kr");
  line.option("--calcium-ic50", calcium_ic50, "The dose of the second drug that blocks half of I_CaL");
  line.option("--period", study.period, "Of the pacing, in ms");
  line.option("--beats", study.beats, "For which the cells are paced beforehand");
  line.option("--dx", study.dx, "In mm");
  line.option("--dt", study.dt, "In ms; it must divide 1");
  line.option("--output", output, "The folder for the results");
  return line.run(argc, argv, [&] {
    const auto folder = output_folder(output);
    const Drug selective{{.current = "i_Kr"}}, balanced{{.current = "i_Kr"}, {"i_CaL", calcium_ic50}};
    // Under a high dose the cells may not repolarise within the period.
    const auto qt_of = [](const TimeSeries& ecg) { return ecg_beats(ecg).at(0).qt().value_or(std::nan("")); };
    std::vector<Column> traces;
    std::vector<double> selective_qt, balanced_qt;
    std::cout << "dose\tQT in ms, I_Kr blocked\tand I_CaL too\n";
    for (const double dose : doses) {
      const TimeSeries ecg = study.ecg_of(blocked(Cell{}, selective, dose));
      if (traces.empty()) traces.push_back({"t", ecg.times()});
      traces.push_back({text_of("dose ", dose), ecg.values()});
      selective_qt.push_back(qt_of(ecg));
      balanced_qt.push_back(qt_of(study.ecg_of(blocked(Cell{}, balanced, dose))));
      std::cout << dose << '\t' << selective_qt.back() << "\t\t\t" << balanced_qt.back() << std::endl;
    }
    write_csv(folder / "ecg.csv", traces);
    plot(folder, "ecg",
         "set xlabel 't, ms'; set ylabel 'pseudo-ECG, uV per mm^2 of strand'\n"
         "plot [0:600] for [k=2:*] data using 1:k with lines lw 2");
    write_csv(folder / "qt.csv", {{"dose", doses}, {"selective", selective_qt}, {"balanced", balanced_qt}});
    plot(folder, "qt",
         "set xlabel 'dose / IC50'; set ylabel 'QT interval, ms'; set key left\n"
         "plot data using 1:2 with linespoints lw 2 title 'I_Kr blocked', "
         "'' using 1:3 with linespoints lw 2 title 'I_Kr and I_CaL blocked'");
  });
}
