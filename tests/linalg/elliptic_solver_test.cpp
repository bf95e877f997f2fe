#include <Eigen/Dense>
#include <excita/linalg/detail/iterative/elliptic_solver.hpp>
#include <excita/linalg/detail/iterative/gmres.hpp>
#include <excita/space/p1.hpp>

#include "support/checks.hpp"
#include "support/meshes.hpp"

using namespace excita;
using detail::EllipticSolver;

namespace {

struct Problem {
  template <class Cell>
  explicit Problem(const P1<Cell>& space, double shift = 1e-3, const Conductivity<Cell>& conductivity = 1)
      : matrix(detail::sum(space.discretise({1, conductivity, {}}).matrix, shift, space.mass())),
        exact(matrix.rows()) {
    for (const auto& x : unknown_positions(space))
      places.push_back({detail::padded(x).x, detail::padded(x).y, detail::padded(x).z});
    for (Index i = 0; i < exact.size(); ++i) exact(i) = std::sin(static_cast<double>(i * i)) + places[i][0];
  }

  /// Its relative error, and the iterations.
  std::pair<double, int> solve(const LinearOptions& options) const {
    EllipticSolver<1> solver(matrix, places, options);
    Values<double> b(exact.size()), x = b;
    const auto apply = [&](const Values<double>& v, Values<double>& out) {
      detail::multiply(matrix, v, out);
    };
    apply(exact, b);
    solver.solve(apply, b, x);
    x.add(-1, exact);
    return {x.largest() / exact.largest(), solver.iterations()};
  }

  Sparse matrix;
  std::vector<detail::Position3> places;
  Values<double> exact;
};

TEST(EllipticSolver, SolvesOnAnyMeshByEitherMethodWithTheSameBitsOnAnyThreads) {
  auto pieces = interval_mesh(0, 1, 900).data();
  pieces.cells.erase(pieces.cells.begin() + 400);
  const auto turned = [](const Point<2>& x) { return Point<3>(0, x[0], x[1]); };
  for (const Problem& problem :
       {Problem(P1(interval_mesh(0, 1, 1)), 1), Problem(P1(Mesh<Segment>(pieces)), 1),
        Problem(P1(irregular_rectangle(9, 110))),
        Problem(P1<Tri>(irregular_rectangle(9, 30), {.periodic = {true, true}})),
        Problem(P1(irregular_box(9)), 1), Problem(P1(mapped<SurfaceTri>(irregular_rectangle(9, 20), turned))),
        Problem(P1(irregular_rectangle(9, 40)), 1e6)}) {
    for (const auto method : {LinearMethod::cholesky, LinearMethod::conjugate_gradient}) {
      const auto solve = [&] { return problem.solve({.tolerance = 1e-12, .method = method}).first; };
      EXPECT_LT(on_threads(1, solve), 1e-8) << problem.exact.size();
      EXPECT_EQ(on_threads(1, solve), on_threads(3, solve));
    }
  }
}

TEST(EllipticSolver, MultigridsIterationsHardlyGrowWithTheMesh) {
  const auto fibre = [](const Point<3>& x) { return Point<3>(std::cos(2 * x[2]), std::sin(2 * x[2]), 0); };
  const auto solve = [&](Index cells) {
    return Problem(P1(box_mesh({0, 0, 0}, {1, 1, 1}, {cells, cells, cells})), 1e-3,
                   Conductivity<Tet>(fibres(fibre, {.along = 4, .across = 1})))
        .solve({.method = cells > 20 ? LinearMethod::automatic : LinearMethod::conjugate_gradient})
        .second;
  };
  const int coarse = solve(12), fine = solve(48);
  EXPECT_GT(fine, 1);  // such a solid is not factorised
  EXPECT_LE(fine, coarse + 5);
  EXPECT_LE(fine, 22);
}

TEST(EllipticSolver, RefusesIndefiniteMatricesAndSaysWhenItStopsShort) {
  const P1 space(irregular_rectangle(1, 30));
  EXPECT_REFUSED(Problem(space, 0).solve({}), "singular", "conductivities");
  EXPECT_REFUSED(Problem(space, -1).solve({}), "not positive definite", "conductivities");
  EXPECT_REFUSED(Problem(space).solve({.method = LinearMethod::conjugate_gradient, .max_iterations = 1}),
                 "after 1 iterations", "relative residual", "tolerance 1e-10", "Raise .max_iterations");
}

TEST(Gmres, SolvesAnUnsymmetricSystemOverSeveralRestarts) {
  constexpr Index size = 150;
  const auto apply = [](const Values<double>& x, Values<double>& out) {
    for (Index i = 0; i < size; ++i)
      out(i) = 2.01 * x(i) - 1.3 * x((i + size - 1) % size) - 0.7 * x((i + 1) % size);
  };
  Values<double> b(size), x = b, product = b;
  b(3) = 1;
  const auto outcome = detail::Gmres(size).solve(apply, b, x, 1e-11, 5000);
  EXPECT_GT(outcome.iterations, 60);
  apply(x, product);
  product.add(-1, b);
  EXPECT_LT(product.largest(), 1e-11);
}

}  // namespace
