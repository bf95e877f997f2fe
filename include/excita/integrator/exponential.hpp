#pragma once

#include <algorithm>
#include <array>
#include <optional>

#include "excita/integrator/system_concepts.hpp"
#include "excita/integrator/time_integrator.hpp"
#include "excita/linalg/linear_flow.hpp"

namespace excita {

namespace detail {

/// With L = -M^-1 A, E = exp(dt L) and P = dt phi1(dt L), a step is one flow y' = E start + P forcing. The
/// boundary data are those at its end, and always go through P, which keeps steady states. A field that is
/// not spatial takes Euler's step.
template <SteppableSystem System>
class ExponentialStepper {
 public:
  using State = typename System::State;

  template <class Integrator>
  ExponentialStepper(const Integrator& integrator, const System& system)
      : reaction_is_forcing_(Integrator::reaction_is_forcing),
        forcing_(system.make_state()),
        load_(system.size()) {
    const MatrixFunctionOptions options{integrator.tolerance, integrator.method, integrator.max_products,
                                        integrator.krylov_dimension};
    check(options);
    for (std::size_t c = 0; c < fields; ++c) {
      if (!system.is_spatial(c)) continue;
      generators_[c].emplace(system.generator(
          c, {.tolerance = std::max(0.01 * options.tolerance, 1e-14), .solver = integrator.solver}));
      flows_[c].emplace(system.size(), options, product(c), system.reductions());
    }
  }

  void advance(System& system, const Moment& now, const State& state, State& next) {
    system.draw(now, state, StimuliIn::rate);
    std::array<Real*, fields> forcing{};
    std::array<double, fields> in_start{};  // the reaction's weight there
    for (std::size_t c = 0; c < fields; ++c)
      forcing[c] = forcing_[c].data(), in_start[c] = reaction_is_forcing_ && flows_[c] ? 0 : now.dt;
    const LinearInRate combine{[=](Index entry, Blocks y, const Blocks& rate, const Blocks& increment) {
      for (std::size_t c = 0; c < fields; ++c) {
        y[c] += in_start[c] * rate[c] + increment[c];
        (in_start[c] == 0 ? rate[c] : 0).store(forcing[c] + entry);
      }
      return y;
    }};
    system.react(now, now.time(), state, next, combine);
    for (std::size_t c = 0; c < fields; ++c) {
      if (!flows_[c]) continue;
      load_.fill(0);
      system.add_loads(c, {.rate = in_start[c], .increment = 1}, load_);
      generators_[c]->project(next[c], &load_, at_time(now.next_time()));
      load_.fill(0);
      if (reaction_is_forcing_) system.add_loads(c, {.rate = 1}, load_);
      generators_[c]->add_boundary_load(at_time(now.next_time()), load_);
      generators_[c]->project(forcing_[c], &load_, {});
      flows_[c]->advance(product(c), next[c], &forcing_[c], now.dt);
    }
    system.for_each_chunk(now, next, [](Index /*begin*/, Index /*end*/) {});
    system.impose(next, now.next_time());
  }

  // It remembers nothing.
  void reset() {}
  void save(Archive& /*archive*/) const {}
  void load(const Archive& /*archive*/) {}

  /// Those with a field's operator in the last step.
  int products(std::size_t c = 0) const { return flows_[c] ? flows_[c]->products() : 0; }

 private:
  static constexpr std::size_t fields = System::num_fields;
  using Real = typename System::Real;
  using Vector = typename System::Vector;
  using Blocks = typename System::Blocks;

  struct Product {
    void operator()(const Vector& x, Vector& out) const { generator.apply(x, out); }
    typename System::Generator& generator;
  };
  Product product(std::size_t c) { return {*generators_[c]}; }

  bool reaction_is_forcing_;
  std::array<std::optional<typename System::Generator>, fields> generators_;
  std::array<std::optional<LinearFlow<Real>>, fields> flows_;
  State forcing_;
  Vector load_;
};

}  // namespace detail

/// The stochastic exponential time differencing of Lord and Tambue (2013), which is exact for the transport.
/// With Z = y + the noise's increment, and F the reaction and the stimuli:
///
///     Setdm0:  y' = E (Z + dt F) + P b,        Setdm1:  y' = E Z + P (F + b).
template <int variant>
struct Setdm {
  double dt = 0.01;
  double tolerance = MatrixFunctionOptions{}.tolerance;  ///< Relative, of the matrix functions.
  MatrixFunctionMethod method = MatrixFunctionOptions{}.method;
  int max_products = MatrixFunctionOptions{}.max_products;
  int krylov_dimension = MatrixFunctionOptions{}.krylov_dimension;
  AnyLinearSolver solver{};  ///< A LinearSolver of your own, for the mass matrix.

  static constexpr const char* name = variant == 1 ? "Setdm1" : "Setdm0";
  static constexpr int order() { return 1; }
  static constexpr bool reaction_is_forcing = variant == 1;
  static constexpr bool runs_in_lanes = false;

  template <class System>
  using Stepper = detail::ExponentialStepper<System>;
};

using Setdm0 = Setdm<0>;
using Setdm1 = Setdm<1>;

static_assert(TimeIntegrator<Setdm1>);

}  // namespace excita
