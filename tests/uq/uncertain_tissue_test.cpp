#include <excita/mesh/ventricle.hpp>
#include <excita/observe/activation.hpp>
#include <excita/observe/trace.hpp>
#include <excita/space/scarred.hpp>
#include <excita/space/ventricle_fibres.hpp>
#include <excita/uq/random_scar.hpp>

#include "../examples/support/uncertain_box.hpp"
#include "support/checks.hpp"

using namespace excita;

namespace {

using Cube = UncertainBox<Tet>;

template <class Cell, class Model>
void expect_levels(const Model& model, const Conductivity<Cell>& tissue, const std::vector<double>& means,
                   const std::vector<double>& times) {
  const UncertainBox<Cell> box(static_cast<int>(means.size()) - 1);
  for (int level = 0; level < std::ssize(means); ++level) {
    auto probe = point_trace(box.space(level).mesh(), {Point<Cell::dim>::Zero()});
    auto solver = box.solver(level, model, tissue);
    solver.run_until(Cube::end_time, probe);
    EXPECT_RELATIVE(integral(solver.field()), means[level], 2e-4);
    EXPECT_RELATIVE(activation_time(probe.result(), 28).value_or(0), times[level], 2e-4);
  }
}

}  // namespace

TEST(UncertainBox, HasTheReferenceValuesAtItsMean) {
  expect_levels<Tri>(CubicMonodomain{}, Cube::conductivity,
                     {111.5536, 106.0017, 102.6167, 101.5099, 101.2116},
                     {0.38113, 0.45153, 0.50020, 0.51676, 0.52118});
  expect_levels<Tet>(CubicMonodomain{}, Cube::conductivity, {60.3815, 50.4803, 45.7866, 44.3539},
                     {1.13329, 1.32248, 1.46166, 1.51371});
}

TEST(Scar, HasTheReferenceValues) {
  const Scar scar = RandomScar{.centre = {0.25, -0.5, 0.25},
                               .conductivity = {0.5e-4, 2.5e-4},
                               .first_coordinate = 0}(sample_at({3.0 / 7, -0.5}));
  EXPECT_REFUSED(RandomScar{}(Sample{}), ".first_coordinate");
  EXPECT_NEAR(scar.width, 0.3, 1e-15);
  EXPECT_NEAR(scar.conductivity, 1e-4, 1e-18);
  expect_levels<Tet>(Scarred<CubicMonodomain>{.scar = scar}, scarred<Tet>(Cube::conductivity, scar),
                     {61.1144, 51.0406, 46.2535, 44.7997}, {1.09279, 1.29586, 1.43874, 1.49159});
}

TEST(UncertainBox, LosesEllipticityAtTheFirstHaltonPoint) {
  EXPECT_REFUSED(Cube(2).diffusion(1, {.sampling = Sampling::halton, .randomised = false}),
                 "sample 0 (Halton", "not randomised");
}

TEST(RandomFibres, ConductAlongTheRandomVector) {
  const auto space = Cube::space_with(3);
  const auto expansion = karhunen_loeve(space, GaussianKernel{0.5});
  const RandomFibres fibres(expansion, space.mesh(), Point<3>(0, 3, 4), {.along = 2, .across = 0.5});
  EXPECT_EQ(fibres.dimension(), 3 * expansion.num_modes());
  const Sample sample = sample_at({0.2, 0, -0.7, 0, 1});
  const Point<3> x = space.mesh().centroid(17);
  const Point<3> v =
      2 * (Point<3>(0, 0.6, 0.8) +
           0.3 * Point<3>(0.2 * expansion.mode(0)(x), expansion.mode(1)(x), -0.7 * expansion.mode(0)(x)));
  EXPECT_TRUE(fibres(sample)[17].isApprox(
      0.5 * Tensor<3>::Identity() + (v.norm() - 0.5) * v * v.transpose() / v.squaredNorm(), 1e-13));
}

TEST(RandomFibres, ThatVanishAreAnErrorUnlessTheyHaveAFloor) {
  const auto space = UncertainBox<Tri>::space_with(2);
  const auto along_x = karhunen_loeve(space, [](double /*r*/) { return Tensor<2>{{1, 0}, {0, 0}}; });
  const auto tensors = [&](double floor) {
    return RandomFibres(along_x, space.mesh(), Point<2>(1, 0),
                        {.spread = 1, .floor = floor})(sample_at({-1}));
  };
  EXPECT_REFUSED(tensors(0), "Ellipticity is lost in the sample at (-1)");
  EXPECT_TRUE(tensors(0.1)[0].isApprox(Tensor<2>{{0.1, 0}, {0, 0.5}}));
}

TEST(Ventricle, ActivatesAtTheReferenceTimes) {
  for (const auto& [edge, middle, last] : {std::array{0.1, 6.05, 7.55}, {0.05, 6.26, 7.78}}) {
    const P1<Tet> space(ventricle_mesh(edge));
    const RandomFibres fibres(karhunen_loeve(space, GaussianKernel{2}), space.mesh(),
                              ventricle_fibres(space.mesh()), {.along = 0.0532, .across = 0.026});
    Solver solver(space, NoNoise{}, CubicMonodomain{}, Theta{.dt = 0.8 * edge, .tolerance = 1e-8},
                  Medium<Tet>{.conductivity = fibres(sample_at())});
    solver.set_field("u", [](const Point<3>& x) {
      return 115 * std::exp(-(x - Point<3>(0, 0, -2)).squaredNorm() / 0.25);
    });
    ActivationTimes times(space, {.threshold = 28});
    solver.run_until(9.6, times);
    EXPECT_RELATIVE(times.result()({0.85, 0, 0}).value_or(0), middle, 0.03);
    EXPECT_RELATIVE(times.result().values().maxCoeff<Eigen::PropagateNaN>(), last, 0.03);
  }
}
