// A scar of random width and conductivity in the cube with random diffusion (Ben Bader 2021): the potential
// at the end, and through time at the scar's centre, by multilevel quasi-Monte Carlo.
#include <excita/excita.hpp>
#include <iostream>

#include "support/command_line.hpp"
#include "support/output.hpp"
#include "support/uncertain_box.hpp"

using namespace excita;

int main(int argc, char** argv) {
  int finest_level = 2;
  double constant = 32, end_time = 2.56;
  std::string output = "out/uncertain_scar";
  CommandLine line("A scar of uncertain size.");
  line.option("--levels", finest_level, "The finest level");
  line.option("--samples", constant, "On that level, in each of 8 replicates");
  line.option("--end-time", end_time, "In ms");
  line.option("--output", output, "The folder for the results");
  return line.run(argc, argv, [&] {
    const auto folder = output_folder(output);
    const RandomScar scar_of{.centre = {0.25, -0.5, 0.25}, .first_coordinate = 0};
    const UncertainBox<Tet> cube(finest_level,
                                 {.floor = 0.05 * UncertainBox<Tet>::conductivity, .first_coordinate = 2});
    const auto potential = [&](int level, const Sample& sample) {
      const Scar scar = scar_of(sample);
      SpaceTimeRecorder recorder(cube.space(level));
      cube.solver(level, Scarred<CubicMonodomain>{.scar = scar},
                  scarred<Tet>(cube.diffusion(level, sample), scar))
          .run_until(end_time, recorder);
      return recorder.result();
    };
    MultilevelOptions options = schedule(Estimator::mlqmc, finest_level, {.constant = constant});
    options.cost = [](int level) { return std::pow(16, level); };
    if (finest_level > 0) options.samples[0] = 0;  // its cells are wider than the scar
    options.progress = true;
    const auto u = estimate(potential, options);
    std::cout << u.describe();

    const double end = u.mean.times().back();
    const auto variance = u.variance.at(end);
    write_png(folder / "mean.png", u.mean.at(end), "mean of u");
    write_png(folder / "deviation.png", variance.with_values(variance.values().cwiseSqrt()),
              "deviation of u");
    SpaceTimeRecorder healthy(cube.space(finest_level));
    cube.solver(finest_level).run_until(end_time, healthy);
    const Point<3> centre(scar_of.centre.data());
    write_csv(folder / "trace.csv", {{"t", u.mean.times()},
                                     {"mean with the scar", u.mean.trace(centre).channel()},
                                     {"variance", u.variance.trace(centre).channel()},
                                     {"mean tissue without", healthy.result().trace(centre).channel()}});
    plot(folder, "trace",
         "set key top left; set xlabel 't, ms'; set ylabel 'u at the centre of the scar, mV'\n"
         "plot data using 1:($2 - sqrt($3)):($2 + sqrt($3)) with filledcurves linecolor 'grey90' title 'one "
         "deviation', "
         "data using 1:2 with lines linewidth 2, data using 1:4 with lines linewidth 2");
  });
}
