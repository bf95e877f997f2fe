// excita's entry in the race, with the peers' arguments and output:
//
//     race_entry mesh.msh dt steps [check] [ensemble]
//
// An ensemble has 16 samples per thread, and its time is per step and sample.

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

struct Job {
  double dt;
  int steps;
  bool check, ensemble;
};

template <class Cell>
void race(const Mesh<Cell>& mesh, const Job& job) {
  const auto [dt, steps, check, ensemble] = job;
  const double start = seconds();
  // The peers have no guard, and it shows in the eighth digit of the check.
  Solver solver(P1<Cell>(mesh), GaussianKernelNoise{.sigma = check ? 0 : 0.15, .xi = 2, .seed = 1},
                Barkley{.guard = !check}, SemiImplicitEuler{.dt = dt});
  if (check) {
    solver.set_field(
        "u", [](const Point<Cell::dim>& x) { return std::exp(-(x.array() - 20).square().sum() / 50); });
  }
  const auto mean_of_u = [](const auto& path) { return path.field("u").values().mean(); };
  const Index samples = ensemble ? 16 * detail::available_threads() : 1;
  double ready = seconds(), mean = 0;
  if (ensemble) {
    // The clock starts when the first sample does, after the factorisation.
    std::once_flag started;
    const auto start_clock = [&](const auto& /*path*/) {
      std::call_once(started, [&] { ready = seconds(); });
    };
    mean = monte_carlo(
               solver, {.samples = samples, .end_time = steps * dt},
               [&](const auto& path, const auto& /*clock*/) { return mean_of_u(path); }, start_clock)
               .mean;
  } else {
    solver.run_until(steps * dt);
    mean = mean_of_u(solver);
  }
  const double total = (seconds() - ready) / static_cast<double>(samples);
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
  std::printf("excita n=%ld setup_s=%.3g ms_step=%.4g peak_MB=%ld mean_u=%.12g\n", mesh.num_nodes(),
              ready - start, 1e3 * total / steps, usage.ru_maxrss / 1024, mean);
}

}  // namespace

int main(int argc, char** argv) {
  if (argc < 4) return std::fputs("Usage: race_entry mesh.msh dt steps [check] [ensemble]\n", stderr), 2;
  const auto has = [&](std::string_view word) {
    return std::find(argv + 4, argv + argc, word) != argv + argc;
  };
  visit_mesh(argv[1], [&]<class Cell>(const Mesh<Cell>& mesh) {
    if constexpr (std::is_same_v<Cell, Tri> || std::is_same_v<Cell, Tet>) {
      race(mesh, {std::atof(argv[2]), std::atoi(argv[3]), has("check"), has("ensemble")});
    } else {
      throw Error("The race is run on triangles in the plane or on tetrahedra.");
    }
  });
}
