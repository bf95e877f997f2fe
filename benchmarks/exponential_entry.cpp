// Setdm1 on the porous medium, for exponential.py: FOLDER CELLS CONTRAST STEPS METHOD. It prints the
// milliseconds and products per step and the peak megabytes, and writes the problem and a noiseless solution
// for the peer.
#include <cstdio>

#include "../examples/support/porous_medium.hpp"
#include "measuring.hpp"

using namespace excita;

int main(int /*argc*/, char** argv) {
  const std::filesystem::path folder = argv[1];
  const auto flow = porous_flow(std::stol(argv[2]), std::stod(argv[3]));
  const Setdm1 scheme{
      .dt = 1 / std::stod(argv[4]),
      .tolerance = 1e-6,
      .method = std::string(argv[5]) == "leja" ? MatrixFunctionMethod::leja : MatrixFunctionMethod::krylov};
  constexpr int steps = 10;
  auto solver = porous_solver(flow, 20, 1, scheme);
  int products = 0;
  const double seconds = seconds_for([&] {
    for (int step = 0; step < steps; ++step) solver.step(), products += solver.stepper().products();
  });
  std::printf("%g %d %ld\n", 1e3 * seconds / steps, products / steps, peak_megabytes());

  auto quiet = porous_solver(flow, 20, 0, scheme);
  quiet.run_until(steps * scheme.dt);
  write_npy(folder / "solution.npy", quiet.field());
  // The flow through the east and north side of each cell.
  Eigen::MatrixX2d velocities(solver.mesh().num_cells(), 2);
  for (Index cell = 0; cell < velocities.rows(); ++cell) {
    velocities.row(cell) =
        flow.in_cell(solver.mesh(), cell, solver.mesh().nodes()[solver.mesh().cells()[cell][2]]);
  }
  write_npy(folder / "velocities.npy", velocities);
}
