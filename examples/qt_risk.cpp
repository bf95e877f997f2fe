// How much a blocker of I_Kr prolongs the QT interval of a strand through the ventricle's wall, in a
// population whose conductances are log-normal. Each error bar holds both the sampling and the mesh.
#include <iostream>

#include "support/command_line.hpp"
#include "support/sobol_plot.hpp"
#include "support/wall_strand.hpp"

using namespace excita;

int main(int argc, char** argv) {
  double dose = 2, spread = 0.25;
  int count = 3;
  std::string output = "out/qt_risk";
  CommandLine line("The chance that a drug prolongs the QT interval, and the conductances that decide it.");
  line.option("--dose", dose, "As a multiple of the one that blocks half of I_Kr");
  line.option("--spread", spread, "The deviation of the logarithms of the conductances");
  line.option("--samples", count, "On the finest level, in each of 8 replicates");
  line.option("--output", output, "The folder for the results");
  return line.run(argc, argv, [&] {
    const auto folder = output_folder(output);
    std::vector<WallStrand> levels{
        {.dx = 0.5, .dt = 0.1}, {.dx = 0.25, .dt = 0.05}, {.dx = 0.125, .dt = 0.025}};
    for (WallStrand& level : levels)
      level.tuned = tuned_conductivity(TenTusscher2006{}, Splitting{.dt = level.dt}, {0.45, level.dx});
    const auto ecg = [&](int level, const Sample& sample, double taken) {
      Varying<TenTusscher2006, "layer"> model;
      for (Index k = 0; double* g : {&model.cell.g_kr, &model.cell.g_ks, &model.cell.g_cal, &model.cell.g_k1})
        *g *= std::exp(spread * sample.normal(k++));
      return levels[level].ecg_of(blocked(model, {{.current = "i_Kr"}}, taken));
    };
    const auto prolongation = [&](int level, const Sample& sample) {
      return ecg_intervals(ecg(level, sample, dose)).qt - ecg_intervals(ecg(level, sample, 0)).qt;
    };
    const std::vector<double> limits{30, 40, 50, 60, 70};
    const auto exceeds = [&](int level, const Sample& sample) {
      std::vector<double> is_over(limits.size(), prolongation(level, sample));
      std::ranges::transform(is_over, limits, is_over.begin(), std::greater());
      return is_over;
    };
    MultilevelOptions plan{.samples = {16 * count, 4 * count, count}, .sampling = Sampling::halton};
    plan.order = 1;  // that of the splitting
    const auto risk = estimate(exceeds, plan);
    write_csv(folder / "risk.csv", {{"limit", limits}, {"chance", risk.mean}, {"margin", risk.total_margin}});
    plot(folder, "risk",
         "set xlabel 'prolongation of QT, ms'; set ylabel 'chance of more'; unset key\n"
         "plot [25:75] [0:1] data using 1:2:3 with yerrorlines lw 2");
    SobolOptions inputs{.samples = 8 * count, .sampling = Sampling::halton, .replicates = 8, .level = 0};
    inputs.groups = {{"g_kr", {0}}, {"g_ks", {1}}, {"g_cal", {2}}, {"g_k1", {3}}};
    const auto causes = sobol_indices(prolongation, inputs);
    plot_indices(folder, causes);
    write_ecg_png(folder / "ecg.png", ecg(2, sample_at(), dose), "uV per mm^2, drawn as mV. Blue: no drug",
                  {.speed = 100, .names = {"strand"}, .reference = ecg(2, sample_at(), 0)});
    std::cout << risk.describe() << causes.describe();
  });
}
