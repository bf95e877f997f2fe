// The benchmark of Niederer et al. (2011): when nine points of a slab of ten Tusscher cells are activated,
// beside the times of other codes.
#include <cstdio>
#include <excita/io/picture.hpp>
#include <excita/io/vtu.hpp>
#include <excita/observe/beat_maps.hpp>
#include <excita/observe/conduction_velocity.hpp>

#include "support/command_line.hpp"
#include "support/niederer_slab.hpp"
#include "support/output.hpp"

using namespace excita;

namespace {

struct Row {
  const char* code;
  double dx, dt;
  niederer::Times times;
};

// From the projects' own tables, but for openCARP's, which are a user's runs.
constexpr std::array<Row, 7> others{{
    {"fenicsx-beat", 0.5, 0.05, {1.25, 51.1, 34.9, 58.9, 14.1, 49.5, 34.0, 56.65, 26.05}},
    {"fenicsx-beat", 0.2, 0.005, {1.235, 29.015, 31.05, 38.475, 9.315, 29.32, 31.08, 38.235, 18.045}},
    {"fenicsx-beat", 0.1, 0.005, {1.225, 25.5, 31.26, 37.81, 7.99, 26.09, 31.72, 37.93, 17.835}},
    {"Chaste", 0.5, 0.01, {1.226, 27.91, 37.43, 38.15, 7.945, 25.08, 36.38, 36.30, 17.62}},
    {"openCARP", 0.5, 0.005, {1.241, 47.35, 32.88, 57.96, 11.51, 47.68, 33.80, 58.05, 24.85}},
    {"openCARP, lumped", 0.5, 0.01, {1.254, 113.35, 49.53, 125.93, 26.77, 114.23, 55.81, 126.27, 55.56}},
    {"finite differences", 0.1, 0.01, {1.3, 30.1, 31.9, 42.9, 9.1, 31.5, 33.0, 43.8, 19.9}},
}};

void print(const Row& row) {
  std::printf("%-19s%5g%7g", row.code, row.dx, row.dt);
  for (const double time : row.times) std::printf("%8.2f", time);
  std::printf("\n");
}

}  // namespace

int main(int argc, char** argv) {
  double dx = 0.5, dt = 0.05;
  bool is_lumped = false, is_strang = false, halved_faces = false;
  std::string output = "out/niederer_slab";
  CommandLine line(
      "The N-version benchmark of cardiac tissue. Its other sizes are 0.2 and 0.1 mm, with dt = 0.005.");
  line.option("--dx", dx, "In mm");
  line.option("--dt", dt, "In ms");
  line.flag("--lumped", is_lumped, "Lump the mass matrix");
  line.flag("--strang", is_strang, "Split to the second order");
  line.flag("--halved-faces", halved_faces, "Give the stimulus the integral of its box");
  line.option("--output", output, "The folder for the results");
  return line.run(argc, argv, [&] {
    const auto folder = output_folder(output);
    auto solver = niederer::slab(dx,
                                 {.dt = dt,
                                  .tolerance = 1e-8,
                                  .scheme = is_strang ? SplittingScheme::strang : SplittingScheme::godunov},
                                 is_lumped ? Mass::lumped : Mass::consistent, halved_faces);
    const auto map = niederer::activation(solver);
    std::printf("%24s%7s", "dx", "dt");
    for (int k = 1; k <= 9; ++k) std::printf("%7s%d", "P", k);
    std::printf("\n");
    print({"excita", dx, dt, niederer::at_the_points(map)});
    for (const Row& row : others) print(row);
    const auto speed = conduction_velocity(map);
    write_png(folder / "activation.png", map.field(), "activation, ms", {.isochrones = 5});
    write_png(folder / "speed.png", speed, "conduction velocity, mm/ms");
    write_vtu(folder / "slab.vtu", named("activation", map.field()), named("speed", speed));
    std::printf("The pictures and slab.vtu are in %s\n", folder.c_str());
  });
}
