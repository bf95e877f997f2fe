// Noise tips the bistable FitzHugh-Nagumo medium over, and fronts invade a cardioid (Boulakia, Genadot
// and Thiullen 2015, Figure 6). One path gives the frames; an ensemble gives the excited share of the
// domain and the mean activation time.

#include <cstdio>
#include <excita/excita.hpp>

#include "support/command_line.hpp"
#include "support/output.hpp"

using namespace excita;

int main(int argc, char** argv) {
  GaussianKernelNoise noise{.sigma = 1, .xi = 2, .seed = 1};
  FitzHughNagumo model{.a = 0.1, .epsilon = 0.1};
  double edge = 1, end_time = 10;
  int samples = 256;
  std::string mesh_file, output = "out/fitzhugh_nagumo";
  CommandLine line("Noise-induced fronts in the FitzHugh-Nagumo model.");
  line.option("--mesh", mesh_file, "A planar mesh file, in place of the cardioid");
  line.option("--edge", edge, "The cardioid's cell size");
  line.option("--sigma", noise.sigma, "The amplitude of the noise");
  line.option("--seed", noise.seed, "Its seed");
  line.option("--coupling", model.coupling,
              "Of v to u; at 10, as the paper prints it once, there is no front");
  line.option("--samples", samples, "The size of the ensemble");
  line.option("--end-time", end_time, "When to stop");
  line.option("--output", output, "The folder for the results");
  return line.run(argc, argv, [&] {
    const std::filesystem::path folder = output_folder(output);
    const P1<Tri> space(read_mesh<Tri>(mesh_file.empty() ? mesh_cardioid(folder, edge).string() : mesh_file));
    const double area = space.mesh().measure();
    std::printf("%ld nodes, area %.0f\n", space.mesh().num_nodes(), area);
    Solver solver(space, noise, model, SemiImplicitEuler{.dt = 0.05});
    solver.run_until(end_time, every(0.5, PngFrames(folder, {.range = {-0.25, 1.25}})));

    const EnsembleOptions options{
        .samples = samples, .end_time = end_time, .keep_values = true, .progress = true};
    const auto activation =
        monte_carlo(solver, {.samples = samples, .end_time = end_time}, ActivationTimes(space));
    write_png(folder / "activation.png", activation.mean, "mean activation time");
    const auto course = monte_carlo(
        solver, options,
        every(0.25, Trace([&](const auto& path) {
                return std::array{excited_area(path.field("u")) / area, integral(path.field("u")) / area};
              })));
    const TimeSeries low = course.quantile(0.05), high = course.quantile(0.95);
    std::printf("%5s %14s %18s %10s\n", "t", "excited share", "5 % to 95 %", "mean of u");
    for (Index k = 4; k < low.size(); k += 4) {
      std::printf("%5g %14.4f %8.4f - %7.4f %10.4f\n", low.times()[k], course.mean(k), low(k), high(k),
                  course.mean(k, 1));
    }
    write_csv(folder / "front.csv", {{"t", low.times()},
                                     {"share with u > 0.5", course.mean.channel(0)},
                                     {"5 %", low.channel(0)},
                                     {"95 %", high.channel(0)},
                                     {"mean of u", course.mean.channel(1)}});
    plot(folder, "front", R"(
set xlabel 't'; set key bottom right; set offsets 0, 0, graph 0.05, 0
plot data using 1:3:4 with filledcurves fillcolor '#cfe3f0' title '90 % of the samples', \
     data using 1:2 with lines linetype 1, data using 1:5 with lines linetype 2)");
  });
}
