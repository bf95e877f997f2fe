// excita's entry in the race, with the peers' arguments and output: race_entry mesh.msh dt steps [check]

#include <sys/resource.h>

#include <chrono>
#include <cstdio>
#include <cstdlib>
#include <excita/excita.hpp>

using namespace excita;

namespace {

double seconds() {
  return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch()).count();
}

template <class Cell>
void race(const Mesh<Cell>& mesh, double dt, int steps, bool check) {
  const double start = seconds();
  // The peers have no guard, and it shows in the eighth digit of the check.
  Solver solver(P1<Cell>(mesh), GaussianKernelNoise{.sigma = check ? 0 : 0.15, .xi = 2, .seed = 1},
                Barkley{.guard = !check}, SemiImplicitEuler{.dt = dt});
  if (check) {
    solver.set_field(
        "u", [](const Point<Cell::dim>& x) { return std::exp(-(x.array() - 20).square().sum() / 50); });
  }
  const double ready = seconds();
  for (int step = 0; step < steps; ++step) solver.step();
  const double total = seconds() - ready;
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
  std::printf("excita n=%ld setup_s=%.3g ms_step=%.4g peak_MB=%ld mean_u=%.12g\n", mesh.num_nodes(),
              ready - start, 1e3 * total / steps, usage.ru_maxrss / 1024, solver.field("u").values().mean());
}

}  // namespace

int main(int argc, char** argv) {
  if (argc < 4) return std::fputs("Usage: race_entry mesh.msh dt steps [check]\n", stderr), 2;
  visit_mesh(argv[1], [&]<class Cell>(const Mesh<Cell>& mesh) {
    if constexpr (std::is_same_v<Cell, Tri> || std::is_same_v<Cell, Tet>) {
      race(mesh, std::atof(argv[2]), std::atoi(argv[3]), argc > 4);
    } else {
      throw Error("The race is run on triangles in the plane or on tetrahedra.");
    }
  });
}
