#include <Eigen/Dense>
#include <excita/excita.hpp>

#include "support/checks.hpp"
#include "support/meshes.hpp"

using namespace excita;
using Eigen::MatrixXd;
using Kind = NoiseDiscretisation;
using std::numbers::pi;

namespace {

double gaussian(const Point<2>& x, const Point<2>& y) {
  return std::exp(-pi * (x - y).squaredNorm() / 16) / 16;
}

template <class Noise, class Space>
auto sampler_of(const Noise& noise, const Space& space, double dt = 1) {
  return typename Noise::template Sampler<Space, 1>(noise, space, dt);
}

template <class Source>
MatrixXd covariance_of(const Source& source) {
  return MatrixXd::NullaryExpr(source.size(), source.size(),
                               [&](Index a, Index b) { return source.covariance(a, b); });
}

/// Increments as the solver gets them, one column per sample: nodal values, or loads.
template <class Noise, class Space>
MatrixXd increments(const Noise& noise, const Space& space, double dt, int samples) {
  typename Noise::template Sampler<Space, 16> lanes(noise, space, dt);
  auto single = sampler_of(noise, space, dt);
  const auto drawn = [&](auto& sampler, auto values, std::uint64_t sample) {
    sampler.draw({3, dt, sample}, 0);
    sampler.is_load() ? sampler.add_load(1, values)
                      : sampler.add_increment(0, values.num_entries(), values.data());
    return values;
  };
  MatrixXd all(space.num_unknowns(), samples);
  for (int first = 0; first < samples; first += 16) {
    const auto values = drawn(lanes, Values<double, 16>(all.rows()), first);
    for (Index k = 0; k < 16 * all.rows(); ++k) all(k / 16, first + k % 16) = values.data()[k];
  }
  const auto alone = drawn(single, Values<double>(all.rows()), 21);
  EXPECT_LE((Eigen::Map<const Eigen::VectorXd>(alone.data(), all.rows()) - all.col(21)).norm(),
            1e-14 * all.col(21).norm());
  return all;
}

/// The largest deviation of the sampled covariances from those expected, in standard errors.
double worst_deviation(const MatrixXd& samples, const MatrixXd& expected) {
  const MatrixXd sampled = samples * samples.transpose() / samples.cols();
  const Eigen::ArrayXXd spread =
      (sampled.diagonal() * sampled.diagonal().transpose()).array() + sampled.array().square();
  return ((sampled - expected).array().abs() / (spread / samples.cols()).sqrt()).maxCoeff();
}

// A test looks at up to 3,000 covariances, of which chance takes one this far once in 500 times.
constexpr double many_errors = 5;

Mesh<Tri> graded_square(int cells) {
  return mapped<Tri>(irregular_rectangle(2, cells),
                     [](const Point<2>& x) { return Point<2>(x[0] * (1 + x[0]), 2 * x[1]); });
}

TEST(WhiteNoise, HasLoadCovarianceSigmaSquaredDtM) {
  for (const Mass mass : {Mass::consistent, Mass::lumped}) {
    for (const auto& [cells, dt] : {std::pair(3, 0.5), {3, 0.01}, {6, 0.5}, {6, 0.01}}) {
      const P1<Tri> space(graded_square(cells), {.periodic = {false, true}, .mass = mass});
      const MatrixXd loads = increments(WhiteNoise{.sigma = 2, .seed = 1}, space, dt, 8000),
                     exact = 4 * dt * MatrixXd(space.mass());
      EXPECT_LT(worst_deviation(loads, exact), many_errors);
      EXPECT_GT(worst_deviation(loads, exact / 2), many_errors);  // sigma as a variance
      if (mass == Mass::consistent) {
        EXPECT_GT(worst_deviation(loads, exact.diagonal().asDiagonal()), many_errors);
      }
    }
  }
  const auto root_error = [](const auto& space) {
    return (Sparse(space.mass_root() * Sparse(space.mass_root().transpose())) - space.mass()).norm();
  };
  EXPECT_LT(root_error(P1(irregular_box(3))), 1e-16);
  EXPECT_LT(root_error(P1(interval_mesh(0, 1, 7))), 1e-15);
  EXPECT_LT(root_error(P1<Tri>(rectangle_mesh({0, 0}, {1, 1}, {1, 3}), {.periodic = {true, false}})), 1e-15);
}

TEST(WhiteNoise, GivesTheHeatEquationItsEquilibriumVariance) {
  // A Brownian bridge: sigma^2 x (1 - x) / 2, less the share that the implicit step damps.
  const Solver solver(P1(interval_mesh(0, 1, 16)), WhiteNoise{.sigma = 1, .seed = 2}, Heat{},
                      SemiImplicitEuler{.dt = 1e-4},
                      Medium<Segment>{.boundary = {dirichlet(whole_boundary, 0)}});
  const auto square = monte_carlo(solver, {.samples = 1024, .end_time = 0.4},
                                  [](const auto& path) { return std::pow(path.field()(0.5), 2); });
  EXPECT_NEAR(square.mean, 0.125 - std::sqrt(1e-4 / 32), 4 * square.standard_error);
  EXPECT_GT(std::abs(square.mean - 0.25), 4 * square.standard_error);
}

TEST(NoiseDiscretisation, LosesTheReferenceErrors) {
  const auto mode = [](const Point<2>& x) { return 2 * std::sin(pi * x[0]) * std::sin(pi * x[1]); };
  const auto rank_one = [&](const Point<2>& x, const Point<2>& y) { return mode(x) * mode(y); };
  const std::array kinds{Kind::p0, Kind::p0_averaged, Kind::p1};
  const std::map<int, std::array<double, 3>> mu{{5, {4.338704413e-2, 4.280028251e-2, 6.110793707e-3}},
                                                {10, {1.093621224e-2, 1.089886086e-2, 3.997494347e-4}},
                                                {20, {2.739678521e-3, 2.737333321e-3, 2.527076115e-5}},
                                                {30, {1.218098580e-3, 1.217634937e-3, 5.002302316e-6}}};
  const std::map<int, std::array<double, 3>> per_area{{1, {2.6744857e-3, 2.6115084e-3, 6.2661305e-4}},
                                                      {2, {6.7843771e-4, 6.7431833e-4, 4.3564760e-5}}};
  for (int k = 0; k < 3; ++k) {
    for (const auto& [n, expected] : mu)
      EXPECT_RELATIVE(noise_discretisation_error(rectangle_mesh({0, 0}, {1, 1}, {n, n}), rank_one, kinds[k]),
                      expected[k], 1e-6);
    for (const auto& [n, expected] : per_area)
      EXPECT_RELATIVE(noise_discretisation_error(rectangle_mesh({0, 0}, {1, 1}, {n, n}), gaussian, kinds[k]),
                      expected[k], 1e-5);
  }
}

TEST(NoiseDiscretisation, AveragedLoadsHaveTheDoubleAverageOfTheKernel) {
  // On a rectangle the double integral of the kernel is a product of closed forms.
  const auto along = [](double l) {
    return l * std::erf(std::sqrt(pi) * l / 4) - 4 / pi * (1 - std::exp(-pi * l * l / 16));
  };
  for (const double side : {1.0, 2.1, 4.0, 10.0, 30.0}) {
    const P1<Tri> space(rectangle_mesh({0, 0}, {side, side}, {2, 2}));
    const auto sampler = sampler_of(GaussianKernelNoise{.discretisation = Kind::p0_averaged}, space);
    const Eigen::VectorXd weights = Eigen::RowVectorXd::Ones(9) * sampler.to_load();
    const auto points = detail::NoiseSites<2>(space, Kind::p0_averaged, gaussian, 1e-6).points;
    double variance = 0;
    for (Index k = 0; k < weights.size() * weights.size(); ++k) {
      const Index a = k / weights.size(), b = k % weights.size();
      variance += weights[a] * weights[b] * gaussian(points[a], points[b]);
    }
    EXPECT_NEAR(variance / std::pow(side, 4), std::pow(along(side) / side / side, 2), 1e-6 / 16) << side;
  }
  // One cell of a rough kernel: the variance of the average of exp(-r / 2) over [0, 1] is 8 exp(-1/2) - 4.
  const auto rough =
      sampler_of(ExponentialNoise{.discretisation = Kind::p0_averaged}, P1(interval_mesh(0, 1, 1)));
  const double total = (rough.to_load() * covariance_of(rough.source()) * rough.to_load().transpose()).sum();
  EXPECT_NEAR(total, 8 * std::exp(-0.5) - 4, rough.accuracy().covariance_error);
  EXPECT_LE(rough.accuracy().covariance_error, 1e-3);
  const KernelNoise<1> narrow{.kernel =
                                  [](const Point<1>& x, const Point<1>& y) {
                                    return gaussian({10 * x[0], 0}, {10 * y[0], 0});
                                  },
                              .discretisation = Kind::p0_averaged};
  const auto low_rank = sampler_of(narrow, P1(interval_mesh(0, 1, 1)));
  EXPECT_NEAR((low_rank.to_load() * covariance_of(low_rank.source()) * low_rank.to_load().transpose()).sum(),
              along(10) / 400, 2e-6 / 16);
  EXPECT_REFUSED(
      sampler_of(GaussianKernelNoise{.xi = 0.01, .discretisation = Kind::p0_averaged}, P1(graded_square(2))),
      "varies too much within a cell", "WhiteNoise");
}

TEST(NoiseDiscretisation, LoadsAreSampledWithTheirCovariance) {
  const P1<Tri> space(graded_square(3));
  const auto exact = [&](Kind kind) {
    const auto sampler = sampler_of(GaussianKernelNoise{.xi = 1, .discretisation = kind}, space);
    return MatrixXd(0.3 * sampler.to_load() * covariance_of(sampler.source()) *
                    sampler.to_load().transpose());
  };
  const MatrixXd loads = increments(
      GaussianKernelNoise{.sigma = 1, .xi = 1, .seed = 5, .discretisation = Kind::p0}, space, 0.3, 16000);
  EXPECT_LT(worst_deviation(loads, exact(Kind::p0)), many_errors);
  EXPECT_GT(worst_deviation(loads, exact(Kind::p0_averaged)), many_errors);
}

TEST(StochasticHeat, HasTheSchemesExactEnergy) {
  const P1<Tri> space(rectangle_mesh({0, 0}, {20, 20}, {20, 20}));
  const Medium<Tri> medium{.boundary = {dirichlet(whole_boundary, 0)}};
  const std::map<int, double> reference{{1, 0.24273428}, {2, 0.35130120}, {5, 0.49969533}, {10, 0.59348028}};

  // Without sampling: the energies of the noiseless responses to the columns of the covariance's factor.
  const auto& nodes = space.mesh().nodes();
  detail::PivotedCholesky factor(
      441, [&](Index i, Index j) { return gaussian(nodes[i], nodes[j]); }, "",
      [](Index /*i*/) { return ""; });
  while (factor.error() > 1e-10) factor.add_column();
  std::vector<double> energy(201);
  System<P1<Tri>, NoNoise, Heat> system(space, {}, {}, medium, 0.05);
  auto resolvent = system.resolvent(0, 0.05, {.method = LinearMethod::cholesky});
  for (const Values<double>& column : factor.columns()) {
    Values<double> u(441), weighted(441);
    for (Index i = 0; i < 441; ++i) u(i) = 0.15 * std::sqrt(0.05) * column(space.value_of(i));
    for (int step = 1; step <= 200; ++step) {
      resolvent.solve(u, nullptr, at_time(0));
      system.apply_mass(u, weighted);
      energy[step] += std::inner_product(u.data(), u.data() + 441, weighted.data(), 0.0);
    }
  }
  std::partial_sum(energy.begin(), energy.end(), energy.begin());

  const Solver solver(space, GaussianKernelNoise{.seed = 3}, Heat{}, SemiImplicitEuler{.dt = 0.05}, medium);
  const auto norms =
      monte_carlo(solver, {.samples = 1024, .end_time = 10},
                  every(1, Trace([](const auto& path) { return std::pow(l2_norm(path.field()), 2); })));
  for (const auto& [time, expected] : reference) {
    EXPECT_RELATIVE(energy[20 * time], expected, 1e-7);
    EXPECT_NEAR(norms.mean(time), expected, 4 * norms.standard_error(time));
  }
  EXPECT_GT(0.281246 - norms.mean(1),
            4 * norms.standard_error(1));  // the equation's value is not the scheme's
}

TEST(GaussianKernelNoise, TakesALengthPerAxisAndReportsItsAccuracy) {
  const P1<Tri> space(irregular_rectangle(4, 6));
  const auto x = unknown_positions(space);
  const GaussianKernelNoise noise{.sigma = 1, .xi = 0.5, .seed = 4, .xi_per_axis = {3, 0}};
  const auto kernel = [&](double along_x, double along_y) {
    return MatrixXd(MatrixXd::NullaryExpr(49, 49, [&](Index a, Index b) {
      return std::exp(-pi / 4 * (x[a] - x[b]).cwiseQuotient(Point<2>(along_x, along_y)).squaredNorm()) / 6;
    }));
  };
  const double error =
      6 * (covariance_of(sampler_of(noise, space).source()) - kernel(3, 0.5)).cwiseAbs().maxCoeff();
  EXPECT_LT(error, 1e-6);
  EXPECT_NEAR(noise_accuracy(noise, space).covariance_error, error, error / 2);
  EXPECT_NEAR(noise_accuracy(noise, space).kept_variance, 1, 1e-6);
  EXPECT_LT(worst_deviation(increments(noise, space, 1, 4000), kernel(3, 0.5)), many_errors);
  EXPECT_GT(worst_deviation(increments(noise, space, 1, 4000), kernel(0.5, 3)), many_errors);
}

double matern(double nu, double r) {
  const double z = std::sqrt(2 * nu) * r;
  return z == 0 ? 1 : std::pow(2, 1 - nu) / std::tgamma(nu) * std::pow(z, nu) * std::cyl_bessel_k(nu, z);
}

TEST(MaternKernel, AgreesWithBesselsFunction) {
  EXPECT_REFUSED(MaternKernel{.smoothness = 0}(1.0), "smoothness is 0");
  for (const double nu : {0.1, 0.5, 1.0, 1.5, 2.5, 7.3, 30.0}) {
    for (const double r : {0.0, 1e-3, 0.3, 1.0, 4.0})
      EXPECT_NEAR((MaternKernel{nu, 2}(2 * r)), matern(nu, r), 1e-12);
  }
}

template <class Noise, class Space>
void expect_matern(const Noise& noise, const Space& space) {
  const auto x = unknown_positions(space);
  const MatrixXd kernel = MatrixXd::NullaryExpr(std::ssize(x), std::ssize(x), [&](Index a, Index b) {
    return matern(noise.smoothness, (x[a] - x[b]).norm() / noise.length);
  });
  const auto sampler = sampler_of(noise, space);
  const double error = (covariance_of(sampler.source()) - kernel).cwiseAbs().maxCoeff();
  EXPECT_LE(error, 1.01 * sampler.accuracy().covariance_error + 1e-9);
  EXPECT_LE(sampler.accuracy().covariance_error, noise.tolerance);
  const MatrixXd samples = increments(noise, space, 1, 1600) / noise.sigma;
  EXPECT_LT(worst_deviation(samples, kernel), many_errors);
  EXPECT_GT(worst_deviation(samples, 1.5 * kernel), many_errors);
}

TEST(MaternNoise, MeetsItsToleranceInEveryDimension) {
  const P1<Tri> square(graded_square(4));
  for (const double length : {0.03, 2.0, 100.0}) expect_matern(ExponentialNoise{.length = length}, square);
  for (const double nu : {0.25, 1.5, 20.0})
    expect_matern(MaternNoise{.smoothness = nu, .length = 2, .tolerance = 2e-5}, square);
  expect_matern(ExponentialNoise{.length = 0.5, .tolerance = 1e-4}, P1(interval_mesh(0, 1, 30)));
  expect_matern(MaternNoise{.length = 0.7, .tolerance = 0.01}, P1(box_mesh({0, 0, 0}, {1, 1, 1}, {2, 2, 2})));
  EXPECT_REFUSED(sampler_of(MaternNoise{.smoothness = 0}, square), "smoothness is 0");
  EXPECT_REFUSED(sampler_of(ExponentialNoise{.length = -1}, square), "length is -1");
}

TEST(MaternNoise, SumsItsImagesOnAPeriodicDomain) {
  const P1<Segment> ring(interval_mesh(0, 3, 12), {.periodic = {true}});
  const auto x = unknown_positions(ring);
  const MatrixXd exact = MatrixXd::NullaryExpr(12, 12, [&](Index a, Index b) {
    return std::cosh(1.5 - std::abs(x[a][0] - x[b][0])) / std::sinh(1.5);
  });
  EXPECT_LT(
      (covariance_of(sampler_of(ExponentialNoise{.length = 1}, ring).source()) - exact).cwiseAbs().maxCoeff(),
      1e-3 * exact(0, 0));
}

TEST(KernelNoise, ReportsTheVarianceThatItKeepsAtAnyLength) {
  const P1<Tri> space(irregular_rectangle(1, 12));
  for (const double length : {0.01, 1.0, 100.0}) {
    for (const Index max_rank : {0, 3}) {
      const KernelNoise<2> noise{
          .kernel = [=](const Point<2>& x,
                        const Point<2>& y) { return std::exp(-(x - y).squaredNorm() / (length * length)); },
          .seed = 6,
          .max_rank = max_rank};
      const NoiseAccuracy accuracy = noise_accuracy(noise, space);
      const Eigen::ArrayXd kept = increments(noise, space, 1, 2000).array().square().colwise().mean();
      const double error = std::sqrt((kept - kept.mean()).square().mean() / 2000);
      EXPECT_NEAR(kept.mean(), accuracy.kept_variance, 4 * error) << length;
      if (max_rank == 0) {
        EXPECT_LE(accuracy.covariance_error, 1e-6);
      } else if (length == 0.01) {
        EXPECT_GT(1 - kept.mean(), 4 * error);
      }
    }
  }
}

TEST(KernelNoise, FollowsAKernelThatIsNotStationary) {
  const P1<Segment> line(interval_mesh(0, 1, 20));
  const KernelNoise<1> bridge{
      .kernel = [](const Point<1>& x, const Point<1>& y) { return std::min(x[0], y[0]) + 0.1; }, .sigma = 3};
  const auto x = unknown_positions(line);
  const MatrixXd exact =
      MatrixXd::NullaryExpr(21, 21, [&](Index a, Index b) { return bridge.kernel(x[a], x[b]); });
  EXPECT_LT((covariance_of(sampler_of(bridge, line).source()) - exact).norm(), 1e-13);
  EXPECT_LT(worst_deviation(increments(bridge, line, 0.25, 4000), 2.25 * exact), many_errors);
  EXPECT_GT(worst_deviation(increments(bridge, line, 0.25, 4000), 2.25 * exact.reverse()), many_errors);
}

TEST(KernelNoise, RefusesWhatIsNoCovariance) {
  const P1<Tri> space(irregular_rectangle(1, 8));
  const auto with = [&](auto of_distance) {
    return sampler_of(KernelNoise<2>{.kernel = [=](const Point<2>& x,
                                                   const Point<2>& y) { return of_distance((x - y).norm()); },
                                     .name = "mine"},
                      space);
  };
  const std::string refusal = "kernel \"mine\" is not positive semidefinite";
  EXPECT_REFUSED(with([](double r) { return r < 0.3 ? 1.0 : 0.0; }), refusal, "Use a valid covariance");
  EXPECT_REFUSED(with([](double r) { return r; }), refusal);
  EXPECT_REFUSED(with([](double r) { return -std::exp(-r); }), refusal);
  EXPECT_REFUSED(with([](double r) { return std::exp(-std::pow(r, 3)); }), refusal);
  EXPECT_REFUSED(with([](double r) { return std::sin(r) / r; }), "is NaN", "x = y");
  EXPECT_REFUSED(sampler_of(KernelNoise<2>{.kernel = [](const Point<2>& x,
                                                        const Point<2>& y) { return 1 + 0.1 * (x - y)[0]; }},
                            space),
                 "not positive semidefinite");
  EXPECT_REFUSED(sampler_of(KernelNoise<2>{}, space), ".kernel");
  EXPECT_EQ(with([](double /*r*/) { return 0.0; }).source().rank(), 0);
}

}  // namespace
