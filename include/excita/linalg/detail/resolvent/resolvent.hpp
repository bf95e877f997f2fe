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
#include "excita/linalg/detail/resolvent/solve_history.hpp"

namespace excita::detail {

/// The map g -> (M + alpha A)^-1 (M g + load) for a sequence of slowly changing g, as in time stepping.
///
/// It extrapolates u - g from the last two solves, takes the residual of that guess in double
/// precision, and has a corrector remove it, in as many rounds as the tolerance needs. While the guess
/// is too poor for one round, as under strong noise, a rough round in single precision comes first.
template <std::floating_point Real>
class Resolvent {
 public:
  /// Both matrices are symmetric. The unknowns in `fixed` take given values.
  EXCITA_RARE Resolvent(const Sparse& mass, const Sparse& stiffness, double alpha, std::span<const int> fixed,
                        const LinearOptions& options, const Reductions& reductions = {})
      : Resolvent(ShiftedMatrix(mass, stiffness, alpha, fixed), fixed, options, reductions) {}

  /// Replaces g by the solution. `load` may be null. A g that is not finite stays as it is, which shows
  /// where the trouble began.
  void solve(Values<Real>& g, const Values<Real>* load, std::span<const double> fixed_values,
             const Guess<Real>* given = nullptr) {
    const FlushDenormals flush;
    const double magnitude =
        start_from_guess(g, load, fixed_values, given != nullptr ? given->values.data() : nullptr);
    scale_ = scale_for(magnitude);
    iterations_ = 0;
    auto* rough = guess_is_poor_ && given == nullptr ? corrector_.chebyshev.get() : nullptr;
    const double right_norm = write_right_side(g, load, rough);
    if (!is_finite(right_norm) || !is_finite(magnitude)) {
      if (reductions_.is_finite(g)[0]) g.fill(std::numeric_limits<Real>::infinity());
      return;
    }
    if (rough != nullptr) improve_guess(*rough, options_.tolerance * right_norm);
    const double reduction = given != nullptr ? given->reduction : 0;
    corrector_.chebyshev ? refine(*corrector_.chebyshev, g, right_norm, reduction)
                         : refine(*corrector_.inverse, g, right_norm, reduction);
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
  static constexpr Index width = Doubles::width;

  EXCITA_RARE Resolvent(const ShiftedMatrix& shifted, std::span<const int> fixed,
                        const LinearOptions& options, const Reductions& reductions)
      : options_(options),
        reductions_(reductions),
        total_size_(reductions.total_size(shifted.size())),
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
        (doubles(g + row) + change).store(u + row);
      }
      for (Index row = begin; load != nullptr && row < end; row += width) {
        largest = max(largest, abs(scaled_load(*load, row)));
      }
      return max_of_lanes(largest);
    });
    std::fill(u_.data() + u_.size(), u_.data() + u_.num_entries(), 0.0);
    for (std::size_t k = 0; k < fixed_.size(); ++k) {
      u_(fixed_[k]) = fixed_values[k];
      magnitude = std::max(magnitude, std::abs(fixed_values[k]));
    }
    return reductions_.over_ranks(Combination::max, magnitude);
  }

  /// The weighted norm of a vector, which for_each_block(panel, measure) passes to measure(row, block).
  template <class Block, class ForEachBlock>
  double norm_of(const ForEachBlock& for_each_block) {
    return std::sqrt(reductions_.sum(u_.num_entries(), [&](Index begin, Index /*end*/) -> double {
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

  /// Returns its norm. A rough round also gets it, and the guess, in single precision.
  double write_right_side(const Values<Real>& g, const Values<Real>* load, Chebyshev* rough) {
    return norm_of<Doubles>([&](Index panel, const auto& measure) {
      float *rough_side = rough != nullptr ? rough->residual() : nullptr,
            *rough_guess = rough != nullptr ? rough->scratch() : nullptr;
      system_->multiply_mass(
          g.data(), panel, [ =, this, scale = scale_, side = right_side_.data(),
                             u = u_.data() ](Index row, Doubles right) __attribute__((always_inline)) {
            if (load != nullptr) right += scaled_load(*load, row);
            right *= scale;
            right.store(side + row);
            measure(row, right);
            if (rough_side == nullptr) return;
            store_as(rough_side + row, right);
            store_as(rough_guess + row, doubles(u + row) * scale);
          });
    });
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

  /// To the tolerance, or by a `reduction` if that is positive.
  template <class Corrector>
  void refine(Corrector& corrector, Values<Real>& values, double right_norm, double reduction) {
    double goal = options_.tolerance * right_norm;
    const double floor = rounding_floor(total_size_, scale_);
    for (double previous = std::numeric_limits<double>::max();;) {
      const double norm = write_residual(corrector.residual());
      if (!is_finite(norm)) return values.fill(std::numeric_limits<Real>::infinity());
      if (reduction > 0) goal = std::max(std::exchange(reduction, 0) * norm, 1e-17 * right_norm);
      if (is_solved(norm, previous, goal, floor)) return finish(values, corrector.residual(), 0);
      if (iterations_ >= options_.max_iterations)
        throw_not_converged(iterations_, norm / right_norm, options_);
      const Round round =
          corrector.solve(norm, std::max(goal / norm, 1e-16), options_.max_iterations - iterations_);
      iterations_ += std::max(round.iterations, 1);
      if (round.settled) return finish(values, corrector.correction(), 1 / scale_);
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

  /// The solution is u plus `factor` times the last correction.
  template <class Scalar>
  void finish(Values<Real>& values, const Scalar* correction, double factor) {
    const double scale = scale_;
    float* change = history_.record(1 / scale).data();
    for_each_chunk(u_.num_entries(), chunk_size,
                   [=, u = u_.data(), g = values.data()](Index begin, Index end) {
                     for (Index row = begin; row < end; row += width) {
                       const Doubles solution = doubles(u + row) + factor * doubles(correction + row);
                       store_as(change + row, (solution - doubles(g + row)) * scale);
                       store_as(g + row, solution);
                     }
                   });
  }

  LinearOptions options_;
  Reductions reductions_;
  Index total_size_;
  std::shared_ptr<const JacobiSystem> system_;
  Corrector corrector_;
  std::vector<int> fixed_;
  Values<double> u_, right_side_;  // the latter times scale_, as are residuals and corrections
  SolveHistory<float> history_;    // of u - g
  double scale_ = 1;
  bool guess_is_poor_ = false;
  int iterations_ = 0;
};

}  // namespace excita::detail
