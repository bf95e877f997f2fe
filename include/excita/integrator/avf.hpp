#pragma once

#include <cstddef>

#include "excita/integrator/detail/multistep_formula.hpp"
#include "excita/integrator/detail/newton.hpp"

namespace excita {

/// The average vector field method (Quispel and McLaren 2008), with z = (y + y') / 2:
///
///     M (y' - y) = dt (b - A z + integral from 0 to 1 of F(y + s (y' - y)) ds) + the noise's increment.
///
/// Where F is the gradient of an energy, that energy changes by exactly what the step dissipates, for any dt.
struct Avf {
  double dt = 0.01;
  double tolerance = LinearOptions{}.tolerance;  ///< Relative, of Newton's method.
  int gauss_points = 2;                          ///< n of them average rates of degree 2 n - 1 exactly.
  LinearMethod method = LinearMethod::automatic;
  int max_iterations = LinearOptions{}.max_iterations;
  int max_newton_iterations = 50;
  AnyLinearSolver solver{};  ///< A LinearSolver of your own, in place of a method.

  static constexpr const char* name = "Avf";
  static constexpr int order() { return 2; }
  static constexpr bool runs_in_lanes = false;

  template <SteppableSystem System>
  class Stepper;
};

template <SteppableSystem System>
class Avf::Stepper {
 public:
  using State = typename System::State;

  EXCITA_RARE Stepper(const Avf& integrator, const System& system)
      : formula_(table, integrator.dt, 1, system, checked_options(integrator)),
        reaction_(system.implicit_reaction(formula_.beta(), formula_.resolvents(), integrator.gauss_points)),
        newton_(system, margin * integrator.tolerance, integrator.max_newton_iterations) {}

  void advance(System& system, const Moment& now, const State& state, State& next) {
    system.draw(now, state);
    formula_.evaluate(system, now, now.time(), state, next);
    reaction_.average_from(state, now.dt);
    newton_.solve(system, now, {formula_, reaction_, state, now.next_time()}, next);
    system.impose(next, now.next_time());
    newton_.history().record(state, next);
  }

  void reset() {
    newton_.history().reset();
    formula_.reset();
    reaction_.reset();
  }

  void save(Archive& archive) const {
    archive.put("avf", {1.0});
    newton_.history().save(archive);
    formula_.save(archive);
    reaction_.save(archive);
  }

  void load(const Archive& archive) {
    if (archive.find("avf") == nullptr) return;
    newton_.history().load(archive);
    formula_.load(archive);
    reaction_.load(archive);
  }

  /// Those of the last step.
  int newton_iterations() const { return newton_.iterations(); }

 private:
  // g++ 16 crashes if the last member is left to its default.
  static constexpr SchemeTable table{2, {1, -1}, {0.5, 0.5}, {1}, {1}};
  /// The energy weighs what a solve leaves with A. This keeps its error within the tolerance on rough data
  /// too.
  static constexpr double margin = 0.01;

  static LinearOptions checked_options(const Avf& integrator) {
    LinearOptions options = detail::linear_options_of(integrator);
    detail::check(options);
    if (integrator.gauss_points < 1 || integrator.gauss_points > 64)
      throw InvalidInput("gauss_points is ", integrator.gauss_points,
                         ". Choose it from 1 to 64; 2 is exact for cubic kinetics.");
    options.tolerance *= margin;
    return options;
  }

  detail::FormulaOf<System> formula_;
  typename System::ImplicitReaction reaction_;
  detail::Newton<System> newton_;
};

static_assert(TimeIntegrator<Avf>);

}  // namespace excita
