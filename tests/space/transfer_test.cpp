#include <excita/mesh/generators.hpp>
#include <excita/mesh/refine.hpp>
#include <excita/mesh/ventricle.hpp>
#include <excita/observe/transfer_in_time.hpp>
#include <excita/space/dg.hpp>
#include <excita/space/dual_projection.hpp>
#include <excita/space/random_values.hpp>
#include <excita/space/ventricle_fibres.hpp>

#include "support/checks.hpp"

using namespace excita;

namespace {

/// (1 + 2 x) (1 + t) up to t = 1.
SpaceTimeField<P1<Segment>> bilinear(Index cells, int steps) {
  const P1<Segment> space(interval_mesh(0, 1, cells));
  TimeSeries frames;
  for (int k = 0; k <= steps; ++k) {
    const double t = 1.0 * k / steps;
    const Eigen::VectorXd values =
        interpolate(space, [&](const Point<1>& x) { return (1 + 2 * x[0]) * (1 + t); }).values();
    frames.append(t, std::span(values.data(), values.size()));
  }
  return {space, frames};
}

}  // namespace

TEST(Transfer, KeepsLinearFunctionsBetweenMeshesThatAreNotNested) {
  const auto plane = [](const Point<3>& x) { return 1 + x[0] - 2 * x[1] + 3 * x[2]; };
  const P1<Tet> from(box_mesh({0, 0, 0}, {1, 1, 1}, {3, 4, 5})),
      to(box_mesh({0, 0, 0}, {1, 1, 1}, {7, 5, 3}));
  EXPECT_LT((transfer(interpolate(from, plane), to).values() - interpolate(to, plane).values()).norm(),
            1e-12);
}

TEST(Transfer, KeepsTheJumpsOfADiscontinuousField) {
  const auto mesh = rectangle_mesh({0, 0}, {1, 1}, {3, 3});
  const auto coarse = random_values(DG<Tri>(mesh));
  EXPECT_RELATIVE(l2_norm(transfer(coarse, DG<Tri>(refined(mesh)))), l2_norm(coarse), 1e-9);
}

TEST(DualProjection, HasItsStencilInOneDimension) {
  const P1<Segment> coarse(interval_mesh(0, 1, 4)), fine(interval_mesh(0, 1, 8));
  const Transfer projection = dual_projection(fine, coarse);
  for (int k = 2; const double weight : {-1, 2, 6, 2, -1})
    EXPECT_NEAR(projection(Eigen::VectorXd::Unit(9, k++))[2], weight / 8, 1e-14);
  EXPECT_REFUSED(dual_projection(P1<Segment>(interval_mesh(0, 1, 9)), coarse), "not nested");
}

TEST(DualProjection, KeepsCoarseFieldsAndIntegrals) {
  const P1<Tet> coarse(ventricle_mesh(0.5)), fine(refined(coarse.mesh()));
  const Transfer projection = dual_projection(fine, coarse);
  const auto own = random_values(coarse), rough = random_values(fine, {.lower = 0});
  EXPECT_LT((projection(transfer(own, fine).values()) - own.values()).norm(), 1e-11);
  EXPECT_RELATIVE(coarse.integral(projection(rough.values())), integral(rough), 1e-12);
}

TEST(SpaceTimeField, HasExactNormsTracesAndTransfers) {
  const auto u = bilinear(3, 4), fine = bilinear(7, 9);
  EXPECT_RELATIVE(l2_norm(u), std::sqrt(13.0 / 3 * 7 / 3), 1e-14);
  EXPECT_RELATIVE(h1_norm(u), std::sqrt((13.0 / 3 + 4) * 7 / 3), 1e-14);
  EXPECT_RELATIVE(h1_norm(u.at(0.3)), 1.3 * std::sqrt(13.0 / 3 + 4), 1e-14);
  EXPECT_THAT(transfer(u, fine).values(), testing::Pointwise(testing::DoubleNear(1e-13), fine.values()));
  const TimeSeries trace = u.trace(Point<1>(0.5));
  EXPECT_NEAR(activation_time(trace, 3.1).value_or(0), 0.55, 1e-14);
  EXPECT_FALSE(activation_time(trace, 4.1));
  EXPECT_REFUSED(u.at(1.1), "t = 1.1");
  EXPECT_REFUSED(transfer_between(trace, u.frames()), "1 channels");
  EXPECT_REFUSED(transfer_between(fine.space(), u.space())(u.at(0).values()), "4 values");
  TimeSeries longer = trace;
  for (const double t : {1.25, 1.5}) longer.append(t, std::array{0.0});
  EXPECT_REFUSED(transfer_between(trace, longer), "same times");
}

TEST(TransmuralDepth, HasTheReferenceValues) {
  const auto depth = transmural_depth(ventricle_mesh(0.1));
  EXPECT_RELATIVE(std::pow(h1_norm(depth), 2) - std::pow(l2_norm(depth), 2), 36.875, 0.015);
  EXPECT_NEAR(depth({0.85, 0, 0}), 0.5534, 0.005);
  EXPECT_NEAR(depth({0, 0, -1.85}), 0.6654, 0.03);
}

TEST(VentricleFibres, TurnThroughTheWallAroundAnyAxis) {
  const auto mesh = ventricle_mesh(0.1);
  const auto depth = transmural_depth(mesh);
  auto turned = mesh.data();
  for (Point<3>& x : turned.nodes) x = Point<3>(x[2], x[0], x[1]);
  const CellData fibres = ventricle_fibres(mesh),
                 others = ventricle_fibres(Mesh<Tet>(turned), {1, 2, 60, -60, {2, 0, 0}});
  for (Index cell = 0; cell < mesh.num_cells(); cell += 7) {
    const Point<3> x = mesh.centroid(cell), f(&fibres.values[3 * cell]);
    ASSERT_NEAR(f.norm(), 1, 1e-14);
    if (std::abs(x[2]) > 0.15) continue;
    const double angle = (60 - 120 * depth(x)) * std::numbers::pi / 180;
    const Point<3> expected =
        std::cos(angle) * Point<3>(-x[1], x[0], 0).normalized() + std::sin(angle) * Point<3>(0, 0, 1);
    ASSERT_LT((f - expected).norm(), 0.15);
    ASSERT_LT((Point<3>(f[2], f[0], f[1]) - Point<3>(&others.values[3 * cell])).norm(), 1e-9);
  }
  EXPECT_REFUSED(ventricle_fibres(mesh, {.endocardium = "inner"}), "inner", "endocardium");
  EXPECT_REFUSED(ventricle_fibres(mesh, {.endocardium = 2}), "one boundary");
}
