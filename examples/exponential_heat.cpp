// Example 1 of Lord and Tambue (2013): dX = (Lap X - X / 2) dt + dW against its exact solution. The paper's
// order of 0.9 shows below dt = 1/320; over longer steps it is about 0.5.
#include <excita/excita.hpp>
#include <iostream>

#include "support/command_line.hpp"
#include "support/error_plot.hpp"
#include "support/exact_heat.hpp"

using namespace excita;

int main(int argc, char** argv) {
  int cells = 48, modes = 16, samples = 8;
  std::vector<double> counts{320, 640, 1280, 2560};
  std::string output = "out/exponential_heat";
  CommandLine line("Exponential integrators against an exact stochastic solution.");
  line.option("--cells", cells, "Cells along each side; the paper has 150");
  line.option("--modes", modes, "Of the noise, along each side");
  line.option("--steps", counts, "The numbers of steps; each must divide the largest");
  line.option("--samples", samples, "The number of paths");
  line.option("--output", output, "The folder for the results");
  return line.run(argc, argv, [&] {
    const std::filesystem::path folder = output_folder(output);
    std::vector<double> steps = counts;
    for (double& step : steps) step = 1 / step;
    const P1<Tri> space(rectangle_mesh({0, 0}, {1, 1}, {cells, cells}));
    const SpectralNoise noise{
        .eigenvalues = gaussian_spectrum({.gamma = 1, .length = 0.2, .decay = std::numbers::inv_pi / 2}),
        .modes = modes,
        .path_dt = *std::min_element(steps.begin(), steps.end())};
    std::cout << "The noise's trace is " << noise.trace(space.mesh()) << std::endl;
    write_png(folder / "exact.png", ExactHeat{noise}(space, 0), "a sample at t = 1");
    const auto study = [&](const auto& scheme) {
      return convergence_in_time(Solver(space, noise, Heat{.decay = 0.5}, scheme), steps,
                                 {.samples = samples}, ExactHeat{noise});
    };
    plot_errors(folder, "errors", "dt", 1,
                {{"Setdm0", study(Setdm0{.dt = steps[0], .tolerance = 1e-6})},
                 {"Setdm1", study(Setdm1{.dt = steps[0], .tolerance = 1e-6})},
                 {"SemiImplicitEuler", study(SemiImplicitEuler{.dt = steps[0]})}});
  });
}
