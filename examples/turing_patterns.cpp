// Turing's analysis of the skew-gradient FitzHugh-Nagumo system, and the labyrinths and spots that it
// foretells (Karasözen, Küçükseyhan and Uzunca).
#include <cstdio>
#include <excita/excita.hpp>

#include "support/command_line.hpp"
#include "support/output.hpp"

using namespace excita;

namespace {

/// Returns the steady u, which v equals.
double analyse(const SkewFitzHughNagumo& model, const std::filesystem::path& folder) {
  const auto steady = steady_states(model).front();
  const DispersionRelation dispersion(model, steady.state);
  const auto [wavenumber, growth_rate] = dispersion.fastest();
  std::printf("At u = %.6f Turing's conditions %s. The leading wavenumber is %.2f, with growth rate %.5f.\n",
              steady.state[0], turing_conditions(model, steady.state).hold() ? "hold" : "fail", wavenumber,
              growth_rate);
  std::vector<Column> curve{{"wavenumber"}, {"growth rate"}};
  for (int k = 0; k <= 240; ++k) {
    curve[0].values.push_back(k / 4.0);
    curve[1].values.push_back(dispersion.growth_rate(k / 4.0));
  }
  write_csv(folder / "dispersion.csv", curve);
  plot(folder, "dispersion", "set xlabel 'wavenumber'; set xzeroaxis; plot data using 1:2 with lines");
  return steady.state[0];
}

void grow(const std::filesystem::path& folder, const std::string& name, const DG<Tri>& space,
          const SkewFitzHughNagumo& model, double dt, double end_time, RandomValuesOptions start) {
  Solver solver(space, NoNoise{}, model, Avf{.dt = dt});
  solver.set_field("u", random_values(space, start));
  ++start.stream;
  solver.set_field("v", random_values(space, start));
  auto energy = energy_trace(solver);
  solver.run_until(end_time, energy, every(end_time / 4, PngFrames(folder / name, {.range = {-1, 1}})),
                   ProgressBar());
  write_csv(folder / (name + ".csv"), energy.result(), {"E"});
  const auto u = solver.field("u");
  std::printf("%-9s mean %6.3f, share above 0 %.2f, root mean square %.2f, E %.3f\n", name.c_str(),
              integral(u) / 4, excited_area(u, 0) / 4, l2_norm(u) / 2, energy.result().back());
}

}  // namespace

int main(int argc, char** argv) {
  int cells = 32;
  double kappa = -0.05, end_time = 200;
  std::uint64_t seed = 0;
  std::string output = "out/turing_patterns";
  CommandLine line("A labyrinth, islands and spots from random data.");
  line.option("--cells", cells, "Squares along each side");
  line.option("--kappa", kappa, "Of the islands and spots; the labyrinth has 0");
  line.option("--end-time", end_time, "When to stop");
  line.option("--seed", seed, "Of the initial data");
  line.option("--output", output, "The folder for the results");
  return line.run(argc, argv, [&] {
    const std::filesystem::path folder = output_folder(output);
    const DG<Tri> space(rectangle_mesh({-1, -1}, {1, 1}, {cells, cells}), {.penalty = 6});
    const double rest = analyse({.kappa = kappa}, folder);
    grow(folder, "labyrinth", space, {}, 0.1, end_time, {.seed = seed});
    grow(folder, "islands", space, {.kappa = kappa}, 0.1, end_time, {.seed = seed});
    grow(folder, "spots", space, {.kappa = kappa}, 0.5, end_time, {rest - 0.01, rest + 0.01, seed});
    plot(folder, "energy", R"(
set xlabel 't'; set ylabel 'E'; set key bottom right; set logscale x
plot for [name in 'labyrinth islands spots'] name.'.csv' using 1:2 with lines title name)");
  });
}
