// Fronts and pulses of the skew-gradient FitzHugh-Nagumo systems (Karasözen, Küçükseyhan and Uzunca), on
// discontinuous elements under the average vector field method.
#include <cstdio>
#include <excita/excita.hpp>

#include "support/command_line.hpp"
#include "support/output.hpp"

using namespace excita;

namespace {

/// Draws u in space and time, the last state and the energy.
template <class Model, class Start>
void show(const std::filesystem::path& folder, const Mesh<Segment>& mesh, const Model& model, double dt,
          double end_time, const Start& start) {
  Solver solver(DG<Segment, 1>(mesh, {.penalty = 6}), NoNoise{}, model, Avf{.dt = dt});
  solver.set_state(start);
  auto energy = energy_trace(solver);
  solver.run_until(end_time, energy, SpaceTimePlot(folder / "u.png"));
  std::printf("%s: E = %.3f at t = %g\n", folder.filename().c_str(), energy.result().back(), end_time);
  write_csv(folder / "profile.csv", solver);
  write_csv(folder / "energy.csv", energy.result(), {"E"});
  plot(folder, "profile",
       text_of("set xlabel 'x'; set key below; plot for [k = 3:", 2 + num_fields<Model>) +
           "] data using 2:k with lines");
  plot(folder, "energy", "set xlabel 't'; set ylabel 'E'; plot data using 1:2 with lines notitle");
}

/// u is `height` where |x| lies between the two, and -1 elsewhere.
auto plateaus(double from, double to, double height) {
  return [=](const Point<1>& x) {
    return std::array{std::abs(x[0]) >= from && std::abs(x[0]) < to ? height : -1, 0.0, 0.0};
  };
}

}  // namespace

int main(int argc, char** argv) {
  std::string output = "out/skew_waves";
  CommandLine line("A front and a pulse with two components; one, two and many pulses with three.");
  line.option("--output", output, "The folder for the results");
  return line.run(argc, argv, [&] {
    const std::filesystem::path folder = output_folder(output);
    const auto short_line = interval_mesh(-60, 60, 1200), long_line = interval_mesh(-1000, 1000, 4000);
    SkewFitzHughNagumo model{
        .tau2 = 12.5, .d1 = 1, .d2 = 1.25, .gamma = 8, .epsilon = 0.7, .cubic = {0, 1, 0, -1.0 / 3}};
    show(folder / "front", short_line, model, 0.5, 100, [](const Point<1>& x) {
      return std::array{std::tanh(x[0]), 1 - std::tanh(x[0])};
    });
    model.gamma = 0.8;
    show(folder / "pulse", short_line, model, 0.1, 60, [](const Point<1>& x) {
      return std::array{std::tanh(x[0]), -0.6};
    });

    using Three = ThreeComponentFitzHughNagumo;
    show(folder / "one_pulse", long_line, Three{}, 0.5, 200, plateaus(0, 50, 1));
    show(folder / "two_pulses", long_line, Three{}, 0.5, 100, plateaus(150, 350, 1));
    show(folder / "many_pulses", long_line, Three{.alpha = 100, .beta = 100, .tau = 1, .theta = 1}, 0.5, 200,
         plateaus(0, 50, 0));
  });
}
