#pragma once

#include <excita/excita.hpp>

// The set-ups of Ethier (2006) on an interval. They share one noise, switched off, and so one compiled
// system.

using PulseModel = excita::Bidomain<excita::ClassicFitzHughNagumo>;

template <class Scheme>
auto pulse_solver(double length, excita::Index cells, excita::Reaction reaction, const Scheme& scheme,
                  double sigma = 0) {
  using namespace excita;
  return Solver(P1<Segment>(interval_mesh(0, length, cells), {.reaction = reaction}),
                GaussianKernelNoise{.sigma = sigma}, PulseModel{}, scheme,
                Medium<Segment>{.conductivity = 2, .extracellular = 2});
}

template <class Scheme>
auto travelling_pulse(excita::Index cells, excita::Reaction reaction, const Scheme& scheme) {
  auto solver = pulse_solver(70, cells, reaction, scheme);
  solver.set_field(
      "u", [](const excita::Point<1>& x) { return x[0] < 3.5 + 1e-9; }, 2);
  return solver;
}

template <class Scheme>
auto smooth_pulse(excita::Reaction reaction, const Scheme& scheme, double sigma = 0) {
  auto solver = pulse_solver(20, 50, reaction, scheme, sigma);
  solver.set_field("u", [rest = PulseModel{}.rest_state()[0]](const excita::Point<1>& x) {
    return rest + 3 * std::exp(-x[0] * x[0] / 4);
  });
  return solver;
}

template <class Run>
auto field_at(double time, Run solver, const char* name = "u") {
  solver.run_until(time);
  return solver.field(name);
}

template <class Space>
double distance(const excita::Field<Space>& a, const excita::Field<Space>& b) {
  return l2_norm(a.with_values(a.values() - b.values()));
}
