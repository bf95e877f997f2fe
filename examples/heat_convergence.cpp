// Strong orders in h and dt for the stochastic heat equation of Boulakia, Genadot and Thiullen (2015), with u
// = 0 on the boundary of a square. One seed is one path on every mesh, so the meshes need not be nested.
#include <excita/excita.hpp>

#include "support/command_line.hpp"
#include "support/error_plot.hpp"

using namespace excita;

int main(int argc, char** argv) {
  std::vector<double> cells{10, 14, 20, 28, 40};
  int fine = 160, samples = 64;
  std::string output = "out/heat_convergence";
  CommandLine line("Strong convergence of the stochastic heat equation.");
  line.option("--cells", cells, "Cells along each side of the meshes that are studied");
  line.option("--fine", fine, "And of the reference");
  line.option("--samples", samples, "The number of paths");
  line.option("--output", output, "The folder for the results");
  return line.run(argc, argv, [&] {
    const std::filesystem::path folder = output_folder(output);
    const auto square = [](double count) {
      return rectangle_mesh({0, 0}, {20, 20}, {std::lround(count), std::lround(count)});
    };
    const auto heat = [&](double count, NoiseDiscretisation discretisation) {
      return Solver(P1(square(count)),
                    GaussianKernelNoise{.sigma = 0.15, .xi = 2, .discretisation = discretisation}, Heat{},
                    SemiImplicitEuler{.dt = 0.02}, Medium<Tri>{.boundary = {dirichlet(whole_boundary, 0.0)}});
    };
    std::vector<Mesh<Tri>> meshes(cells.size(), square(1));
    std::transform(cells.begin(), cells.end(), meshes.begin(), square);
    const auto in_space = [&](NoiseDiscretisation kind) {
      return convergence_in_space(heat(fine, kind), meshes, {.samples = samples});
    };
    plot_errors(folder, "space", "h", 2,
                {{"noise at the nodes", in_space(NoiseDiscretisation::p1)},
                 {"noise at the centroids", in_space(NoiseDiscretisation::p0)}});
    plot_errors(
        folder, "time", "dt", 1,
        {{"SemiImplicitEuler", convergence_in_time(heat(cells.back(), NoiseDiscretisation::p1),
                                                   {0.2, 0.1, 0.05, 0.025, 0.0125}, {.samples = samples})}});
  });
}
