#include <excita/mesh/crossed_mesh.hpp>
#include <excita/space/dg.hpp>
#include <excita/space/h1_norm.hpp>
#include <excita/space/matrices.hpp>
#include <excita/space/p1.hpp>

#include "support/checks.hpp"
#include "support/meshes.hpp"

using namespace excita;

namespace {

template <class Space>
Eigen::VectorXd coordinate(const Space& space, int axis) {
  return Eigen::VectorXd::NullaryExpr(std::ssize(space.unknown_of()),
                                      [&](Index k) { return space.position(k)[axis]; });
}

template <class Space>
void expect_integrals_of_y(const Space& space) {
  const Eigen::VectorXd y = coordinate(space, 1);
  EXPECT_NEAR(y.dot(stiffness_matrix(space) * y), 1, 1e-11);
  EXPECT_NEAR(y.dot(stiffness_matrix(space, Tensor<2>{{2, 0}, {0, 3}}) * y), 3, 1e-11);
  EXPECT_NEAR(y.dot(mass_matrix(space) * y), 1.0 / 3, 1e-12);
}

TEST(Matrices, FollowTheOrderOfValues) {
  const auto mesh = crossed_mesh({0, 0}, {1, 1}, {8, 8});
  EXPECT_NO_WARNING(expect_integrals_of_y(P1(mesh)));
  EXPECT_NO_WARNING(expect_integrals_of_y(P1<Tri>(mesh, {.periodic = {true, false}})));
  EXPECT_NO_WARNING(expect_integrals_of_y(DG<Tri, 2>(mesh)));
}

TEST(Matrices, InAnotherOrderOfTheSameSizeComeWithAWarning) {
  const auto mesh = crossed_mesh({0, 0}, {1, 1}, {8, 8});
  const P1 space(mesh);
  EXPECT_NO_WARNING(mass_by_unknown(space));
  EXPECT_NO_WARNING(h1_norm(Field(space, coordinate(space, 0))));
  EXPECT_WARNING(space.mass(), "values()", "mass_matrix(space)");
  EXPECT_WARNING(space.discretise({}), "values()", "stiffness_matrix(space)");
  EXPECT_WARNING(DG<Tri>(mesh).mass(), "mass_matrix(space)");
  EXPECT_WARNING(FiniteVolume(irregular_rectangle(1, 8)).mass(), "mass_matrix(space)");
  EXPECT_NO_WARNING(P1<Tri>(mesh, {.keep_order = true}).mass());
}

}  // namespace
