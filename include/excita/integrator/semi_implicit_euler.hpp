#pragma once

#include <array>
#include <cstddef>

#include "excita/core/pack.hpp"
#include "excita/core/types.hpp"
#include "excita/integrator/detail/implicit_coupling.hpp"
#include "excita/integrator/resolvents.hpp"
#include "excita/integrator/time_integrator.hpp"
#include "excita/linalg/linear_method.hpp"

namespace excita {

/// Euler-Maruyama with the diffusion, and the linear part L that the model declares, taken implicitly
/// (Boulakia, Genadot and Thiullen 2015):
///
///     (M + dt A) y' = M (y + dt (f(y) - L y + L y') + dW) + dt b.
struct SemiImplicitEuler {
  double dt = 0.01;
  double tolerance = LinearOptions{}.tolerance;  ///< Relative, of the linear solves.
  LinearMethod method = LinearMethod::automatic;
  int max_iterations = LinearOptions{}.max_iterations;
  AnyLinearSolver solver{};  ///< A LinearSolver of your own, in place of a method.

  static constexpr const char* name = "SemiImplicitEuler";
  static constexpr int order() { return 1; }

  template <SteppableSystem System>
  class Stepper;
};

template <SteppableSystem System>
class SemiImplicitEuler::Stepper {
 public:
  using State = typename System::State;
  using independent_lanes = Stepper;
  static constexpr bool works_in_place = true;
  static constexpr bool keeps_small_changes = true;

  EXCITA_RARE Stepper(const SemiImplicitEuler& integrator, const System& system)
      : coupling_(system.linear_part(), integrator.dt, spatial_fields(system)),
        resolvents_(system, alphas(integrator.dt), detail::linear_options_of(integrator)) {
    for (std::size_t c = 0; c < fields; ++c) {
      if (resolvents_[c] && system.has_load(c)) load_ = typename System::Vector(system.size());
    }
  }

  void advance(System& system, const Moment& now, const State& state, State& next) {
    system.draw(now, state);
    take_explicit_terms(system, now, state, next);
    for (std::size_t c = 0; c < fields; ++c) {
      if (!resolvents_[c]) continue;
      if (coupling_.needs_new_values(c)) {
        system.for_each_chunk(now, next,
                              [&](Index begin, Index end) { take_new_values(c, begin, end, next); });
      }
      if (system.has_load(c)) {
        load_.fill(0);
        system.add_loads(c, {.rate = now.dt * coupling_.weight[c], .increment = coupling_.weight[c]}, load_);
      }
      resolvents_[c]->solve(next[c], system.has_load(c) ? &load_ : nullptr, at_time(now.next_time()));
    }
    system.for_each_chunk(now, next, [&](Index begin, Index end) {
      for (std::size_t c = 0; c < fields; ++c) {
        if (!resolvents_[c]) take_new_values(c, begin, end, next);
      }
    });
  }

  void reset() { resolvents_.reset(); }
  void save(Archive& archive) const { resolvents_.save(archive); }
  void load(const Archive& archive) { resolvents_.load(archive); }

  /// The linear solver of a field; null for one that does not diffuse.
  const typename System::Resolvent* resolvent(std::size_t c) const { return resolvents_[c]; }

 private:
  using Block = typename System::Block;
  using Blocks = typename System::Blocks;
  static constexpr std::size_t fields = System::num_fields;

  static std::array<bool, fields> spatial_fields(const System& system) {
    std::array<bool, fields> spatial{};
    for (std::size_t c = 0; c < fields; ++c) spatial[c] = system.is_spatial(c);
    return spatial;
  }

  std::array<double, fields> alphas(double step) const {
    std::array<double, fields> weighted{};
    for (std::size_t c = 0; c < fields; ++c) weighted[c] = step * coupling_.weight[c];
    return weighted;
  }

  void take_explicit_terms(System& system, const Moment& now, const State& state, State& next) const {
    const LinearInRate combine{[dt = now.dt, coupling = coupling_](Index /*entry*/, const Blocks& y,
                                                                   const Blocks& rate,
                                                                   const Blocks& increment) {
      Blocks h;
      EXCITA_UNROLL
      for (std::size_t c = 0; c < fields; ++c) h[c] = y[c] + dt * rate[c] + increment[c];
      if constexpr (!System::has_linear_part) return h;
      Blocks g{};
      EXCITA_UNROLL
      for (std::size_t c = 0; c < fields; ++c) {
        EXCITA_UNROLL
        for (std::size_t k = 0; k < fields; ++k) {
          // A zero must not carry a NaN into another field, which would then be blamed.
          if (coupling.from_explicit[c][k] != 0) g[c] += coupling.from_explicit[c][k] * h[k];
          g[c] += coupling.from_old[c][k] * y[k];
        }
      }
      return g;
    }};
    system.react(now, now.time(), state, next, combine);
  }

  void take_new_values(std::size_t c, Index begin, Index end, State& next) const {
    for (std::size_t k = 0; k < fields; ++k) {
      if (coupling_.from_new[c][k] != 0) next[c].add(-coupling_.from_new[c][k], next[k].data(), begin, end);
    }
  }

  detail::ImplicitCoupling<fields> coupling_;
  Resolvents<System> resolvents_;
  typename System::Vector load_;
};

static_assert(TimeIntegrator<SemiImplicitEuler>);

}  // namespace excita
