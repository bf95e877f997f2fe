#include <excita/excita.hpp>
#include <set>

#include "support/checks.hpp"
#include "support/meshes.hpp"

using namespace excita;
using std::numbers::pi;

namespace {

/// Against the plain sum over the modes, for one sample and in lanes.
template <class Space>
void expect_series(const SpectralNoise& noise, const Space& space, double tolerance) {
  const auto modes = noise.modes_on(space.mesh());
  SpectralNoise::Sampler<Space, 1> single(noise, space, 0.25);
  SpectralNoise::Sampler<Space, 16> batch(noise, space, 0.25);
  Values<double> one(space.num_unknowns());
  Values<double, 16> many(space.num_unknowns());
  single.draw({7, 0.25, 5}, 1);
  single.add_increment(0, one.num_entries(), one.data());
  batch.draw({7, 0.25, 2}, 1);
  batch.add_increment(0, many.num_entries(), many.data());
  const std::vector<double> normals = modes.normals({noise.seed, 1, 5, 7});
  const double deviation = std::sqrt(0.25 * noise.trace(space.mesh()) / space.mesh().measure());
  for (Index i = 0; i < one.size(); i += 7) {
    double sum = 0, variance = 0;
    for (Index k = 0; k < modes.num_modes(); ++k) {
      const double term = 0.5 * noise.sigma * std::sqrt(modes.eigenvalue(k)) *
                          modes.value(k, space.position(space.value_of(i)));
      sum += term * normals[k];
      variance += term * term;
    }
    ASSERT_NEAR(one(i), sum, tolerance * deviation);
    ASSERT_NEAR(many(i, 3), one(i), 1e-12 * deviation);
    ASSERT_NEAR(single.variance(i), variance, 4 * tolerance * deviation * deviation);
  }
}

TEST(SpectralNoise, SumsItsSeriesOnAnyMeshInAnyBasis) {
  for (const SpectralBasis basis : {SpectralBasis::cosine, SpectralBasis::sine, SpectralBasis::fourier}) {
    const SpectralNoise noise{.eigenvalues = power_spectrum({.gamma = 2, .power = 0.25}),
                              .modes = {9, 6, 3},
                              .basis = basis,
                              .sigma = 3,
                              .seed = 4};
    expect_series(noise, P1(interval_mesh(-1, 2, 30)), 1e-12);
    expect_series(noise, P1(interval_mesh(-1, 2, 900)), 1e-5);
    expect_series(noise, FiniteVolume(rectangle_mesh<Quad>({1, 0}, {3, 1}, {90, 70})), 1e-12);
    expect_series(noise, P1(irregular_rectangle(3, 25)), 1e-5);
    expect_series(noise, P1(irregular_box(7)), 1e-5);
    expect_series({.eigenvalues = power_spectrum({.gamma = 2, .power = 0.25}), .modes = 300, .basis = basis},
                  P1(interval_mesh(-1, 2, 333)), 1e-5);
  }
}

TEST(SpectralNoise, HasOrthonormalModes) {
  for (const SpectralBasis basis : {SpectralBasis::cosine, SpectralBasis::sine, SpectralBasis::fourier}) {
    const auto modes =
        SpectralNoise{.eigenvalues = [](int i) { return i; }, .modes = 4, .basis = basis}.modes_on(
            interval_mesh(1, 4, 1));
    EXPECT_EQ(modes.num_modes(), basis == SpectralBasis::fourier ? 7 : 4);
    for (Index k = 0; k < modes.num_modes() * modes.num_modes(); ++k) {
      double product = 0;
      for (int i = 0; i < 100; ++i)
        product += 0.03 * modes.value(k / modes.num_modes(), Point<1>(1.015 + 0.03 * i)) *
                   modes.value(k % modes.num_modes(), Point<1>(1.015 + 0.03 * i));
      EXPECT_NEAR(product, k / modes.num_modes() == k % modes.num_modes() ? 1 : 0, 1e-12);
    }
  }
}

TEST(SpectralNoise, HasTheTracesAndVariancesOfLordAndTambuesSpectra) {
  const P1<Tri> space(rectangle_mesh({0, 0}, {1, 1}, {2, 2}));
  for (const auto& [decay, trace, variance, energy] :
       {std::array{0.5 / pi, 16.285534, 12.5, 0.8095494}, {1 / pi, 9.0, 6.25, 0.7755389}}) {
    const SpectralNoise noise{.eigenvalues = gaussian_spectrum({.gamma = 1, .length = 0.2, .decay = decay}),
                              .modes = 32};
    EXPECT_RELATIVE(noise.trace(space.mesh()), trace, 1e-6);
    EXPECT_RELATIVE((SpectralNoise::Sampler<P1<Tri>, 1>(noise, space, 1).variance(space.unknown_of()[4])),
                    variance, 1e-6);
    const auto modes = noise.modes_on(space.mesh());
    double sum = 0;
    for (Index k = 0; k < modes.num_modes(); ++k) {
      const double rate =
          2 * (std::pow(std::hypot(modes.mode(k).wavenumber[0], modes.mode(k).wavenumber[1]), 2) + 0.5);
      sum -= modes.eigenvalue(k) * std::expm1(-rate) / rate;
    }
    EXPECT_RELATIVE(sum, energy, 1e-6);
  }
  for (const auto& [modes, trace] : {std::pair(20, 3.99), {40, 13.3}, {300, 450}})
    EXPECT_RELATIVE(
        (SpectralNoise{power_spectrum({.gamma = 0.02, .power = 0.25}), modes}.trace(space.mesh())), trace,
        4e-3);
}

TEST(SpectralNoise, KeepsAModesPathWhenMoreAreAdded) {
  const auto normals = [](int count) {
    return SpectralNoise{Eigen::Matrix2d::Ones(), count}
        .modes_on(rectangle_mesh({0, 0}, {1, 1}, {1, 1}))
        .normals({});
  };
  const auto few = normals(5), many = normals(11);
  for (int k = 0; k < 25; ++k) EXPECT_EQ(few[k], many[k / 5 * 11 + k % 5]);
  EXPECT_EQ(std::set(many.begin(), many.end()).size(), many.size());
}

TEST(SpectralNoise, RefusesBadSpectraAndBoxes) {
  const P1<Tri> space(rectangle_mesh({0, 0}, {2, 1}, {4, 4}), {.periodic = {false, true}});
  const auto build = [&](SpectralNoise noise) {
    return noise.basis = {SpectralBasis::sine, SpectralBasis::fourier}, noise_accuracy(noise, space);
  };
  EXPECT_REFUSED(build({[](int i, int j) { return 3.0 - i - j; }}), "mode (4, 0, 0) is -1", "not negative");
  EXPECT_REFUSED(build({[](int /*i*/, int j) { return 1.0 / j; }}), "is inf");
  EXPECT_REFUSED(build({[](int i) { return i; }}), "take 1 indices");
  EXPECT_REFUSED(build({}), "no eigenvalues");
  EXPECT_REFUSED(build({power_spectrum({.gamma = 1, .power = 3}), 0}), "0 modes along x");
  EXPECT_REFUSED(build({.eigenvalues = power_spectrum({.gamma = 1, .power = 3}), .upper = {1, 1}}),
                 "outside the spectral noise's box", "along x");
  EXPECT_REFUSED(noise_accuracy(SpectralNoise{power_spectrum({.gamma = 1, .power = 3})}, space),
                 "periodic along y", "SpectralBasis::fourier");
}

}  // namespace
