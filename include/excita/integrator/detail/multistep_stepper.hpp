#pragma once

#include <algorithm>
#include <limits>
#include <type_traits>
#include <variant>
#include <vector>

#include "excita/core/detail/cloned.hpp"
#include "excita/integrator/detail/multistep_formula.hpp"
#include "excita/integrator/detail/newton.hpp"
#include "excita/linalg/detail/iterative/spectrum.hpp"

namespace excita::detail {

/// The stepper of every table. Only with `may_be_implicit` does it compile Newton's method.
///
/// The levels that a scheme lacks at the start come from Euler's method on 1, 2, ... equal sub-steps,
/// extrapolated to none (Richardson), which keeps the order. The kinetics are implicit there if the scheme's
/// are.
template <SteppableSystem System, bool may_be_implicit>
class MultistepStepper {
 public:
  using State = typename System::State;
  using independent_lanes = MultistepStepper;

  template <class Integrator>
  MultistepStepper(const Integrator& integrator, const System& system)
      : MultistepStepper(integrator.table(), integrator.dt, linear_options_of(integrator),
                         integrator.max_newton_iterations, integrator.allow_unstable, system) {}

  [[gnu::noinline]] void advance(System& system, const Moment& now, const State& state, State& next) {
    system.draw(now, state);
    main_.formula.evaluate(system, now, now.time(), state, next);
    int starting = 0;
    for (int lane = 0; lane < System::lanes; ++lane) starting += is_starting(lane) ? 1 : 0;
    if (starting == System::lanes) {
      start_up(system, now, state, next);
    } else if (starting == 0) {
      finish(main_, system, now, now.next_time(), state, next);
    } else if constexpr (System::lanes > 1) {
      start_some_lanes(system, now, state, next);
    }
    system.impose(next, now.next_time());
    main_.formula.accept();
    for (int& steps : steps_taken_) steps = std::min(steps + 1, table_.levels());
    if constexpr (may_be_implicit) {
      if (newton_) newton_->history().record(state, next);
    }
  }

  EXCITA_RARE void reset() {
    steps_taken_ = {};
    main_.reset();
    if constexpr (may_be_implicit) {
      if (newton_) newton_->history().reset();
    }
  }

  EXCITA_RARE void save(Archive& archive) const {
    archive.put("scheme", signature());
    archive.put("steps", {static_cast<double>(steps_taken_[archive.lane])});
    main_.formula.save(archive);
    if constexpr (may_be_implicit) {
      if (!main_.reaction) return;
      main_.reaction->save(archive);
      newton_->history().save(archive);
    }
  }

  /// After another scheme it starts up again.
  EXCITA_RARE void load(const Archive& archive) {
    const Archive::Entry* scheme = archive.find("scheme");
    const std::vector<double> own = signature();
    double steps = 0;
    const bool whole = scheme != nullptr &&
                       std::equal(own.begin(), own.end(), scheme->numbers.begin(), scheme->numbers.end()) &&
                       archive.get("steps", steps) && main_.formula.load(archive);
    steps_taken_[archive.lane] = static_cast<int>(std::clamp<double>(steps, 0, table_.levels()));
    if (!whole) return reset();
    if constexpr (may_be_implicit) {
      if (!main_.reaction) return;
      main_.reaction->load(archive);
      newton_->history().load(archive);
    }
  }

  /// The linear solver of a field; null for one that does not diffuse.
  const typename System::Resolvent* resolvent(std::size_t c) const { return main_.formula.resolvents()[c]; }

  /// Those of the last step.
  int newton_iterations() const requires may_be_implicit { return newton_ ? newton_->iterations() : 0; }

 private:
  template <class T>
  using IfImplicit = std::conditional_t<may_be_implicit, Cloned<T>, std::monostate>;
  using Formula = FormulaOf<System>;
  static constexpr int most_starters = 2 * SchemeTable::max_levels;  // no table has a higher order

  struct Scheme {
    Scheme(const SchemeTable& table, double dt, int parts, const System& system, const LinearOptions& options,
           const typename Formula::OwnResolvents* similar)
        : formula(table, dt / parts, 1.0 / parts, system, options, similar) {
      if constexpr (may_be_implicit) {
        const auto& beta = formula.beta();
        if (std::any_of(beta.begin(), beta.end(), [](double weight) { return weight != 0; }))
          reaction = decltype(reaction)::make(system.implicit_reaction(beta, formula.resolvents()));
      }
    }

    void reset() {
      formula.reset();
      if constexpr (may_be_implicit) {
        if (reaction) reaction->reset();
      }
    }

    Formula formula;
    IfImplicit<typename System::ImplicitReaction> reaction;
  };

  EXCITA_RARE MultistepStepper(const SchemeTable& table, double dt, const LinearOptions& options,
                               int max_newton_iterations, bool allow_unstable, const System& system)
      : table_((check(table), table)), main_(table, dt, 1, system, options, nullptr) {
    // An ensemble's batch is built from a solver, which has been checked.
    if constexpr (System::lanes == 1) {
      if (!allow_unstable) check_stability(system, dt);
    }
    const auto euler_like = [](const SchemeTable::Weights& weights) {
      return weights[0] != 0 ? SchemeTable::Weights{1} : SchemeTable::Weights{0, 1};
    };
    const SchemeTable euler{1, {1, -1}, {1}, euler_like(table.reaction), euler_like(table.local_reaction)};
    for (int parts = 1; parts <= std::clamp(table.order - 1, 2, most_starters) && table.levels() > 1; ++parts)
      starters_[num_starters_++] =
          Cloned<Scheme>::make(euler, dt, parts, system, options, &main_.formula.resolvents());
    if (num_starters_ > 0) sub_levels_.fill(system.make_state());
    if constexpr (may_be_implicit) {
      if (main_.reaction) newton_ = decltype(newton_)::make(system, options.tolerance, max_newton_iterations);
    }
  }

  void check_stability(const System& system, double dt) const {
    const double limit = stability_limit(table_);
    for (std::size_t c = 0; c < System::num_fields && limit < std::numeric_limits<double>::max(); ++c) {
      if (!system.is_spatial(c)) continue;
      auto generator = system.generator(c, {.tolerance = 1e-7});
      auto rough = rough_vector<typename System::Real>(system.size());
      generator.project(rough, nullptr, {});
      // In the inner product of M diffusion is symmetric, and its range is its spectrum.
      const Spectrum spectrum = estimate_spectrum<typename System::Real>(
          [&](const auto& x, auto& out) { generator.apply(x, out); },
          [&](const auto& x, auto& out) { system.apply_mass(x, out); }, rough, {.steps = 80},
          system.reductions());
      const double rate = -spectrum.lowest;
      if (dt * rate <= limit) continue;
      throw InvalidInput("dt = ", dt, " is beyond this scheme's stability limit of ", limit / rate,
                         " for the transport on this mesh. ",
                         "Reduce dt, take it implicitly (ImexEuler, Sbdf2), or insist with "
                         ".allow_unstable = true.");
    }
  }

  std::vector<double> signature() const {
    std::vector<double> numbers;
    for (const auto& weights : {table_.state, table_.diffusion, table_.reaction, table_.local_reaction})
      numbers.insert(numbers.end(), weights.begin(), weights.end());
    return numbers;
  }

  void finish(Scheme& scheme, System& system, const Moment& now, double next_time, const State& state,
              State& next) {
    if constexpr (may_be_implicit) {
      if (scheme.reaction)
        return newton_->solve(system, now, {scheme.formula, *scheme.reaction, state, next_time}, next);
    }
    scheme.formula.solve(system, now, next_time, state, next);
  }

  void start_up(System& system, const Moment& now, const State& state, State& next) {
    for (auto& field : next) field.fill(0);
    const int count = num_starters_;
    for (int parts = 1; parts <= count; ++parts) {
      Scheme& euler = *starters_[parts - 1];
      euler.reset();
      const State* from = &state;
      for (int k = 0; k < parts; from = &sub_levels_[k++ % 2]) {
        euler.formula.evaluate(system, now, now.time() + now.dt * k / parts, *from, sub_levels_[k % 2]);
        finish(euler, system, now, now.time() + now.dt * (k + 1) / parts, *from, sub_levels_[k % 2]);
      }
      double weight = 1;  // Lagrange's, at step length zero
      for (int other = 1; other <= count; ++other)
        weight *= other == parts ? 1 : static_cast<double>(parts) / (parts - other);
      for (std::size_t c = 0; c < System::num_fields; ++c) next[c].add(weight, (*from)[c]);
    }
    system.for_each_chunk(now, next, [](Index /*begin*/, Index /*end*/) {});
  }

  bool is_starting(int lane) const { return steps_taken_[lane] + 1 < table_.levels(); }

  /// Where new samples have joined a batch, it takes both kinds of step, and each lane keeps its own.
  void start_some_lanes(System& system, const Moment& now, const State& state, State& next) {
    // In single precision a solve remembers its rounding, which must not depend on the other lanes.
    std::vector<Archive> memories;
    for (int lane = 0; lane < System::lanes && std::is_same_v<typename System::Real, float>; ++lane) {
      if (is_starting(lane)) main_.formula.save(memories.emplace_back(Archive{.lane = lane}));
    }
    // A lane does not fail by the kind of step that it does not keep.
    const auto only_for_lanes = [&](bool starting, const auto& take_step) {
      std::array<bool, System::lanes> is_spared{};
      for (int lane = 0; lane < System::lanes; ++lane)
        is_spared[lane] = is_starting(lane) != starting && system.failure(lane) == nullptr;
      take_step();
      for (int lane = 0; lane < System::lanes; ++lane) {
        if (is_spared[lane]) system.forget_failure(lane);
      }
    };
    only_for_lanes(false, [&] { finish(main_, system, now, now.next_time(), state, next); });
    for (const Archive& memory : memories) main_.formula.load(memory);
    if (started_[0].size() == 0) started_ = next;
    only_for_lanes(true, [&] { start_up(system, now, state, started_); });
    for (int lane = 0; lane < System::lanes; ++lane) {
      for (std::size_t c = 0; c < System::num_fields && is_starting(lane); ++c) {
        for (Index i = 0; i < system.size(); ++i) next[c](i, lane) = started_[c](i, lane);
      }
    }
  }

  SchemeTable table_;
  Scheme main_;
  std::array<Cloned<Scheme>, most_starters> starters_;
  int num_starters_ = 0;
  std::array<State, 2> sub_levels_;
  IfImplicit<Newton<System>> newton_;
  State started_;
  std::array<int, System::lanes> steps_taken_{};  // since reset(), up to the table's levels
};

}  // namespace excita::detail
