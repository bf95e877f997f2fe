#pragma once

#include <algorithm>
#include <array>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "excita/core/archive.hpp"
#include "excita/core/detail/threads.hpp"
#include "excita/core/time.hpp"
#include "excita/integrator/resolvents.hpp"
#include "excita/integrator/scheme_table.hpp"
#include "excita/integrator/time_integrator.hpp"
#include "excita/linalg/linear_method.hpp"

namespace excita::detail {

/// All of a table's step but its implicit reaction.
///
/// Earlier levels are not kept. Each, when it is the newest, adds its terms to the sums that later steps will
/// start from. With noise the scheme differences y minus its increments, which gives those the partial sums
/// of the state weights. If the diffusion is implicit, the solve is for z = sum diffusion_j y, so that A is
/// never applied.
template <class Real, int Lanes, std::size_t Fields, class Resolvent, class Flux>
class MultistepFormula {
 public:
  static constexpr std::size_t fields = Fields;
  using Vector = Values<Real, Lanes>;
  using State = std::array<Vector, fields>;
  using OwnResolvents = ResolventsByField<Resolvent, fields>;

  /// A step of length `dt` takes a `share` of the increment that the system has drawn.
  template <class System>
  EXCITA_RARE MultistepFormula(const SchemeTable& table, double dt, double share, const System& system,
                               const LinearOptions& options, const OwnResolvents* similar = nullptr)
      : table_(table),
        dt_(dt),
        later_(table.levels() - 1),
        is_explicit_(table.diffusion[0] == 0),
        resolvents_(system, dt * table.diffusion[0] / table.state[0], options, similar) {
    for (std::size_t c = 0; c < fields; ++c) {
      const bool spatial = system.is_spatial(c), is_implicit = spatial && !is_explicit_;
      const SchemeTable::Weights& reaction = spatial ? table.reaction : table.local_reaction;
      const double scale = (is_implicit ? table.diffusion[0] : 1) / table.state[0];
      beta_[c] = dt * reaction[0] / table.state[0];
      double partial_sum = 0;
      for (int k = 0; k <= later_; ++k) {
        partial_sum += table.state[k];
        weights_[k][c] = {(is_implicit ? table.diffusion[k + 1] : 0) - scale * table.state[k + 1],
                          scale * dt * reaction[k + 1], scale * share * partial_sum};
      }
      if (!spatial) continue;
      if (is_explicit_) fluxes_[c].emplace(system.flux(c, options));
      if (is_explicit_ || system.has_load(c)) loads_[c] = Vector(system.size());
    }
    if (is_explicit_ || (solves_for_z() && table.has_implicit_reaction())) work_ = Vector(system.size());
    make_memory(system);
  }

  const OwnResolvents& resolvents() const { return resolvents_; }
  /// The weights of the reaction at the new level.
  const std::array<double, fields>& beta() const { return beta_; }

  /// Evaluates the newest level, which is at `time`. It writes this step's right-hand side into `next`.
  template <class System>
  void evaluate(System& system, const Moment& now, double time, const State& state, State& next) {
    std::array<std::array<const Real*, fields>, SchemeTable::max_levels> from{};
    std::array<std::array<Real*, fields>, SchemeTable::max_levels> to{};
    for (int k = 0; k < later_; ++k) {
      for (std::size_t c = 0; c < fields; ++c)
        from[k][c] = memory_[k].nodal[c].data(), to[k][c] = fresh_[k].nodal[c].data();
    }
    const LinearInRate combine{[from, to, weights = weights_, later = later_](Index entry, const Blocks& y,
                                                                              const Blocks& rate,
                                                                              const Blocks& increment) {
      Blocks sums{};
      for (int k = later; k >= 0; --k) {
        EXCITA_UNROLL
        for (std::size_t c = 0; c < fields; ++c) {
          sums[c] = weights[k][c].state * y[c] + weights[k][c].rate * rate[c] +
                    weights[k][c].increment * increment[c];
          if (k < later) sums[c] += Block::load(from[k][c] + entry);
          if (k > 0) sums[c].store(to[k - 1][c] + entry);
        }
      }
      return sums;
    }};
    system.react(now, time, state, next, combine);
    for (int k = 0; k < later_; ++k) {
      for (std::size_t c = 0; c < fields; ++c) {
        if (system.has_load(c)) write_load(system, k + 1, c, fresh_[k].load[c]);
        if (fresh_[k].diffusing[c].size() > 0) write_diffusing(k + 1, c, state, fresh_[k].diffusing[c]);
      }
    }
  }

  /// After that, takes `next` to the new level, which is at `next_time`.
  template <class System>
  void solve(System& system, const Moment& now, double next_time, const State& state, State& next) {
    prepare_loads(system, next_time, state);
    for (std::size_t c = 0; c < fields; ++c) {
      if (resolvents_[c])
        resolvents_[c]->solve(next[c], loads_[c].size() > 0 ? &loads_[c] : nullptr, data_instants(next_time));
    }
    system.for_each_chunk(now, next, [&](Index begin, Index end) { to_new_level(state, begin, end, next); });
  }

  // In place of solve(), for Newton's method: prepare_loads() once, then solve_near() for each iterate.

  template <class System>
  void prepare_loads(const System& system, double next_time, const State& state) {
    for (int j = 0; j <= later_ + 1; ++j)
      instants_[j] = {std::max(next_time - j * dt_, 0.0), table_.diffusion[j]};
    for (std::size_t c = 0; c < fields; ++c) {
      if (loads_[c].size() > 0) write_load(system, 0, c, loads_[c]);
      if (!fluxes_[c]) continue;
      write_diffusing(0, c, state, work_);
      fluxes_[c]->add(work_, Instants(instants_).first(later_ + 2), dt_ / table_.state[0], loads_[c]);
    }
  }

  /// With the implicit reaction's `terms`, which it uses up. Each solve starts from the guess, and only
  /// reduces its error by a factor.
  EXCITA_ENTRY void solve_near(const State& guess, double reduction, State& terms,
                               const std::array<bool, fields>& is_load, double next_time, const State& state,
                               State& next) {
    for (std::size_t c = 0; c < fields; ++c) {
      const double lead = resolvents_[c] && !is_explicit_ ? table_.diffusion[0] : 1;
      const Vector* load = loads_[c].size() > 0 ? &loads_[c] : nullptr;
      if (beta_[c] != 0 && is_load[c]) {
        terms[c].scale(lead * beta_[c]);
        terms[c].add(1, loads_[c]);
        load = &terms[c];
      } else if (beta_[c] != 0) {
        next[c].add(lead * beta_[c], terms[c]);
      }
      if (!resolvents_[c]) continue;
      for (Index entry = 0; solves_for_z() && entry < work_.num_entries(); entry += Block::width)
        work_.store(entry, lead * guess[c].load(entry) + diffusing_sum(0, c, state, entry));
      resolvents_[c]->solve_from({solves_for_z() ? work_ : guess[c], reduction}, next[c], load,
                                 data_instants(next_time));
    }
    if (solves_for_z())
      for_each_chunk(next[0].num_entries(), chunk_size,
                     [&](Index begin, Index end) { to_new_level(state, begin, end, next); });
  }

  /// Once the step has succeeded.
  void accept() { std::swap(memory_, fresh_); }

  void reset() {
    for_each_sum(
        *this, [](const std::string& /*name*/, Vector& sum) { sum.fill(0); }, false);
    resolvents_.reset();
  }

  void save(Archive& archive) const {
    for_each_sum(*this, [&](const std::string& name, const Vector& sum) { archive.put(name, sum); });
    resolvents_.save(archive);
  }

  /// False if a sum is missing.
  bool load(const Archive& archive) {
    bool whole = true;
    for_each_sum(*this,
                 [&](const std::string& name, Vector& sum) { whole = archive.get(name, sum) && whole; });
    resolvents_.load(archive);
    return whole;
  }

 private:
  using Block = typename Vector::Block;
  using Blocks = std::array<Block, fields>;

  /// Of the newest level, in the right-hand side of a step.
  struct LevelWeights {
    double state, rate, increment;
  };

  /// What the levels so far give to a later step: to its right-hand side, its load, and its sum diffusion_j
  /// y. The last two are empty where they would be zero.
  struct Sums {
    State nodal, load{}, diffusing{};
  };

  bool solves_for_z() const { return !is_explicit_ && table_.diffusion != SchemeTable::Weights{1}; }

  /// Those at which a solve takes the boundary data.
  Instants data_instants(double next_time) {
    if (!is_explicit_) return Instants(instants_).first(later_ + 2);
    instants_[0] = {next_time, 1};
    return Instants(instants_).first(1);
  }

  /// From z.
  void to_new_level(const State& state, Index begin, Index end, State& next) const {
    for (std::size_t c = 0; c < fields && solves_for_z(); ++c) {
      for (Index entry = begin; entry < end && resolvents_[c]; entry += Block::width)
        next[c].store(entry,
                      (next[c].load(entry) - diffusing_sum(0, c, state, entry)) * (1 / table_.diffusion[0]));
    }
  }

  template <class System>
  void make_memory(const System& system) {
    for (int k = 0; k < later_; ++k) {
      Sums& sums = memory_.emplace_back(Sums{system.make_state()});
      const bool diffuses = std::any_of(table_.diffusion.begin() + k + 2, table_.diffusion.end(),
                                        [](double weight) { return weight != 0; });
      for (std::size_t c = 0; c < fields; ++c) {
        if (system.has_load(c)) sums.load[c] = sums.nodal[c];
        if (system.is_spatial(c) && diffuses) sums.diffusing[c] = sums.nodal[c];
      }
    }
    fresh_ = memory_;
  }

  template <class Self, class Visit>
  static void for_each_sum(Self& self, const Visit& visit, bool named = true) {
    for (int k = 0; k < self.later_; ++k) {
      auto& sums = self.memory_[k];
      for (const auto& [kind, state] : {std::pair("nodal", &sums.nodal), std::pair("load", &sums.load),
                                        std::pair("diffusing", &sums.diffusing)}) {
        for (std::size_t c = 0; c < fields; ++c) {
          if ((*state)[c].size() > 0) visit(named ? text("sums/", k, "/", kind, "/", c) : "", (*state)[c]);
        }
      }
    }
  }

  // These are for the step k after this one.

  template <class System>
  void write_load(const System& system, int k, std::size_t c, Vector& load) const {
    load.fill(0);
    if (k < later_ && system.has_load(c)) load.add(1, memory_[k].load[c]);
    system.add_loads(c, {.rate = weights_[k][c].rate, .increment = weights_[k][c].increment}, load);
  }

  Block diffusing_sum(int k, std::size_t c, const State& state, Index entry) const {
    const Block newest = table_.diffusion[k + 1] * state[c].load(entry);
    return k < later_ && memory_[k].diffusing[c].size() > 0 ? newest + memory_[k].diffusing[c].load(entry)
                                                            : newest;
  }

  void write_diffusing(int k, std::size_t c, const State& state, Vector& sum) const {
    for (Index entry = 0; entry < sum.num_entries(); entry += Block::width)
      sum.store(entry, diffusing_sum(k, c, state, entry));
  }

  SchemeTable table_;
  double dt_;
  int later_;  // the steps after this one that the newest level affects
  bool is_explicit_;
  std::array<std::array<LevelWeights, fields>, SchemeTable::max_levels> weights_{};
  std::array<double, fields> beta_{};
  OwnResolvents resolvents_;
  std::array<std::optional<Flux>, fields> fluxes_;
  std::vector<Sums> memory_, fresh_;  // before and after this step
  std::array<Instant, SchemeTable::max_levels + 1> instants_{};
  State loads_;  // of this step; empty for a field without
  Vector work_;
};

/// Systems that differ only in their space, noise or kinetics share one.
template <class System>
using FormulaOf = MultistepFormula<typename System::Real, System::lanes, System::num_fields,
                                   typename System::Resolvent, typename System::Flux>;

}  // namespace excita::detail
