#include <Eigen/Sparse>
#include <excita/excita.hpp>
#include <numbers>

#include "support/checks.hpp"
#include "support/dense.hpp"
#include "support/meshes.hpp"

using namespace excita;

namespace {

template <class Cell>
Mesh<Cell> unit_box(int cells) {
  if constexpr (Cell::dim == 1) return interval_mesh(0, 1, cells);
  if constexpr (Cell::dim == 2) return rectangle_mesh({0, 0}, {1, 1}, {cells, cells});
  if constexpr (Cell::dim == 3) return box_mesh({0, 0, 0}, {1, 1, 1}, {cells, cells, cells});
}

Eigen::VectorXd eigenvalues(const Sparse& stiffness, const Sparse& mass) {
  return eigenvalues_over(stiffness.toDense(), mass.toDense());
}

template <int degree, class Cell>
double first_eigenvalue(const Mesh<Cell>& mesh) {
  const DG<Cell, degree> space(mesh, {.penalty = 3 * degree * (degree + 1)});
  const Eigen::VectorXd all = eigenvalues(space.discretise({}).matrix, space.mass());
  EXPECT_NEAR(all[0], 0, 1e-8);
  return all[1];
}

TEST(DG, HasTheReferenceEigenvalues) {
  EXPECT_NEAR(first_eigenvalue<1>(unit_box<Segment>(8)), 9.995784, 1e-6);
  EXPECT_NEAR(first_eigenvalue<2>(unit_box<Segment>(8)), 9.869835, 1e-6);
  EXPECT_NEAR(first_eigenvalue<1>(unit_box<Tri>(8)), 9.957468, 1e-6);
  EXPECT_NEAR(first_eigenvalue<2>(unit_box<Tri>(8)), 9.869768, 1e-6);
}

template <int degree, class Cell>
void expect_least_penalty(const Mesh<Cell>& mesh, double least) {
  using Space = DG<Cell, degree>;
  const Sparse above = Space(mesh, {.penalty = 1.01 * least}).discretise({}).matrix;
  try {
    const Space accepted(mesh, {.penalty = 0.99 * least});
    ADD_FAILURE() << "accepted " << 0.99 * least;
  } catch (const InvalidInput& error) {
    const std::string message = error.what();
    const double advised = std::stod(message.substr(message.find(".penalty = ") + 11));
    EXPECT_GE(advised, least);
    EXPECT_LT(advised, 5 * least);
  }
  // The form is linear in the weight. With half of the default it is still semidefinite.
  const Space safe(mesh);
  const Sparse without = 2 * above - Space(mesh, {.penalty = 2.02 * least}).discretise({}).matrix;
  const Sparse shifted = 0.5 * (safe.discretise({}).matrix + without) + 1e-4 * safe.mass();
  EXPECT_EQ(Eigen::SimplicialLLT<Eigen::SparseMatrix<double>>(shifted).info(), Eigen::Success);
}

TEST(DG, RefusesExactlyThePenaltiesThatAreTooSmallAndAdvisesOneThatIsNot) {
  const auto strip = rectangle_mesh({0, 0}, {1, 0.1}, {6, 6});
  expect_least_penalty<1>(unit_box<Segment>(64), 1.00);
  expect_least_penalty<2>(unit_box<Segment>(64), 3.00);
  expect_least_penalty<1>(unit_box<Tri>(8), 2.94);
  expect_least_penalty<2>(unit_box<Tri>(8), 7.01);
  expect_least_penalty<1>(strip, 19.6);
  expect_least_penalty<2>(strip, 42.8);
  expect_least_penalty<1>(unit_box<Tet>(3), 5.00);
  expect_least_penalty<2>(unit_box<Tet>(3), 10.45);
  EXPECT_REFUSED(DG<Tri>(strip, {.penalty = -1}), "penalty", "positive");
}

TEST(DG, JudgesAPenaltyByTheMediumToo) {
  const auto matrix = [](double penalty, double skew) {
    return DG<Tri>(unit_box<Tri>(6), {.penalty = penalty})
        .discretise({1, Tensor<2>{{1, skew}, {skew, 1}}, {dirichlet(whole_boundary, 0)}})
        .matrix;
  };
  int refusals = 0;
  for (const double skew : {-0.9, -0.5, 0.0, 0.5, 0.9}) {
    const bool grows =
        eigenvalues(2 * matrix(13, skew) - matrix(23, skew), DG<Tri>(unit_box<Tri>(6)).mass())[0] < 0;
    EXPECT_EQ(static_cast<bool>(is_refused([&] { matrix(3, skew); }, {"too small"})), grows) << skew;
    refusals += grows ? 1 : 0;
  }
  EXPECT_THAT(refusals, testing::AllOf(testing::Gt(0), testing::Lt(5)));
}

template <class Space>
Eigen::VectorXd at_unknowns(const Field<Space>& field) {
  return Eigen::VectorXd::NullaryExpr(field.values().size(),
                                      [&](Index i) { return field.values()[field.space().value_of(i)]; });
}

template <class Space, class Exact>
double l2_error(const Field<Space>& field, const Exact& exact) {
  const auto& mesh = field.space().mesh();
  const auto rule = detail::rule_on<typename Space::Cell>(6);
  double square = 0;
  for (Index cell = 0; cell < mesh.num_cells(); ++cell) {
    for (const auto& [at, weight] : rule)
      square += weight * mesh.cell_measure(cell) *
                std::pow(field.at({cell, at}) - exact(mesh.position({cell, at})), 2);
  }
  return std::sqrt(square);
}

Eigen::VectorXd solve(const Sparse& matrix, const Eigen::VectorXd& side) {
  Eigen::BiCGSTAB<Sparse> solver(matrix);
  solver.setTolerance(1e-13);
  return solver.solve(side);
}

/// u + div(q u - K grad u) = f, for u = sin(k . x + 1), K = (1 + x0^2) K0 and q = (1 + x0) q0.
template <class Cell, int degree>
double steady_error(int cells) {
  constexpr int dim = Cell::dim;
  using X = Point<dim>;
  const X k = Point<3>(2, -1.5, 1).head<dim>(), q0 = Point<3>(1, 0.5, -0.7).head<dim>();
  const Tensor<dim> k0 =
      Tensor<3>{{1, 0.3, 0.1}, {0.3, 0.8, -0.2}, {0.1, -0.2, 0.6}}.topLeftCorner<dim, dim>();
  const auto u = [&](const X& x) { return std::sin(k.dot(x) + 1); };
  const auto flux = [&](const X& x) -> X { return (1 + x[0] * x[0]) * std::cos(k.dot(x) + 1) * k0 * k; };
  const auto f = [&](const X& x) {
    return u(x) * (1 + q0[0] + (1 + x[0] * x[0]) * k.dot(k0 * k)) +
           std::cos(k.dot(x) + 1) * ((1 + x[0]) * q0.dot(k) - 2 * x[0] * (k0 * k)[0]);
  };
  Transport<Cell> transport{
      1,
      [&](const X& x) -> Tensor<dim> { return (1 + x[0] * x[0]) * k0; },
      {dirichlet("xmin", u), robin("xmax", 2, [&](const X& x) { return flux(x)[0] + 2 * u(x); })},
      [&](const X& x) -> X { return (1 + x[0]) * q0; }};
  for (int axis = 1; axis < dim; ++axis) {
    transport.boundary.emplace_back(dirichlet(detail::text("xyz"[axis], "min"), u));
    transport.boundary.emplace_back(
        neumann(detail::text("xyz"[axis], "max"), [&, axis](const X& x) { return flux(x)[axis]; }));
  }
  const DG<Cell, degree> space(unit_box<Cell>(cells));
  const auto spatial = space.discretise(transport);
  Eigen::VectorXd side = space.mass() * at_unknowns(project(space, f));
  for (const auto& [unknown, probe, weight] : spatial.load_terms)
    side[unknown] += weight * spatial.read(spatial.load_probes[probe], 0);
  const Eigen::VectorXd solution = solve(space.mass() + spatial.matrix, side);
  return l2_error(Field(space, solution(space.unknown_of())), u);
}

template <class Cell, int degree>
double measured_order(int cells) {
  return std::log2(steady_error<Cell, degree>(cells) / steady_error<Cell, degree>(2 * cells));
}

TEST(DG, ConvergesAtItsDegreePlusOneWithAVariableTensorAFlowAndEveryKindOfBoundary) {
  EXPECT_NEAR((measured_order<Segment, 1>(16)), 2, 0.1);
  EXPECT_NEAR((measured_order<Segment, 2>(16)), 3, 0.1);
  EXPECT_NEAR((measured_order<Segment, 3>(16)), 4, 0.1);
  EXPECT_NEAR((measured_order<Tri, 1>(16)), 2, 0.1);
  EXPECT_NEAR((measured_order<Tri, 2>(8)), 3, 0.1);
  EXPECT_NEAR((measured_order<Tri, 3>(6)), 4, 0.1);
  EXPECT_NEAR((measured_order<Tet, 1>(7)), 2, 0.15);
  EXPECT_NEAR((measured_order<Tet, 2>(4)), 3, 0.15);
  EXPECT_NEAR((measured_order<Tet, 3>(2)), 4, 0.2);
}

TEST(DG, IsExactAcrossAJumpOfConductivityAndStableWhereOneCutsACell) {
  const DG<Tri, 2> space(unit_box<Tri>(4));
  const auto jump_at = [](double place) {
    return [place](const Point<2>& x) { return x[0] < place ? 1 : 1000.0; };
  };
  const auto kinked = [](const Point<2>& x) { return x[0] < 0.5 ? x[0] : 0.5 + (x[0] - 0.5) / 1000; };
  const auto spatial = space.discretise({1, jump_at(0.5), {dirichlet("xmin", 0), neumann("xmax", 1)}});
  Eigen::VectorXd residual = spatial.matrix * at_unknowns(project(space, kinked));
  for (const auto& [unknown, probe, weight] : spatial.load_terms)
    residual[unknown] -= weight * spatial.read(spatial.load_probes[probe], 0);
  EXPECT_LT(residual.norm(), 1e-9);
  EXPECT_GT(eigenvalues(space.discretise({1, jump_at(0.47)}).matrix, space.mass())[0], -1e-6);
}

TEST(DG, DoesNotDependOnTheOrientationOfCellsOrOnHowASurfaceLiesInSpace) {
  const auto mesh = irregular_rectangle(1, 4);
  auto data = mesh.data();
  for (std::size_t cell = 0; cell < data.cells.size(); ++cell)
    std::swap(data.cells[cell][cell % 3], data.cells[cell][cell / 3 % 3]);
  const auto spectrum = [](const auto& space) {
    return eigenvalues(space.discretise({}).matrix, space.mass());
  };
  const Eigen::VectorXd plain = spectrum(DG<Tri, 3>(mesh));
  EXPECT_LT((spectrum(DG<Tri, 3>(Mesh<Tri>(data))) - plain).norm(), 1e-11 * plain.norm());
  const auto folded = mapped<SurfaceTri>(unit_box<Tri>(4), [](const Point<2>& x) {
    return Point<3>(std::min(x[0], 0.5), x[1], std::max(x[0], 0.5));
  });
  EXPECT_LT((spectrum(DG<SurfaceTri, 2>(folded)) - spectrum(DG<Tri, 2>(unit_box<Tri>(4)))).norm(), 1e-7);
}

TEST(DG, GluesPeriodicSides) {
  const DG<Tri, 3> space(unit_box<Tri>(4), {.periodic = {true, true}});
  const auto errors = [](const auto& on) -> Eigen::Array4d {
    return eigenvalues(on.discretise({}).matrix, on.mass()).segment(1, 4).array() -
           4 * std::numbers::pi * std::numbers::pi;
  };
  const Eigen::Array4d ratios = errors(space) / errors(DG<Tri, 3>(unit_box<Tri>(6), space.options()));
  for (const double ratio : ratios) EXPECT_NEAR(std::log(ratio) / std::log(1.5), 6, 0.3);
  EXPECT_REFUSED(space.discretise({1, 1, {dirichlet("xmin", 0)}}), "periodic");
  const Sparse flow = space.discretise({0, 1, {}, {1, 0.3}}).matrix;
  EXPECT_LT((Eigen::RowVectorXd::Ones(flow.rows()) * flow).norm(), 1e-13);
  // Taking the value upwind damps jumps, and taking the other would feed them.
  const Eigen::VectorXd damping = eigenvalues(flow + Sparse(flow.transpose()), space.mass());
  EXPECT_GT(damping[0], -1e-10);
  EXPECT_GT(damping.maxCoeff(), 1);
}

TEST(DG, ProjectsInitialDataAndKeepsPolynomialsAndJumpsAtFacetsExactly) {
  const DG<Tet, 2> space(irregular_box(2));
  const auto quadratic = [](const Point<3>& x) { return 1 + x[0] * x[1] - 2 * x[2] * x[2]; };
  EXPECT_LT(l2_error(project(space, quadratic), quadratic), 1e-13);
  EXPECT_NEAR(integral(interpolate(space, quadratic)), 1 + 0.25 - 2.0 / 3, 1e-13);
  const DG<Segment> line(unit_box<Segment>(2));
  EXPECT_EQ(project(line, [](const Point<1>& x) { return x[0] <= 0.5 ? 0.3 : 2; }).values(),
            Eigen::Vector4d(0.3, 0.3, 2, 2));
  // The best line under x^2 on [0, h] starts at -h^2 / 6.
  EXPECT_NEAR(project(line, [](const Point<1>& x) { return x[0] * x[0]; })(0.0), -0.25 / 6, 1e-14);

  PointData height{"z"};
  for (const auto& x : space.mesh().nodes()) height.values.push_back(x[2]);
  EXPECT_LT(l2_error(interpolate(space, height), [](const Point<3>& x) { return x[2]; }), 1e-14);
}

TEST(DG, HasMatricesThatAgreeWithItsMass) {
  const DG<Tri, 2> space(irregular_rectangle(2, 3));
  const Eigen::MatrixXd mass = space.mass().toDense(), root = space.mass_root().toDense();
  EXPECT_LT((root * root.transpose() - mass).norm(), 1e-14);
  EXPECT_TRUE((space.values_from_load().toDense() * mass).isIdentity(1e-12));
  EXPECT_LT((space.cell_loads().toDense().rowwise().sum() - mass.rowwise().sum()).norm(), 1e-14);
  const auto field = random_values(space);
  EXPECT_NEAR(std::pow(l2_norm(field), 2), at_unknowns(field).dot(mass * at_unknowns(field)), 1e-13);
}

}  // namespace
