// What each time scheme's accuracy costs: the error of a FitzHugh-Nagumo wave at t = 2 against the seconds
// that its steps took, as dt is halved. The reference is Sbdf3 with a much shorter step on the same mesh.
#include <chrono>
#include <cstdio>
#include <excita/excita.hpp>

#include "support/command_line.hpp"
#include "support/output.hpp"

using namespace excita;

namespace {

struct Result {
  Field<P1<Tri>> u;
  double seconds;
};

template <class Scheme>
Result solve(const P1<Tri>& space, const Scheme& scheme) {
  Solver solver(space, NoNoise{}, ClassicFitzHughNagumo{}, scheme);
  solver.set_field("u", [rest = solver.model().rest_state()[0]](const Point<2>& x) {
    return rest + 3 * std::exp(-x.squaredNorm() / 16);
  });
  const auto start = std::chrono::steady_clock::now();
  solver.run_until(2);
  return {solver.field("u"), std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count()};
}

/// Two columns, with gaps where a scheme is unstable.
template <class Scheme>
void measure(const std::string& name, const Field<P1<Tri>>& reference, const std::vector<double>& steps,
             std::vector<Column>& columns) {
  Column seconds{name + " seconds"}, errors{name};
  std::printf("%-19s", name.c_str());
  for (const double dt : steps) {
    try {
      const Result result = solve(reference.space(), Scheme{.dt = dt});
      seconds.values.push_back(result.seconds);
      errors.values.push_back(l2_norm(reference.with_values(result.u.values() - reference.values())) /
                              l2_norm(reference));
      std::printf("%10.1e", errors.values.back());
    } catch (const Error&) {
      seconds.values.push_back(std::nan(""));
      errors.values.push_back(std::nan(""));
      std::printf("%10s", "unstable");
    }
  }
  std::printf("\n");
  columns.insert(columns.end(), {seconds, errors});
}

}  // namespace

int main(int argc, char** argv) {
  int cells = 60;
  std::vector<double> steps{0.04, 0.02, 0.01, 0.005, 0.0025, 0.00125};
  std::string output = "out/work_precision";
  CommandLine line("Work against precision for every time scheme.");
  line.option("--cells", cells, "Cells along each side of the square");
  line.option("--dt", steps, "The time steps; each must divide 2");
  line.option("--output", output, "The folder for the results");
  return line.run(argc, argv, [&] {
    const std::filesystem::path folder = output_folder(output);
    const P1<Tri> space(rectangle_mesh({0, 0}, {20, 20}, {cells, cells}));
    const auto reference =
        solve(space, Sbdf3{.dt = *std::min_element(steps.begin(), steps.end()) / 8, .tolerance = 1e-14}).u;
    std::vector<Column> columns;
    std::printf("%-19s", "error at dt =");
    for (const double dt : steps) std::printf("%10g", dt);
    std::printf("\n");
    measure<SemiImplicitEuler>("SemiImplicitEuler", reference, steps, columns);
    measure<ForwardEuler>("ForwardEuler", reference, steps, columns);
    measure<ImexEuler>("ImexEuler", reference, steps, columns);
    measure<CrankNicolsonEuler>("CrankNicolsonEuler", reference, steps, columns);
    measure<ImexGear>("ImexGear", reference, steps, columns);
    measure<BackwardEuler>("BackwardEuler", reference, steps, columns);
    measure<Cnab>("Cnab", reference, steps, columns);
    measure<Mcnab>("Mcnab", reference, steps, columns);
    measure<Sbdf2>("Sbdf2", reference, steps, columns);
    measure<Bdf2>("Bdf2", reference, steps, columns);
    measure<Theta>("Theta", reference, steps, columns);
    measure<Sbdf3>("Sbdf3", reference, steps, columns);
    measure<Setdm0>("Setdm0", reference, steps, columns);
    measure<Setdm1>("Setdm1", reference, steps, columns);
    write_csv(folder / "work.csv", columns);
    plot(folder, "work", text_of("schemes = ", static_cast<double>(columns.size()) / 2) + R"(
set logscale xy; set format y '%.0e'; set xlabel 'seconds'; set ylabel 'relative error of u'; set key outside
plot for [k = 1:schemes] data using (column(2 * k - 1)):(column(2 * k)) with linespoints pointtype k title columnhead(2 * k))");
  });
}
