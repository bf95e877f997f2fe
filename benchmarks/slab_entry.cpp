// The Niederer slab, for cells.py, which also builds it against release 0.1.0. Given dx, dt and an end time,
// it prints the nodes, the seconds of set-up, the ms per step, the peak MB and the mean potential at the end.
#include <cstdio>
#include <optional>

#include "../examples/support/niederer_slab.hpp"
#include "measuring.hpp"

int main(int /*argc*/, char** argv) {
  const double dx = std::stod(argv[1]), dt = std::stod(argv[2]), end_time = std::stod(argv[3]);
  std::optional<decltype(niederer::slab(dx, {}))> solver;
  const double set_up = seconds_for([&] { solver.emplace(niederer::slab(dx, {.dt = dt})); });
  const double seconds = seconds_for([&] { solver->run_until(end_time); });
  std::printf("%ld %g %g %ld %.9g\n", static_cast<long>(solver->mesh().num_nodes()), set_up,
              1e3 * seconds * dt / end_time, peak_megabytes(), solver->field().values().mean());
}
