// Example 2 of Lord and Tambue (2013): a solute under multiplicative noise, carried through a homogeneous
// medium and through one with permeable streaks. Each gives a sample, the mean, the streamlines and the
// strong errors.
#include <excita/excita.hpp>
#include <iostream>

#include "support/command_line.hpp"
#include "support/error_plot.hpp"
#include "support/porous_medium.hpp"

using namespace excita;

namespace {

/// By the midpoint rule, from points spread along the inlet.
template <class Flow>
void draw_streamlines(const Flow& flow, const std::filesystem::path& folder) {
  std::vector<Column> columns{{"x"}, {"y"}, {"line"}};
  constexpr double step = 0.002;
  for (int line = 0; line < 30; ++line) {
    for (Point<2> x(0, (line + 0.5) / 30); x[0] < 1 - step;
         x += step * flow(x + step / 2 * flow(x).normalized()).normalized()) {
      for (int axis = 0; axis < 2; ++axis) columns[axis].values.push_back(x[axis]);
      columns[2].values.push_back(line);
    }
  }
  write_csv(folder / "streamlines.csv", columns);
  plot(folder, "streamlines", R"(
set size square; unset key; set xlabel 'x'; set ylabel 'y'
plot [0:1][0:1] for [k = 0:29] data using 1:($3 == k ? $2 : NaN) with lines linetype 1 linewidth 0.6)");
}

}  // namespace

int main(int argc, char** argv) {
  int cells = 40, modes = 20, samples = 30;
  std::string output = "out/porous_transport";
  CommandLine line("Stochastic transport through a porous medium.");
  line.option("--cells", cells, "Cells along each side; the paper has 300 and 350");
  line.option("--modes", modes, "Of the noise, along each side; more make it rougher");
  line.option("--samples", samples, "The number of paths");
  line.option("--output", output, "The folder for the results");
  return line.run(argc, argv, [&] {
    for (const auto& [name, contrast] : {std::pair("homogeneous", 1), std::pair("streaks", 100)}) {
      const std::filesystem::path folder = output_folder(output + "/" + name);
      const auto flow = porous_flow(cells, contrast);
      std::cout << "\n== " << name << ": a total flux of " << flow.outflow("xmax") << std::endl;
      draw_streamlines(flow, folder);

      auto solver = porous_solver(flow, modes, 1, Setdm1{.dt = 1.0 / 160, .tolerance = 1e-6});
      const auto mean = monte_carlo(solver, {.samples = samples, .progress = true}, [](const auto& path) {
                          return path.field();
                        }).mean;
      solver.run_until(1);
      write_png(folder / "sample.png", solver.field(), "a sample at t = 1");
      write_png(folder / "mean.png", mean, "the mean at t = 1");
      std::cout << "The mean's integral is " << integral(mean) << std::endl;

      const auto reference = porous_solver(flow, modes, 1, Setdm1{.dt = 1.0 / 1600, .tolerance = 1e-6});
      const auto study = [&](const auto& scheme) {
        return convergence_in_time(porous_solver(flow, modes, 1, scheme), {0.1, 0.05, 0.025, 0.0125, 0.00625},
                                   {.samples = samples}, reference);
      };
      plot_errors(folder, "errors", "dt", 0.5,
                  {{"Setdm0", study(Setdm0{.tolerance = 1e-6})},
                   {"Setdm1", study(Setdm1{.tolerance = 1e-6})},
                   {"SemiImplicitEuler", study(SemiImplicitEuler{})}});
    }
  });
}
