#include <excita/excita.hpp>
using namespace excita;

int main() {
  const auto mesh = rectangle_mesh({0, 0}, {80, 80}, {160, 160});  // or read_mesh<Tri>("heart.msh")
  Solver<P1<Tri>, GaussianKernelNoise, Barkley, SemiImplicitEuler> solver(
      P1<Tri>(mesh, {.periodic = {true, true}}),  //
      {.sigma = 0.15, .xi = 2, .seed = 42},       //
      {.a = 0.75, .b = 0.01, .epsilon = 0.05},    //
      {.dt = 0.05});
  solver.run_until(60, every(0.5, PngFrames("out/spiral")), ProgressBar());
}
