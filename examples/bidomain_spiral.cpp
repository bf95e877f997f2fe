// The spiral of Ethier (2006): a wave breaks on a refractory block in tissue with unequal anisotropy. Its tip
// is followed under two schemes of second order and one of first.
#include <cstdio>
#include <excita/excita.hpp>

#include "support/command_line.hpp"
#include "support/output.hpp"

using namespace excita;

namespace {

/// Writes frames and the tip's track from t = 17, when the spiral has formed.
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
  // The tip moves in bursts, and extra pairs come and go. The one nearest to the last is followed.
  const TipFinder<Tri> find_tips(space.mesh(), {0, 0});
  Point<2> last(35, 20);
  TimeSeries track;
  const auto follow = [&](const auto& run) {
    const auto tips = find_tips(run.field("u"), run.field("v"));
    if (tips.empty() || run.time() < 17) return;
    const auto is_nearer = [&](const Tip<2>& a, const Tip<2>& b) {
      return (a.position - last).norm() < (b.position - last).norm();
    };
    last = std::min_element(tips.begin(), tips.end(), is_nearer)->position;
    track.append(run.time(), std::array{last[0], last[1]});
  };
  solver.run_until(
      end_time, every(0.04, follow),
      every(5, PngFrames(folder / name, {.range = {-2.2, 2.2}, .tips = TipOptions{.thresholds = {0, 0}}})),
      every(5, PngFrames(folder / name, {.field = "ue", .colours = ColourMap::diverging})), ProgressBar());
  std::printf("%-18s leaves the tip at (%.1f, %.1f)\n", name.c_str(), last[0], last[1]);
  write_csv(folder / (name + ".csv"), track, {"x", "y"});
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
