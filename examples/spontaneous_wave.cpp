// How likely is it that noise starts a wave in Barkley's medium? Splitting follows that chance down to one in
// a billion, a plain ensemble confirms it where it can, and the rarest event is replayed.
#include "support/spontaneous_wave.hpp"

#include <iostream>

#include "support/command_line.hpp"
#include "support/output.hpp"

using namespace excita;

namespace {

/// Of some of the paths, the one whose wave is best seen on a picture of the periodic square.
template <class Event>
Index most_central(const Event& event, double side) {
  Index best = 0;
  double highest = 0;
  for (Index k = 0; k < std::ssize(event.paths); k += std::ssize(event.paths) / 64 + 1) {
    const double in_middle = event.replay(k).field("u")({side / 2, side / 2});
    if (in_middle > highest) highest = in_middle, best = k;
  }
  return best;
}

}  // namespace

int main(int argc, char** argv) {
  SpontaneousWave wave;
  std::vector<double> sigmas{0.16, 0.14, 0.125, 0.11, 0.0985, 0.091, 0.085};
  int particles = 512, replicates = 16, samples = 100000;
  std::string output = "out/spontaneous_wave";
  CommandLine line("The chance of a spontaneous wave against the noise's amplitude, with a replayed event.");
  line.option("--sigma", sigmas, "The amplitudes; the event of the last is replayed");
  line.option("--side", wave.side, "Of the periodic square");
  line.option("--cells", wave.cells, "Along each side");
  line.option("--end-time", wave.end_time, "By which the wave must have come");
  line.option("--area", wave.area, "The excited area that counts as a wave");
  line.option("--dt", wave.dt, "The time step");
  line.option("--particles", particles, "Of each replicate");
  line.option("--replicates", replicates, "For the error bars");
  line.option("--samples", samples, "Of the plain ensembles, which run where they can expect ten waves");
  line.option("--output", output, "The folder for the results");
  return line.run(argc, argv, [&] {
    const auto folder = output_folder(output);
    std::vector<Column> table{{"sigma", sigmas}, {"splitting", {}}, {"standard error", {}},
                              {"ensemble", {}},  {"lower", {}},     {"upper", {}}};
    std::cout << "sigma\tchance\t\t\t\tby an ensemble\n";
    for (const double& sigma : sigmas) {
      const auto solver = wave.solver(sigma);
      const auto event = rare_event(
          solver,
          {.level = wave.area, .end_time = wave.end_time, .particles = particles, .replicates = replicates},
          wave.score());
      std::array row{event.probability, event.standard_error, std::nan(""), std::nan(""), std::nan("")};
      std::cout << sigma << '\t' << event.probability << " +- " << event.standard_error;
      if (event.probability * samples > 10) {
        const auto plain = monte_carlo(solver, {.samples = samples, .end_time = wave.end_time},
                                       wave.has_wave(), stop_when(wave.has_wave()));
        row[2] = plain.mean, row[3] = plain.lower, row[4] = plain.upper;
        std::cout << '\t' << plain.mean << " +- " << plain.standard_error;
      }
      std::cout << std::endl;
      for (std::size_t k = 0; k < row.size(); ++k) table[k + 1].values.push_back(row[k]);
      if (&sigma != &sigmas.back() || event.paths.empty()) continue;

      const FrameOptions frames{.range = {-0.1, 1}};
      Trace peaks([](const auto& run) {
        return std::array{run.field("u").values().maxCoeff(), run.field("v").values().maxCoeff()};
      });
      auto run = event.replay(most_central(event, wave.side),
                              every(0.25, PngFrames(folder / "event", frames)), peaks);
      write_png(folder / "wave.png", run.field("u"), text_of("u at t = ", run.time(), ", sigma = ", sigma),
                {.range = frames.range});
      write_csv(folder / "event.csv", {{"t", peaks.result().times()},
                                       {"u", peaks.result().channel(0)},
                                       {"v", peaks.result().channel(1)}});
      plot(folder, "event",
           "set xlabel 't'; set ylabel 'largest value in the replayed event'; set key left\n"
           "plot for [k = 2:3] data using 1:k with lines");
    }
    write_csv(folder / "chance.csv", table);
    plot(folder, "chance",
         "set logscale y; set format y '%.0e'; set xlabel 'sigma'; set ylabel 'chance of a wave'; set key "
         "left\n"
         "set offsets graph 0.03, graph 0.03\nplot data using 1:2:(2 * $3) with yerrorlines pointtype 7 "
         "title 'splitting', "
         "'' using 1:4:5:6 with yerrorbars pointtype 6 pointsize 2 title 'plain ensemble'");
  });
}
