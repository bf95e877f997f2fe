// Where noise gives no wave, waves or reentry in Barkley's model (Boulakia, Genadot and Thiullen 2015,
// Figure 9). Every sample is labelled automatically.

#include "support/regime_diagram.hpp"

using namespace excita;

int main(int argc, char** argv) {
  RegimeDiagram diagram{
      .parameter_name = "epsilon",
      .parameters = {0.03, 0.04, 0.045, 0.05, 0.055, 0.06, 0.07},
      .sigmas = {0.1, 0.125, 0.15, 0.175, 0.2},
      .reference_points =
          {{0.05, 0.075}, {0.07, 0.1}, {0.025, 0.125}, {0.03, 0.15}, {0.05, 0.15}, {0.055, 0.18}},
      .side = 80,
      .end_time = 60,
      .cells = 80,
      .output = "out/barkley_regimes"};
  bool cardioid = false;
  double longest_step = 0.05;
  CommandLine line("The regimes of Barkley's model over epsilon and sigma.");
  diagram.add_options(line);
  line.option("--dt", longest_step, "The time step; it is halved until it is at most epsilon");
  line.flag("--cardioid", cardioid, "On the cardioid, with cells of the square's size");
  return line.run(argc, argv, [&] {
    const P1<Tri> space = cardioid ? P1<Tri>(read_mesh<Tri>(mesh_cardioid(output_folder(diagram.output),
                                                                          diagram.side / diagram.cells)))
                                   : diagram.periodic_square();
    diagram.draw({space, regime_options(Barkley{})}, [&](double epsilon, const GaussianKernelNoise& noise) {
      double dt = longest_step;
      while (dt > epsilon && epsilon > 0 && std::isfinite(dt)) dt /= 2;
      return Solver(space, noise, Barkley{.epsilon = epsilon}, SemiImplicitEuler{.dt = dt});
    });
  });
}
