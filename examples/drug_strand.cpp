// A drug study on a strand through the ventricle's wall, after Gima and Rudy (2002), with the cell of Tomek
// et al. (2019). A blocker of I_Kr prolongs the QT interval. One that also blocks I_CaL prolongs it less.
#include <excita/excita.hpp>
#include <iostream>

#include "support/command_line.hpp"
#include "support/output.hpp"

using namespace excita;

namespace {

using Cell = Varying<ToRORd, "layer">;
using Drug = std::vector<HillBlock>;

constexpr double wall = 16.5;  // mm

struct Study {
  double dx = 0.1, dt = 0.02, period = 1000;
  int beats = 100;
};

double layer_at(const Point<1>& x) {
  return x[0] < 6 ? WallLayer::endocardium : x[0] < 10.5 ? WallLayer::midwall : WallLayer::epicardium;
}

/// Of a beat that starts at the endocardium, seen from 20 mm beyond the epicardium. Each layer's cell is
/// paced under the drug first.
TimeSeries ecg_of(const Cell& cell, const Study& study) {
  const Membrane membrane;
  const auto inner_end = [](const Point<1>& x) { return x[0] < 1; };
  Solver strand(P1<Segment>(interval_mesh(0, wall, std::lround(wall / study.dx))), NoNoise{}, cell,
                Splitting{.dt = study.dt},
                Medium<Segment>{.conductivity = membrane.diffusivity(0.17, 0.62),
                                .stimuli = {{.where = inner_end, .amplitude = 80, .duration = 1}}});
  strand.set_field("layer", layer_at);
  pre_pace(strand, {.period = study.period, .tolerance = 0, .max_beats = study.beats});
  auto ecg = pseudo_ecg(strand, {{wall + 20, 0, 0}}, 1000 / membrane.diffusivity(0.2));
  strand.run_until(study.period, every(1, ecg));
  return ecg.result();
}

/// The T wave ends where it falls below a twentieth of its height for the last time.
double qt_interval(const TimeSeries& ecg) {
  const std::vector<double>& times = ecg.times();
  const std::vector<double>& volts = ecg.values();
  double height = 0, end = 0;
  for (std::size_t k = 0; k < times.size(); ++k) {
    if (times[k] < 100) continue;  // the QRS complex
    const double deflection = std::abs(volts[k] - volts.back());
    height = std::max(height, deflection);
    if (deflection >= height / 20) end = times[k];
  }
  return end;
}

}  // namespace

int main(int argc, char** argv) {
  Study study;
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
    std::vector<Column> traces;
    std::vector<double> selective_qt, balanced_qt;
    std::cout << "dose\tQT in ms, I_Kr blocked\tand I_CaL too\n";
    for (const double dose : doses) {
      const TimeSeries ecg = ecg_of(blocked(Cell{}, selective, dose), study);
      if (traces.empty()) traces.push_back({"t", ecg.times()});
      traces.push_back({text_of("dose ", dose), ecg.values()});
      selective_qt.push_back(qt_interval(ecg));
      balanced_qt.push_back(qt_interval(ecg_of(blocked(Cell{}, balanced, dose), study)));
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
