// What the noise looks like for several correlation lengths, and its sampled correlation against the
// kernel exp(-pi r^2 / (4 xi^2)) (Boulakia, Genadot and Thiullen 2015, Figure 2).

#include <excita/excita.hpp>

#include "support/command_line.hpp"
#include "support/output.hpp"

using namespace excita;

int main(int argc, char** argv) {
  std::vector<double> lengths{1, 1.5, 2, 3};
  int cells = 160, samples = 256;
  std::string output = "out/noise_fields";
  CommandLine line("The Gaussian-kernel noise W_1 on a periodic square of side 80.");
  line.option("--xi", lengths, "The correlation lengths");
  line.option("--cells", cells, "Cells along each side");
  line.option("--samples", samples, "For the correlation");
  line.option("--output", output, "The folder for the results");
  return line.run(argc, argv, [&] {
    const std::filesystem::path folder = output_folder(output);
    const P1<Tri> space(rectangle_mesh({0, 0}, {80, 80}, {cells, cells}), {.periodic = {true, true}});
    const int shifts = cells / 8 + 1;
    std::vector<Column> table{{"r"}};
    for (int shift = 0; shift < shifts; ++shift) table[0].values.push_back(80.0 * shift / cells);

    for (const double xi : lengths) {
      // With no diffusion, one step of length 1 gives W_1.
      Solver solver(space, GaussianKernelNoise{.sigma = 1, .xi = xi, .seed = 1}, Heat{.diffusion = 0},
                    SemiImplicitEuler{.dt = 1});
      const auto correlation =
          monte_carlo(solver, {.samples = samples, .end_time = 1}, [&](const auto& path) {
            const Eigen::VectorXd w = 2 * xi * path.field().values();
            const Index row = cells + 1, count = row * (row - shifts);
            std::vector<double> along_y(shifts);
            for (int shift = 0; shift < shifts; ++shift)
              along_y[shift] = w.head(count).dot(w.segment(shift * row, count)) / count;
            return along_y;
          });
      solver.step();
      const std::string label = text_of("xi = ", xi);
      write_png(folder / text_of("xi_", xi, ".png"), solver.field(), "W(1), " + label,
                {.size = 480, .colours = ColourMap::diverging});
      table.push_back({label, correlation.mean});
      Column& kernel = table.emplace_back(Column{"kernel, " + label});
      for (const double r : table[0].values)
        kernel.values.push_back(std::exp(-std::numbers::pi * r * r / (4 * xi * xi)));
    }
    write_csv(folder / "correlation.csv", table);
    plot(folder, "correlation", text_of("n = ", static_cast<double>(lengths.size())) + R"(
set title 'Sampled correlation (points) and the kernel (lines)'; set xlabel 'r'
plot for [k = 1:n] data using 1:2*k with points linetype k pointtype 7 title columnhead(2*k), \
     for [k = 1:n] data using 1:2*k+1 with lines linetype k notitle)");
  });
}
