#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "excita/core/archive.hpp"
#include "excita/core/detail/pack_shuffle.hpp"
#include "excita/core/detail/share.hpp"
#include "excita/core/detail/threads.hpp"
#include "excita/core/pack_math.hpp"
#include "excita/core/reductions.hpp"
#include "excita/core/values.hpp"
#include "excita/linalg/detail/chebyshev/jacobi_system.hpp"
#include "excita/linalg/detail/resolvent/corrector.hpp"
#include "excita/linalg/detail/resolvent/remainders.hpp"
#include "excita/linalg/detail/resolvent/solve_history.hpp"

namespace excita::detail {

/// The map g -> (M + alpha A)^-1 (M g + load) for a sequence of slowly changing g, as in time stepping.
///
/// It solves for the change u - g, whose right-hand side is load - alpha A g, so that neither the tolerance
/// nor rounding goes with the size of g. It extrapolates the change from the last two solves, takes the
/// residual of that guess in double precision, and has a corrector remove it, in as many rounds as the
/// tolerance needs. While the guess is too poor for one round, as under strong noise, a rough round in single
/// precision comes first.
template <std::floating_point Real>
class Resolvent {
 public:
  /// Both matrices are symmetric. The unknowns in `fixed` take given values.
  EXCITA_RARE Resolvent(const Sparse& mass, const Sparse& stiffness, double alpha, std::span<const int> fixed,
                        const LinearOptions& options, const Reductions& reductions = {})
      : Resolvent(ShiftedMatrix(mass, stiffness, alpha, fixed, reductions), fixed, options, reductions) {}

  /// Replaces g by the solution. `load` may be null. A g that is not finite stays as it is, which shows
  /// where the trouble began.
  void solve(Values<Real>& g, const Values<Real>* load, std::span<const double> fixed_values,
             Remainders<Real, 1>& remainders, const Guess<Real>* given = nullptr) {
    const FlushDenormals flush;
    reductions_.update_ghosts(g.data());
    const double magnitude =
        start_from_guess(g, load, fixed_values, given != nullptr ? given->values.data() : nullptr);
    if (given != nullptr) reductions_.update_ghosts(u_.data());
    scale_ = scale_for(magnitude);
    iterations_ = 0;
    auto* rough = guess_is_poor_ && given == nullptr ? corrector_.chebyshev.get() : nullptr;
    const auto [size, change] = write_right_side(g, load, rough);
    if (!is_finite(size + change) || !is_finite(magnitude)) {
      if (reductions_.is_finite(g)[0]) g.fill(std::numeric_limits<Real>::infinity());
      return;
    }
    const Goal goal{error_allowed(options_.tolerance, size, change), size,
                    given != nullptr ? given->reduction : 0};
    if (rough != nullptr) improve_guess(*rough, goal.norm);
    const bool is_finished = corrector_.chebyshev ? refine(*corrector_.chebyshev, goal, remainders.target(g))
                                                  : refine(*corrector_.inverse, goal, remainders.target(g));
    if (!is_finished) return g.fill(std::numeric_limits<Real>::infinity());
    for (std::size_t k = 0; k < fixed_.size(); ++k) g(fixed_[k]) = static_cast<Real>(fixed_values[k]);
  }

  /// Forgets the earlier solves, which affect later ones below the tolerance.
  void reset() {
    history_.reset();
    guess_is_poor_ = false;
    if (corrector_.chebyshev) corrector_.chebyshev->reset();
  }

  /// What the earlier solves left behind, under names that start with `name`.
  EXCITA_RARE void save(Archive& archive, const std::string& name) const {
    archive.put(name + "/guess", {history_.units[0], history_.units[1], guess_is_poor_ ? 1.0 : 0.0});
    history_.save(archive, name + "/change/");
    if (corrector_.chebyshev) corrector_.chebyshev->save(archive, name + "/spectrum");
  }

  EXCITA_RARE void load(const Archive& archive, const std::string& name) {
    archive.get(name + "/guess", history_.units[0], history_.units[1], guess_is_poor_);
    history_.load(archive, name + "/change/");
    if (corrector_.chebyshev) corrector_.chebyshev->load(archive, name + "/spectrum");
  }

  void set_tolerance(double tolerance) {
    options_.tolerance = std::max<double>(tolerance, std::numeric_limits<Real>::epsilon());
  }

  LinearMethod method() const {
    return corrector_.chebyshev ? Chebyshev::method() : corrector_.inverse->method();
  }

  std::string_view solver_name() const {
    return corrector_.chebyshev ? Chebyshev::name() : corrector_.inverse->name();
  }

  /// Those of the last solve.
  int iterations() const { return iterations_; }

 private:
  using Doubles = JacobiSystem::Doubles;
  using Target = typename Remainders<Real, 1>::Target;
  static constexpr Index width = Doubles::width;

  struct Goal {
    double norm, size;  // of the residual, and of the state
    double reduction;   // if positive, it replaces the norm
  };

  EXCITA_RARE Resolvent(const ShiftedMatrix& shifted, std::span<const int> fixed,
                        const LinearOptions& options, const Reductions& reductions)
      : options_(options),
        reductions_(reductions),
        total_size_(reductions.total_size(shifted.size() - std::ssize(reductions.ghosts()))),
        system_(share<const JacobiSystem>(shifted, options.tolerance)),
        corrector_(make_corrector(shifted, system_, options, reductions)),
        fixed_(fixed.begin(), fixed.end()),
        u_(shifted.size()),
        right_side_(shifted.size()),
        history_(shifted.size()) {
    set_tolerance(options.tolerance);
  }

  template <class From>
  EXCITA_INLINE static Doubles doubles(const From* from) {
    return load_as<Doubles>(from);
  }

  EXCITA_INLINE Doubles scaled_load(const Values<Real>& load, Index row) const {
    return doubles(load.data() + row) * system_->inverse_diagonal().load(row);
  }

  /// Returns the largest magnitude among the data.
  double start_from_guess(Values<Real>& values, const Values<Real>* load,
                          std::span<const double> fixed_values, const Real* given) {
    std::fill(values.data() + values.size(), values.data() + values.num_entries(), Real{0});
    double magnitude = reductions_.max(u_.num_entries(), [&](Index begin, Index end) {
      const Real* g = values.data();
      const SolveHistory<float>::Line line = history_.line();
      double* u = u_.data();
      Doubles largest = 0;
      for (Index row = begin; row < end; row += width) {
        const Doubles change =
            given != nullptr ? doubles(given + row) - doubles(g + row) : line.at<Doubles>(row);
        largest = max(largest, abs(doubles(g + row)) + abs(change));
        change.store(u + row);
      }
      for (Index row = begin; load != nullptr && row < end; row += width) {
        largest = max(largest, abs(scaled_load(*load, row)));
      }
      return max_of_lanes(largest);
    });
    std::fill(u_.data() + u_.size(), u_.data() + u_.num_entries(), 0.0);
    for (std::size_t k = 0; k < fixed_.size(); ++k) {
      u_(fixed_[k]) = fixed_values[k] - values(fixed_[k]);
      magnitude = std::max(magnitude, std::abs(fixed_values[k]));
    }
    return reductions_.over_ranks(Combination::max, magnitude);
  }

  /// The weighted norm of a vector, which for_each_block(panel, measure) passes to measure(row, block).
  template <class Block, class ForEachBlock>
  double norm_of(const ForEachBlock& for_each_block) {
    return std::sqrt(reductions_.sum_of_chunks(u_.num_entries(), [&](Index begin, Index /*end*/) -> double {
      Block squares = 0;
      for_each_block(
          begin / chunk_size, [&, weights = system_->norm_weights().data() ](Index row, const Block& block)
                                  __attribute__((always_inline)) {
                                    const Block weighted = block * load_as<Block>(weights + row);
                                    squares += weighted * weighted;
                                  });
      return sum_of_lanes(squares);
    }));
  }

  /// Returns the norms of the state, as the diagonal of M and the load weigh it, and of the right-hand side.
  /// Before a rough round it also stores that side and the guess as floats.
  std::array<double, 2> write_right_side(const Values<Real>& g, const Values<Real>* load, Chebyshev* rough) {
    const std::array<double, 2> squares =
        reductions_.sum_of_chunks(u_.num_entries(), [&](Index begin, Index /*end*/) {
          float *rough_side = rough != nullptr ? rough->residual() : nullptr,
                *rough_guess = rough != nullptr ? rough->scratch() : nullptr;
          const float *weights = system_->norm_weights().data(), *masses = system_->own_masses().data();
          const double scale = scale_, *u = u_.data();
          double* side = right_side_.data();
          Doubles of_state = 0, of_side = 0;
          system_->sum_inflows(
              g.data(), begin / chunk_size,
              [ =, this, &of_state, &of_side ](Index row, const Doubles& own, Doubles right)
                  __attribute__((always_inline)) {
                    Doubles state = doubles(masses + row) * own;
                    if (load != nullptr) {
                      const Doubles given = scaled_load(*load, row);
                      right += given;
                      state += given;
                    }
                    right *= scale;
                    right.store(side + row);
                    const Doubles weight = doubles(weights + row);
                    state *= scale * weight;
                    of_state += state * state;
                    of_side += (weight * right) * (weight * right);
                    if (rough_side == nullptr) return;
                    store_as(rough_side + row, right);
                    store_as(rough_guess + row, doubles(u + row) * scale);
                  });
          return std::array{sum_of_lanes(of_state), sum_of_lanes(of_side)};
        });
    return {std::sqrt(squares[0]), std::sqrt(squares[1])};
  }

  /// Takes the residual to where one more round can reach the goal.
  void improve_guess(Chebyshev& chebyshev, double goal) {
    const double norm = norm_of<Floats>([&](Index panel, const auto& measure) {
      float* residual = chebyshev.residual();
      const float *u = chebyshev.scratch(), *weights = system_->norm_weights().data();
      system_->subtract_product(
          residual, u, panel, [=](Index row, const Floats& sum) __attribute__((always_inline)) {
            const Floats left = select(Floats::load(weights + row) > 0, sum - Floats::load(u + row), 0);
            left.store(residual + row);
            measure(row, left);
          });
    });
    const double within_reach = goal / chebyshev.plan().attainable();
    guess_is_poor_ = norm > within_reach;
    if (!guess_is_poor_) return;
    const double reduction = std::max(within_reach / norm / 2, 2 * chebyshev.plan().attainable());
    iterations_ = chebyshev.solve(norm, reduction, options_.max_iterations).iterations;
    correct(chebyshev.correction());
  }

  double write_residual(float* residual) { return write_residual(residual, nullptr); }
  double write_residual(double* residual) { return write_residual(nullptr, residual); }

  /// In whichever precision is not null, by one kernel, which is slow to compile. Returns its norm.
  double write_residual(float* as_floats, double* as_doubles) {
    return norm_of<Doubles>([&](Index panel, const auto& measure) {
      const float* weights = system_->norm_weights().data();
      system_->multiply(
          u_.data(), panel,
          [ =, scale = scale_, side = right_side_.data() ](
              Index row, const Doubles& product) __attribute__((always_inline)) {
            const Doubles left = select(doubles(weights + row) > 0, doubles(side + row) - scale * product, 0);
            as_floats != nullptr ? store_as(as_floats + row, left) : left.store(as_doubles + row);
            measure(row, left);
          });
    });
  }

  /// False if the residual is not finite.
  template <class Corrector>
  bool refine(Corrector& corrector, Goal goal, const Target& target) {
    const double floor = rounding_floor(total_size_, scale_);
    for (double previous = std::numeric_limits<double>::max();;) {
      const double norm = write_residual(corrector.residual());
      if (!is_finite(norm)) return false;
      if (goal.reduction > 0)
        goal.norm = std::max(std::exchange(goal.reduction, 0) * norm, 1e-17 * goal.size);
      if (is_solved(norm, previous, goal.norm, floor)) return finish(target, corrector.residual(), 0), true;
      if (iterations_ >= options_.max_iterations)
        throw_not_converged(iterations_, norm / goal.size, options_);
      const Round round =
          corrector.solve(norm, std::max(goal.norm / norm, 1e-16), options_.max_iterations - iterations_);
      iterations_ += std::max(round.iterations, 1);
      if (round.settled) return finish(target, corrector.correction(), 1 / scale_), true;
      correct(corrector.correction());
      previous = norm;
      guess_is_poor_ = true;
    }
  }

  template <class Scalar>
  void correct(const Scalar* correction) {
    for_each_chunk(u_.num_entries(), chunk_size,
                   [&](Index begin, Index end) { u_.add(1 / scale_, correction, begin, end); });
  }

  /// The change is u plus `factor` times the last correction.
  template <class Scalar>
  void finish(const Target& target, const Scalar* correction, double factor) {
    const double scale = scale_;
    float* recorded = history_.record(1 / scale).data();
    for_each_chunk(u_.num_entries(), chunk_size, [=, u = u_.data()](Index begin, Index end) {
      for (Index row = begin; row < end; row += width) {
        const Doubles change = doubles(u + row) + factor * doubles(correction + row);
        store_as(recorded + row, change * scale);
        target.add(row, change);
      }
    });
  }

  LinearOptions options_;
  Reductions reductions_;
  Index total_size_;
  std::shared_ptr<const JacobiSystem> system_;
  Corrector corrector_;
  std::vector<int> fixed_;
  Values<double> u_;           // the change
  Values<double> right_side_;  // times scale_, as are residuals and corrections
  SolveHistory<float> history_;
  double scale_ = 1;
  bool guess_is_poor_ = false;
  int iterations_ = 0;
};

}  // namespace excita::detail
