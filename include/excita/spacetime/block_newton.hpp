#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <memory>
#include <optional>
#include <vector>

#include "excita/integrator/detail/rate_jumps.hpp"
#include "excita/spacetime/back_end.hpp"
#include "excita/spacetime/detail/block_system.hpp"

namespace excita {

struct IterationCounts {
  Index newton = 0;
  Index linear = 0;
};

namespace detail {

/// Newton's method on all steps of a block, by a team of ranks. Every decision rests on numbers that all of
/// them share. Options is AllAtOnce.
template <class System, class Options>
class BlockNewton {
 public:
  using State = typename System::State;

  BlockNewton(const Options& options, const System& system)
      : options_(options),
        team_(options.back_end.make_team ? options.back_end.make_team() : std::make_unique<TeamOfOne>()) {
    team_->together([&] {
      const Partition partition(options.steps, system.size(), team_->size(), team_->ranks_in_time());
      block_.emplace(system, partition, team_->rank(), options.theta, options.dt);
      update_ = last_update_ = Values<double>(block_->jacobian().cols());
    });
    team_->prepare(block_->jacobian(), [&](Index column) { return block_->number_of(column); });
  }

  void solve(System& system, const Moment& start, const State& origin, IterationCounts& counts) {
    team_->together([&] { block_->start_from(system, start, origin, options_.guess); });
    const std::string name =
        text("t = ", start.time(), " to ", Moment{start.step + options_.steps, start.dt}.time());
    double change = 0;
    for (int iteration = 0; iteration < options_.max_newton_iterations; ++iteration) {
      if (iteration == 0 || System::noise_reads_state) draw(system, origin);
      std::swap(update_, last_update_);
      last_residual_ = block_->residual();
      team_->together([&] { block_->linearise(); });
      if (!is_finite_on_all(block_->residual()))
        give_up(name, iteration, std::numeric_limits<double>::quiet_NaN());
      const Round outcome =
          team_->solve(block_->jacobian(), block_->residual(),
                       {.tolerance = options_.tolerance, .max_iterations = options_.max_iterations}, update_);
      ++counts.newton;
      counts.linear += outcome.iterations;
      if (!outcome.settled) {
        throw NotConverged(text("The linear solve for ", name), outcome.iterations, outcome.residual,
                           options_.tolerance, text(advice, " Or raise .max_iterations."));
      }
      change = team_->largest(update_.largest());
      clip_update();
      if (change <= goal()) return block_->add(1, update_);
      if (iteration > 0 && swings(change) && meets_a_jump()) return;
      block_->add(1, update_);
    }
    give_up(name, options_.max_newton_iterations, change);
  }

  /// The whole state after a step of the block, on every rank.
  void read(Index step, State& state) {
    team_->together([] {});
    const std::vector<double> values = team_->gathered(block_->own_values(step));
    for (std::size_t c = 0; c < System::num_fields; ++c) {
      for (Index i = 0; i < state[c].size(); ++i)
        state[c](i) = static_cast<Real>(values[i * System::num_fields + c]);
    }
  }

  /// The size of an update that ends the iteration.
  double goal() {
    return std::max(options_.newton_tolerance,
                    64 * std::numeric_limits<Real>::epsilon() * team_->largest(block_->largest_value()));
  }

 private:
  using Real = typename System::Real;
  static constexpr const char* advice =
      "Take fewer .steps at once, give a .guess or a .max_update, or reduce dt.";

  [[noreturn]] void give_up(const std::string& name, int iterations, double change) const {
    throw NotConverged(text("Newton's method for ", name), iterations, change, options_.newton_tolerance,
                       advice);
  }

  bool is_finite_on_all(const Values<double>& values) {
    return team_->largest(values.is_finite(0, values.size()) ? 0 : 1) == 0;
  }

  /// Multiplicative noise reads the last iterate, and is not in the Jacobian.
  void draw(System& system, const State& origin) {
    State before = origin;
    for (Index step = 0; step < options_.steps; ++step) {
      if (System::noise_reads_state && step > 0) read(step - 1, before);
      team_->together([&] {
        if (block_->has_step(step)) block_->draw(system, step, before);
      });
    }
  }

  void clip_update() {
    for (Index k = 0; k < update_.size() && options_.max_update > 0; ++k)
      update_(k) = std::clamp(update_(k), -options_.max_update, options_.max_update);
  }

  /// Whether this update undoes the last.
  bool swings(double change) {
    last_update_.add(1, update_);
    return is_swing(change, team_->largest(last_update_.largest()), options_.newton_tolerance);
  }

  /// It leaves the values as they were.
  bool meets_a_jump() {
    const Values<double> residual = block_->residual();
    block_->add(0.5, update_);
    team_->together([&] { block_->linearise(); });
    block_->add(-0.5, update_);
    Values<double> bend = block_->residual();
    for (Index k = 0; k < bend.size(); ++k) bend(k) = bend_of(bend(k), residual(k), last_residual_(k));
    team_->together([&] { block_->linearise(); });
    if (!is_finite_on_all(bend)) return false;
    const double largest_bend = team_->largest(bend.largest());  // collective calls need a fixed order
    return is_jump(largest_bend, team_->largest(residual.largest()));
  }

  Options options_;
  std::unique_ptr<Team> team_;
  std::optional<BlockSystem<System>> block_;
  Values<double> update_, last_update_, last_residual_;
};

}  // namespace detail

}  // namespace excita
