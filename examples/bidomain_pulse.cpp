// A pulse on a bidomain cable under each time scheme, beside Tables 3 and 2 of Ethier (2006): the error of
// its speed, and the longest step that keeps it bounded. The thesis's values belong to conductivities of 2.
#include <cstdio>
#include <excita/excita.hpp>

#include "support/command_line.hpp"
#include "support/output.hpp"

using namespace excita;

namespace {

constexpr std::array<int, 5> meshes{100, 200, 500, 1000, 2000};

/// What the thesis prints for a scheme: Table 3 at dt = 0.02, and Table 2 from 500 cells on.
struct Printed {
  const char* name;
  std::vector<double> errors, critical_steps;
};

template <class Scheme>
auto pulse(int cells, Reaction reaction, const Scheme& scheme) {
  Solver solver(P1<Segment>(interval_mesh(0, 70, cells), {.reaction = reaction}), NoNoise{},
                Bidomain<ClassicFitzHughNagumo>{}, scheme,
                Medium<Segment>{.conductivity = 2, .extracellular = 2});
  solver.set_field(
      "u", [](const Point<1>& x) { return x[0] <= 3.5 + 1e-9; }, 2);
  return solver;
}

/// In percent, between the nodes nearest to 25 and 50.
template <class Scheme>
double speed_error(int cells, double dt) {
  auto solver = pulse(cells, Reaction::quadrature, Scheme{.dt = dt});
  const auto node_near = [h = 70.0 / cells](double x) { return Point<1>(h * std::round(x / h)); };
  WaveSpeed speed(solver.mesh(), node_near(25), node_near(50), {.threshold = 1});
  solver.run_until(30, speed);
  return 100 * (speed.result().value() / 2.577444 - 1);
}

/// By bisection on the number of steps to t = 30, within a factor of 2 of a guess.
template <class Scheme>
double critical_step(int cells, double guess) {
  const auto is_bounded = [&](double steps) {
    for (auto solver = pulse(cells, Reaction::nodal, Scheme{.dt = 30 / steps, .allow_unstable = true});
         solver.time() < 30; solver.step()) {
      if (solver.field().values().cwiseAbs().maxCoeff() >= 100) return false;
    }
    return true;
  };
  double few = std::round(15 / guess), enough = 4 * few;
  while (enough - few > std::max(1.0, 0.002 * few)) {
    const double middle = std::round((few + enough) / 2);
    (is_bounded(middle) ? enough : few) = middle;
  }
  return 30 / enough;
}

template <class Visit>
void for_each_scheme(const Visit& visit) {
  visit(ForwardEuler{}, Printed{"ForwardEuler", {}, {0.003206, 0.000813, 0.000204}});
  visit(ImexEuler{}, Printed{"ImexEuler", {4.240, -3.571, -5.808, -5.969, -6.100}, {0.1395, 0.1422, 0.1415}});
  visit(CrankNicolsonEuler{},
        Printed{"CrankNicolsonEuler", {5.999, -1.852, -4.146, -4.491, -4.491}, {0.1299, 0.1044, 0.08386}});
  visit(ImexGear{}, Printed{"ImexGear", {1.708, -6.305, -8.454, -8.620, -8.620}, {0.1594, 0.1594, 0.1594}});
  visit(Cnab{}, Printed{"Cnab", {10.43, 2.406, -0.029, -0.177, -0.381}, {0.06772, 0.04951, 0.04027}});
  visit(Mcnab{}, Printed{"Mcnab", {10.43, 2.195, -0.029, -0.381, -0.455}, {0.07538, 0.075, 0.075}});
  visit(Sbdf2{}, Printed{"Sbdf2", {9.942, 1.985, -0.639, -0.788, -0.788}, {0.09375, 0.09404, 0.09494}});
  visit(Sbdf3{}, Printed{"Sbdf3", {10.67, 2.831, 0.381, 0.029, 0.095}, {0.06834, 0.07026, 0.07126}});
}

void print_tables(bool full) {
  std::printf(
      "Table 3: the speed's error in percent at dt = 0.02, ours (the thesis's, which is low by about 280 / "
      "cells)\n%-19s",
      "cells");
  for (const int cells : meshes) std::printf("%16d", cells);
  for_each_scheme([]<class Scheme>(Scheme /*type*/, const Printed& printed) {
    if (!printed.errors.empty()) std::printf("\n%-19s", printed.name);
    for (std::size_t k = 0; k < printed.errors.size(); ++k)
      std::printf("%7.2f (%6.2f)", speed_error<Scheme>(meshes[k], 0.02), printed.errors[k]);
  });
  std::printf("\n\nTable 2: the critical step, ours (the thesis's)\n%-19s%22d%22d%22d", "cells", 500, 1000,
              2000);
  for_each_scheme([&]<class Scheme>(Scheme /*type*/, const Printed& printed) {
    std::printf("\n%-19s", printed.name);
    for (int k = 0; k < 3 && (full || printed.critical_steps[k] > 0.001); ++k)
      std::printf("%11.4g (%8.4g)", critical_step<Scheme>(500 << k, printed.critical_steps[k]),
                  printed.critical_steps[k]);
    std::fflush(stdout);
  });
  std::printf("\n\n");
}

}  // namespace

int main(int argc, char** argv) {
  bool full = false;
  std::string output = "out/bidomain_pulse";
  CommandLine line("A bidomain pulse under each time scheme.");
  line.flag("--full", full, "Also find forward Euler's critical step on the finer meshes");
  line.option("--output", output, "The folder for the results");
  return line.run(argc, argv, [&] {
    const std::filesystem::path folder = output_folder(output);
    print_tables(full);
    pulse(500, Reaction::quadrature, Sbdf2{.dt = 0.02})
        .run_until(30, SpaceTimePlot(folder / "u.png"), SpaceTimePlot(folder / "ue.png", {.field = "ue"}));

    std::vector<Column> columns{{"x"}};
    for (int node = 0; node <= 500; ++node) columns[0].values.push_back(0.14 * node);
    for_each_scheme([&]<class Scheme>(Scheme /*type*/, const Printed& printed) {
      if (printed.errors.empty()) return;
      auto solver = pulse(500, Reaction::quadrature, Scheme{.dt = 0.04});
      solver.run_until(20);
      const Eigen::VectorXd u = solver.field("u").values();
      columns.push_back({printed.name, {u.begin(), u.end()}});
    });
    write_csv(folder / "pulses.csv", columns);
    plot(folder, "pulses",
         "set xlabel 'x'; set ylabel 'u at t = 20, dt = 0.04'; set key below\nplot [20:62] for [k = 2:8] "
         "data using 1:k with lines");
  });
}
