// Ensembles, random fields, estimators and convergence studies, and the folders that keep their batches.
#pragma once

#include <atomic>
#include <cmath>
#include <concepts>
#include <excita/excita.hpp>
#include <filesystem>
#include <optional>
#include <vector>

#include "check.hpp"

namespace released::studies {

using namespace excita;
using Line = Solver<P1<Segment>, GaussianKernelNoise, Barkley, SemiImplicitEuler>;

inline Line line(double sigma, int level = 0) {
  Line solver(P1(interval_mesh(0, 4, 4 << level)), {.sigma = sigma, .seed = 3}, {.epsilon = 1},
              {.dt = 0.1 / (1 << level)});
  solver.set_state({0.5, 0.1});
  return solver;
}

/// How many samples were run, rather than read.
inline std::atomic<int> measured = 0;

/// The one quantity of all studies here, since each further one is compiled anew.
struct Amount {
  bool spoils_sample_2 = false;

  template <class Path>
  double operator()(const Path& path) const {
    ++measured;
    return spoils_sample_2 && path.sample() == 2 ? std::nan("") : integral(path.field("u"));
  }
};

inline void ensembles() {
  Line solver = line(0.2);
  const Estimate<double> u =
      monte_carlo(solver, {.samples = 20, .end_time = 0.3, .first_sample = 4, .keep_values = true}, Amount{});
  CHECK(u.samples == 20 && u.presence == 1 && u.on_target && u.sample_numbers.at(17) == 21);
  CHECK_RECORDED(u.mean, 2.06014305);
  CHECK_RECORDED(u.quantile(0.25), 2.00906797);
  CHECK_NEAR(u.standard_error, std::sqrt(u.variance / 20), 1e-12);
  solver.restart(21);
  solver.run_until(0.3);
  CHECK_NEAR(u.values.at(17), integral(solver.field()), 1e-6);
  static_assert(Averageable<std::optional<double>> && Averageable<Field<P1<Segment>>> &&
                Averageable<TimeSeries> && Averageable<RegimeReport> && Averageable<std::vector<double>> &&
                Averageable<Eigen::MatrixXd>);
  static_assert(std::same_as<MeanOf<ActivationMap<P1<Segment>>>, Field<P1<Segment>>>);
}

inline void samples() {
  const Sample sample{.index = 5, .seed = 2};
  CHECK_RECORDED(sample.uniform(1), 0.769395387);
  CHECK_NEAR(sample.symmetric(1), 2 * sample.uniform(1) - 1, 1e-12);
  CHECK_NEAR(std::erfc(-sample.normal(1) / std::sqrt(2)) / 2, sample.uniform(1), 1e-7);
  const Sample halton{.index = 5, .sampling = Sampling::halton, .replicate = 1};
  CHECK_RECORDED(halton.uniform(2), 0.77129647);
#ifdef EXCITA_HAS_BOOST
  const Sample sobol{.index = 5, .sampling = Sampling::sobol, .replicate = 1};
  CHECK_RECORDED(sobol.uniform(2), 0.984574745);
#endif
  CHECK(sample_at({0.5, -0.25}).symmetric(1) == -0.25 && sample_at().symmetric(7) == 0);
}

inline void random_fields() {
  CHECK_NEAR((MaternKernel{.smoothness = 0.5, .length = 2}(1.0)), std::exp(-0.5), 1e-6);
  CHECK_NEAR((RandomScar{.width = {1, 3}, .first_coordinate = 0}(sample_at()).width), 2, 1e-12);
  static_assert(requires(const P1<Tri>& space, const KarhunenLoeve<P1<Tri>>& modes, const Sample& sample,
                         const Point<2>& direction) {
    {
      karhunen_loeve(space, GaussianKernel{.length = 1}, {.modes = 3})
      } -> std::same_as<KarhunenLoeve<P1<Tri>>>;
    l2_norm(modes.mode(modes.num_modes() - 1)) + modes.eigenvalues()[0];
    integral(modes.field(sample, Coefficients::uniform));
    Conductivity<Tri>(RandomConductivity(modes, space.mesh(), {.mean = 2, .spread = 0.1})(sample));
    Conductivity<Tri>(RandomFibres(modes, space.mesh(), direction, {.spread = 0.1})(sample));
  });
}

inline SolverLevels<Line, Amount> levels() {
  const auto conductivity = [](int /*level*/, const Sample& sample) { return 1 + sample.uniform(0); };
  const auto start = [](int /*level*/, const Sample& sample) {
    return std::vector{InitialField("v", 0.2 * sample.uniform(1))};
  };
  return SolverLevels(std::vector{line(0.2), line(0.2, 1)},
                      {.end_time = 0.2, .conductivity = conductivity, .initial_fields = start}, Amount{});
}

inline const MultilevelOptions quasi_random{
    .samples = {3, 1}, .sampling = Sampling::halton, .seed = 1, .replicates = 2};

inline void estimators() {
  const MultilevelEstimate<double> u = estimate(levels(), quasi_random);
  CHECK_RECORDED(u.mean, 2.09493374);
  CHECK_NEAR(std::abs(u.mean - u.levels.at(0).mean), u.levels.at(1).mean, 1e-12);
  CHECK(u.replicates == 2 && u.margin > u.standard_error && !u.describe().empty());
  const MultilevelOptions planned = schedule(Estimator::mlmc, 2, {.constant = 2});
  CHECK(planned.samples.size() == 3 && planned.sampling == Sampling::random);
  CHECK(planned.samples.at(0) == 512);
  static_assert(requires(double (*own)(int, const Sample&), NormTrace (*make)(const Line&)) {
    { estimate(own, {.construction = Construction::reversed}) } -> std::same_as<MultilevelEstimate<double>>;
    on_each_level(make);
  });
}

static_assert(requires(const Line& solver, Line (*make)(std::size_t), double (*exact)(const Point<1>&),
                       const Convergence& study) {
  { convergence_in_time(solver, {0.1, 0.05}, {.samples = 4, .path_dt = 0.005}) } -> std::same_as<Convergence>;
  convergence_in_space(solver, {solver.mesh()}, {.field = "v"}, FineReference{}, SquaredNorm{});
  { convergence({0.2, 0.1}, make, {}, exact).weak.confidence_interval } -> std::convertible_to<ValueRange>;
  study.resolutions.at(0) + study.strong.errors.at(0) + study.strong.order + study.describe().size();
});

/// Two points of two batches each, with kept values and a failed sample: all that a batch can hold.
template <class... Venues>
auto swept(const Venues&... venues) {
  return sweep(
      std::vector{0.1, 0.2}, +[](const double& sigma) { return line(sigma); },
      {.samples = 18, .end_time = 0.2, .keep_values = true, .keep_going = true},
      Amount{.spoils_sample_2 = true}, venues...);
}

inline void write_batches() {
  swept(BatchFolder{.path = output / "sweep", .label = "amount"});
  estimate(levels(), quasi_random, BatchFolder{.path = output / "estimator", .label = "amount"});
}

/// A study may write to its folder, so it gets a copy.
inline BatchFolder copy_of(const std::filesystem::path& folder) {
  const auto copy = output / "copied_batches";
  std::filesystem::remove_all(copy);
  std::filesystem::create_directory(copy);
  std::filesystem::copy(folder, copy);
  return {.path = copy, .label = "amount"};
}

inline void stored_sweep() {
  const auto fresh = swept();
  const BatchFolder folder = copy_of(stored / "sweep");
  measured = 0;
  const auto read = swept(folder);
  CHECK(measured == 0);
  CHECK_RECORDED(read.at(0).mean, 2.04249797);
  CHECK_RECORDED(read.at(1).values.at(16), 2.04947474);
  for (const int point : {0, 1}) {
    CHECK(read.at(point).samples == 17 && read[point].sample_numbers == fresh[point].sample_numbers);
    CHECK(read[point].failures.at(0).sample == 2 && !read[point].failures[0].message.empty());
    CHECK_NEAR(read[point].mean, fresh[point].mean, 1e-6);
    CHECK_NEAR(read[point].variance, fresh[point].variance, 1e-7);
    CHECK_NEAR(read[point].values.at(16), fresh[point].values.at(16), 1e-6);
  }

  // A study that was cut short goes on from its old batches.
  CHECK(std::filesystem::remove(folder.path / "point-1_samples-16-17.batch"));
  CHECK(throws<FileError>([&] { swept(BatchFolder{folder.path, "amount", true}); }));
  CHECK_NEAR(swept(folder).at(1).mean, fresh[1].mean, 1e-6);
  CHECK(measured == 2);
}

inline void stored_estimator() {
  const auto fresh = estimate(levels(), quasi_random);
  measured = 0;
  const auto read = estimate(levels(), quasi_random, copy_of(stored / "estimator"));
  CHECK(measured == 0);
  CHECK_RECORDED(read.standard_error, 0.0217185244);
  CHECK_NEAR(read.mean, fresh.mean, 1e-6);
  CHECK_NEAR(read.standard_error, fresh.standard_error, 1e-6);
  CHECK_NEAR(read.levels.at(1).mean, fresh.levels.at(1).mean, 1e-6);
  using Merged = decltype(estimate(levels(), quasi_random, Share{{"batches"}, 0, 2}));
  static_assert(Venue<BatchFolder> && std::same_as<Merged, std::optional<MultilevelEstimate<double>>>);
}

inline const bool added = add(checks, {{"ensembles", ensembles},
                                       {"samples", samples},
                                       {"random fields", random_fields},
                                       {"estimators", estimators},
                                       {"stored batches of a sweep", stored_sweep},
                                       {"stored batches of an estimator", stored_estimator}}) &&
                          add(writers, {{"batches", write_batches}});

}  // namespace released::studies
