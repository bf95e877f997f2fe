// Reentry on an atrial surface with the fibres of your file: a beat from one end, and a premature stimulus
// across its tail.
#include <algorithm>
#include <excita/excita.hpp>
#include <iostream>

#include "support/command_line.hpp"
#include "support/output.hpp"

using namespace excita;

namespace {

/// In ms, with the short action potential of an atrium that fibrillates.
constexpr MitchellSchaeffer cell{
    .tau_in = 0.3, .tau_out = 6, .tau_open = 60, .tau_close = 50, .diffusion = 1};
constexpr double dt = 0.1;

/// The axes of the mesh's extents, from the longest on.
std::array<int, 3> axes_of(const Mesh<SurfaceTri>& mesh) {
  Point<3> low = mesh.nodes()[0], high = low;
  for (const Point<3>& x : mesh.nodes()) low = low.cwiseMin(x), high = high.cwiseMax(x);
  std::array axes{0, 1, 2};
  std::sort(axes.begin(), axes.end(), [&](int a, int b) { return high[a] - low[a] > high[b] - low[b]; });
  return axes;
}

/// Of the finite numbers.
double median(std::vector<double> numbers) {
  std::erase_if(numbers, [](double number) { return !std::isfinite(number); });
  if (numbers.empty()) throw Error("The first beat did not spread. Check --scale, or add --refinements.");
  std::nth_element(numbers.begin(), numbers.begin() + std::ssize(numbers) / 2, numbers.end());
  return numbers[numbers.size() / 2];
}

/// Maps one beat, and returns when half of the surface has recovered from it.
double map_first_beat(const P1<SurfaceTri>& space, const Medium<SurfaceTri>& medium,
                      const std::filesystem::path& folder) {
  Solver solver(space, NoNoise{}, cell, Splitting{.dt = dt, .tolerance = 1e-7}, medium);
  BeatMaps beats(space, {.threshold = 0.5});
  solver.run_until(400, every(0.5, beats), ProgressBar());
  write_png(folder / "activation.png", beats.activations().field(), "activation, ms", {.isochrones = 20});
  write_png(folder / "duration.png", beats.durations().field(), "APD90, ms");
  write_png(folder / "speed.png", conduction_velocity(beats.activations()), "conduction velocity, mm/ms");
  const Eigen::VectorXd recovery = beats.activations().values() + beats.durations().values();
  return median({recovery.begin(), recovery.end()});
}

}  // namespace

int main(int argc, char** argv) {
  std::string file, fibre = "fibre", output = "out/atrial_reentry";
  double scale = 1, end_time = 1000;
  int refinements = 1;
  CommandLine line("Reentry on a surface with fibres, such as an openCARP atrium with its .lon file.");
  line.option("--mesh", file, "The surface");
  line.option("--fibres", fibre, "The name of its cell data with the directions");
  line.option("--scale", scale, "From its units to mm: 0.001 for openCARP");
  line.option("--refinements", refinements, "Fronts need edges of about 0.5 mm");
  line.option("--end-time", end_time, "In ms");
  line.option("--output", output, "The folder for the results");
  return line.run(argc, argv, [&] {
    if (file.empty())
      throw Error("This example needs an atrium. Give --mesh FILE, and --scale unless it is in mm.");
    const auto folder = output_folder(output);
    const auto mesh = nested_meshes(read_mesh<SurfaceTri>(file, {.scale = scale}), refinements).back();
    const P1<SurfaceTri> space(mesh);
    const std::array<int, 3> axes = axes_of(mesh);
    const Point<3> end =
        *std::max_element(mesh.nodes().begin(), mesh.nodes().end(),
                          [&](const Point<3>& a, const Point<3>& b) { return a[axes[0]] < b[axes[0]]; });
    const Stimulus<3> s1{
        .where = [&](const Point<3>& x) { return (x - end).norm() < 5; }, .amplitude = 0.4, .duration = 2};
    Medium<SurfaceTri> medium{.conductivity = fibres(mesh.cell_data(fibre), {.along = 0.3, .across = 0.1}),
                              .stimuli = {s1}};
    const double interval = map_first_beat(space, medium, folder);

    std::vector<double> sideways;
    for (const Point<3>& x : mesh.nodes()) sideways.push_back(x[axes[1]]);
    medium.stimuli = s1_s2(s1, interval,
                           [&, middle = median(sideways)](const Point<3>& x) { return x[axes[1]] < middle; });
    Solver solver(space, NoNoise{}, cell, Splitting{.dt = dt, .tolerance = 1e-7}, medium);
    auto area = excited_area_trace();
    solver.run_until(end_time, every(50, PngFrames(folder / "frames")), every(5, area), ProgressBar());
    write_csv(folder / "area.csv", area.result(), {"excited area"});
    plot(folder, "area", "set xlabel 't, ms'; set ylabel 'mm^2'\nplot data using 1:2 with lines");
    std::cout << "S2 came at " << interval << " ms. At the end "
              << 100 * area.result().back() / mesh.measure()
              << " % of the surface is excited. The maps and frames are in " << folder << '\n';
  });
}
