// The spiral of Ethier (2006): a wave breaks on a refractory block in tissue with unequal anisotropy. Its tip
// is followed under two schemes of second order and one of first.
#include <cstdio>
#include <excita/excita.hpp>

#include "support/command_line.hpp"
#include "support/output.hpp"

using namespace excita;

namespace {

/// Writes frames and the longest tip track.
template <class Scheme>
void follow_tip(const P1<Tri>& space, const Scheme& scheme, double end_time,
                const std::filesystem::path& folder, const std::string& name) {
  Solver solver(space, NoNoise{}, Bidomain<ClassicFitzHughNagumo>{}, scheme,
                Medium<Tri>{.conductivity = 25 * Tensor<2>{{0.263, 0}, {0, 0.026}},
                            .extracellular = 25 * Tensor<2>{{0.263, 0}, {0, 0.108}}});
  solver.set_field(
      "u", [](const Point<2>& x) { return x[0] <= 3.5 + 1e-9; }, 2);
  solver.set_field(
      "v", [](const Point<2>& x) { return std::abs(x[0] - 35) <= 4 + 1e-9 && x[1] <= 35 + 1e-9; }, 2);
  TipTracker tracker(space, {.levels = {0, 0}, .link_distance = 4});
  solver.run_until(end_time, every(0.1, tracker), every(5, PngFrames(folder / name, {.range = {-2.2, 2.2}})),
                   every(5, PngFrames(folder / name, {.field = "ue"})), ProgressBar());

  std::vector<Column> columns{{"t"}, {"x"}, {"y"}};
  for (const TipTrack<2>& track : tracker.tracks()) {
    if (track.duration() < tracker.longest_life()) continue;
    columns = {{"t", track.times}, {"x"}, {"y"}};
    for (const Point<2>& x : track.positions)
      columns[1].values.push_back(x[0]), columns[2].values.push_back(x[1]);
    std::printf("%-18s follows a tip from t = %g to (%.1f, %.1f) at t = %g\n", name.c_str(),
                track.times.front(), track.positions.back()[0], track.positions.back()[1],
                track.times.back());
  }
  write_csv(folder / (name + ".csv"), columns);
}

}  // namespace

int main(int argc, char** argv) {
  int cells = 100;
  double dt = 0.02, end_time = 55;
  std::string output = "out/bidomain_spiral";
  CommandLine line("The tip of a bidomain spiral under three time schemes.");
  line.option("--cells", cells, "Squares along each side, of four triangles each; the thesis has 300");
  line.option("--dt", dt, "The time step");
  line.option("--end-time", end_time, "When to stop");
  line.option("--output", output, "The folder for the results");
  return line.run(argc, argv, [&] {
    const std::filesystem::path folder = output_folder(output);
    const P1<Tri> space(crossed_mesh({0, 0}, {70, 70}, {cells, cells}));
    follow_tip(space, Sbdf2{.dt = dt}, end_time, folder, "Sbdf2");
    follow_tip(space, Cnab{.dt = dt}, end_time, folder, "Cnab");
    follow_tip(space, CrankNicolsonEuler{.dt = dt}, end_time, folder, "CrankNicolsonEuler");
    plot(folder, "tips", R"(
set xlabel 'x'; set ylabel 'y'; set size ratio -1; set key below
plot for [name in 'Sbdf2 Cnab CrankNicolsonEuler'] name.'.csv' using 2:3 with lines title name)");
  });
}
