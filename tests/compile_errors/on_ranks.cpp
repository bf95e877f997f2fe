// What cannot run on a Distributed space. As in wrong_policy.cpp, each marked line must draw one error.
#include <excita/cluster/distributed.hpp>
#include <excita/excita.hpp>
using namespace excita;

using Sheet = Distributed<P1<Tri>>;
using Run = Solver<Sheet, NoNoise, Barkley, SemiImplicitEuler>;
using SolidRun = Solver<Distributed<P1<Tet>>, NoNoise, Barkley, SemiImplicitEuler>;

// clang-format off
void spaces_and_schemes(const Sheet& space, const Run& solver) {
  Distributed<DG<Tri, 1>>{space.mesh()};  // error: Only P1 can be spread
  Solver(space, NoNoise{}, Barkley{}, AllAtOnce{}).step();  // error: AllAtOnce assembles the whole mesh
  noise_accuracy(KernelNoise<2>{}, space);  // error: KernelNoise factorises the covariance of all nodes
  darcy_flow(space, 1.0, {dirichlet("xmin", 1.0)});  // error: is not solved on a Distributed space
  pod(space, std::vector<Eigen::VectorXd>{solver.field().values()});  // error: need whole snapshots
  load_basis(space, "modes.basis");  // error: A reduced space is small
  dual_projection(space, space);  // error: needs whole meshes
}

void observers(const Sheet& space, SolidRun& solid) {
  StructureFactor{space};  // error: need all its values in one process
  RegimeClassifier(space, {});  // error: follows each wave over the whole mesh
  solid.run_until(1, FilamentSeries("out", {"u", "v"}, {0.5, 0.3}));  // error: follows lines through the whole mesh
}

void studies(const Sheet& space, const Run& solver) {
  karhunen_loeve(space, GaussianKernel{});  // error: covariance between all nodes
  estimate([&](int, const Sample&) { return solver.field(); }, {.samples = {2}});  // error: cannot be the result of estimate
  convergence_in_space(solver, {space.mesh(), space.mesh()});  // error: moves fields between meshes
  eikonal(space, {});  // error: marches through the nodes
  tuned_fibres(space, Barkley{}, SemiImplicitEuler{}, Point<2>(1, 0), {1, 0.5});  // error: cuts strips out of the whole mesh
  monte_carlo(solver, {}, [](const auto& path) { return path.field(); }).covariance(0);  // error: Covariances need all entries
}
// clang-format on
