// Multilevel Monte Carlo for noise in time: how much of a FitzHugh-Nagumo medium the noise has excited. The
// meshes are not nested, and the two levels of a sample share only their Brownian path.
#include <excita/excita.hpp>
#include <iostream>

#include "support/command_line.hpp"
#include "support/output.hpp"

using namespace excita;

int main(int argc, char** argv) {
  std::vector<double> cells{19, 37, 71, 149};
  double error = 0.002, end_time = 2, sigma = 1;
  std::string output = "out/multilevel_noise";
  CommandLine line("Adaptive multilevel Monte Carlo for a noisy excitable medium.");
  line.option("--cells", cells, "Squares along each side, on each level");
  line.option("--error", error, "The root-mean-square error to reach in the mean of u");
  line.option("--end-time", end_time, "A multiple of 0.05");
  line.option("--sigma", sigma, "The noise's strength");
  line.option("--output", output, "The folder for the results");
  return line.run(argc, argv, [&] {
    const auto folder = output_folder(output);
    constexpr double side = 16;
    std::vector<Solver<P1<Tri>, GaussianKernelNoise, FitzHughNagumo, Sbdf2>> solvers;
    for (double dt = 0.05; const double count : cells) {
      const auto mesh =
          rectangle_mesh({0, 0}, {side, side}, {static_cast<Index>(count), static_cast<Index>(count)});
      solvers.push_back(
          {P1<Tri>(mesh, {.periodic = {true, true}}), {.sigma = sigma, .xi = 2}, {}, {.dt = dt}});
      dt /= 2;
    }
    const SolverLevels levels(solvers, {.end_time = end_time},
                              [](const auto& path) { return integral(path.field("u")) / (side * side); });
    const auto u = estimate(levels, {.target_error = error, .order = 1, .progress = true});
    const double plain =
        u.variance / (u.standard_error * u.standard_error) * levels.cost(u.levels.back().level);
    std::cout << u.describe() << "The mean of u is " << u.mean << " +- " << u.margin
              << ", with a bias of about " << u.bias << ".\nPlain Monte Carlo on the finest level would cost "
              << plain / u.cost << " times as much.\n";

    std::vector<Column> columns{{"level"}, {"size of the mean"}, {"variance"}, {"1 / samples"}};
    for (const LevelSummary& row : u.levels) {
      for (int k = 0; const double value :
                      {1.0 * row.level, row.mean, row.variance, 1 / static_cast<double>(row.samples)})
        columns[k++].values.push_back(value);
    }
    write_csv(folder / "levels.csv", columns);
    plot(folder, "levels",
         "set logscale y; set format y '%.0e'; set xtics 1; set xlabel 'level'; set title 'the corrections'\n"
         "plot for [k = 2:4] data using 1:k with linespoints");
    for (int level = 0; auto& solver : solvers) {
      GaussianKernelNoise noise = solver.noise();
      noise.path_dt = solvers.back().dt();
      Solver path(solver.space(), noise, solver.model(), solver.integrator());
      path.run_until(end_time);
      write_png(folder / text_of("level_", level, ".png"), path.field("u"),
                text_of("one path on level ", level), {.range = {-0.5, 1.3}});
      ++level;
    }
  });
}
