// The duration of an action potential varies from beat to beat because a cell has finitely many channels.
// Here those of I_Ks fluctuate in the cell of ten Tusscher and Panfilov (2006), after Pueyo et al. (2011).
// The deviation falls with the root of their number.
#include <excita/excita.hpp>
#include <iostream>

#include "support/command_line.hpp"
#include "support/output.hpp"

using namespace excita;

namespace {

struct Protocol {
  double period = 1000, dt = 0.05;
  int beats = 30, cells = 8;
};

/// For each cell, APD90 of its successive beats.
std::vector<std::vector<double>> durations_with(double channels, const Protocol& protocol) {
  const TenTusscher2006 model = TenTusscher2006::epicardial();
  CellPopulation cells(
      model, protocol.cells, ChannelNoise{.densities = {{"Xs", channels}}, .seed = 1},
      {.dt = protocol.dt,
       .stimuli = {{.amplitude = 52, .start = 10, .duration = 1, .period = protocol.period}}});
  cells.set_state(paced(model, {.period = protocol.period, .tolerance = 0, .max_beats = 200}).state);
  Trace potentials([](const auto& run) { return run.values("V"); });
  cells.run_until(protocol.beats * protocol.period, every(0.25, potentials));
  std::vector<std::vector<double>> durations(protocol.cells);
  for (int cell = 0; cell < protocol.cells; ++cell) {
    for (const ActionPotential& beat : action_potentials(potentials.result(), {}, cell)) {
      if (beat.duration) durations[cell].push_back(*beat.duration);
    }
  }
  return durations;
}

}  // namespace

int main(int argc, char** argv) {
  Protocol protocol;
  std::vector<double> counts{500, 2000, 8000, 32000};
  std::string output = "out/beat_variability";
  CommandLine line("Beat-to-beat variability of the action potential from the channels of I_Ks.");
  line.option("--channels", counts, "How many of them a cell has");
  line.option("--period", protocol.period, "Of the pacing, in ms");
  line.option("--beats", protocol.beats, "Of each cell");
  line.option("--cells", protocol.cells, "Independent cells for each number of channels");
  line.option("--dt", protocol.dt, "In ms");
  line.option("--output", output, "The folder for the results");
  return line.run(argc, argv, [&] {
    const auto folder = output_folder(output);
    std::vector<double> channels, before, after, variabilities;
    std::cout << "channels\tshort-term variability of APD90, ms\n";
    for (const double count : counts) {
      double changes = 0, pairs = 0;
      for (const std::vector<double>& beats : durations_with(count, protocol)) {
        for (std::size_t k = 1; k < beats.size(); ++k, ++pairs) {
          channels.push_back(count), before.push_back(beats[k - 1]), after.push_back(beats[k]);
          changes += std::abs(beats[k] - beats[k - 1]);
        }
      }
      if (pairs == 0)
        throw InvalidInput("No cell had two whole beats. Ask for more --beats, or a longer --period.");
      // The mean distance from the diagonal of the Poincare plot.
      variabilities.push_back(changes / pairs / std::sqrt(2.0));
      std::cout << count << "\t\t" << variabilities.back() << std::endl;
    }
    write_csv(folder / "poincare.csv", {{"channels", channels}, {"APD90", before}, {"next APD90", after}});
    std::string script =
        "set xlabel 'APD90 of a beat, ms'; set ylabel 'APD90 of the next, ms'; set size ratio -1\n"
        "set key outside; plot x linecolor 'grey' notitle";
    for (std::size_t k = 0; k < counts.size(); ++k)
      script +=
          text_of(", data using 2:(abs($1 / ", counts[k], " - 1) < 1e-5 ? $3 : NaN) with points linetype ",
                  k + 1, " pointtype 7 pointsize 0.6 title '", counts[k], " channels'");
    plot(folder, "poincare", script);
    write_csv(folder / "variability.csv", {{"channels", counts}, {"short-term variability", variabilities}});
    plot(folder, "variability",
         text_of("set logscale xy 2; set offsets graph 0.05, graph 0.05; set xlabel 'channels'; set ylabel "
                 "'short-term variability, ms'\n",
                 "plot data using 1:2 with points pointtype 7, '' using 1:(",
                 variabilities.back() * std::sqrt(counts.back()),
                 " / sqrt($1)) with lines dashtype 2 linecolor 'grey' title 'slope -1/2'"));
  });
}
