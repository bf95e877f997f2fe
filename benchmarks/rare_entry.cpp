// Rare events and passage times against plain ensembles, for rare.py. Each job prints a line of numbers.
//   heat REPLICATES, wave REPLICATES   chance, error, seconds and steps of splitting; seconds per step and
//   steps
//                                      of a sample in an ensemble that looks only at its end
//   passage SAMPLES                    steps needed, and all steps; seconds with stop_when(), without it, and
//   one by one noise                              nanoseconds per node and step under each kind of noise
#include <cstdio>
#include <excita/excita.hpp>

#include "../examples/support/spontaneous_wave.hpp"
#include "measuring.hpp"

using namespace excita;

namespace {

constexpr auto mass_of = [](const auto& path) { return integral(path.field()); };

/// The integral of u is a Brownian motion of variance t, as that of the kernel is 1.
template <class Noise = GaussianKernelNoise>
auto heat_square(const Noise& noise = {.sigma = 1.0 / 16, .xi = 2}) {
  return Solver(P1<Tri>(rectangle_mesh({0, 0}, {16, 16}, {32, 32}), {.periodic = {true, true}}), noise,
                Heat{}, SemiImplicitEuler{.dt = 0.01});
}

template <class Run, class Score>
void time_splitting(const Run& solver, const RareEventOptions& options, const Score& score) {
  const double steps = std::round(options.end_time / solver.dt());
  const auto time_ensemble = [&] {
    return seconds_for(
               [&] { monte_carlo(solver, {.samples = 4096, .end_time = options.end_time}, mass_of); }) /
           (4096 * steps);
  };
  const double before = time_ensemble();
  RareEventEstimate event;
  const double seconds = seconds_for([&] { event = rare_event(solver, options, score); });
  std::printf("%g %g %g %g %g %g\n", event.probability, event.standard_error, seconds, event.steps,
              std::min(before, time_ensemble()), steps);
}

void time_heat(Index replicates) {
  const auto score = [](const auto& path) {
    const double gap = mass_of(path) - 4.753424, left = 1 - path.time();  // the chance to end above is 1e-6
    return left > 0 ? std::min(gap / std::sqrt(left), -1e-9) : gap >= 0 ? 0 : -1e6;
  };
  time_splitting(heat_square(), {.level = 0, .end_time = 1, .replicates = replicates}, score);
}

void time_passages(Index samples) {
  auto solver = heat_square();
  const EnsembleOptions options{.samples = samples, .end_time = 42};
  const auto has_passed = [](const auto& path) { return std::abs(mass_of(path)) >= 0.95; };
  double mean = 0;
  const double stopping =
      seconds_for([&] { mean = passage_times(solver, options, has_passed).restricted_mean; });
  // These two are timed on a part of the samples.
  const double whole =
      seconds_for([&] { monte_carlo(solver, {.samples = 64, .end_time = options.end_time}, mass_of); }) / 64;
  double steps_alone = 0;
  const double alone = seconds_for([&] {
    for (int sample = 0; sample < 256; ++sample) {
      solver.restart(sample);
      solver.run_until(options.end_time, stop_when(has_passed));
      steps_alone += static_cast<double>(solver.step_count());
    }
  });
  const auto count = static_cast<double>(samples);
  const double needed = count * mean / solver.dt();
  std::printf("%g %g %g %g %g\n", needed, count * options.end_time / solver.dt(), stopping, whole * count,
              alone * needed / steps_alone);
}

void time_noises() {
  const auto report = [](auto solver, double end_time) {
    const double seconds = seconds_for([&] { solver.run_until(end_time); });
    std::printf("%g ",
                1e9 * seconds / static_cast<double>(solver.step_count() * solver.space().num_unknowns()));
  };
  report(heat_square(), 500);
  report(heat_square(Coloured{heat_square().noise(), 1}), 500);
  const auto strand = [](const auto& noise) {
    return Solver(P1<Segment>(interval_mesh(0, 200, 2000)), noise, TenTusscher2006{}, Splitting{.dt = 0.02},
                  Medium<Segment>{.stimuli = {{.where = [](const Point<1>& x) { return x[0] < 5; },
                                               .amplitude = 60,
                                               .duration = 2}}});
  };
  report(strand(NoNoise{}), 200);
  report(strand(ChannelNoise{.densities = {{"Xs", 1e4}}}), 200);
  std::puts("");
}

}  // namespace

int main(int argc, char** argv) {
  const std::string job = argc > 1 ? argv[1] : "";
  const Index count = argc > 2 ? std::stol(argv[2]) : 16;
  const SpontaneousWave wave;
  if (job == "heat") time_heat(count);
  if (job == "wave")
    time_splitting(wave.solver(0.0985), {.level = wave.area, .end_time = wave.end_time, .replicates = count},
                   wave.score());
  if (job == "passage") time_passages(count);
  if (job == "noise") time_noises();
}
