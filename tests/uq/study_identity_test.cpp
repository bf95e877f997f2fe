#include <atomic>
#include <filesystem>

#include "support/checks.hpp"
#include "support/files.hpp"
#include "support/models.hpp"
#include "support/studies.hpp"

using namespace excita;

namespace {

class KnownStudy : public testing::Test {
 protected:
  template <class Run>
  auto fields_of(const Run& solver, Index samples = 2, double end_time = 1) const {
    return monte_carlo(solver, {.samples = samples, .end_time = end_time}, final_field, folder);
  }

  void copy_fixture(const std::string& name) const {
    std::filesystem::copy(fixture("batches_version_1") / name, folder.path);
  }

  ScratchFolder scratch;
  BatchFolder folder{scratch / "study"};
};

auto bounded_cable(std::vector<BoundaryCondition<1>> boundary) {
  return noisy_cable(0.3, {}, {.boundary = std::move(boundary)});
}

/// It lasts for the one step that ends at `time`.
auto pulse_at(double time) {
  return [time](const Point<1>& /*x*/, double t) { return std::abs(t - time) < 0.004 ? 1.0 : 0.0; };
}

Archive identity_of_scalar(const Scalar& model, double end_time = 1) {
  Archive archive;
  detail::put_solver(archive, "",
                     Solver(P1<Segment>(interval_mesh(0, 1, 9)), NoNoise{}, model, SemiImplicitEuler{}),
                     end_time);
  return archive;
}

/// The logistic map, which loses a bit of its start in each step.
double chaos(double x, int steps) {
  for (int step = 0; step < steps; ++step) x = 4 * x * (1 - x);
  return x;
}

}  // namespace

TEST_F(KnownStudy, ByWhatItsBoundariesFixAndApplyAtEveryStep) {
  fields_of(bounded_cable({neumann("xmin", pulse_at(0.2))}));
  folder.merge_only = true;  // so that no replay helps
  EXPECT_REFUSED(fields_of(bounded_cable({})), "boundary fluxes");
  EXPECT_REFUSED(fields_of(bounded_cable({neumann("xmin", pulse_at(0.21))})), "boundary fluxes");
  EXPECT_REFUSED(fields_of(bounded_cable({neumann("xmax", pulse_at(0.2))})), "boundary fluxes");
  EXPECT_REFUSED(fields_of(bounded_cable({neumann("xmin", pulse_at(0.2)), dirichlet("xmax", 0.0)})),
                 "Dirichlet nodes");
  EXPECT_NO_WARNING(fields_of(bounded_cable({neumann("xmax", 0.0), neumann("xmin", pulse_at(0.2))})));

  folder = {scratch / "fixed"};
  fields_of(bounded_cable({dirichlet(whole_boundary, 0.0)}));
  folder.merge_only = true;
  EXPECT_REFUSED(fields_of(bounded_cable({})), "Dirichlet nodes");
  EXPECT_REFUSED(fields_of(bounded_cable({dirichlet("xmin", 0.0)})), "Dirichlet nodes");
  EXPECT_REFUSED(fields_of(bounded_cable({dirichlet(whole_boundary, pulse_at(0.9))})), "Dirichlet values");
  EXPECT_NO_WARNING(fields_of(bounded_cable({dirichlet("xmax", pulse_at(2)), dirichlet("xmin", 0.0)})));
}

TEST_F(KnownStudy, ByTheSwitchesOfItsModel) {
  fields_of(noisy_cable());
  folder.merge_only = true;
  EXPECT_REFUSED(fields_of(noisy_cable(0.3, {.guard = false})), "kinetics far from the initial state");
  const auto clamped_at = [](double most) {
    return identity_of_scalar({.kinetics = [most](double u) { return -std::min(u, most); }});
  };
  EXPECT_EQ(detail::first_difference(clamped_at(50), clamped_at(50 + 1e-9)), std::nullopt);
  EXPECT_NE(detail::first_difference(clamped_at(50), clamped_at(51)), std::nullopt);
}

TEST(StudyIdentity, SeesASourceThatLastsOneStepOfALongRun) {
  const auto with_pulse = [](double height) {
    const auto source = [height](double x, double /*y*/, double t) {
      return 1 + (x < 0.1 && std::abs(t - 77.77) < 0.004 ? height : 0);
    };
    return identity_of_scalar({.source = source}, 100);
  };
  EXPECT_EQ(detail::first_difference(with_pulse(0.1), with_pulse(0.1 + 1e-9)), std::nullopt);
  EXPECT_EQ(detail::first_difference(with_pulse(0.1), with_pulse(0)), "a solver that differs in its sources");
}

TEST(StudyIdentity, TellsSchemesApartAndStaysWhereAModelIsDefined) {
  EXPECT_NE(detail::digest_of_scheme(Setdm0{}), detail::digest_of_scheme(Setdm1{}));
  EXPECT_NE(detail::digest_of_scheme(Cnab{}), detail::digest_of_scheme(Mcnab{}));
  EXPECT_NE(detail::digest_of_scheme(AllAtOnce{.theta = 0.6}),
            detail::digest_of_scheme(AllAtOnce{.theta = 1}));
  EXPECT_NE(detail::digest_of_scheme_options(Avf{}),
            detail::digest_of_scheme_options(Avf{.gauss_points = 3}));
  const auto identity = [](double factor) {
    return identity_of_scalar({.kinetics = [factor](double u) { return factor * std::log(0.5 - u); }});
  };
  EXPECT_EQ(detail::first_difference(identity(1), identity(1 + 1e-9)), std::nullopt);
  EXPECT_EQ(detail::first_difference(identity(1), identity(1.001)), "a solver that differs in its kinetics");
}

TEST_F(KnownStudy, ByTheRandomInputsThatItsSamplesGet) {
  const auto run = [&](double rare_value) {
    const auto tissue = [rare_value](int /*level*/, const Sample& sample) {
      return std::abs(sample.symmetric(0)) > 0.3 ? rare_value : 1.0;
    };
    estimate(SolverLevels(std::vector{noisy_cable()}, {.end_time = 0.1, .conductivity = tissue}, final_field),
             {.samples = {8}}, folder);
  };
  run(2);
  EXPECT_NO_WARNING(run(2));
  EXPECT_REFUSED(run(3), "random inputs");
}

TEST_F(KnownStudy, ByItsQuantityAtTheCostOfOneSample) {
  std::atomic<int> calls = 0;
  const auto run = [&](const std::string& name, const auto& venue) {
    const auto field = [&calls, name](const auto& path) { return ++calls, path.field(name); };
    monte_carlo(noisy_cable(), {.samples = 40, .end_time = 0.1}, field, venue);
  };
  run("u", folder);
  EXPECT_NO_WARNING(run("u", folder));
  EXPECT_EQ(calls, 40 + 1);
  EXPECT_REFUSED(run("v", folder), "point-0_samples-0-15.batch is from a different study", "The quantity");
}

TEST_F(KnownStudy, ByAFunctionOfItsOwnUnlessRoundingExplainsTheDifference) {
  std::function<double(double)> of_start;
  const auto run = [&] {
    return estimate([&](int /*level*/, const Sample& sample) { return of_start(sample.uniform(0)); },
                    {.samples = {3}}, folder)
        .mean;
  };
  of_start = [](double x) { return chaos(x, 3); };
  run();
  of_start = [](double x) { return chaos(x * (1 - 1e-15), 3); };
  EXPECT_NO_WARNING(run());
  of_start = [](double x) { return 1.001 * chaos(x, 3); };
  EXPECT_REFUSED(run(), "different study", "0.0999");

  folder = {scratch / "chaotic"};
  of_start = [](double x) { return chaos(x, 200); };
  const double mean = run();
  EXPECT_NO_WARNING(run());
  of_start = [](double x) { return chaos(x * (1 - 1e-15), 200); };
  double merged = 0;
  EXPECT_WARNING(merged = run(), "Rounding may explain");
  EXPECT_EQ(merged, mean);
}

TEST_F(KnownStudy, ByAWholeBatchIfItsResultIsAYesOrNo) {
  const auto run = [&](double threshold) {
    const auto is_early = [threshold](const auto& path) {
      return static_cast<double>(path.sample()) < threshold;
    };
    monte_carlo(noisy_cable(), {.samples = 16, .end_time = 0.01}, is_early, folder);
  };
  run(5);
  EXPECT_NO_WARNING(run(5));
  EXPECT_REFUSED(run(6), "different study");
}

TEST_F(KnownStudy, OfTheFirstReleaseOpensWithAWarningUnlessAReplayDiffers) {
  copy_fixture("unlabelled");
  const auto run = [&](auto cable) { return cable.set_state({1.5, 0.9}), fields_of(cable, 2, 0.1); };
  EXPECT_WARNING(run(noisy_cable()), "release 0.1.0", "boundary conditions");
  EXPECT_REFUSED(run(bounded_cable({dirichlet(whole_boundary, 0.0)})), "different study");
  EXPECT_REFUSED(run(bounded_cable({neumann("xmin", pulse_at(0.08))})), "run again");
}

TEST_F(KnownStudy, WithTheFormerHodgkinHuxleyMergesButTakesNoBatchesOfThePaper) {
  const auto potential = [&](const HodgkinHuxley& model) {
    Solver axon(P1<Segment>(interval_mesh(0, 1, 2)), NoNoise{}, model, SemiImplicitEuler{.dt = 0.01});
    axon.set_state({-60, 0.05, 0.6, 0.325});
    return fields_of(axon, 17, 4).mean.values()[0];
  };
  const BatchFolder of_paper = folder;
  const double published = potential({});
  EXPECT_REFUSED(potential({.as_published = false}), "kinetics");

  folder = {scratch / "former"};
  copy_fixture("axon");
  double former = 0;
  EXPECT_WARNING(former = potential({}), "another variant", ".as_published = false");
  EXPECT_GT(std::abs(former - published), 1);
  EXPECT_NEAR(former, -52.2629243, 1e-6);  // as release 0.1.0 gave it
  EXPECT_REFUSED(potential({.g_na = 100}), "kinetics");

  const std::string last = "point-0_samples-16-16.batch";
  std::filesystem::remove(folder.path / last);
  warnings_of([&] {
    EXPECT_REFUSED(potential({}), last + " is missing", "another variant");
    std::filesystem::copy(of_paper.path / last, folder.path);
    EXPECT_REFUSED(potential({}), "mixes batches of two variants");
    std::filesystem::remove(folder.path / last);
    EXPECT_NEAR(potential({.as_published = false}), former, 1e-4);
  });
}
