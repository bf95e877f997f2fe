// Karhunen-Loeve expansions on the unit square: how the eigenvalues of rough and smooth kernels decay, the
// leading modes, and samples of scalar and vector fields.
#include <cstdio>
#include <excita/excita.hpp>

#include "support/command_line.hpp"
#include "support/output.hpp"

using namespace excita;

namespace {

template <class Kernel>
Column draw(const P1<Tri>& space, const Kernel& kernel, int modes, const std::filesystem::path& folder,
            const std::string& name) {
  const auto expansion = karhunen_loeve(space, kernel, {.modes = modes});
  std::printf("%-12s %d modes keep %.4f %% of the variance\n", name.c_str(), modes,
              100 * expansion.kept_variance());
  write_png(folder / (name + ".png"), expansion.field(Sample{}, Coefficients::normal), name,
            {.range = {-3, 3}, .colours = ColourMap::diverging});
  const Eigen::VectorXd values = expansion.eigenvalues();
  return {name, {values.begin(), values.end()}};
}

void draw_tissue(const P1<Tri>& space, double length, const std::filesystem::path& folder) {
  const auto expansion = karhunen_loeve(space, GaussianKernel{length});
  for (const int k : {0, 1, 5})
    write_png(folder / text_of("mode_", k, ".png"), expansion.mode(k), text_of("mode ", k),
              {.colours = ColourMap::diverging});
  write_png(folder / "log_normal.png", expansion.field(Sample{}, Coefficients::log_normal), "log-normal");

  const auto mesh = rectangle_mesh({0, 0}, {1, 1}, {16, 16});
  const auto fibres = RandomFibres(expansion, mesh, Point<2>(1, 0), {.spread = 0.5}).vectors(Sample{});
  std::vector<Column> columns{{"x"}, {"y"}, {"Vx"}, {"Vy"}};
  for (Index cell = 0; cell < mesh.num_cells(); cell += 2) {
    for (const int axis : {0, 1}) {
      columns[axis].values.push_back(mesh.centroid(cell)[axis]);
      columns[2 + axis].values.push_back(fibres[cell][axis]);
    }
  }
  write_csv(folder / "fibres.csv", columns);
  plot(folder, "fibres",
       "set size square; unset key; set title 'random fibres'\n"
       "plot [0:1] [0:1] data using ($1 - $3 / 50):($2 - $4 / 50):($3 / 25):($4 / 25) with vectors nohead "
       "linewidth 2");
}

}  // namespace

int main(int argc, char** argv) {
  int cells = 48, modes = 100;
  double length = 0.25;
  std::string output = "out/random_fields";
  CommandLine line("Karhunen-Loeve expansions and their samples.");
  line.option("--cells", cells, "Squares along each side");
  line.option("--modes", modes, "Of each kernel");
  line.option("--length", length, "Of the kernels");
  line.option("--output", output, "The folder for the results");
  return line.run(argc, argv, [&] {
    const auto folder = output_folder(output);
    const P1<Tri> space(rectangle_mesh({0, 0}, {1, 1}, {cells, cells}));
    std::vector<Column> columns{{"number"}, draw(space, GaussianKernel{length}, modes, folder, "Gaussian")};
    for (int k = 1; k <= modes; ++k) columns[0].values.push_back(k);
    for (const double smoothness : {0.5, 1.5, 2.5})
      columns.push_back(
          draw(space, MaternKernel{smoothness, length}, modes, folder, text_of("Matern-", smoothness)));
    draw_tissue(space, length, folder);
    write_csv(folder / "eigenvalues.csv", columns);
    plot(folder, "eigenvalues",
         "set logscale xy; set format y '%.0e'; set key bottom left; set xlabel 'number'; set ylabel "
         "'eigenvalue'\n"
         "plot for [k = 2:5] data using 1:k with linespoints");
  });
}
