#include <excita/linalg/detail/resolvent/resolvent.hpp>
#include <excita/space/p1.hpp>
#include <numbers>
#include <set>

#include "support/checks.hpp"
#include "support/meshes.hpp"

using namespace excita;

namespace {

struct Problem {
  Sparse mass, stiffness;
  double alpha;
  std::vector<int> fixed{};
};

template <class Cell>
Problem heat(const Mesh<Cell>& mesh, double alpha, const P1Options<Cell::space_dim>& options = {}) {
  const P1<Cell> space(mesh, options);
  return {space.mass(), space.discretise({1, {}, {}}).matrix, alpha};
}

/// A graph with no structure for vector loads, and with columns too far apart for one window.
Problem random_graph(int size) {
  std::mt19937 random(4);
  std::vector<Eigen::Triplet<double>> edges;
  for (int k = 0; k < 3 * size; ++k) {
    const int i = static_cast<int>(random() % size), j = static_cast<int>(random() % size);
    edges.insert(edges.end(), {{i, j, -1}, {j, i, -1}, {i, i, 1}, {j, j, 1}});
  }
  Problem problem{Sparse(size, size), Sparse(size, size), 0.3};
  problem.mass.setIdentity();
  problem.stiffness.setFromTriplets(edges.begin(), edges.end());
  return problem;
}

Mesh<Tri> graded_square(int cells) {
  return mapped<Tri>(irregular_rectangle(1, cells),
                     [](const Point<2>& x) { return Point<2>(std::pow(x[0], 3), x[1]); });
}

/// The worst relative residual over a few solves, in the norm that the tolerance is stated in.
double worst_residual(const Problem& p, const LinearOptions& options, double magnitude = 1) {
  detail::Resolvent<double> resolvent(p.mass, p.stiffness, p.alpha, p.fixed, options);
  const Sparse matrix = p.mass + p.alpha * p.stiffness;
  const Index n = matrix.rows();
  Eigen::VectorXd weights = matrix.diagonal().cwiseSqrt().cwiseInverse();
  for (const int row : p.fixed) weights[row] = 0;
  const std::vector<double> fixed_values(p.fixed.size(), 0.5 * magnitude);
  detail::Remainders<double, 1> remainders(n);
  double worst = 0;
  for (int solve = 0; solve < 4; ++solve) {
    Values<double> values(n), load(n);
    Eigen::Map<Eigen::VectorXd> u(values.data(), n), b(load.data(), n);
    for (Index i = 0; i < n; ++i) u[i] = std::sin(0.01 * i + 0.01 * solve) + 0.2 * std::cos(1.0 * i * i);
    b = p.mass * u.reverse() / 3;
    const Eigen::VectorXd right = p.mass * u + b;
    u *= magnitude;
    b *= magnitude;
    resolvent.solve(values, &load, fixed_values, remainders);
    for (const int row : p.fixed) EXPECT_EQ(u[row], 0.5 * magnitude);
    u /= magnitude;
    worst =
        std::max(worst, weights.cwiseProduct(right - matrix * u).norm() / weights.cwiseProduct(right).norm());
  }
  return worst;
}

class EveryMethod : public testing::TestWithParam<LinearMethod> {};
INSTANTIATE_TEST_SUITE_P(Resolvent, EveryMethod,
                         testing::Values(LinearMethod::automatic, LinearMethod::chebyshev,
                                         LinearMethod::cholesky, LinearMethod::conjugate_gradient),
                         [](const auto& test) { return std::to_string(test.index); });

TEST_P(EveryMethod, ReachesItsTolerance) {
  std::vector<Problem> problems{
      heat(interval_mesh(0, 1, 1), 1),
      heat(interval_mesh(0, 1, 700), 1e-5),
      heat(rectangle_mesh({0, 0}, {1, 1}, {45, 37}), 1e-3, {.periodic = {true, true}}),
      heat(rectangle_mesh({0, 0}, {1, 1}, {9, 9}), 0, {.mass = Mass::lumped}),
      heat(irregular_rectangle(1, 50), 1e-5),
      heat(irregular_rectangle(1, 50), 0.1, {.mass = Mass::lumped}),
      heat(graded_square(30), 1e-4),
      heat(box_mesh({0, 0, 0}, {1, 1, 1}, {9, 11, 13}), 1e-3),
      heat(irregular_box(9), 1e-3),
      random_graph(600)};
  for (const int k : {1, 4}) problems[k].fixed = {0, 17, 18, 700};
  for (const double tolerance : {1e-4, 1e-7, 1e-10, 1e-12}) {
    for (std::size_t k = 0; k < problems.size(); ++k) {
      EXPECT_LE(worst_residual(problems[k], {tolerance, GetParam()}), tolerance) << "problem " << k;
    }
  }
}

TEST_P(EveryMethod, KeepsItsAccuracyFarOutsideTheRangeOfFloat) {
  const Problem problem = heat(irregular_rectangle(1, 20), 1e-3);
  for (const double magnitude : {1e-280, 1e-50, 1e50, 1e300}) {
    EXPECT_LE(worst_residual(problem, {.method = GetParam()}, magnitude), 1e-10) << magnitude;
  }
}

TEST_P(EveryMethod, StopsAtRoundingIfAskedForMore) {
  EXPECT_LE(worst_residual(heat(irregular_rectangle(1, 20), 1e-3), {1e-30, GetParam()}), 1e-13);
}

TEST(Resolvent, ReadsColumnsBeyondOneWindow) {
  EXPECT_LE(worst_residual(random_graph(150000), {.method = LinearMethod::chebyshev}), 1e-10);
}

TEST(Resolvent, SharesTheEntriesOfLikeRowsOnlyWithinTheTolerance) {
  const auto shaken = [](double by) {
    return heat(mapped<Tri>(rectangle_mesh({0, 0}, {200, 20}, {200, 20}),
                            [by](const Point<2>& x) {
                              return Point<2>(x[0] + by * std::sin(x[0] * x[0] + x[1]), x[1] + x[0] / 4);
                            }),
                0.1);
  };
  const auto share_kept = [](const Problem& p) {
    const detail::ShiftedMatrix shifted(p.mass, p.stiffness, p.alpha, {});
    detail::StencilTable table(1e-10);
    const detail::SlicedPattern pattern(
        shifted.matrix, [&](Index row, const auto& slice) { return table.store(shifted, row, slice); });
    return 1.0 * table.transport.size() * detail::Slice::width / (shifted.matrix.nonZeros() - shifted.size());
  };
  EXPECT_LT(share_kept(shaken(1e-13)), 0.5);
  EXPECT_GT(share_kept(shaken(1e-9)), 0.9);
  for (const double by : {1e-13, 1e-11, 1e-9}) {
    for (const double tolerance : {1e-10, 1e-13})
      EXPECT_LE(worst_residual(shaken(by), {tolerance}), tolerance) << by;
  }
}

TEST(Resolvent, ChoosesItsMethodByCost) {
  const auto method = [](const Problem& p) {
    return detail::Resolvent<double>(p.mass, p.stiffness, p.alpha, {}, {}).method();
  };
  const auto square = rectangle_mesh({0, 0}, {80, 80}, {100, 100});
  EXPECT_EQ(method(heat(square, 0.01)), LinearMethod::chebyshev);
  EXPECT_EQ(method(heat(square, 1000)), LinearMethod::cholesky);
  EXPECT_EQ(method(heat(graded_square(60), 0.01)), LinearMethod::cholesky);
  EXPECT_EQ(method(heat(box_mesh({0, 0, 0}, {1, 1, 1}, {50, 50, 50}), 0.1)),
            LinearMethod::conjugate_gradient);
}

TEST(Resolvent, SaysWhenItRunsOutOfIterations) {
  const Problem problem = heat(irregular_rectangle(1, 20), 1e-3);
  for (const LinearMethod method : {LinearMethod::chebyshev, LinearMethod::conjugate_gradient}) {
    EXPECT_REFUSED(worst_residual(problem, {1e-10, method, 1}), "after 1 iterations", "relative residual 0.",
                   "tolerance 1e-10", "max_iterations", "cholesky");
  }
}

TEST(Spectrum, IsExactOnceTheKrylovSpaceIsFull) {
  using Vector = Values<double>;
  constexpr Index size = 12;
  const auto weight = [](Index i) { return std::pow(4.0, i); };
  const auto weigh = [&](const Vector& x, Vector& out) {
    for (Index i = 0; i < size; ++i) out(i) = weight(i) * x(i);
  };
  // In that inner product, the symmetric part has -2 on its diagonal and 1 beside it.
  for (const double skew : {0.0, 0.7}) {
    const auto apply = [&](const Vector& x, Vector& out) {
      for (Index i = 0; i < size; ++i)
        out(i) = (i > 0 ? (1 + skew) / 2 * x(i - 1) : 0) - 2 * x(i) +
                 (i + 1 < size ? (1 - skew) * 2 * x(i + 1) : 0);
    };
    Vector start = detail::rough_vector<double>(size);
    for (Index i = 0; i < size; ++i) start(i) /= std::sqrt(weight(i));
    const detail::Spectrum found =
        detail::estimate_spectrum<double>(apply, weigh, start, {.steps = 30, .is_symmetric = skew == 0}, {});
    const double radius = 2 * std::cos(std::numbers::pi / (size + 1));
    EXPECT_NEAR(found.lowest, -2 - radius, 1e-8);
    EXPECT_NEAR(found.highest, -2 + radius, 1e-8);
  }
}

TEST(Chebyshev, NoticesAndMendsASpectrumThatIsTooNarrow) {
  const Problem p = heat(irregular_rectangle(1, 30), 1e-3);
  const detail::ShiftedMatrix shifted(p.mass, p.stiffness, p.alpha, {});
  const auto system = std::make_shared<const detail::JacobiSystem>(shifted);
  const Index n = shifted.size();
  const Eigen::VectorXd roots =
      Eigen::Map<const Eigen::VectorXf>(system->norm_weights().data(), n).cast<double>();
  detail::Chebyshev chebyshev(system);
  const detail::Spectrum right = chebyshev.plan().spectrum;
  for (const detail::Spectrum& wrong :
       {detail::Spectrum{4 * right.lowest, right.highest}, {right.lowest, right.highest / 2}}) {
    chebyshev.assume(wrong);
    const Eigen::VectorXd r =
        Eigen::VectorXd::NullaryExpr(n, [](Index i) { return 1 + std::cos(1.0 * i * i); });
    Eigen::Map<Eigen::VectorXf>(chebyshev.residual(), n) = r.cast<float>();
    const double norm = roots.cwiseProduct(r).norm();
    EXPECT_TRUE(chebyshev.solve(norm, 1e-4, 1000).settled);
    const Eigen::VectorXd product =
        shifted.matrix * Eigen::Map<const Eigen::VectorXf>(chebyshev.correction(), n).cast<double>();
    EXPECT_LE(roots.cwiseProduct(r - product.cwiseQuotient(shifted.matrix.diagonal())).norm(), 1e-4 * norm);
  }
}

TEST(LdlFactor, RefusesAnIndefiniteMatrix) {
  Problem problem = heat(interval_mesh(0, 1, 30), 1);
  problem.stiffness.coeffRef(3, 4) = problem.stiffness.coeffRef(4, 3) = -100;
  EXPECT_REFUSED(worst_residual(problem, {.method = LinearMethod::cholesky}), "not positive definite",
                 "conductivity");
}

TEST(LdlFactor, FillsLikeNestedDissection) {
  const Problem p = heat(rectangle_mesh({0, 0}, {1, 1}, {127, 127}), 1);
  const detail::LdlFactor factor(detail::ShiftedMatrix(p.mass, p.stiffness, 1, {}).with_unit_diagonal());
  EXPECT_LT(factor.upper.nonZeros(), 7.75 * 128 * 128 * 7);  // George (1973); a band has 128 per row
}

TEST(Orders, CoverEveryPieceOfAGraph) {
  for (const int size : {1, 40, 3000}) {
    const Sparse graph = random_graph(size).stiffness;
    for (const std::vector<int>& order :
         {detail::BandedOrder(graph).order(), detail::Dissection(graph).order}) {
      EXPECT_EQ(std::ssize(order), size);
      EXPECT_EQ(std::set(order.begin(), order.end()).size(), order.size());
    }
  }
  EXPECT_LT(detail::bandwidth(heat(irregular_rectangle(1, 50), 1).mass), 150);
}

}  // namespace
