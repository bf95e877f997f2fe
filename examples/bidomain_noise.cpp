// Noise alone starts spirals in bidomain tissue: the noise and kinetics of Boulakia, Genadot and Thiullen
// (2015) in the anisotropic medium of Ethier (2006), with fibres along the diagonal.
#include <cstdio>
#include <excita/excita.hpp>

#include "support/command_line.hpp"
#include "support/output.hpp"

using namespace excita;

int main(int argc, char** argv) {
  GaussianKernelNoise noise{.sigma = 0.15, .xi = 2, .seed = 42};
  Sbdf2 scheme{.dt = 0.02};
  int cells = 120;
  double end_time = 40;
  std::string output = "out/bidomain_noise";
  CommandLine line("Noise-induced spirals in a bidomain model.");
  line.option("--sigma", noise.sigma, "The amplitude of the noise");
  line.option("--seed", noise.seed, "Its seed");
  line.option("--cells", cells, "Squares along each side, of four triangles each");
  line.option("--dt", scheme.dt, "The time step");
  line.option("--end-time", end_time, "When to stop");
  line.option("--output", output, "The folder for the results");
  return line.run(argc, argv, [&] {
    const std::filesystem::path folder = output_folder(output);
    const Point<2> fibre(1, 1);
    Solver solver(P1<Tri>(crossed_mesh({0, 0}, {60, 60}, {cells, cells}), {.periodic = {true, true}}), noise,
                  Bidomain<Barkley>{}, scheme,
                  Medium<Tri>{.conductivity = fibres(fibre, {.along = 5.26, .across = 0.52}),
                              .extracellular = fibres(fibre, {.along = 5.26, .across = 2.16})});
    TipTracker tracker(solver.space());
    auto electrogram = point_trace(solver.mesh(), {{30, 30}}, "ue");
    solver.run_until(end_time, every(1, PngFrames(folder, {.range = {0, 1}, .tips = TipOptions{}})),
                     every(1, PngFrames(folder, {.field = "ue", .colours = ColourMap::diverging})),
                     every(0.1, tracker), every(0.1, electrogram), ProgressBar());
    std::printf("%zu tips at the end; the longest lived for %g\n", tracker.tips().size(),
                tracker.longest_life());
    write_csv(folder / "electrogram.csv", electrogram.result(), {"ue at the centre"});
    plot(folder, "electrogram", "set xlabel 't'; set key bottom left\nplot data using 1:2 with lines");
  });
}
