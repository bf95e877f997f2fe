// Coherence resonance (Pikovsky and Kurths 1997) in a short excitable fibre. Weak noise makes it fire rarely,
// and strong noise disturbs each spike, so in between it fires most regularly. A longer correlation time
// moves that optimum to stronger noise.
#include <excita/excita.hpp>
#include <iostream>

#include "support/command_line.hpp"
#include "support/output.hpp"

using namespace excita;

int main(int argc, char** argv) {
  std::vector<double> sigmas{0.02, 0.03, 0.045, 0.07, 0.1, 0.15, 0.22, 0.33, 0.5, 0.75, 1.1, 1.6},
      times{0.1, 3, 10};
  double end_time = 3000, dt = 0.02;
  int samples = 32;
  std::string output = "out/coherence_resonance";
  CommandLine line("The regularity of noise-induced spikes against the strength of a coloured noise.");
  line.option("--sigma", sigmas, "The amplitudes of the noise, which drives the slow field");
  line.option("--correlation-time", times, "Its correlation times; a spike and its recovery take about 30");
  line.option("--samples", samples, "For each of those");
  line.option("--end-time", end_time, "Of each sample");
  line.option("--dt", dt, "The time step");
  line.option("--output", output, "The folder for the results");
  return line.run(argc, argv, [&] {
    const auto folder = output_folder(output);
    const P1<Segment> fibre(interval_mesh(0, 3, 15));
    const auto fibre_under = [&](double sigma, double correlation_time) {
      return Solver(
          fibre, Coloured{GaussianKernelNoise{.sigma = sigma, .xi = 2, .fields = {"v"}}, correlation_time},
          ClassicFitzHughNagumo{.epsilon = 0.1, .beta = 1.05, .gamma = 0}, SemiImplicitEuler{.dt = dt});
    };
    const SpikeIntervals spikes(fibre.mesh(), {1.5}, {.threshold = 1, .reset = -1, .from = 50});
    std::vector<Column> columns{{"sigma", sigmas}};
    std::cout << "correlation time\tsigma\tmean interval\tcoefficient of variation\n";
    for (const double time : times) {
      const auto trains = sweep(
          sigmas, [&](double sigma) { return fibre_under(sigma, time); },
          {.samples = samples, .end_time = end_time}, every(0.1, spikes));
      std::vector<double> variations, errors;
      for (std::size_t k = 0; k < sigmas.size(); ++k) {
        // A short train of spikes would seem too regular.
        variations.push_back(trains[k].mean.count() >= 10 ? trains[k].mean.coefficient_of_variation()
                                                          : std::nan(""));
        errors.push_back(trains[k].standard_error.coefficient_of_variation());
        std::cout << time << "\t\t\t" << sigmas[k] << '\t' << trains[k].mean.mean_interval() << "\t\t"
                  << variations[k] << " +- " << errors[k] << std::endl;
      }
      columns.insert(columns.end(),
                     {{text_of("correlation time ", time), variations}, {"standard error", errors}});
    }
    write_csv(folder / "regularity.csv", columns);
    plot(folder, "regularity",
         text_of(
             "set logscale x; set xlabel 'sigma'; set ylabel 'coefficient of variation of the intervals'\n",
             "set key top center; set yrange [0:]\nplot for [k = 1:", times.size(),
             "] data using 1:(column(2 * k)):(column(2 * k + 1)) with yerrorlines title columnhead(2 * k)"));
  });
}
