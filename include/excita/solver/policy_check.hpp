#pragma once

#include <type_traits>

#include "excita/integrator/semi_implicit_euler.hpp"
#include "excita/model/barkley.hpp"
#include "excita/model/detail/model_mistakes.hpp"
#include "excita/noise/no_noise.hpp"
#include "excita/solver/medium.hpp"
#include "excita/space/p1.hpp"

namespace excita {

/// The real Solver is the specialisation for four policies. This one says which argument is none. It
/// derives from a valid solver so that the rest of the program draws no further errors.
template <class Space, class Noise, class Model, class Integrator>
class Solver : public Solver<std::conditional_t<FiniteElementSpace<Space>, Space, P1<Tri>>,
                             std::conditional_t<NoiseField<Noise>, Noise, NoNoise>,
                             std::conditional_t<ReactionModel<Model>, Model, Barkley>,
                             std::conditional_t<TimeIntegrator<Integrator>, Integrator, SemiImplicitEuler>> {
  static_assert(FiniteElementSpace<Space>,
                "Solver's first argument must be a FiniteElementSpace, such as P1<Tri>.");
  static_assert(NoiseField<Noise>, "Solver's second argument must be a NoiseField, such as NoNoise.");
  static_assert(detail::explain_model<Model>());
  static_assert(TimeIntegrator<Integrator>,
                "Solver's fourth argument must be a TimeIntegrator, such as SemiImplicitEuler.");

  using Cell = typename std::conditional_t<FiniteElementSpace<Space>, Space, P1<Tri>>::Cell;

 public:
  /// Also deduces the template arguments.
  Solver(const Space& space, const Noise& noise, const Model& model, const Integrator& integrator,
         const Medium<Cell>& medium = {});
};

}  // namespace excita
