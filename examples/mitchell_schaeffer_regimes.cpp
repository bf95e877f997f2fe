// Where noise gives no wave, waves, reentry or disorder in the Mitchell-Schaeffer model (Boulakia,
// Genadot and Thiullen 2015, Figure 10). Every sample is labelled automatically.

#include "support/regime_diagram.hpp"

using namespace excita;

int main(int argc, char** argv) {
  RegimeDiagram diagram{.parameter_name = "tau-close",
                        .parameters = {4, 5.5, 8},
                        .sigmas = {0.08, 0.14, 0.18, 0.22},
                        .reference_points = {{4, 0.08}, {8, 0.14}, {4.25, 0.14}, {4, 0.22}},
                        .side = 32,
                        .end_time = 200,
                        .cells = 128,
                        .output = "out/mitchell_schaeffer_regimes"};
  double dt = 0.05;
  CommandLine line("The regimes of the Mitchell-Schaeffer model over tau_close and sigma.");
  diagram.add_options(line);
  line.option("--dt", dt, "The time step");
  return line.run(argc, argv, [&] {
    const P1<Tri> space = diagram.periodic_square();
    diagram.draw({space, regime_options(MitchellSchaeffer{})}, [&](double tau_close,
                                                                   const GaussianKernelNoise& noise) {
      return Solver(space, noise, MitchellSchaeffer{.tau_close = tau_close}, SemiImplicitEuler{.dt = dt});
    });
  });
}
