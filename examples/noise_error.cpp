// What the three discretisations lose of the noise W = beta(t) 2 sin(pi x) sin(pi y) on an N x N grid:
// mu_N = E ||W_1 - W_1^h||^2 (Boulakia, Genadot and Thiullen 2015, Figure 3).

#include <cstdio>
#include <excita/excita.hpp>

#include "support/command_line.hpp"
#include "support/output.hpp"

using namespace excita;

int main(int argc, char** argv) {
  std::vector<double> sizes{5, 10, 20, 30};
  std::string output = "out/noise_error";
  CommandLine line("The error of the P0, averaged P0 and P1 discretisations of a noise.");
  line.option("--cells", sizes, "The values of N");
  line.option("--output", output, "The folder for the results");
  return line.run(argc, argv, [&] {
    const std::filesystem::path folder = output_folder(output);
    const auto mode = [](const Point<2>& x) {
      return 2 * std::sin(std::numbers::pi * x[0]) * std::sin(std::numbers::pi * x[1]);
    };
    const auto kernel = [&](const Point<2>& x, const Point<2>& y) { return mode(x) * mode(y); };
    constexpr std::array kinds{NoiseDiscretisation::p0, NoiseDiscretisation::p0_averaged,
                               NoiseDiscretisation::p1};

    std::vector<Column> table{{"N", sizes}, {"P0"}, {"P0 averaged"}, {"P1"}};
    std::printf("%5s %16s %16s %16s\n", "N", "P0", "P0 averaged", "P1");
    for (const double size : sizes) {
      const auto n = static_cast<Index>(size);
      std::printf("%5ld", n);
      for (std::size_t k = 0; k < kinds.size(); ++k) {
        table[k + 1].values.push_back(
            noise_discretisation_error(rectangle_mesh({0, 0}, {1, 1}, {n, n}), kernel, kinds[k]));
        std::printf(" %16.9e", table[k + 1].values.back());
      }
      std::printf("\n");
    }
    write_csv(folder / "noise_error.csv", table);
    plot(folder, "noise_error", R"(
set logscale xy; set xlabel 'N'; set ylabel 'mean squared error'; set format y '%.0e'; set key bottom left
set offsets graph 0.03, graph 0.03, 0, 0; set autoscale xfix; set xtics (2, 5, 10, 20, 30, 50, 100, 200, 500)
plot data using 1:2 with points pointtype 6 pointsize 2, data using 1:3 with points pointtype 2, \
     data using 1:4 with points pointtype 7, pi**2 / (9 * x**2) linetype 1 title 'pi^2 / (9 N^2)', \
     pi**4 / (24 * x**4) linetype 3 title 'pi^4 / (24 N^4)')");
  });
}
