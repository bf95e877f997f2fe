// Compiles as it stands. Each macro spoils one policy.
#include <excita/excita.hpp>
using namespace excita;

struct ModelWithoutTemplateRate {
  static constexpr std::array fields{"u"};
  std::array<double, 1> diffusivities() const { return {1}; }
  std::array<double, 1> rate(const std::array<double, 1>& y) const { return y; }
};

#if defined(WRONG_FiniteElementSpace)
using Space = Mesh<Segment>;
#else
using Space = P1<Segment>;
#endif
#if defined(WRONG_NoiseField)
using Noise = Barkley;
#else
using Noise = GaussianKernelNoise;
#endif
#if defined(WRONG_ReactionModel) || defined(WRONG_Deduced)
using Model = ModelWithoutTemplateRate;
#else
using Model = Barkley;
#endif
#if defined(WRONG_TimeIntegrator)
using Integrator = double;
#else
using Integrator = SemiImplicitEuler;
#endif

int main() {
  const Space space(interval_mesh(0, 1, 10));
#if defined(WRONG_Deduced)
  Solver solver(space, Noise{}, Model{}, Integrator{});
#else
  Solver<Space, Noise, Model, Integrator> solver(space, {}, {}, {});
#endif
  solver.run_until(1, ProgressBar());
  return integral(solver.field("u")) > 0 ? 0 : 1;
}
