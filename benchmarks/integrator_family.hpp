#pragma once

#include <benchmark/benchmark.h>

#include <excita/excita.hpp>
#include <string>

// A step of any integrator on the same three problems. Items are nodes.
namespace integrator_family {

using namespace excita;

/// Short enough for explicit diffusion on all three.
inline constexpr double dt = 0.002;

/// Each starts with a front, which the run keeps in view by starting again.
template <class Run>
void time_steps(benchmark::State& timer, Run solver) {
  solver.run_until(20 * dt);
  const Run start = solver;
  for ([[maybe_unused]] auto lap : timer) {
    solver.step();
    if (solver.time() < 2) continue;
    timer.PauseTiming();
    solver = start;
    timer.ResumeTiming();
  }
  timer.SetItemsProcessed(timer.iterations() * solver.mesh().num_nodes());
}

template <class Integrator>
void barkley(benchmark::State& timer, const Integrator& integrator, double sigma) {
  Solver solver(P1(rectangle_mesh({0, 0}, {80, 80}, {256, 256})), GaussianKernelNoise{.sigma = sigma},
                Barkley{}, integrator);
  solver.set_field("u", [](const Point<2>& x) { return 0.5 - 0.5 * std::tanh(x[0] + 0.3 * x[1] - 30); });
  time_steps(timer, solver);
}

template <class Integrator>
void bidomain(benchmark::State& timer, const Integrator& integrator) {
  Solver solver(P1(crossed_mesh({0, 0}, {70, 70}, {70, 70})), NoNoise{}, Bidomain<ClassicFitzHughNagumo>{},
                integrator,
                Medium<Tri>{.conductivity = Tensor<2>{{6.575, 0}, {0, 0.65}},
                            .extracellular = Tensor<2>{{6.575, 0}, {0, 2.7}}});
  solver.set_field("u", [](const Point<2>& x) { return 0.35 - 1.65 * std::tanh(x[0] + 0.3 * x[1] - 30); });
  time_steps(timer, solver);
}

/// Registers integrator/PROBLEM/NAME. The integrator's other parameters are kept.
template <TimeIntegrator Integrator>
bool add(const std::string& name, Integrator integrator) {
  integrator.dt = dt;
  const auto add_problem = [&](const std::string& problem, const auto& run) {
    benchmark::RegisterBenchmark(("integrator/" + problem + "/" + name).c_str(), run)
        ->UseRealTime()
        ->Unit(benchmark::kMicrosecond);
  };
  add_problem("barkley", [=](benchmark::State& timer) { barkley(timer, integrator, 0); });
  add_problem("noisy_barkley", [=](benchmark::State& timer) { barkley(timer, integrator, 0.15); });
  add_problem("bidomain", [=](benchmark::State& timer) { bidomain(timer, integrator); });
  return true;
}

}  // namespace integrator_family

#define EXCITA_JOIN(a, b) a##b
#define EXCITA_UNIQUE(line) EXCITA_JOIN(registered_at_line_, line)

/// Adds an integrator to the family: EXCITA_BENCHMARK_INTEGRATOR(Mine{.tolerance = 1e-8});
#define EXCITA_BENCHMARK_INTEGRATOR(...) \
  [[maybe_unused]] const bool EXCITA_UNIQUE(__LINE__) = integrator_family::add(#__VA_ARGS__, __VA_ARGS__)
