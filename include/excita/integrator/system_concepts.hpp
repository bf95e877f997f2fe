#pragma once

#include <array>
#include <concepts>
#include <cstddef>
#include <span>
#include <string>
#include <string_view>

#include "excita/core/reductions.hpp"
#include "excita/integrator/time_integrator.hpp"
#include "excita/linalg/linear_method.hpp"
#include "excita/model/rush_larsen.hpp"

// What a stepper may ask of its system. The members are explained in solver/system.hpp. A stepper may name
// one of these as the constraint of its template parameter.
namespace excita {

/// The map g -> (M + alpha A_c)^-1 (M g + load + alpha b_c) on vectors of one field.
template <class Resolvent, class Vector>
concept ResolventOf = std::copy_constructible<Resolvent> &&
    requires(Resolvent& resolvent, const Resolvent& constant, Vector& g, const Vector* load,
             Instants instants, Archive& archive, const std::string& name) {
  // Replaces g by the solution. `load` may be null. With no instants, the boundary data are zero.
  resolvent.solve(g, load, instants);
  resolvent.set_tolerance(1e-6);
  // A solve starts from a guess that the earlier ones have left, which affects it below the tolerance.
  resolvent.reset();
  constant.save(archive, name);
  resolvent.load(archive, name);
  // The method is `automatic` where the solver is none of its choices, as with advection or a `.solver`.
  { constant.method() } -> std::same_as<LinearMethod>;
  { constant.solver_name() } -> std::convertible_to<std::string_view>;
  { constant.iterations() } -> std::convertible_to<int>;  // of the last solve
};

namespace detail {

template <class System>
concept HasStates = requires(const System& system) {
  typename System::Real;
  typename System::Block;
  typename System::Blocks;
  requires std::same_as<typename System::Vector, Values<typename System::Real, System::lanes>>;
  requires std::same_as<typename System::State, std::array<typename System::Vector, System::num_fields>>;
  { system.size() } -> std::convertible_to<Index>;
  { system.make_state() } -> std::same_as<typename System::State>;
  { system.reductions() } -> std::convertible_to<Reductions>;
};

template <class System, class State = typename System::State, class Blocks = typename System::Blocks>
concept HasExplicitTerms = requires(System& system, const Moment& now, const State& state, State& out,
                                    Blocks (*combine)(Index, const Blocks&, const Blocks&, const Blocks&),
                                    void (*on_chunk)(Index, Index), std::size_t c) {
  system.draw(now, state, StimuliIn::increment);
  system.react(now, now.time(), state, out, combine);
  { system.has_load(c) } -> std::convertible_to<bool>;
  system.add_loads(c, LoadFactors{}, out[c]);
  system.for_each_chunk(now, state, on_chunk);
  system.impose(out, now.time());
};

template <class System, class Vector = typename System::Vector>
concept HasLinearTerms = ResolventOf<typename System::Resolvent, Vector> &&
    requires(const System& system, std::size_t c, const LinearOptions& options, Vector& x) {
  { system.is_spatial(c) } -> std::convertible_to<bool>;
  { System::has_linear_part } -> std::convertible_to<bool>;
  system.linear_part();
  system.apply_mass(x, x);
  { system.resolvent(c, 1.0, options) } -> std::same_as<typename System::Resolvent>;
  { system.flux(c, options) } -> std::same_as<typename System::Flux>;
  // Only these two are named, as asking for their values would compile them for every stepper.
  typename System::Generator;
  typename System::ImplicitReaction;
  &System::generator;
  &System::implicit_reaction;
};

}  // namespace detail

/// All that explicit, semi-implicit, exponential and implicit schemes need. Every system is one.
template <class System>
concept SteppableSystem = std::same_as<System, detail::AnySystem> ||
    (detail::HasStates<System>&& detail::HasExplicitTerms<System>&& detail::HasLinearTerms<System>);

/// Its unknowns are cells, whose kinetics can be advanced by themselves. A reduced system has modes instead.
template <class System>
concept SplittableSystem = std::same_as<System, detail::AnySystem> ||
    (SteppableSystem<System>&& requires(System& system, const Moment& now, const CellSteps& steps,
                                        typename System::State& state, std::size_t c) {
      system.advance_cells(now, steps, state, state);
      { system.has_noise(c) } -> std::convertible_to<bool>;
      system.add_noise(c, 1.0, state[c]);
      { system.held(c) } -> std::convertible_to<std::span<const int>>;
    });

/// It hands out its linear terms as sparse matrices, with the space and the model from which a scheme can
/// assemble the rest. A reduced system does not, nor does one that is spread over ranks.
template <class System>
concept AssemblableSystem = std::same_as<System, detail::AnySystem> ||
    (SteppableSystem<System>&& requires(System& system, std::size_t component, Instants instants,
                                        Values<double>& load) {
      system.sparse_blocks();
      system.add_boundary_data(component, instants, 1.0, load);
      system.space();
      system.model();
      { System::noise_reads_state } -> std::convertible_to<bool>;
    });

}  // namespace excita
