#include <excita/integrator/semi_implicit_euler.hpp>
#include <excita/mesh/generators.hpp>
#include <excita/model/fitzhugh_nagumo.hpp>
#include <excita/noise/gaussian_kernel_noise.hpp>
#include <excita/space/p1.hpp>
#include <excita/uq/batch_folder.hpp>
#include <excita/uq/multilevel.hpp>
#include <excita/uq/sobol_indices.hpp>
#include <excita/uq/solver_levels.hpp>

#include "support/checks.hpp"
#include "support/files.hpp"

using namespace excita;

namespace {

using OfSample = std::function<double(const Sample&)>;

/// Ishigami and Homma (1990), with a = 7 and b = 0.1, and its exact shares.
struct Ishigami {
  static constexpr double pi = std::numbers::pi, pi4 = pi * pi * pi * pi;
  static constexpr double v1 = (1 + pi4 / 50) * (1 + pi4 / 50) / 2, v2 = 49.0 / 8,
                          v13 = 0.08 * pi4 * pi4 / 225, variance = v1 + v2 + v13;
  static constexpr std::array first_order{v1 / variance, v2 / variance, 0.0};
  static constexpr std::array total{(v1 + v13) / variance, v2 / variance, v13 / variance};

  static double of(const Sample& sample) {
    return std::sin(pi * sample.symmetric(0)) * (1 + 0.1 * std::pow(pi * sample.symmetric(2), 4)) +
           7 * std::pow(std::sin(pi * sample.symmetric(1)), 2);
  }
};
const OfSample ishigami = Ishigami::of;

double errors_from(const SobolIndex<double>& index, double exact) {
  return std::abs(index.value - exact) / index.standard_error;
}

template <class T>
std::vector<double> all_numbers(const SobolIndices<T>& indices) {
  std::vector<double> numbers = detail::entries_of_result(indices.mean);
  for (const auto* list : {&indices.first_order, &indices.total}) {
    for (const SobolIndex<T>& index : *list) {
      for (const double number : detail::entries_of_result(index.value)) numbers.push_back(number);
      for (const double number : detail::entries_of_result(index.margin)) numbers.push_back(number);
    }
  }
  return numbers;
}

const auto final_field = [](const auto& path) { return path.field(); };

/// Weak noise near rest, where the kinetics are linear, on two levels.
auto quiet_cables(const LevelRuns<Segment>& runs) {
  std::vector<Solver<P1<Segment>, GaussianKernelNoise, FitzHughNagumo, SemiImplicitEuler>> solvers;
  for (const Index cells : {4, 8})
    solvers.push_back({P1<Segment>(interval_mesh(0, 10, cells)), {.sigma = 1e-4, .xi = 2}, {}, {.dt = 0.02}});
  return SolverLevels(solvers, runs, final_field);
}

}  // namespace

TEST(SobolIndices, AreThoseOfIshigamisFunction) {
  std::vector<double> errors;
  for (const Sampling sampling : {Sampling::random, Sampling::sobol}) {
    const auto found =
        sobol_indices(ishigami, {.inputs = 3, .samples = 1024, .sampling = sampling, .seed = 1});
    for (int k = 0; k < 3; ++k) {
      EXPECT_LT(errors_from(found.first_order[k], Ishigami::first_order[k]), 4) << found.describe();
      EXPECT_LT(errors_from(found.total[k], Ishigami::total[k]), 4) << found.describe();
      EXPECT_EQ(found.overall_total[k].value, found.total[k].value);
    }
    // Without the interaction, the two kinds would be equal.
    EXPECT_GT(errors_from(found.first_order[0], Ishigami::total[0]), 10);
    EXPECT_GT(errors_from(found.total[2], Ishigami::first_order[2]), 10);
    EXPECT_NEAR(found.mean, 3.5, 4 * std::sqrt(Ishigami::variance / (2 * 16 * 1024)));
    EXPECT_RELATIVE(found.variance, Ishigami::variance, 0.04);
    EXPECT_EQ(found.runs, 16 * 1024 * 5);
    EXPECT_THAT(found.describe(), testing::HasSubstr("coordinate 2"));
    errors.push_back(0);
    for (int k = 0; k < 3; ++k)
      errors.back() += found.first_order[k].standard_error + found.total[k].standard_error;
  }
  EXPECT_LT(errors[1], errors[0] / 1.5);  // Sobol's points halve them at this count
}

TEST(SobolIndices, HaveErrorBarsThatCover) {
  constexpr int trials = 200;
  const double spread = std::sqrt(0.95 * 0.05 / trials);
  std::array<double, 6> covered{}, covered_by_half{};
  for (std::uint64_t seed = 0; seed < trials; ++seed) {
    const auto found = sobol_indices(ishigami, {.inputs = 3, .samples = 32, .seed = seed});
    for (int k = 0; k < 6; ++k) {
      const SobolIndex<double>& index = k < 3 ? found.first_order[k] : found.total[k - 3];
      const double miss = std::abs(index.value - (k < 3 ? Ishigami::first_order[k] : Ishigami::total[k - 3]));
      covered[k] += miss <= index.margin ? 1.0 / trials : 0;
      covered_by_half[k] += miss <= index.margin / 2 ? 1.0 / trials : 0;
    }
  }
  for (int k = 0; k < 6; ++k) {
    EXPECT_NEAR(covered[k], 0.95, 3 * spread) << k;
    EXPECT_LT(covered_by_half[k], 0.95 - 6 * spread) << k;
  }
}

TEST(SobolIndices, AreBlindToALargeMean) {
  const SobolOptions options{.inputs = 3, .samples = 64};
  const auto plain = sobol_indices(ishigami, options);
  const auto raised =
      sobol_indices(OfSample([](const Sample& sample) { return 1e9 + ishigami(sample); }), options);
  for (int k = 0; k < 3; ++k) {
    EXPECT_NEAR(raised.first_order[k].value, plain.first_order[k].value, 1e-6);
    EXPECT_NEAR(raised.first_order[k].standard_error, plain.first_order[k].standard_error, 1e-6);
    EXPECT_NEAR(raised.total[k].value, plain.total[k].value, 1e-6);
  }
}

TEST(SobolIndices, TakeGroupsAndLeaveOtherCoordinatesRandom) {
  const auto found = sobol_indices(
      ishigami,
      {.inputs = 1, .groups = {{"outer", {2, 0}}, {"unread", coordinate_range(3, 4)}}, .samples = 512});
  EXPECT_THAT(found.names, testing::ElementsAre("coordinate 0", "outer", "unread"));
  EXPECT_LT(errors_from(found.first_order[0], Ishigami::first_order[0]), 4);
  EXPECT_LT(errors_from(found.first_order[1], Ishigami::total[0]), 4);
  EXPECT_LT(errors_from(found.total[1], Ishigami::total[0]), 4);
  EXPECT_GT(errors_from(found.total[1], 1), 10);  // as it would be with coordinate 1 frozen
  EXPECT_EQ(found.total[2].value, 0);
}

TEST(SobolIndices, GoEntryByEntry) {
  const auto entries = [](const Sample& sample) {
    return std::array{sample.normal(0) + 2 * sample.normal(1), 3 * sample.normal(0) * sample.normal(1), 0.1};
  };
  const auto found = sobol_indices(entries, {.inputs = 2, .samples = 512});
  const auto& [first, error, margin] = found.first_order[1];
  EXPECT_NEAR(first[0], 0.8, 4 * error[0]);
  EXPECT_NEAR(first[1], 0, 4 * error[1]);
  EXPECT_NEAR(found.total[0].value[1], 1, 4 * found.total[0].standard_error[1]);
  EXPECT_TRUE(std::isnan(first[2]));
  EXPECT_NEAR(margin[0] / error[0], 2.131, 1e-3);
  EXPECT_LT(errors_from(found.overall_first_order[1], 4.0 / 14), 4);
  EXPECT_LT(errors_from(found.overall_total[0], 10.0 / 14), 4);
  EXPECT_GT(errors_from(found.overall_first_order[1], 0.4), 6);  // the unweighted mean
}

TEST(SobolIndices, SplitASolversVarianceBetweenItsStartAndItsNoise) {
  // The field is a sum of the two effects, whose variances two estimates give.
  const auto start = [](int /*level*/, const Sample& sample) {
    return std::vector<InitialField>{{"u", 1.5e-5 * sample.normal(0)}};
  };
  const auto noise_alone = quiet_cables({.end_time = 0.2});
  const auto both = quiet_cables({.end_time = 0.2, .initial_fields = start});
  const double of_noise = estimate(noise_alone, {.samples = {0, 16384}}).variance(5.0);
  const double of_start =
      std::pow(both(1, sample_at({std::erf(std::sqrt(0.5))}))(5.0) - both(1, sample_at())(5.0), 2);
  const double share = of_noise / (of_noise + of_start),
               its_error = share * (1 - share) * std::sqrt(2.0 / 16384);

  const auto found = sobol_indices(both, {.inputs = 1, .path = true, .samples = 64});
  EXPECT_EQ(found.mean.values().size(), 9);
  for (const auto* list : {&found.first_order, &found.total}) {
    for (const int k : {0, 1}) {
      const double error = std::hypot((*list)[k].standard_error(5.0), its_error);
      EXPECT_NEAR((*list)[k].value(5.0), k == 1 ? share : 1 - share, 4 * error);
      EXPECT_GT(std::abs((*list)[k].value(5.0) - (k == 1 ? 0 : 1)),
                6 * error);  // a path that is never exchanged
    }
  }
}

TEST(SobolIndices, KeepASolversLanes) {
  const auto levels = quiet_cables({.end_time = 0.2});
  const SobolOptions options{.inputs = 1, .path = true, .samples = 40, .replicates = 4, .level = 0};
  const auto in_lanes = sobol_indices(levels, options);
  const auto singly = sobol_indices([&](const Sample& sample) { return levels(0, sample)(5.0); }, options);
  EXPECT_EQ(in_lanes.mean.values().size(), 5);
  EXPECT_EQ(in_lanes.overall_total[0].value, 0);
  EXPECT_LT(errors_from(in_lanes.overall_total[1], 1), 4);
  EXPECT_NEAR(in_lanes.first_order[1].value(5.0), singly.first_order[1].value, 1e-6);

  struct Batched {
    double operator()(int /*level*/, const Sample& /*sample*/) const { throw Error("It ran alone."); }
    static Index batch_size(int /*level*/) { return 16; }
    static std::vector<double> batch(int /*level*/, std::span<const Sample> samples) {
      std::vector<double> results;
      for (const Sample& sample : samples) results.push_back(ishigami(sample));
      return results;
    }
  };
  EXPECT_EQ(all_numbers(sobol_indices(Batched(), options)), all_numbers(sobol_indices(ishigami, options)));
}

TEST(SobolIndices, HaveTheSameBitsOnAnyThreadsAndThroughAFolder) {
  const auto levels = quiet_cables({.end_time = 0.2});
  const SobolOptions options{.inputs = 1, .path = true, .samples = 20, .replicates = 3};
  const auto run = [&](const auto&... venues) { return sobol_indices(levels, options, venues...); };
  const std::vector<double> plain = all_numbers(on_threads(1, run));
  EXPECT_EQ(all_numbers(on_threads(3, run)), plain);

  const ScratchFolder scratch;
  const BatchFolder folder{scratch / "indices"};
  EXPECT_FALSE(run(Share{folder, 0, 2}));
  EXPECT_REFUSED(run(BatchFolder{.path = folder.path, .merge_only = true}), "is missing");
  EXPECT_EQ(all_numbers(*run(Share{folder, 1, 2})), plain);
  EXPECT_EQ(all_numbers(run(folder)), plain);
  EXPECT_REFUSED(sobol_indices(quiet_cables({.end_time = 0.4}), options, folder), "different study",
                 "end time");
}

TEST(SobolIndices, ResumeFromAFolderOfTheSameStudyOnly) {
  const ScratchFolder scratch;
  const BatchFolder folder{scratch / "indices"};
  const SobolOptions options{.inputs = 3, .samples = 4, .replicates = 2};
  std::atomic<int> calls = 0;
  const OfSample counted = [&](const Sample& sample) { return ++calls, ishigami(sample); };
  const auto first = sobol_indices(counted, options, folder);
  EXPECT_EQ(calls.exchange(0), first.runs);
  EXPECT_EQ(all_numbers(sobol_indices(counted, options, folder)), all_numbers(first));
  EXPECT_EQ(calls, 1);
  EXPECT_REFUSED(
      sobol_indices(OfSample([](const Sample& sample) { return sample.normal(0); }), options, folder),
      "different study");
  EXPECT_REFUSED(sobol_indices(ishigami, {.inputs = 2, .path = true, .samples = 4, .replicates = 2}, folder),
                 "another list of inputs");
}

TEST(SobolIndices, RefuseWhatTheyCannotUse) {
  EXPECT_REFUSED(sobol_indices(ishigami, {}), "0 inputs", ".groups");
  EXPECT_REFUSED(sobol_indices(ishigami, {.groups = {{"scar"}}}), "\"scar\"");
  EXPECT_REFUSED(sobol_indices(ishigami, {.inputs = 3, .samples = 0}), ".samples");
  EXPECT_REFUSED(sobol_indices(ishigami, {.inputs = 3, .replicates = 1}), ".replicates");
  EXPECT_REFUSED(sobol_indices(ishigami, {.inputs = 3, .level = 1}), "no .level 1");
  EXPECT_REFUSED(sobol_indices([](int level, const Sample&) { return 1.0 * level; }, {.inputs = 1}),
                 "Give a .level");
  const OfSample root = [](const Sample& sample) {
    return std::sqrt(sample.normal(0) + sample.normal(1) + 3);
  };
  try {
    sobol_indices(root, {.inputs = 2});
    ADD_FAILURE();
  } catch (const SampleFailed& failure) {
    EXPECT_TRUE(std::isnan(root(failure.sample)));
    EXPECT_THAT(failure.what(), testing::HasSubstr(" copy)"));
  }
  const auto sometimes = [](const Sample& sample) {
    return sample.uniform(0) < 0.9 ? std::optional(sample.uniform(1)) : std::nullopt;
  };
  EXPECT_WARNING(EXPECT_TRUE(std::isnan(sobol_indices(sometimes, {.inputs = 2}).total[1].value)), "lack",
                 "NaN");
}
