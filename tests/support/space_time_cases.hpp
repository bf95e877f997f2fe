#pragma once

#include <excita/excita.hpp>

#include "../examples/support/uncertain_box.hpp"
#include "support/checks.hpp"
#include "support/meshes.hpp"

/// The largest difference of any field at any step between AllAtOnce and Theta, over the field's largest
/// value. make(integrator) builds a solver.
template <class Make>
double gap_to_stepping(const Make& make, excita::AllAtOnce scheme, double end_time) {
  scheme.newton_tolerance = 1e-9;
  auto blocks = make(scheme);
  auto steps = make(excita::Theta{.dt = scheme.dt, .tolerance = 1e-12, .theta = scheme.theta});
  double gap = 0;
  while (steps.time() < end_time) {
    steps.step(), blocks.step();
    for (const auto name : excita::field_names<typename decltype(steps)::Model>()) {
      const Eigen::VectorXd expected = steps.field(name).values();
      gap = std::max(gap, (blocks.field(name).values() - expected).cwiseAbs().maxCoeff() /
                              expected.cwiseAbs().maxCoeff());
    }
  }
  return gap;
}

/// A bidomain with a bath, multiplicative noise, stimuli inside and outside the cells, and boundary data that
/// move.
inline auto bathed_tissue(excita::Reaction reaction, bool is_grounded) {
  using namespace excita;
  auto data = irregular_rectangle(4, 8).data();
  const Mesh<Tri> plain(data);
  data.regions = {{1, "bath"}};
  for (int cell = 0; cell < plain.num_cells(); ++cell) {
    if (plain.centroid(cell)[0] > 3) data.regions[0].members.push_back(cell);
  }
  const auto wave = [](const Point<2>& x, double t) { return std::sin(t + x[1]); };
  const auto against = [](const Point<2>& /*x*/, double t) { return -t; };
  Medium<Tri> medium{.conductivity = fibres(Point<2>(1, 1), {.along = 1, .across = 0.2}),
                     .extracellular = 0.7,
                     .boundary = {dirichlet("xmin", wave), neumann("ymin", against, "ue"),
                                  neumann(
                                      "ymax", [](const Point<2>& /*x*/, double t) { return t; }, "ue")},
                     .stimuli = {{.where = [](const Point<2>& x) { return x[1] < 1 && x[0] < 2; },
                                  .start = 0.07,
                                  .duration = 0.2}},
                     .bath = {"bath"}};
  if (is_grounded) {
    medium.boundary.emplace_back(dirichlet("xmax", wave, "ue"));
    medium.stimuli.push_back({.where = on_boundary("ymin"), .amplitude = 5, .duration = 0.12, .field = "ue"});
  }
  return [=, space = P1<Tri>(Mesh<Tri>(data), {.reaction = reaction})](const auto& integrator) {
    return Solver(space, Multiplicative<GaussianKernelNoise>{{.sigma = 0.3, .xi = 1}},
                  Bidomain<ClassicFitzHughNagumo>{}, integrator, medium);
  };
}

using Line = UncertainBox<excita::Segment>;

inline Line uncertain_line() {
  return {{32, 64, 128}, karhunen_loeve(Line::space_with(512), excita::GaussianKernel{0.5}, {.modes = 6})};
}

/// The Newton steps of a sample, and whether it then has the mean potential of time stepping.
template <class Cell>
excita::Index newton_steps(const UncertainBox<Cell>& box, int level, const excita::Sample& sample,
                           const excita::AllAtOnce& scheme) {
  auto solver = box.solver_with(scheme, level, {}, box.diffusion(level, sample));
  solver.run_until(box.end_time);
  EXPECT_RELATIVE(integral(solver.field()), box.means()(level, sample), 1e-7);
  return solver.stepper().iterations().newton;
}

inline excita::Sample halton_point(excita::Index number) {
  return {.index = number - 1, .sampling = excita::Sampling::halton, .randomised = false};
}
