#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <utility>

#include "excita/core/error.hpp"
#include "excita/integrator/detail/extrapolation.hpp"
#include "excita/integrator/detail/multistep_formula.hpp"
#include "excita/integrator/detail/rate_jumps.hpp"
#include "excita/linalg/detail/iterative/gmres.hpp"

namespace excita::detail {

/// Newton's method for y = G(y), where G is a formula's step with its implicit reaction read at y. The linear
/// solves in G start from y and only gain a few digits each time.
///
/// While that contracts fast, the Jacobian is the kinetics' own at each unknown. Otherwise GMRES solves with
/// the whole one. A reaction that is small enough inverts it itself. Each field is measured against its
/// largest value and, while the iteration still gains, against what the step changes.
template <class System>
class Newton {
 public:
  using State = typename System::State;
  using Reaction = typename System::ImplicitReaction;

  /// The parts of one step, after the formula's evaluate().
  struct Step {
    FormulaOf<System>& formula;
    Reaction& reaction;
    const State& last;
    double time;  ///< Of the new level.
  };

  Newton(const System& system, double tolerance, int max_iterations)
      : tolerance_(std::max<double>(tolerance, rounding)),
        max_iterations_(max_iterations),
        reductions_(system.reductions()),
        y_(system.make_state()),
        image_(y_),
        terms_(y_),
        direction_(y_),
        last_step_(y_),
        history_(y_),
        residual_(System::num_fields * system.size()),
        last_residual_(residual_),
        correction_(residual_),
        gmres_(residual_.size(), reductions_) {
    if (max_iterations < 1)
      throw InvalidInput("max_newton_iterations is ", max_iterations, ". Allow at least one iteration.");
  }

  /// Replaces the formula's right-hand side by y. It starts from a guess and, if that leads nowhere, again
  /// from the last level with the whole Jacobian throughout.
  void solve(System& system, const Moment& now, const Step& step, State& side) {
    system.for_each_chunk(now, side, [](Index /*begin*/, Index /*end*/) {});
    step.formula.prepare_loads(system, step.time, step.last);
    iterations_ = 0;
    for (const bool is_careful : {false, true}) {
      y_ = step.last;
      if (!is_careful) history_.advance(reductions_, y_);
      if (iterate(step, side, is_careful)) return std::swap(side, y_);
    }
    throw NotConverged(
        text("Newton's method for t = ", step.time), attempted_, norm_, tolerance_,
        "Reduce dt to the time scale of the kinetics, or raise .max_newton_iterations or .tolerance.");
  }

  /// Its stepper records each step there, and saves it.
  Extrapolation<State>& history() { return history_; }
  const Extrapolation<State>& history() const { return history_; }

  /// Those of the last solve.
  int iterations() const { return iterations_; }

 private:
  static constexpr std::size_t fields = System::num_fields;
  static constexpr bool is_dense = requires { &Reaction::solve_linearised; };
  /// Above this contraction an exact Jacobian is worth its cost.
  static constexpr double slow = 0.3;
  static constexpr double rounding = 8 * std::numeric_limits<typename System::Real>::epsilon();

  template <class Real>
  double distance(const Values<Real>& a, const Values<Real>& b) const {
    return reductions_.max(a.size(), [&](Index begin, Index end) {
      double most = 0;
      for (Index i = begin; i < end; ++i) most = std::max<double>(most, std::abs(a(i) - b(i)));
      return most;
    });
  }

  template <class Real>
  double largest(const Values<Real>& x) const {
    return reductions_.largest(x)[0];
  }

  /// Calls body(c, unknown, position in a flat vector).
  template <class Body>
  void for_each_entry(const Body& body) const {
    for_each_chunk(y_[0].size(), chunk_size, [&](Index begin, Index end) {
      for (std::size_t c = 0; c < fields; ++c) {
        for (Index i = begin; i < end; ++i) body(c, i, static_cast<Index>(c) * y_[0].size() + i);
      }
    });
  }

  bool iterate(const Step& step, const State& side, bool is_careful) {
    double before = std::numeric_limits<double>::max(), worst = 0;
    int exact = 0;  // iterations with the whole Jacobian
    for (attempted_ = 0;; ++attempted_, ++iterations_) {
      write_image(step, side, y_, is_careful || exact > 0 ? 1e-6 : 0.02);
      measure_residual(step.last, side);
      const bool has_stalled = norm_ > before / 2 || attempted_ >= max_iterations_;
      // The inner solves and rounding leave a floor, which a poor condition raises.
      const bool is_at_floor = norm_ <= std::sqrt(tolerance_) / 100 && norm_ > before / 2;
      if (is_finite(norm_) && exact > 0 &&
          ((norm_ <= tolerance_ && (excess_ <= 1 || has_stalled || exact == 6)) || is_at_floor))
        return true;
      if (!is_finite(norm_) || (!is_careful && exact == 6) ||
          (attempted_ >= max_iterations_ && norm_ > tolerance_))
        return false;
      const double contraction = norm_ / std::exchange(before, norm_);
      worst = std::max(worst, contraction);
      if (norm_ > tolerance_ && (is_careful || worst > slow || 2 * attempted_ > max_iterations_)) ++exact;
      find_direction(step, contraction, exact > 0);
      if (exact > 0) {
        if (exact > 1 && swings() && meets_a_jump(step, side)) return true;
        last_step_ = direction_;
        last_residual_ = residual_;
      }
      for (std::size_t c = 0; c < fields; ++c) y_[c].add(1, direction_[c]);
      // What a fast contraction leaves after this step is known well enough without looking.
      const double left = attempted_ > 0 ? std::clamp(3 * worst, 0.05, 1.0) : 1;
      if (exact == 0 && norm_ * left <= tolerance_ && (excess_ * left <= 1 || has_stalled)) {
        ++iterations_;
        return true;
      }
    }
  }

  void write_image(const Step& step, const State& side, const State& y, double reduction) {
    step.reaction.write_terms(step.time, y, terms_);
    image_ = side;
    step.formula.solve_near(y, reduction, terms_, step.reaction.loaded_fields(), step.time, step.last,
                            image_);
  }

  /// Leaves the residual in direction_.
  void measure_residual(const State& last, const State& side) {
    for (std::size_t c = 0; c < fields; ++c)
      scales_[c] = std::max({largest(y_[c]), largest(side[c]), largest(image_[c])});
    const double floor = std::max(1e-4 * *std::max_element(scales_.begin(), scales_.end()),
                                  1e10 * std::numeric_limits<typename System::Real>::min());
    std::swap(direction_, image_);
    bool finite = true;
    norm_ = excess_ = 0;
    for (std::size_t c = 0; c < fields; ++c) {
      scales_[c] = std::max(scales_[c], floor);
      const double change = distance(direction_[c], last[c]);
      direction_[c].add(-1, y_[c]);
      const double residual = largest(direction_[c]);
      norm_ = std::max(norm_, residual / scales_[c]);
      excess_ = std::max(
          excess_, residual / std::max(error_allowed(tolerance_, scales_[c], change), rounding * scales_[c]));
      finite = finite && reductions_.is_finite(direction_[c])[0];
    }
    if (!finite) norm_ = std::numeric_limits<double>::quiet_NaN();
  }

  void find_direction(const Step& step, [[maybe_unused]] double contraction, bool exactly) {
    if (exactly)
      for_each_entry([&](std::size_t c, Index i, Index k) { residual_(k) = direction_[c](i) / scales_[c]; });
    if constexpr (is_dense) {
      step.reaction.solve_linearised(step.time, y_, attempted_, contraction, direction_);
    } else {
      if (attempted_ == 0 || exactly || norm_ > 1e-4)
        step.reaction.prepare_pointwise(step.time, y_, !exactly);
      if (!exactly) return step.reaction.solve_pointwise(direction_);
      const double reduction = std::clamp(std::max(norm_, 0.1 * tolerance_ / norm_), 1e-5, 1e-2);
      const auto apply = [&](const Values<double>& v, Values<double>& out) {
        unpack(step.reaction, v);
        step.reaction.differentiate(step.time, y_, direction_, 0.1 * reduction, image_);
        for_each_entry([&](std::size_t c, Index i, Index k) {
          out(k) = (direction_[c](i) - image_[c](i)) / scales_[c];
        });
      };
      gmres_.solve(apply, residual_, correction_, reduction * reductions_.norm(residual_)[0], 300);
      unpack(step.reaction, correction_);
    }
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
      step = std::max(step, largest(direction_[c]) / scales_[c]);
      net = std::max(net, largest(last_step_[c]) / scales_[c]);
    }
    return is_swing(step, net, tolerance_);
  }

  bool meets_a_jump(const Step& step, const State& side) {
    last_step_ = y_;
    for (std::size_t c = 0; c < fields; ++c) last_step_[c].add(0.5, direction_[c]);
    write_image(step, side, last_step_, 1e-6);
    for_each_entry([&](std::size_t c, Index i, Index k) {
      const double halfway = (image_[c](i) - last_step_[c](i)) / scales_[c];
      correction_(k) = bend_of(halfway, residual_(k), last_residual_(k));
    });
    return reductions_.is_finite(correction_)[0] && is_jump(largest(correction_), norm_);
  }

  double tolerance_;
  int max_iterations_, iterations_ = 0, attempted_ = 0;
  Reductions reductions_;
  State y_, image_, terms_, direction_, last_step_;
  Extrapolation<State> history_;
  Values<double> residual_, last_residual_, correction_;
  Gmres gmres_;
  std::array<double, fields> scales_{};
  double norm_ = 0, excess_ = 0;  // the residual over the scales, and over what the step's change allows
};

}  // namespace excita::detail
