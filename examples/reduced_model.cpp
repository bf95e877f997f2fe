// The labyrinth of Karasözen, Küçükseyhan and Uzunca on ten modes: the full model against POD and POD-DEIM
// beside their Tables 1 and 2, and then a parameter that the basis has not seen.
#include <chrono>
#include <cstdio>
#include <excita/excita.hpp>
#include <map>

#include "support/command_line.hpp"
#include "support/output.hpp"

using namespace excita;

namespace {

struct Settings {
  int modes = 10, points = 50;
  double end_time = 200;
  std::uint64_t seed = 0;
};

/// Gains of POD and POD-DEIM, then their errors in u and in v, by degree and squares along a side.
const std::map<std::pair<int, Index>, std::array<double, 6>> paper{
    {{1, 8}, {1.34, 1.40, 3.8e-2, 3.6e-2, 1.4e-2, 1.4e-2}},
    {{1, 16}, {2.00, 2.90, 1.2e-2, 1.5e-2, 5.6e-3, 6.0e-3}},
    {{1, 32}, {3.83, 9.81, 1.0e-2, 1.5e-2, 4.7e-3, 5.4e-3}},
    {{2, 8}, {1.34, 1.86, 8.9e-3, 1.2e-2, 6.0e-3, 6.6e-3}},
    {{2, 16}, {2.15, 5.50, 1.1e-2, 2.5e-2, 6.1e-3, 8.1e-3}},
    {{2, 32}, {3.71, 15.39, 1.1e-2, 2.9e-2, 6.4e-3, 9.1e-3}}};

template <int degree>
DG<Tri, degree> square(Index cells) {
  return DG<Tri, degree>(rectangle_mesh({-1, -1}, {1, 1}, {cells, cells}),
                         {.penalty = 3 * degree * (degree + 1)});
}

template <class Space>
auto pattern(const Space& space, const Settings& settings, double kappa = 0) {
  Solver solver(space, NoNoise{}, SkewFitzHughNagumo{.kappa = kappa}, Avf{.dt = 0.1});
  solver.set_field("u", random_values(space, {.seed = settings.seed}));
  solver.set_field("v", random_values(space, {.seed = settings.seed, .stream = 1}));
  return solver;
}

/// Seconds for the steps alone. It leaves the last picture and the energy under `path`.
template <class Run, class Watcher>
double run_and_draw(Run solver, double end_time, const std::filesystem::path& path, Watcher& observer) {
  auto energy = energy_trace(solver);
  std::chrono::duration<double> seconds{};
  while (solver.time() < end_time - solver.dt() / 2) {
    const auto start = std::chrono::steady_clock::now();
    solver.step();
    seconds += std::chrono::steady_clock::now() - start;
    observer(solver);
    energy(solver);
  }
  write_png(path.string() + ".png", solver.field("u"), path.filename().string(), {.range = {-1, 1}});
  write_csv(path.string() + ".csv", energy.result(), {"E"});
  return seconds.count();
}

/// The means over the steps of the relative errors of u and v.
template <class Space>
struct MeanErrors {
  template <class Run>
  void operator()(const Run& run) {
    for (int c = 0; const char* name : {"u", "v"}) {
      const Field full(truth.space(), truth.values(name)[run.step_count() - 1]);
      errors[c++] +=
          l2_norm(full.with_values(full.values() - run.field(name).values())) / l2_norm(full) / truth.size();
    }
  }

  const Snapshots<Space>& truth;
  std::array<double, 2> errors{};
};

void plot_energies(const std::filesystem::path& folder, const std::string& names) {
  plot(folder, "energy",
       "set xlabel 't'; set ylabel 'E'; set key bottom right; set logscale x\nplot for [name in '" + names +
           "'] name.'.csv' using 1:2 with lines title name");
}

template <class Space>
void plot_singular_values(const std::filesystem::path& folder, const Snapshots<Space>& snapshots,
                          const Deim& reaction) {
  const Index count = std::ssize(reaction.points);
  std::vector<Column> columns{{"number"}};
  for (Index k = 1; k <= count; ++k) columns[0].values.push_back(static_cast<double>(k));
  for (const char* name : {"u", "v"})
    columns.push_back(
        {name, pod(snapshots.space(), snapshots.values(name), {.modes = count}).singular_values});
  columns.push_back({"load of f1", reaction.singular_values});
  for (Column& column : columns) column.values.resize(count);
  write_csv(folder / "singular_values.csv", columns);
  plot(folder, "singular_values",
       "set xlabel 'number'; set logscale y; set format y '%.0e'; plot for [k = 2:4] data using 1:k with "
       "linespoints");
}

/// A row of both tables.
template <int degree>
std::string compare(Index cells, const Settings& settings, const std::filesystem::path& output) {
  const auto folder = output_folder(output / text_of("degree_", degree, "_cells_", cells));
  const auto space = square<degree>(cells);
  Snapshots snapshots(space);
  const double seconds =
      run_and_draw(pattern(space, settings), settings.end_time, folder / "full", snapshots);
  std::array<double, 6> ours{};
  for (const int k : {0, 1}) {
    const auto reduced =
        reduced_space(snapshots, {.modes = settings.modes, .deim_points = k * settings.points});
    MeanErrors<DG<Tri, degree>> mean{snapshots};
    ours[k] = seconds / run_and_draw(pattern(reduced, settings), settings.end_time,
                                     folder / (k == 0 ? "POD" : "POD-DEIM"), mean);
    ours[2 + k] = mean.errors[0];
    ours[4 + k] = mean.errors[1];
    if (const auto& reaction = reduced.basis("u").deim) plot_singular_values(folder, snapshots, *reaction);
  }
  plot_energies(folder, "full POD POD-DEIM");
  const auto printed = paper.find({degree, cells});
  std::array<char, 40> cell{};
  std::snprintf(cell.data(), cell.size(), "%6d %9ld %7.1f", degree, space.mesh().num_cells(), seconds);
  std::string row = cell.data();
  for (int k = 0; k < 6; ++k) {
    std::snprintf(cell.data(), cell.size(), k < 2 ? " %7.1f (%5.2f)" : "  %.1e (%.1e)", ours[k],
                  printed != paper.end() ? printed->second[k] : NAN);
    row += cell.data();
  }
  return row + '\n';
}

void try_unseen_parameter(const Settings& settings, const std::filesystem::path& folder) {
  const auto space = square<1>(16);
  constexpr double unseen = -0.035, end_time = 50;
  Snapshots training(space), truth(space);
  for (const double kappa : {-0.05, -0.04, -0.03, -0.02}) {
    auto solver = pattern(space, settings, kappa);
    training.add(solver);  // the modes must hold the start too, on which the pattern depends
    solver.run_until(end_time, training);
  }
  save_basis(reduced_space(training, {.modes = 30, .deim_points = 100}), folder / "kappa.basis");

  run_and_draw(pattern(space, settings, unseen), end_time, folder / "full", truth);
  MeanErrors<DG<Tri>> mean{truth};
  run_and_draw(pattern(load_basis(space, folder / "kappa.basis"), settings, unseen), end_time,
               folder / "POD-DEIM", mean);
  plot_energies(folder, "full POD-DEIM");
  std::printf(
      "\n30 modes and 100 points from kappa = -0.05, -0.04, -0.03 and -0.02 err at %g by %.1e in u and %.1e "
      "in v.\n",
      unseen, mean.errors[0], mean.errors[1]);
}

}  // namespace

int main(int argc, char** argv) {
  Settings settings;
  std::vector<double> cells{8, 16};
  std::string output = "out/reduced_model";
  CommandLine line("Reduced models of a Turing pattern.");
  line.option("--cells", cells, "Squares along each side; the paper also has 32");
  line.option("--modes", settings.modes, "For each field");
  line.option("--points", settings.points, "Of DEIM");
  line.option("--end-time", settings.end_time, "When to stop");
  line.option("--seed", settings.seed, "Of the initial data");
  line.option("--output", output, "The folder for the results");
  return line.run(argc, argv, [&] {
    std::string rows;
    for (const double count : cells) rows += compare<1>(static_cast<Index>(count), settings, output);
    for (const double count : cells) rows += compare<2>(static_cast<Index>(count), settings, output);
    try_unseen_parameter(settings, output_folder(output + "/unseen"));
    std::printf(
        "\nTables 1 and 2, with the paper's values in brackets\n%6s %9s %7s %15s %15s %18s %18s %18s "
        "%18s\n%s",
        "degree", "triangles", "full s", "gain of POD", "POD-DEIM", "error of u, POD", "POD-DEIM",
        "error of v, POD", "POD-DEIM", rows.c_str());
  });
}
