// Ten Tusscher cells, for cells.py. Each job prints a line of numbers.
//   update NODES  ns per cell and step of excita and of a scalar loop, and their largest relative difference
//   slab DX       nodes, seconds of set-up, ms per step, and peak MB of the Niederer slab over its first 2.5
//   ms
#include <cstdio>

#include "../examples/support/niederer_slab.hpp"
#include "measuring.hpp"
#include "peers/ten_tusscher_peer.hpp"

using namespace excita;

namespace {

struct Uncoupled : TenTusscher2006 {
  static std::array<double, 19> diffusivities() { return {}; }
};

/// The cells start from potentials between rest and the plateau.
void time_update(Index nodes) {
  constexpr double dt = 0.01;
  constexpr int steps = 100;
  Solver solver(P1<Segment>(interval_mesh(0, 1, nodes - 1)), NoNoise{}, Uncoupled{}, Splitting{.dt = dt});
  solver.set_field("V", [](const Point<1>& x) { return -85.23 + 110 * x[0]; });
  std::vector cells(nodes, TenTusscher2006::rest_state());
  for (Index k = 0; const double potential : solver.field().values()) cells[k++][0] = potential;
  double ours = 0, theirs = 0, difference = 0;
  for (int turn = 0; turn < 10; ++turn) {
    ours += seconds_for([&] { solver.run_until(solver.time() + 0.1 * steps * dt); });
    theirs += seconds_for([&] {
      for (int step = 0; step < steps / 10; ++step) step_cells_one_by_one(cells, dt);
    });
  }
  for (std::size_t c = 0; c < Uncoupled::fields.size(); ++c) {
    const Eigen::VectorXd values = solver.field(Uncoupled::fields[c]).values();
    const double size = values.cwiseAbs().maxCoeff();
    for (Index k = 0; k < nodes; ++k)
      difference = std::max(difference, std::abs(values[k] - cells[k][c]) / size);
  }
  const double updates = 1e-9 * steps * static_cast<double>(nodes);
  std::printf("%g %g %g\n", ours / updates, theirs / updates, difference);
}

void time_slab(double dx) {
  std::optional<decltype(niederer::slab(dx, {}))> solver;
  const double set_up =
      seconds_for([&] { solver.emplace(niederer::slab(dx, {.dt = 0.005, .tolerance = 1e-8})); });
  ActivationTimes times(solver->space(), {.threshold = 0});
  const double seconds = seconds_for([&] { solver->run_until(2.5, times); });
  std::printf("%ld %g %g %ld\n", solver->mesh().num_nodes(), set_up, 1e3 * seconds / 500, peak_megabytes());
}

}  // namespace

int main(int /*argc*/, char** argv) {
  std::string(argv[1]) == "update" ? time_update(std::stol(argv[2])) : time_slab(std::stod(argv[2]));
}
