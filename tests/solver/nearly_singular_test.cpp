// Very long steps, very high contrasts and very small parts make M + dt A nearly singular.
#include <excita/excita.hpp>

#include "support/checks.hpp"
#include "support/meshes.hpp"

using namespace excita;

namespace {

double wave(const Point<2>& x) { return 1 + std::cos(std::numbers::pi * x[0]); }

template <class Space, class Model = Heat, class Scheme = SemiImplicitEuler>
auto after_ten_steps(const Space& space, const Scheme& scheme,
                     const Medium<typename Space::Cell>& medium = {}) {
  Solver solver(space, NoNoise{}, Model{}, scheme, medium);
  solver.set_state(wave);
  const double mass = integral(solver.field());
  for (int step = 0; step < 10; ++step) solver.step();
  return std::pair(solver.field(), mass);
}

template <class Space>
void expect_flat(const std::pair<Field<Space>, double>& result) {
  EXPECT_NEAR(result.first.values().minCoeff(), result.second, 1e-9);
  EXPECT_NEAR(result.first.values().maxCoeff(), result.second, 1e-9);
}

double island(const Point<2>& x, double contrast) {
  return (x - Point<2>(0.3, 0.5)).norm() < 0.2 ? contrast : 1;
}

TEST(NearlySingular, AVeryLongStepKeepsTheMean) {
  const auto square = rectangle_mesh({0, 0}, {1, 1}, {64, 64});
  for (const double dt : {1e3, 1e8, 1e10, 1e12, 1e16}) {
    SCOPED_TRACE(dt);
    for (const auto method : {LinearMethod::automatic, LinearMethod::conjugate_gradient})
      expect_flat(after_ten_steps(P1(square), SemiImplicitEuler{.dt = dt, .method = method}));
    expect_flat(after_ten_steps(FiniteVolume(rectangle_mesh<Quad>({0, 0}, {1, 1}, {20, 20})),
                                SemiImplicitEuler{.dt = dt}));
    expect_flat(after_ten_steps(DG<Tri>(irregular_rectangle(1, 12)), SemiImplicitEuler{.dt = dt}));
  }
}

/// Beyond a contrast of 1e7 an inclusion is as good as a perfect conductor.
TEST(NearlySingular, AVeryGoodConductorKeepsTheMeanAndTheSolution) {
  const auto with = [](double contrast) {
    return after_ten_steps(P1(irregular_rectangle(1, 40)), SemiImplicitEuler{.dt = 0.01},
                           {.conductivity = [=](const Point<2>& x) { return island(x, contrast); }});
  };
  const Eigen::VectorXd limit = with(1e7).first.values();
  for (const double contrast : {1e9, 1e12, 1e15}) {
    const auto [u, mass] = with(contrast);
    EXPECT_NEAR(integral(u), mass, 1e-9) << contrast;
    EXPECT_LT((u.values() - limit).cwiseAbs().maxCoeff(), 1e-6) << contrast;
  }
}

TEST(NearlySingular, ATinySeparatePartKeepsItsOwnMean) {
  for (const double scale : {1e-4, 1e-7}) {
    MeshData<Tri> data = irregular_rectangle(1, 20).data();
    const MeshData<Tri> part = data;
    const int first = static_cast<int>(part.nodes.size());
    for (const Point<2>& x : part.nodes) data.nodes.emplace_back(scale * (x - Point<2>(2, 0)));
    for (const auto& cell : part.cells)
      data.cells.push_back({cell[0] + first, cell[1] + first, cell[2] + first});
    Solver solver(P1<Tri>{Mesh<Tri>(data)}, NoNoise{}, Heat{}, SemiImplicitEuler{.dt = 0.01});
    solver.set_state([&](const Point<2>& x) { return x[0] < 0 ? x[0] / scale : x[0]; });
    solver.run_until(0.1);
    EXPECT_NEAR(solver.field().values().tail(first).minCoeff(), -1.5, 1e-9) << scale;
    EXPECT_NEAR(solver.field().values().tail(first).maxCoeff(), -1.5, 1e-9) << scale;
  }
}

/// A Robin wall that hardly leaks sets the steady value all the same: M u' = -h P (u - 3).
TEST(NearlySingular, AFaintLeakStillCounts) {
  const auto [u, mass] = after_ten_steps(P1(irregular_rectangle(1, 30)), SemiImplicitEuler{.dt = 1e11},
                                         {.boundary = {robin("xmin", 1e-12, 3e-12)}});
  EXPECT_NEAR(integral(u), 3 + (mass - 3) / std::pow(1.1, 10), 1e-8);
}

TEST(NearlySingular, AdvectionKeepsTheMeanOrSaysSo) {
  const P1<Tri> torus(rectangle_mesh({0, 0}, {1, 1}, {32, 32}), {.periodic = {true, true}});
  const Medium<Tri> flow{.velocity = {1.0, 0.5}};
  for (const double dt : {1e4, 1e8}) expect_flat(after_ten_steps(torus, SemiImplicitEuler{.dt = dt}, flow));
  EXPECT_REFUSED(after_ten_steps(torus, SemiImplicitEuler{.dt = 1e12}, flow), "nearly singular", "Reduce dt");
}

TEST(NearlySingular, TheBidomainEquationsKeepTheMeanOrSaySo) {
  const P1 space(irregular_rectangle(1, 30));
  for (const auto method : {LinearMethod::cholesky, LinearMethod::conjugate_gradient}) {
    for (const double dt : {1e2, 1e6, 1e9})
      expect_flat(after_ten_steps<P1<Tri>, Bidomain<Heat>>(space, Sbdf2{.dt = dt, .method = method}));
  }
  EXPECT_REFUSED(Solver(space, NoNoise{}, Bidomain<Heat>{}, Sbdf2{.dt = 1e12}), "singular", "mean",
                 "Reduce dt");
}

/// Blood conducts far better than tissue, and bone far worse.
TEST(NearlySingular, MultigridCopesWithAnyContrastOutsideTheCells) {
  const P1 space(box_mesh({0, 0, 0}, {1, 1, 1}, {14, 14, 14}));
  const auto solve = [&](const Conductivity<Tet>& outside, LinearMethod method) {
    Solver solver(space, NoNoise{}, Bidomain<Heat>{}, Sbdf2{.dt = 0.5, .method = method},
                  Medium<Tet>{.extracellular = outside});
    solver.set_state([](const Point<3>& x) { return std::exp(-9 * x.squaredNorm()); });
    solver.run_until(1);
    return std::pair(solver.field("u").values(), solver.stepper().resolvent(0)->iterations());
  };
  const int plain = solve(1, LinearMethod::conjugate_gradient).second;
  for (const double contrast : {1e6, 1e-6}) {
    const auto ball = [=](const Point<3>& x) {
      return (x - Point<3>(0.4, 0.5, 0.5)).norm() < 0.3 ? contrast : 1;
    };
    const auto specks = [=](const Point<3>& x) {
      const Point<3> cube = (14 * x).array().floor();
      return std::sin(7e3 * cube.dot(Point<3>(1.3, 7.8, 3.7))) > 0.6 ? contrast : 1;
    };
    for (const Conductivity<Tet>& outside :
         {Conductivity<Tet>(contrast), Conductivity<Tet>(ball), Conductivity<Tet>(specks)}) {
      const auto [u, iterations] = solve(outside, LinearMethod::conjugate_gradient);
      EXPECT_LE(iterations, 1.5 * plain) << contrast;
      EXPECT_LT((u - solve(outside, LinearMethod::cholesky).first).cwiseAbs().maxCoeff(), 1e-8) << contrast;
    }
  }
}

}  // namespace
