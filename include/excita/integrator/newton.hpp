#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <utility>

#include "excita/core/error.hpp"
#include "excita/linalg/gmres.hpp"

namespace excita::detail {

/// Newton's method for y = known + reaction(y), where `reaction` is a system's ImplicitReaction. GMRES solves
/// its linear systems, unless the reaction is small enough to do that itself. Each field is measured against
/// its own largest value.
template <class System>
class Newton {
 public:
  using State = typename System::State;
  using Reaction = typename System::ImplicitReaction;

  Newton(const System& system, double tolerance, int max_iterations)
      : tolerance_(std::max<double>(tolerance, 8 * std::numeric_limits<typename System::Real>::epsilon())),
        max_iterations_(max_iterations),
        y_(system.make_state()),
        term_(y_),
        direction_(y_),
        last_step_(y_),
        residual_(System::fields * system.size()),
        last_residual_(residual_),
        correction_(residual_),
        gmres_(residual_.size()) {
    if (max_iterations < 1)
      throw InvalidInput("max_newton_iterations is ", max_iterations, ". Allow at least one iteration.");
  }

  /// Replaces `known` by y. It starts from the last level plus its last change, if that is given, and
  /// otherwise or if that leads nowhere from the last level.
  void solve(Reaction& reaction, double time, const State& last, const State* change, State& known) {
    iterations_ = 0;
    for (const State* guess = change;; guess = nullptr) {
      y_ = last;
      for (std::size_t c = 0; c < System::fields && guess != nullptr; ++c) y_[c].add(1, (*guess)[c]);
      if (iterate(reaction, time, known,
                  guess != nullptr && !is_dense ? std::min(6, max_iterations_) : max_iterations_))
        return std::swap(known, y_);
      if (guess == nullptr) {
        throw NotConverged(
            text("Newton's method for t = ", time), attempted_, norm_, tolerance_,
            "Reduce dt to the time scale of the kinetics, or raise .max_newton_iterations or .tolerance.");
      }
    }
  }

  /// Those of the last solve.
  int iterations() const { return iterations_; }

 private:
  static constexpr std::size_t fields = System::fields;
  static constexpr bool is_dense = requires { &Reaction::solve_linearised; };

  /// Calls body(c, unknown, position in a flat vector).
  template <class Body>
  void for_each_entry(const Body& body) const {
    for_each_chunk(y_[0].size(), chunk_size, [&](Index begin, Index end) {
      for (std::size_t c = 0; c < fields; ++c) {
        for (Index i = begin; i < end; ++i) body(c, i, static_cast<Index>(c) * y_[0].size() + i);
      }
    });
  }

  bool iterate(Reaction& reaction, double time, const State& known, int most) {
    double before = std::numeric_limits<double>::max();
    for (attempted_ = 0;; ++attempted_, ++iterations_) {
      reaction.evaluate(time, y_, 0.1 * tolerance_, term_);
      write_residual(known);
      // The inner solves and rounding leave a floor, which a poor condition raises.
      if (is_finite(norm_) &&
          (norm_ <= tolerance_ || (norm_ <= std::sqrt(tolerance_) / 100 && norm_ > before / 2)))
        return true;
      if (!is_finite(norm_) || attempted_ == most) return false;
      find_direction(reaction, time, known, norm_ / std::exchange(before, norm_));
      if (attempted_ > 0 && swings() && meets_a_jump(reaction, time, known)) return true;
      for (std::size_t c = 0; c < fields; ++c) y_[c].add(1, direction_[c]);
      std::swap(direction_, last_step_);
      last_residual_ = residual_;
    }
  }

  void find_direction(Reaction& reaction, double time, [[maybe_unused]] const State& known,
                      [[maybe_unused]] double contraction) {
    if constexpr (is_dense) {
      for (std::size_t c = 0; c < fields; ++c) {
        direction_[c] = known[c];
        direction_[c].add(1, term_[c]);
        direction_[c].add(-1, y_[c]);
      }
      reaction.solve_linearised(time, y_, attempted_, contraction, direction_);
    } else {
      reaction.prepare_pointwise(time, y_);
      const double reduction = std::clamp(std::max(norm_, 0.1 * tolerance_ / norm_), 1e-5, 1e-2);
      const auto apply = [&](const Values<double>& v, Values<double>& out) {
        unpack(reaction, v);
        reaction.evaluate(time, y_, 0.1 * reduction, term_, direction_);
        for_each_entry(
            [&](std::size_t c, Index i, Index k) { out(k) = (direction_[c](i) - term_[c](i)) / scales_[c]; });
      };
      gmres_.solve(apply, residual_, correction_,
                   reduction * std::sqrt(residual_.dot(residual_, 0, residual_.size())), 300);
      unpack(reaction, correction_);
    }
  }

  void write_residual(const State& known) {
    for (std::size_t c = 0; c < fields; ++c)
      scales_[c] = std::max({y_[c].largest(), known[c].largest(), term_[c].largest()});
    const double floor = std::max(1e-4 * *std::max_element(scales_.begin(), scales_.end()),
                                  1e10 * std::numeric_limits<typename System::Real>::min());
    for (double& scale : scales_) scale = std::max(scale, floor);
    for_each_entry([&](std::size_t c, Index i, Index k) {
      residual_(k) = (known[c](i) + term_[c](i) - y_[c](i)) / scales_[c];
    });
    norm_ = residual_.is_finite(0, residual_.num_entries()) ? residual_.largest()
                                                            : std::numeric_limits<double>::quiet_NaN();
  }

  /// From GMRES's variables to a change of y.
  void unpack(const Reaction& reaction, const Values<double>& v) {
    for_each_entry([&](std::size_t c, Index i, Index k) {
      direction_[c](i) = static_cast<typename System::Real>(v(k) * scales_[c]);
    });
    reaction.solve_pointwise(direction_);
  }

  /// Whether the next step undoes the last.
  bool swings() {
    double step = 0, net = 0;
    for (std::size_t c = 0; c < fields; ++c) {
      last_step_[c].add(1, direction_[c]);
      step = std::max(step, direction_[c].largest() / scales_[c]);
      net = std::max(net, last_step_[c].largest() / scales_[c]);
    }
    return step > 0 && net < 1e-4 * step + tolerance_;
  }

  /// A rate that jumps, as a gate's at its threshold, may leave the equation without a solution. The iterates
  /// then swing between the two sides, and either is as good as the scheme can be. Halfway between them each
  /// residual is then half that of one side, whereas a smooth rate would have bent it.
  bool meets_a_jump(Reaction& reaction, double time, const State& known) {
    last_step_ = y_;
    for (std::size_t c = 0; c < fields; ++c) last_step_[c].add(0.5, direction_[c]);
    reaction.evaluate(time, last_step_, 0.1 * tolerance_, term_);
    for_each_entry([&](std::size_t c, Index i, Index k) {
      const double twice = 2 * (known[c](i) + term_[c](i) - last_step_[c](i)) / scales_[c];
      correction_(k) = std::min(std::abs(twice - residual_(k)), std::abs(twice - last_residual_(k)));
    });
    return correction_.is_finite(0, correction_.num_entries()) && correction_.largest() < 0.1 * norm_;
  }

  double tolerance_;
  int max_iterations_, iterations_ = 0, attempted_ = 0;
  State y_, term_, direction_, last_step_;
  Values<double> residual_, last_residual_, correction_;
  Gmres gmres_;
  std::array<double, fields> scales_{};
  double norm_ = 0;
};

}  // namespace excita::detail
