// The activation and the pseudo-ECG of a ventricle of ten Tusscher cells, whose conductances are uncertain.
#include <excita/excita.hpp>
#include <iostream>

#include "support/command_line.hpp"
#include "support/output.hpp"

using namespace excita;

namespace {

using Cell = Varying<TenTusscher2006, "g_na", "g_kr", "g_ks">;
using Heart = Solver<P1<Tet>, NoNoise, Cell, Splitting>;

/// In mm. All of the inner wall's lower half is paced, as by the Purkinje fibres. The conductivity across
/// the fibres is above the benchmark's, so that coarse cells still conduct.
Heart heart(const Mesh<Tet>& mesh, const Field<P1<Tet>>& depth, double dt) {
  const Membrane membrane;
  const auto inner_wall = [](const Point<3>& x) {
    return x[2] < -6 && std::hypot(x[0] / 8, x[1] / 8, x[2] / 18) < 1;
  };
  return {depth.space(),
          {},
          {},
          {.dt = dt, .tolerance = 1e-6},
          {.conductivity = fibres(ventricle_fibres(mesh), {.along = membrane.diffusivity(0.17, 0.62),
                                                           .across = membrane.diffusivity(0.05, 0.24)}),
           .stimuli = {{.where = inner_wall, .amplitude = membrane.amplitude(50), .duration = 2}}}};
}

/// Log-normal factors. The slow potassium current grows from the inner wall outwards.
std::vector<InitialField> conductances(const Field<P1<Tet>>& depth, double spread, const Sample& sample) {
  const TenTusscher2006 usual;
  const auto factor = [&](Index k) { return std::exp(spread * sample.normal(k)); };
  return {{"g_na", usual.g_na * factor(0)},
          {"g_kr", usual.g_kr * factor(1)},
          {"g_ks", Eigen::VectorXd(usual.g_ks * factor(2) * (0.25 + 0.75 * depth.values().array()))}};
}

}  // namespace

int main(int argc, char** argv) {
  double edge = 0.75, dt = 0.1, spread = 0.2;
  int samples = 16;
  std::string output = "out/ventricle_ecg";
  CommandLine line(
      "Mean and deviation of a ventricle's activation and pseudo-ECG under uncertain conductances.");
  line.option("--edge", edge, "Of the cells, in mm; speeds settle only below 0.25");
  line.option("--dt", dt, "In ms; it must divide 400");
  line.option("--spread", spread, "The deviation of the logarithms of g_na, g_kr and g_ks");
  line.option("--samples", samples, "Their number");
  line.option("--output", output, "The folder for the results");
  return line.run(argc, argv, [&] {
    const auto folder = output_folder(output);
    const auto mesh = ventricle_mesh(edge, {.radius = 7, .length = 17, .wall = 3, .base = 5});
    const auto depth = transmural_depth(mesh);
    const Heart solver = heart(mesh, depth, dt);
    TimeSeries shape;
    for (int step = 0; step <= 400; ++step) shape.append(step, std::array{0.0});
    // One vector holds the activation times and, after them, the ECG.
    const auto both = [&](const auto& /*path*/, const auto& activation, const auto& ecg) {
      Eigen::VectorXd all(mesh.num_nodes() + shape.size());
      all.head(mesh.num_nodes()) = activation.result().values();
      for (Index k = 0; k < shape.size(); ++k)
        all[mesh.num_nodes() + k] = ecg.result().at(shape.times()[k])[0];
      return all;
    };
    const auto inputs = [&](int /*level*/, const Sample& sample) {
      return conductances(depth, spread, sample);
    };
    const SolverLevels runs(std::vector{solver}, {.end_time = 400, .initial_fields = inputs}, both,
                            ActivationTimes(solver.space(), {.threshold = 0}),
                            every(1, pseudo_ecg(solver, {{0, 0, -40}}, 1 / Membrane{}.diffusivity(0.2))));
    const auto result = estimate(runs, {.samples = {samples}, .progress = true});

    const Eigen::VectorXd deviation = result.variance.cwiseSqrt();
    write_png(folder / "mean.png", depth.with_values(result.mean.head(mesh.num_nodes())),
              "mean activation time, ms");
    write_png(folder / "deviation.png", depth.with_values(deviation.head(mesh.num_nodes())),
              "its deviation, ms");
    write_csv(folder / "ecg.csv", {{"t", shape.times()},
                                   {"mean", shape.with_values(result.mean.tail(shape.size())).values()},
                                   {"deviation", shape.with_values(deviation.tail(shape.size())).values()}});
    plot(folder, "ecg",
         "set xlabel 't, ms'; set ylabel 'mV, 20 mm below the apex'\n"
         "plot data using 1:($2-$3):($2+$3) with filledcurves lc 'light-blue' title 'one deviation', '' "
         "using 1:2 with lines lc 'blue'");
    std::cout << "The maps are in " << folder << '\n';
  });
}
