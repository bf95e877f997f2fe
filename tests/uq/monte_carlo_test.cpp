#include <excita/excita.hpp>

#include "support/checks.hpp"
#include "support/meshes.hpp"
#include "support/models.hpp"

using namespace excita;

namespace {

const auto values_of_u = [](const auto& path) { return path.field("u").values(); };
const auto at_middle = [](const auto& path) { return path.field()(0.5); };

auto spiral(Reaction reaction = Reaction::nodal, NoiseDiscretisation kind = NoiseDiscretisation::p1,
            LinearMethod method = LinearMethod::automatic) {
  Solver solver(
      P1<Tri>(irregular_rectangle(12, 24), {.periodic = {true, false}, .reaction = reaction}),
      GaussianKernelNoise{.seed = 8, .path_dt = 0.025, .fields = {"u", "v"}, .discretisation = kind},
      Barkley{}, SemiImplicitEuler{.dt = 0.05, .method = method},
      Medium<Tri>{.boundary = {dirichlet("ymin", [](const Point<2>& /*x*/, double t) { return t; }),
                               robin("ymax", 1, 0.2)},
                  .stimuli = {{.where = [](const Point<2>& x) { return x[0] < 3; },
                               .amplitude = 5,
                               .start = 0.1,
                               .duration = 0.1}}});
  solver.set_field("v", [](const Point<2>& x) { return 0.01 * x[1]; });
  return solver;
}

/// u(t) is sigma / 4 times a Brownian motion, unless the kinetics say otherwise.
auto walker(double sigma = 4, const Scalar& model = {.diffusion = 0},
            LinearMethod method = LinearMethod::automatic) {
  return Solver(P1(interval_mesh(0, 1, 2)), GaussianKernelNoise{.sigma = sigma, .seed = 11}, model,
                SemiImplicitEuler{.dt = 0.25, .method = method});
}

TEST(MonteCarlo, SampleKIsTheSingleRunAfterRestartK) {
  for (auto solver :
       {spiral(), spiral(Reaction::quadrature), spiral(Reaction::nodal, NoiseDiscretisation::p0_averaged),
        spiral(Reaction::nodal, NoiseDiscretisation::p1, LinearMethod::chebyshev),
        spiral(Reaction::nodal, NoiseDiscretisation::p1, LinearMethod::conjugate_gradient)}) {
    solver.run_until(0.2);
    const Eigen::VectorXd untouched = values_of_u(solver);
    const auto ensemble = monte_carlo(
        solver, {.samples = 19, .end_time = 0.3, .first_sample = 5, .keep_values = true}, values_of_u);
    EXPECT_EQ(values_of_u(solver), untouched);
    EXPECT_EQ(solver.step_count(), 4);
    ASSERT_EQ(ensemble.samples, 19);
    for (const int k : {0, 9, 15, 18}) {
      solver.restart(ensemble.sample_numbers[k]);
      solver.run_until(0.3);
      EXPECT_EQ(solver.sample(), 5U + k);
      EXPECT_LT((ensemble.values[k] - values_of_u(solver)).norm(), 6e-10 * values_of_u(solver).norm());
    }
  }
}

TEST(MonteCarlo, UsesLanesUnlessTheyCannotPay) {
  EXPECT_TRUE(detail::BatchRunner(spiral()).uses_lanes());
  EXPECT_FALSE(
      detail::BatchRunner(spiral(Reaction::nodal, NoiseDiscretisation::p1, LinearMethod::conjugate_gradient))
          .uses_lanes());
}

TEST(MonteCarlo, GivesTheSameBitsOnAnyNumberOfThreads) {
  const auto solver = spiral();
  for (const Index samples : {1, 16, 83}) {
    const auto run = [&] {
      return monte_carlo(solver, {.samples = samples, .end_time = 0.3},
                         [](const auto& path) { return path.field("u"); });
    };
    const auto serial = on_threads(1, run);
    for (const int threads : {2, 5}) {
      const auto threaded = on_threads(threads, run);
      EXPECT_TRUE(threaded.mean.values() == serial.mean.values());
      EXPECT_TRUE(samples == 1 || threaded.variance.values() == serial.variance.values());
    }
  }
}

TEST(MonteCarlo, HasTheMomentsAndQuantilesOfItsValuesEvenFarFromZero) {
  const auto far = monte_carlo(walker(), {.samples = 4001, .end_time = 1, .keep_values = true},
                               [](const auto& path) { return 1e9 + at_middle(path); });
  const Eigen::ArrayXd x = Eigen::Map<const Eigen::ArrayXd>(far.values.data(), 4001) - 1e9;
  EXPECT_NEAR(far.mean - 1e9, x.mean(), 1e-5);
  EXPECT_RELATIVE(far.variance, (x - x.mean()).square().sum() / 4000, 1e-6);
  EXPECT_DOUBLE_EQ(far.standard_error, std::sqrt(far.variance / 4001));
  EXPECT_EQ(far.quantile(0), 1e9 + x.minCoeff());
  EXPECT_EQ(far.quantile(1), 1e9 + x.maxCoeff());
  EXPECT_EQ((x < far.quantile(0.5) - 1e9).count(), 2000);
  EXPECT_NEAR(far.quantile(0.8413) - 1e9, 1, 4 * 0.024);
  EXPECT_NEAR(far.variance, 1, 4 * std::sqrt(2.0 / 4000));
  EXPECT_REFUSED(far.quantile(1.5), "probability is 1.5");

  const auto doubled = monte_carlo(walker(8), {.samples = 4001, .end_time = 1}, at_middle);
  EXPECT_RELATIVE(doubled.variance, 4 * far.variance, 1e-6);
  EXPECT_TRUE(doubled.values.empty());
  EXPECT_REFUSED(doubled.quantile(0.5), "keep_values");
}

TEST(MonteCarlo, AveragesEveryKindOfResult) {
  const auto solver = walker();
  const EnsembleOptions options{.samples = 40, .end_time = 1};
  const auto number = monte_carlo(solver, options, at_middle);
  EXPECT_EQ(monte_carlo(solver, options,
                        [](const auto& p) {
                          return std::vector{1.0, at_middle(p)};
                        })
                .variance,
            (std::vector{0.0, number.variance}));
  EXPECT_EQ(monte_carlo(solver, options, [](const auto& p) { return std::array{p.sample()}; }).mean,
            std::array{19.5});
  EXPECT_EQ(
      monte_carlo(solver, options, [](const auto& p) { return at_middle(p) * Eigen::Matrix2d::Identity(); })
          .mean(1, 1),
      number.mean);
  EXPECT_EQ(monte_carlo(solver, options, [](const auto& p) { return p.field(); }).standard_error(0.5),
            number.standard_error);
  EXPECT_DOUBLE_EQ(monte_carlo(solver, options, [](const auto& p) { return p.sample() < 10; }).mean, 0.25);

  auto named = point_trace(solver.mesh(), {0.0, 0.5});
  const auto series = monte_carlo(solver, options, every(0.5, named));
  EXPECT_EQ(series.mean.times(), (std::vector{0.0, 0.5, 1.0}));
  EXPECT_EQ(series.mean(2, 1), number.mean);
  EXPECT_EQ(named.result().size(), 0);
  const auto two = monte_carlo(
      solver, options,
      [](const auto& /*p*/, const auto& all, const auto& some) {
        return all.result().size() * 10 + some.result().size();
      },
      named, every(1, named));
  EXPECT_EQ(two.mean, 52);
  EXPECT_EQ(monte_carlo(
                solver, options, [](const auto& p) { return p.noise().sigma; }, named)
                .mean,
            4);
  EXPECT_REFUSED(monte_carlo(solver, options,
                             [](const auto& p) { return std::vector<double>(p.sample() < 32 ? 2 : 3); }),
                 "sample 32 has 3 entries");
  EXPECT_REFUSED(monte_carlo(solver, {.samples = 0}, at_middle), "0 samples");
}

TEST(MonteCarlo, NeverAveragesNever) {
  const auto solver = walker();
  const auto map = monte_carlo(solver, {.samples = 200, .end_time = 1, .keep_values = true},
                               ActivationTimes(solver.space()));
  double sum = 0, count = 0;
  for (const auto& sample : map.values) {
    sum += sample(0.5).value_or(0);
    count += sample(0.5) ? 1 : 0;
  }
  EXPECT_TRUE(count > 40 && count < 160);
  EXPECT_NEAR(map.mean(0.5), sum / count, 1e-14);
  EXPECT_DOUBLE_EQ(map.presence(0.5), count / 200);
  EXPECT_DOUBLE_EQ(map.standard_error(0.5), std::sqrt(map.variance(0.5) / count));
  const auto time = monte_carlo(
      solver, {.samples = 200, .end_time = 1},
      [](const auto& /*p*/, const auto& times) { return times.result()(0.5); },
      ActivationTimes(solver.space()));
  EXPECT_EQ(time.mean, map.mean(0.5));
  EXPECT_EQ(time.presence, count / 200);
}

TEST(MonteCarlo, StopsAtTheRequestedErrorWhateverTheThreads) {
  const auto run = [](Index most) {
    return monte_carlo(walker(), {.samples = most, .end_time = 1, .target_standard_error = 0.04}, at_middle);
  };
  const auto stopped = on_threads(1, [&] { return run(1000000000000); });
  EXPECT_TRUE(stopped.on_target);
  EXPECT_LE(stopped.standard_error, 0.04);
  EXPECT_FALSE(run(stopped.samples - 16).on_target);
  EXPECT_NEAR(stopped.samples, 625, 4 * 35 + 16);
  EXPECT_EQ(on_threads(5, [&] { return run(100000); }).mean, stopped.mean);
  EXPECT_EQ(monte_carlo(walker(0), {.samples = 1000, .target_standard_error = 1}, at_middle).samples, 64);
  EXPECT_TRUE(monte_carlo(walker(0), {.samples = 20, .target_standard_error = 1}, at_middle).on_target);
}

TEST(MonteCarlo, ReportsDivergedSamplesByNumber) {
  const Scalar cliff{.diffusion = 0.01, .kinetics = [](double u) { return u > 1.2 ? std::nan("") : 0; }};
  for (const LinearMethod method :
       {LinearMethod::automatic, LinearMethod::chebyshev, LinearMethod::conjugate_gradient}) {
    auto solver = walker(4, cliff, method);
    std::vector<std::string> messages;
    double sum = 0;
    for (int sample = 0; sample < 70; ++sample) {
      try {
        solver.restart(sample);
        solver.run_until(1);
        sum += at_middle(solver);
      } catch (const NonFiniteState& error) {
        messages.emplace_back(error.what());
      }
    }
    ASSERT_GT(messages.size(), 2U);
    const auto rest = monte_carlo(solver, {.samples = 70, .end_time = 1, .keep_going = true}, at_middle);
    ASSERT_EQ(rest.failures.size(), messages.size());
    for (std::size_t k = 0; k < messages.size(); ++k) {
      EXPECT_EQ(rest.failures[k].message, messages[k]);
      EXPECT_THAT(messages[k], testing::HasSubstr(detail::text("sample ", rest.failures[k].sample, ".")));
    }
    EXPECT_EQ(rest.samples, 70 - std::ssize(messages));
    EXPECT_NEAR(rest.mean, sum / rest.samples, 1e-6);

    const auto first_error = [&]() -> std::string {
      try {
        monte_carlo(solver, {.samples = 70, .end_time = 1}, at_middle);
      } catch (const NonFiniteState& error) {
        return error.what();
      }
      return "";
    };
    EXPECT_THAT(messages, testing::Contains(on_threads(1, first_error)));
    EXPECT_EQ(on_threads(5, first_error), on_threads(1, first_error));
  }
}

TEST(MonteCarlo, PassesOnFailuresOfTheQuantity) {
  const auto solver = walker();
  const auto spoilt = [](const auto& path) { return path.sample() == 37 ? std::nan("") : 1.0; };
  EXPECT_REFUSED(monte_carlo(solver, {.samples = 64}, spoilt), "sample 37 is NaN", "std::optional");
  EXPECT_EQ(monte_carlo(solver, {.samples = 64, .keep_going = true}, spoilt).failures.at(0).sample, 37U);
  const auto none = monte_carlo(solver, {.samples = 1, .first_sample = 37, .keep_going = true}, spoilt);
  EXPECT_EQ(none.samples, 0);
  EXPECT_EQ(none.failures.size(), 1U);
  EXPECT_TRUE(std::isnan(none.mean));
  EXPECT_REFUSED(monte_carlo(solver, {.samples = 64}, [](const auto& path) { return path.field("w")(0); }),
                 "no field \"w\"");
}

TEST(Sweep, KeepsTheOtherPointsWhenAllSamplesOfOneDiverge) {
  const auto solver_at = [](double rate) {
    return walker(4, {.kinetics = [=](double /*u*/) { return rate; }});
  };
  const auto field = [](const auto& path) { return path.field(); };
  const auto all = sweep(std::vector{HUGE_VAL, 0.0}, solver_at, {.samples = 20, .keep_going = true}, field);
  EXPECT_EQ(all[0].failures.size(), 20U);
  EXPECT_TRUE(std::isnan(all[0].mean(0.5)));
  EXPECT_EQ(all[0].presence(0.5), 0);
  EXPECT_EQ(all[1].samples, 20);
  EXPECT_REFUSED(monte_carlo(solver_at(HUGE_VAL), {.samples = 20, .keep_going = true}, field),
                 "All 20 samples failed");
}

TEST(Sweep, EqualsOneEnsemblePerPoint) {
  const std::vector<double> sigmas{1, 8, 2};
  const EnsembleOptions options{.samples = 300, .end_time = 1, .target_standard_error = 0.05};
  const auto all = on_threads(3, [&] {
    return sweep(
        sigmas, [](double sigma) { return walker(sigma); }, options, at_middle);
  });
  ASSERT_EQ(all.size(), 3U);
  for (int k = 0; k < 3; ++k) {
    const auto alone = monte_carlo(walker(sigmas[k]), options, at_middle);
    EXPECT_EQ(all[k].mean, alone.mean);
    EXPECT_EQ(all[k].samples, alone.samples);
    EXPECT_EQ(all[k].on_target, k != 1);
  }
  EXPECT_REFUSED(sweep(
                     std::vector{1.0, -1.0}, [](double sigma) { return walker(sigma); }, options, at_middle),
                 "sigma is -1");
}

}  // namespace
