// Ten Tusscher cells, for cells.py. Each job prints a line of numbers.
//   tissue NODES     ns per cell and step with tables, with exact terms and of the peer; the largest relative
//                    difference from the peer; and the ns of the imported cell, or 0 without one
//   scattered NODES  the same with the potentials in random order
//   pace BEATS       the seconds that they take, and the APD90 of the next beat
#include <cstdio>
#include <excita/excita.hpp>
#include <random>

#include "imported_cell.hpp"
#include "measuring.hpp"
#include "peers/ten_tusscher_peer.hpp"

using namespace excita;

namespace {

constexpr double dt = 0.01;
constexpr int steps = 20, turns = 15;

template <class Model>
struct Uncoupled : Model {
  static std::array<double, 19> diffusivities() { return {}; }
};

template <class Model>
auto cells_at(const Eigen::VectorXd& potentials, bool tabulate) {
  Solver solver(P1<Segment>(interval_mesh(0, 1, potentials.size() - 1)), NoNoise{}, Uncoupled<Model>{},
                Splitting{.dt = dt, .tabulate = tabulate});
  solver.set_field("V", Field(solver.space(), potentials));
  return solver;
}

/// The cells start between rest and the plateau, in order or at random. Each turn starts anew, before they
/// have drawn together, and the quickest counts.
void time_update(Index nodes, bool is_scattered) {
  Eigen::VectorXd potentials = Eigen::VectorXd::LinSpaced(nodes, -85.23, 25);
  if (is_scattered) std::shuffle(potentials.begin(), potentials.end(), std::mt19937(1));
  std::vector start(nodes, TenTusscher2006::rest_state());
  for (Index k = 0; k < nodes; ++k) start[k][0] = potentials[k];
  auto tabulated = cells_at<TenTusscher2006>(potentials, true),
       exact = cells_at<TenTusscher2006>(potentials, false);
  auto imported = cells_at<ImportedTenTusscher>(potentials, true);
  const TabulatedCells fresh(start, dt);
  TabulatedCells peer = fresh;
  std::array<double, 4> best{1e9, 1e9, 1e9, 1e9};
  const auto keep = [&](int entrant, double seconds) {
    best[entrant] = std::min(best[entrant], 1e9 * seconds / steps / static_cast<double>(nodes));
  };
  const auto time = [](auto& solver) {
    solver.restart();
    return seconds_for([&] { solver.run_until(steps * dt); });
  };
  for (int turn = 0; turn < turns; ++turn) {
    keep(0, time(tabulated));
    keep(1, time(exact));
    peer = fresh;
    keep(2, seconds_for([&] {
           for (int step = 0; step < steps; ++step) peer.step();
         }));
    keep(3, time(imported));
  }
  double difference = 0;
  for (std::size_t c = 0; c < TenTusscher2006::fields.size(); ++c) {
    const Eigen::VectorXd values = tabulated.field(TenTusscher2006::fields[c]).values();
    const double size = values.cwiseAbs().maxCoeff();
    for (Index k = 0; k < nodes; ++k)
      difference = std::max(difference, std::abs(values[k] - peer.value(c, k)) / size);
  }
  std::printf("%g %g %g %g %g\n", best[0], best[1], best[2], difference, has_imported_cell ? best[3] : 0);
}

void time_pacing(Index beats) {
  PacedCell<TenTusscher2006> result;
  const double seconds =
      seconds_for([&] { result = paced(TenTusscher2006{}, {.tolerance = 0, .max_beats = beats}); });
  SingleCell cell(TenTusscher2006{}, {.dt = 0.005, .stimuli = {{52, 1, 1}}});
  cell.set_state(result.state);
  Trace potential([](const auto& run) { return run.value(); });
  cell.run_until(500, potential);
  std::printf("%g %.8g\n", seconds, action_potentials(potential.result())[0].duration.value_or(0));
}

}  // namespace

int main(int /*argc*/, char** argv) {
  const std::string job = argv[1];
  job == "pace" ? time_pacing(std::stol(argv[2])) : time_update(std::stol(argv[2]), job == "scattered");
}
