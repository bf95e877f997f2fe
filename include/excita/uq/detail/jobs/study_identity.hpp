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
#include "excita/io/detail/store/fingerprints.hpp"
#include "excita/solver/solver.hpp"

// What tells one study from another, as entries of an Archive. Those under "option/" must be equal. Those
// under "solver/" are pairs of a number and its scale, and may differ by rounding: a solver is known by what
// it does.
namespace excita::detail {

/// A sum with irregular weights, and the norm.
inline std::array<double, 2> digest_of(std::span<const double> numbers) {
  double sum = 0, squares = 0;
  for (Index k = 0; const double number : numbers) sum += irregular(k++) * number, squares += number * number;
  return {sum, std::sqrt(squares)};
}

inline std::array<double, 2> digest_of(const Eigen::VectorXd& numbers) {
  return digest_of(std::span(numbers.data(), numbers.size()));
}

/// Each number is its own scale.
inline std::vector<double> paired(const std::vector<double>& numbers) {
  std::vector<double> pairs;
  for (const double number : numbers) pairs.insert(pairs.end(), {number, std::abs(number)});
  return pairs;
}

template <FiniteElementSpace Space>
std::vector<double> digest_of_space(const Space& space) {
  std::vector<double> pairs =
      paired({static_cast<double>(space.num_unknowns()), static_cast<double>(space.mesh().num_cells())});
  std::vector<double> coordinates;
  for (Index k = 0; k < std::ssize(space.unknown_of()); ++k) {
    for (const double x : space.position(k)) coordinates.push_back(x);
  }
  for (const double number : digest_of(coordinates)) pairs.push_back(number);
  return pairs;
}

inline bool pairs_agree(std::span<const double> a, std::span<const double> b, double tolerance = 1e-6) {
  for (std::size_t k = 0; k < a.size() && a.size() == b.size(); ++k) {
    if (is_finite(a[k]) != is_finite(b[k])) return false;
    if (is_finite(a[k]) && std::abs(a[k] - b[k]) > tolerance * a[k | 1U]) return false;
  }
  return a.size() == b.size();
}

/// Digests of a solver's initial state, and of the terms of its equations at a rough state near that.
template <AnySolver Run>
class SolverProbe {
  using State = typename Run::State;

 public:
  explicit SolverProbe(const Run& solver) : solver_(solver), system_(SolverAccess::engine(solver).system()) {}

  void put(Archive& archive, const std::string& prefix, double end_time) {
    // A model may be defined only near its state.
    for (const double roughness : {1.0, 1e-1, 1e-2, 1e-4, 0.0}) {
      digests_ = {};
      is_finite_ = true;
      note("initial state", SolverAccess::initial_state(solver_));
      try {
        for (const double time : {0.0, 0.382 * end_time, end_time})
          note_terms(rough_state(roughness), {step_at(time, solver_.dt()), solver_.dt()});
      } catch (const NonFiniteState&) {
        is_finite_ = false;
      }
      if (is_finite_) break;
    }
    for (const auto& [name, pairs] : digests_)
      archive.put(prefix + name, pairs,
                  sizeof(typename Run::Space::Real) == 4 ? Archive::Type::float32 : Archive::Type::float64);
  }

 private:
  State rough_state(double roughness) const {
    State state = system_.to_unknowns(SolverAccess::initial_state(solver_), 0);
    for (Index c = 0; c < std::ssize(state); ++c) {
      const double reach =
          roughness * (c == 0 ? std::max(state[c].largest(), 1.0) : 1);  // a potential opens channels
      for (Index i = 0; i < state[c].size(); ++i)
        state[c](i) += reach * (1 + irregular(solver_.space().value_of(i) * std::ssize(state) + c)) / 2;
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
      for (const double number : digest_of(values)) found->second.push_back(number);
      is_finite_ = is_finite_ && is_finite(found->second.back());
    }
  }

  void note_terms(const State& state, const Moment& now) {
    State terms = state;
    system_.draw(now, state);
    for (const bool of_rate : {true, false}) {
      system_.react(now, now.time(), state, terms,
                    [of_rate](Index /*entry*/, const auto& /*y*/, const auto& rate, const auto& increment) {
                      return of_rate ? rate : increment;
                    });
      for (std::size_t c = 0; c < terms.size(); ++c)
        system_.add_loads(c, {.rate = of_rate ? 1.0 : 0.0, .increment = of_rate ? 0.0 : 1.0}, terms[c]);
      note(of_rate ? "kinetics" : "noise", terms);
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

  const Run& solver_;
  typename EvolutionOf<Run>::Equations system_;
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

template <AnySolver Run>
void put_solver(Archive& archive, const std::string& prefix, const Run& solver, double end_time) {
  archive.put(prefix + "space", digest_of_space(solver.space()));
  archive.put(prefix + "time scheme", digest_of_scheme(solver.integrator()));
  archive.put(prefix + "end time", paired({end_time}));
  std::vector<double> stimuli;
  for (const auto& stimulus : solver.medium().stimuli) {
    double place = 0;
    for (const int unknown : stimulus.where.unknowns(solver.space(), "A stimulus"))
      place += 2 + irregular(solver.space().value_of(unknown));
    stimuli.insert(stimuli.end(), {place, stimulus.amplitude, stimulus.start, stimulus.duration,
                                   stimulus.period, static_cast<double>(stimulus.count),
                                   static_cast<double>(field_index<typename Run::Model>(stimulus.field))});
  }
  archive.put(prefix + "stimuli", paired(stimuli));
  SolverProbe(solver).put(archive, prefix, end_time);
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
