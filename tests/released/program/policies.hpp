// The library's models, noises and integrators, and the medium.
#pragma once

#include <array>
#include <cmath>
#include <concepts>
#include <cstddef>
#include <excita/excita.hpp>
#include <string_view>

#include "check.hpp"

namespace released::policies {

using namespace excita;

/// One number for a model's equations and rest state: a weighted sum of its rates away from rest.
template <ReactionModel Model>
double digest(const Model& model) {
  auto y = rest_state(model);
  for (double& value : y) value = 0.8 * value + (value == 0 ? 0.3 : 0);
  const auto rates = model.rate(y);
  double sum = model.diffusivities()[0];
  for (std::size_t c = 0; c < num_fields<Model>; ++c) sum += (c + 1) * rates[c];
  return sum;
}

inline void models() {
  CHECK_NEAR(digest(Heat{.diffusion = 2, .decay = 3}), 1.1, 1e-12);
  CHECK_RECORDED(digest(Barkley{.a = 0.6, .epsilon = 0.02}), -1.275);
  CHECK_RECORDED(digest(FitzHughNagumo{.coupling = 2}), 0.82);
  CHECK_RECORDED(digest(ClassicFitzHughNagumo{}), -1.01081992);
  CHECK_RECORDED(digest(CubicMonodomain{}), -0.3344198);
  CHECK_RECORDED(digest(MitchellSchaeffer{}), -0.0785714286);
  CHECK_RECORDED(digest(AlievPanfilov{}), 1.51696);
  CHECK_RECORDED(digest(RogersMcCulloch{}), -0.737557191);
  CHECK_RECORDED(digest(HodgkinHuxley{.as_published = false}), -3.402722);
  CHECK_RECORDED(digest(LuoRudy1991{}), 0.471933455);
  CHECK_RECORDED(digest(TenTusscher2006{}), 8.54281171);
  CHECK_RECORDED(digest(SkewFitzHughNagumo{.kappa = -0.05}), -0.07672);
  CHECK_RECORDED(digest(ThreeComponentFitzHughNagumo{}), 1.2635);
  CHECK_RECORDED(CubicMonodomain{}.front_speed(2) + CubicMonodomain{}.front_width(2), 2.67238002);
  CHECK(throws<InvalidInput>([] { Barkley{.epsilon = 0}.check(); }));
}

inline void parts_of_models() {
  const Varying<HodgkinHuxley, "g_k"> varying{.cell = {.g_k = 30}};
  CHECK(rest_state(varying)[4] == 30 && field_index<decltype(varying)>("g_k") == 4);
  CHECK(field_index<TenTusscher2006>("K_i") == 18 && std::string_view(gate_names<LuoRudy1991>()[5]) == "X");
  CHECK(std::string_view(field_names<Bidomain<Barkley>>()[2]) == "ue");
  const Scarred<Heat> damaged{.cell = {.decay = 1}, .scar = {.width = 1}};
  const Site<double> site{.x = {1, 0, 0}, .time = 0};
  CHECK_NEAR(damaged.rate(std::array{1.0}, site)[0], std::exp(-1) - 1, 1e-12);

  CHECK_NEAR(boltzmann(3.0, {.at = 3, .slope = 2}) + x_over_expm1(0.0), 1.5, 1e-12);
  CHECK_RECORDED(shifted_exp(1.0, {.at = 3, .slope = 2}), 0.367879441);
  CHECK_NEAR(gate_rate(0.25, 4.0, 2.0) + relaxation(0.25, 1.0, 2.0), 4, 1e-12);
  CHECK_NEAR(Membrane{}.diffusivity(0.2, 0.2), 0.1 / 1.4, 1e-12);
}

static_assert(requires(const SkewFitzHughNagumo& model, const std::array<double, 2>& state) {
  { steady_states(model, {.radius = 2, .starts = 20})[0].jacobian[1][1] } -> std::convertible_to<double>;
  stability_of(model, {.radius = 2}) == Stability::unstable;
  Linearisation(model, state).is_stable() && turing_conditions(model, state).hold();
  { DispersionRelation(model, state).fastest().wavenumber } -> std::convertible_to<double>;
});

inline void single_cells() {
  SingleCell cell(MitchellSchaeffer{},
                  {.dt = 0.02, .stimuli = {{.amplitude = 1, .start = 1, .duration = 0.5}}});
  Trace voltage([](const auto& run) { return run.value("u"); });
  cell.run_until(15, voltage);
  const auto beats = action_potentials(voltage.result(), {.threshold = 0.5, .recovery = 0.8});
  CHECK(beats.size() == 1 && restitution(beats).durations.empty());
  CHECK_RECORDED(beats.at(0).duration.value(), 6.15949799);
  CHECK_RECORDED(cell.state()[1], 0.667927947);
  static_assert(requires(const LuoRudy1991& model) {
    { paced(model, {.period = 600}).is_steady } -> std::convertible_to<bool>;
    { s1_s2_restitution(model, {}, {300, 400}) } -> std::same_as<Restitution>;
  });
}

inline const P1<Segment>& line() {
  static const P1<Segment> space(interval_mesh(0, 8, 16));
  return space;
}

/// A step's increment at x = 3, as a solver would draw it. A seed must go on giving the same path.
template <NoiseField Noise>
double increment(const Noise& noise) {
  typename Noise::template Sampler<P1<Segment>, 1> sampler(noise, line(), 0.25);
  const Moment now{.step = 3, .dt = 0.25, .sample = 2};
  std::array state{Values<double>(line().num_unknowns())};
  Values<double> sum = state[0];
  state[0].fill(2);
  sum.fill(0);
  if constexpr (requires { sampler.draw(now, 0); }) {
    sampler.draw(now, 0);
  } else {
    sampler.draw(now, 0, state);
  }
  if constexpr (LoadSampler<decltype(sampler), Values<double>>) {
    if (sampler.is_load()) return sampler.add_load(1.0, sum), sum(line().unknown_of()[6]);
  }
  sampler.add_increment(0, sum.num_entries(), sum.data());
  return sum(line().unknown_of()[6]);
}

inline void noises() {
  CHECK_RECORDED(standard_normal({.seed = 42, .stream = 1, .sample = 7, .step = 100}, {12, 0, 0}),
                 -1.94836807);
  CHECK(increment(NoNoise{}) == 0);
  CHECK_RECORDED(increment(WhiteNoise{.sigma = 1, .seed = 1}), 0.337062708);
  const GaussianKernelNoise gaussian{.sigma = 1, .xi = 1, .seed = 1, .path_dt = 0.125};
  CHECK_RECORDED(increment(gaussian), 0.229160276);
  CHECK_NEAR(increment(Multiplicative{gaussian}), 2 * increment(gaussian), 1e-6);
  CHECK_RECORDED(increment(MaternNoise{.sigma = 1, .smoothness = 2.5, .seed = 1}), 0.0306991002);
  CHECK_RECORDED(increment(ExponentialNoise{.sigma = 1, .length = 3, .seed = 1}), 0.221815391);
  const auto constant = [](const Point<1>& /*x*/, const Point<1>& /*y*/) { return 4.0; };
  CHECK_RECORDED(increment(KernelNoise<1>{.kernel = constant, .seed = 1}), 1.7066226);
  const SpectralNoise spectral{
      .eigenvalues = [](int i) { return 1.0 / i; }, .modes = 3, .basis = SpectralBasis::sine, .seed = 1};
  CHECK_RECORDED(increment(spectral), 0.676179162);
  CHECK_NEAR(spectral.trace(line().mesh()), 11.0 / 6, 1e-12);
  CHECK_RECORDED(gaussian_spectrum({.gamma = 2, .length = 0.5})({{1, 0, 0}, {2, 0, 0}}), 1.4547547);
  CHECK_RECORDED(power_spectrum({.gamma = 2, .power = 3})({{2, 0, 0}, {2, 0, 0}}), 0.25);
  CHECK(noise_accuracy(gaussian, line()).covariance_error < 1e-5);
  static_assert(requires(const Mesh<Tri>& mesh) {
    noise_discretisation_error(mesh, GaussianKernel{}, NoiseDiscretisation::p0_averaged);
    Multiplicative{WhiteNoise{}, ProportionalGain{}, Calculus::stratonovich, true};
  });
}

// Nearly all solvers of this program have this space, noise and model, and so share most of their code.
template <class Integrator, class Model = Barkley>
Solver<P1<Segment>, GaussianKernelNoise, Model, Integrator> front(const Integrator& integrator,
                                                                  const Medium<Segment>& medium = {}) {
  Solver solver(line(), GaussianKernelNoise{.sigma = 0.05, .seed = 1}, Model{}, integrator, medium);
  solver.set_field("u", interpolate(line(), [](const Point<1>& x) { return 1 / (1 + std::exp(x[0] - 3)); }));
  return solver;
}

template <AnySolver Run>
double at_end(Run solver, std::string_view field = "u") {
  solver.run_until(0.2);
  return solver.field(field)(3.5);
}

inline void integrators() {
  CHECK_RECORDED(at_end(front(SemiImplicitEuler{.dt = 0.02, .method = LinearMethod::cholesky})), 0.803457673);
  CHECK_RECORDED(at_end(front(Sbdf2{.dt = 0.02})), 0.813339643);
  CHECK_RECORDED(at_end(front(Bdf2{.dt = 0.02})), 0.807940115);
  CHECK_RECORDED(at_end(front(Avf{.dt = 0.02, .gauss_points = 3})), 0.809938709);
  CHECK_RECORDED(at_end(front(Setdm1{.dt = 0.02})), 0.809027199);
  CHECK_RECORDED(at_end(front(Splitting{.dt = 0.02, .scheme = SplittingScheme::strang, .substeps = 2})),
                 0.809818497);

  auto at_once = front(AllAtOnce{.dt = 0.02, .theta = 0.6, .steps = 5});
  at_once.run_until(0.2);
  CHECK_RECORDED(at_once.field()(3.5), 0.808882637);  // as with Theta
  static_assert(requires { AllAtOnce{.guess = stored_guess(at_once, 0.2)}; });
  CHECK(at_once.stepper().iterations().newton > 0);
}

// The other schemes run the code of those above from another table.
template <class Scheme>
bool has_table(int order, const SchemeTable::Weights& diffusion, const SchemeTable::Weights& reaction) {
  static_assert(TimeIntegrator<Scheme>);
  const SchemeTable table = Scheme{.dt = 0.1}.table();
  return Scheme::order() == order && table.diffusion == diffusion && table.reaction == reaction;
}

constexpr SchemeTable sbdf4{
    .order = 4, .state = {25.0 / 12, -4, 3, -4.0 / 3, 0.25}, .diffusion = {1}, .reaction = {0, 4, -6, 4, -1}};

inline void tables() {
  CHECK(has_table<ForwardEuler>(1, {0, 1}, {0, 1}));
  CHECK(has_table<ImexEuler>(1, {1}, {0, 1}));
  CHECK(has_table<CrankNicolsonEuler>(1, {0.5, 0.5}, {0, 1}));
  CHECK(has_table<ImexGear>(1, {1}, {0, 1}) && ImexGear::table().has_implicit_reaction());
  CHECK(has_table<BackwardEuler>(1, {1}, {1}));
  CHECK(has_table<Cnab>(2, {0.5, 0.5}, {0, 1.5, -0.5}));
  CHECK(has_table<Mcnab>(2, {9.0 / 16, 3.0 / 8, 1.0 / 16}, {0, 1.5, -0.5}));
  CHECK(has_table<Sbdf3>(3, {1}, {0, 3, -3, 1}));
  CHECK(has_table<Multistep<sbdf4>>(4, {1}, {0, 4, -6, 4, -1}) && sbdf4.levels() == 4);
  static_assert(TimeIntegrator<Theta> && TimeIntegrator<Setdm0> && Setdm0::order() == 1);
}

inline void media() {
  const SemiImplicitEuler euler{.dt = 0.02};
  const auto ramp = [](const Point<1>& /*x*/, double t) { return t; };
  CHECK_RECORDED(at_end(front(euler, {.conductivity = 9, .boundary = {dirichlet("xmin", ramp)}})),
                 0.728271022);
  CHECK_RECORDED(at_end(front(euler, {.conductivity = 9, .boundary = {neumann(2, 5.0, "u")}})), 0.777590062);
  CHECK_RECORDED(at_end(front(euler, {.conductivity = 9, .boundary = {robin(whole_boundary, 9, 1.0)}})),
                 0.755179511);
  CHECK_RECORDED(at_end(front(euler, {.velocity = 1.5, .advected = {"u"}})), 0.882054934);
  const Stimulus<1> s1{.where = [](const Point<1>& x) { return x[0] > 3; },
                       .amplitude = 2,
                       .duration = 0.03,
                       .period = 0.05,
                       .field = "v",
                       .count = 2};
  CHECK_RECORDED(at_end(front(euler, {.stimuli = s1_s2(s1, 0.07)}), "v"), 0.259513448);
  CHECK_NEAR(pacing_train(s1, {0.25}).back().start, 0.3, 1e-12);

  const Medium<Segment> tissue{
      .conductivity = 2, .extracellular = 3, .boundary = {dirichlet("xmax", 0.0, "ue")}};
  auto bidomain = front<SemiImplicitEuler, Bidomain<Barkley>>(euler, tissue);
  // On a line the two domains act as one, with their conductivities in series.
  CHECK_NEAR(at_end(bidomain), at_end(front(euler, {.conductivity = 1.2})), 1e-6);
  CHECK_NEAR(at_end(bidomain, "ue"), -0.316976881, 1e-5);
}

inline void state_and_clock() {
  auto solver = front(SemiImplicitEuler{.dt = 0.25});
  solver.set_state({0.25, 0.5});
  solver.set_field("v", on_boundary("xmin"), 0.75);
  solver.step();
  solver.restart(3, {.start_time = 1});
  CHECK(solver.time() == 1 && solver.step_count() == 4 && solver.sample() == 3 && solver.dt() == 0.25);
  CHECK(solver.field()(0) == 0.25 && solver.field("v")(0) == 0.75 && solver.field("v")(8) == 0.5);
  CHECK(solver.noise().seed == 1 && solver.model().guard && solver.mesh().is_same_as(line().mesh()));
  CHECK(throws<InvalidInput>([&] { return solver.field("w"); }));
  solver.set_state([](const Point<1>& /*x*/) { return std::array{1e200, 0.0}; });
  CHECK(throws<NonFiniteState>([&] { solver.run_until(5); }));
}

inline const bool added = add(checks, {{"models", models},
                                       {"parts of models", parts_of_models},
                                       {"single cells", single_cells},
                                       {"noises", noises},
                                       {"integrators", integrators},
                                       {"tables", tables},
                                       {"media", media},
                                       {"state and clock", state_and_clock}});

}  // namespace released::policies
