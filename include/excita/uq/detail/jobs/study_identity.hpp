#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <optional>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "excita/core/detail/archive_entries.hpp"
#include "excita/io/detail/store/archive_file.hpp"
#include "excita/model/detail/former_defaults.hpp"
#include "excita/solver/solver.hpp"
#include "excita/uq/detail/jobs/boundary_digest.hpp"
#include "excita/uq/detail/jobs/model_digest.hpp"
#include "excita/uq/detail/jobs/packed_plan.hpp"

// What tells one study from another, as entries of an Archive. Those under "option/" must be equal. Those
// under "solver/" are digests, and may differ by rounding: a solver is known by what it does. A stored entry
// keeps its meaning for good, so what is to be known besides gets a new one.
namespace excita::detail {

/// Digests of a solver's initial state, and of the terms of its equations at a rough state near that. With
/// `other_model` they are those of a solver that has that model in place of its own.
template <AnySolver Run>
class SolverProbe {
  using State = typename Run::State;
  using Equations = typename EvolutionOf<Run>::Equations;

 public:
  SolverProbe(const Run& solver, const std::optional<typename Run::Model>& other_model)
      : solver_(solver),
        order_(WholeOrder::of_values(solver.space())),
        system_(other_model
                    ? Equations(solver.space(), solver.noise(), *other_model, solver.medium(), solver.dt())
                    : SolverAccess::engine(solver).system()) {
    // Samples start afresh, however far the solver itself has run.
    system_.noise_sources().reset();
  }

  void put(Archive& archive, const std::string& prefix, double end_time) {
    constexpr Archive::Type type =
        sizeof(typename Run::Space::Real) == 4 ? Archive::Type::float32 : Archive::Type::float64;
    State state;
    // A model may be defined only near its state.
    for (const double roughness : {1.0, 1e-1, 1e-2, 1e-4, 0.0}) {
      digests_ = {};
      is_finite_ = true;
      note("initial state", SolverAccess::initial_state(solver_));
      state = rough_state(roughness);
      const bool is_whole = stays_finite([&] {
        for (const double time : {0.0, 0.382 * end_time, end_time})
          note_terms(state, {step_at(time, solver_.dt()), solver_.dt()});
      });
      if (is_whole && is_finite_) break;
    }
    for (const auto& [name, pairs] : digests_) archive.put(prefix + name, pairs, type);
    archive.put(prefix + "kinetics far from the initial state",
                digest_of_model(solver_.model(), solver_.space(),
                                system_.to_unknowns(SolverAccess::initial_state(solver_), 0)),
                type);
    if constexpr (HasLocalRate<typename Run::Model>)
      archive.put(prefix + "sources", digest_of_sources(state, step_at(end_time, solver_.dt())), type);
  }

 private:
  template <class Work>
  bool stays_finite(const Work& work) const {
    try {
      on_all_ranks(solver_.space(), work);
      return true;
    } catch (const NonFiniteState&) {
      return false;
    } catch (const FailureOnRanks& failure) {
      if (!failure.is_divergence) throw;
      return false;
    }
  }

  Index place_of(Index unknown) const { return order_.place_of(solver_.space().value_of(unknown)); }

  State rough_state(double roughness) const {
    State state = system_.to_unknowns(SolverAccess::initial_state(solver_), 0);
    for (Index c = 0; c < std::ssize(state); ++c) {
      const double largest =
          reductions_of(solver_.space()).over_ranks(Combination::max, double{state[c].largest()});
      const double reach = roughness * (c == 0 ? std::max(largest, 1.0) : 1);  // a potential opens channels
      for (Index i = 0; i < state[c].size(); ++i)
        state[c](i) += reach * (1 + irregular(place_of(i) * std::ssize(state) + c)) / 2;
    }
    return system_.from_unknowns(state, 0);
  }

  void note(const std::string& name, const State& state) {
    auto found =
        std::find_if(digests_.begin(), digests_.end(), [&](const auto& one) { return one.first == name; });
    if (found == digests_.end()) found = digests_.emplace(found, name, std::vector<double>());
    for (std::size_t c = 0; c < state.size(); ++c) {
      Eigen::VectorXd values;
      system_.read(c, state, {0, solver_.dt()}, {&values, 1});
      for (const double number : order_.digest_of(values)) found->second.push_back(number);
      is_finite_ = is_finite_ && is_finite(found->second.back());
    }
  }

  /// The rate, or else the increment of the last draw().
  void read_terms(const Moment& now, double time, const State& state, bool of_rate, State& terms) {
    const LinearInRate pick{[of_rate](Index /*entry*/, const auto& /*y*/, const auto& rate,
                                      const auto& increment) { return of_rate ? rate : increment; }};
    system_.react(now, time, state, terms, pick);
    for (std::size_t c = 0; c < terms.size(); ++c)
      system_.add_loads(c, {.rate = of_rate ? 1.0 : 0.0, .increment = of_rate ? 0.0 : 1.0}, terms[c]);
  }

  void note_terms(const State& state, const Moment& now) {
    State terms = state;
    system_.draw(now, state);
    for (const bool of_rate : {true, false}) {
      read_terms(now, now.time(), state, of_rate, terms);
      note(of_rate ? "kinetics" : "noise", terms);
    }
    if constexpr (EvolutionOf<Run>::noise_traits.acts_after_step) {
      // Channels near a bound hardly fluctuate, so they start from the middle.
      State middle = state;
      for (std::size_t c = 0; c < middle.size(); ++c) {
        if (system_.noise_sources().perturbs(c)) middle[c].fill(0.125);
      }
      system_.perturb(now, {1, true, true}, middle, terms = middle);
      for (std::size_t c = 0; c < terms.size(); ++c) terms[c].add(-1, middle[c]);
      note("noise", terms);
    }
    terms = system_.make_state();
    system_.impose(terms, now.time());
    note("boundary values", terms);
    for (std::size_t c = 0; c < terms.size(); ++c) {
      terms[c].fill(0);
      if (system_.is_spatial(c)) system_.flux(c, {}).add(state[c], at_time(now.time()), 1, terms[c]);
    }
    note("transport", terms);
    for (std::size_t c = 0; c < terms.size(); ++c) system_.apply_mass(state[c], terms[c]);
    note("mass matrix", terms);
  }

  /// The rates at one state, at every time at which the run reads them.
  std::vector<double> digest_of_sources(const State& state, std::int64_t steps) {
    int per_step = 1;
    if constexpr (requires { solver_.integrator().substeps; })
      per_step = solver_.integrator().substeps * solver_.integrator().order() * solver_.integrator().order();
    std::vector<double> weights(system_.size());
    for (Index i = 0; i < system_.size(); ++i)
      weights[i] = irregular(Equations::is_reduced ? i : place_of(i));
    std::vector histories(state.size(), HistoryDigest(steps * per_step));
    State rates = state;
    for (std::int64_t instant = 0; instant <= steps * per_step; ++instant) {
      const double time = static_cast<double>(instant) * solver_.dt() / per_step;
      if (!stays_finite([&] { read_terms({instant / per_step, solver_.dt()}, time, state, true, rates); }))
        continue;  // the run itself may never come near this state
      for (std::size_t c = 0; c < rates.size(); ++c) {
        HistoryDigest::Sums sums;
        for (Index i = 0; i < system_.size(); ++i) {
          if (!SpreadOverRanks<typename Run::Space> || order_.owns(solver_.space().value_of(i)))
            sums.add(weights[i], rates[c](i));
        }
        histories[c].add(instant, sums);
      }
    }
    std::vector<double> pairs;
    for (std::size_t c = 0; c < histories.size(); ++c) histories[c].append_to(pairs, c, order_);
    return pairs;
  }

  const Run& solver_;
  WholeOrder order_;
  Equations system_;
  std::vector<std::pair<std::string, std::vector<double>>> digests_;
  bool is_finite_ = true;
};

template <TimeIntegrator Integrator>
std::vector<double> digest_of_scheme(const Integrator& integrator) {
  std::vector<double> numbers{integrator.dt, static_cast<double>(integrator.order())};
  if constexpr (requires { integrator.tolerance; }) numbers.push_back(integrator.tolerance);
  if constexpr (requires { integrator.theta; }) numbers.push_back(integrator.theta);
  if constexpr (requires { integrator.substeps; }) numbers.push_back(integrator.substeps);
  if constexpr (requires { integrator.name; }) numbers.push_back(crc32_of(integrator.name));
  if constexpr (requires { integrator.table(); }) {
    const auto table = integrator.table();
    for (const auto& weights : {table.state, table.diffusion, table.reaction})
      numbers.insert(numbers.end(), weights.begin(), weights.end());
  }
  return paired(numbers);
}

/// The further options that change a result by more than the solves' tolerance. The method and the limits of
/// iterations do not, and may be changed to get a study past a solve that failed.
template <TimeIntegrator Integrator>
std::vector<double> digest_of_scheme_options([[maybe_unused]] const Integrator& integrator) {
  std::vector<double> numbers;
  if constexpr (requires { integrator.gauss_points; }) numbers.push_back(integrator.gauss_points);
  if constexpr (requires { integrator.newton_tolerance; }) numbers.push_back(integrator.newton_tolerance);
  if constexpr (requires { integrator.table(); }) {
    for (const double weight : integrator.table().local_reaction) numbers.push_back(weight);
  }
  return paired(numbers);
}

template <AnySolver Run>
EXCITA_RARE void put_solver(Archive& archive, const std::string& prefix, const Run& solver, double end_time,
                            Defaults defaults = Defaults::present) {
  archive.put(prefix + "space", digest_of_space(solver.space()));
  archive.put(prefix + "time scheme", digest_of_scheme(solver.integrator()));
  archive.put(prefix + "end time", paired({end_time}));
  const WholeOrder order = WholeOrder::of_values(solver.space());
  std::vector<double> stimuli;
  for (const auto& stimulus : solver.medium().stimuli) {
    double place = 0;
    const Electrode electrode = electrode_of(solver.space(), stimulus, 0, "A stimulus");
    for (std::size_t k = 0; k < electrode.unknowns.size(); ++k) {
      const Index value = solver.space().value_of(electrode.unknowns[k]);
      const double weight = order.owns(value) ? 2 + irregular(order.place_of(value)) : 0;
      place += electrode.delays.empty() ? weight : weight * (1 + electrode.delays[k]);
    }
    order.add_up({&place, 1});
    stimuli.insert(stimuli.end(), {place, stimulus.amplitude, stimulus.start, stimulus.duration,
                                   stimulus.period, static_cast<double>(stimulus.count),
                                   static_cast<double>(field_index<typename Run::Model>(stimulus.field))});
  }
  archive.put(prefix + "stimuli", paired(stimuli));
  SolverProbe(solver, defaults == Defaults::former ? with_former_defaults(solver.model()) : std::nullopt)
      .put(archive, prefix, end_time);
  archive.put(prefix + "time scheme's options", digest_of_scheme_options(solver.integrator()));
  const BoundaryDigest boundary = digest_of_boundary(solver, {step_at(end_time, solver.dt()), solver.dt()});
  archive.put(prefix + "Dirichlet nodes", boundary.nodes);
  archive.put(prefix + "Dirichlet values", boundary.values);
  archive.put(prefix + "boundary fluxes", boundary.fluxes);
}

/// The member that an option's stored key stands for.
inline std::string option_named(const std::string& key) {
  if (key == ".points") return ".sampling";
  return key == ".error" || key == ".standard_error" ? ".target_" + key.substr(1) : key;
}

/// What differs first, in words. An entry that `other` lacks is newer than it, and does not count.
EXCITA_LAZY
std::optional<std::string> first_difference(const Archive& own, const Archive& other) {
  for (const Archive::Entry& entry : own.entries) {
    const Archive::Entry* found = other.find(entry.name);
    if (found == nullptr) continue;
    const std::span a(entry.numbers.begin(), entry.numbers.end()),
        b(found->numbers.begin(), found->numbers.end());
    const std::string what = entry.name.substr(entry.name.rfind('/') + 1);
    if (entry.name.starts_with("option/")) {
      if (!std::equal(a.begin(), a.end(), b.begin(), b.end())) return text("another ", option_named(what));
    } else if (!pairs_agree(a, b, entry.type == Archive::Type::float32 ? 1e-4 : 1e-6)) {
      return text("a solver that differs in its ", what);
    }
  }
  return std::nullopt;
}

}  // namespace excita::detail
