#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <limits>
#include <memory>
#include <span>
#include <variant>
#include <vector>

#include "excita/core/pack_math.hpp"
#include "excita/core/pack_shuffle.hpp"
#include "excita/core/threads.hpp"
#include "excita/core/values.hpp"
#include "excita/linalg/corrector.hpp"
#include "excita/linalg/jacobi_system.hpp"

namespace excita {

/// The map g -> (M + alpha A)^-1 (M g + load) for a sequence of slowly changing g, as in time stepping.
///
/// It extrapolates u - g from the last two solves, takes the residual of that guess in double
/// precision, and has a corrector remove it, in as many rounds as the tolerance needs. While the guess
/// is too poor for one round, as under strong noise, a rough round in single precision comes first.
template <std::floating_point Real>
class Resolvent {
 public:
  /// Both matrices are symmetric. The unknowns in `fixed` take given values.
  Resolvent(const Sparse& mass, const Sparse& stiffness, double alpha, std::span<const int> fixed,
            const LinearOptions& options)
      : Resolvent(detail::ShiftedMatrix(mass, stiffness, alpha, fixed), fixed, options) {}

  /// Replaces g by the solution. `load` may be null. A g that is not finite stays as it is, which shows
  /// where the trouble began.
  void solve(Values<Real>& g, const Values<Real>* load, std::span<const double> fixed_values) {
    const detail::FlushDenormals flush;
    auto* rough = guess_is_poor_ ? std::get_if<detail::Chebyshev>(&corrector_) : nullptr;
    const double magnitude = start_from_guess(g, load, fixed_values, rough);
    iterations_ = 0;
    if (const double scaled = magnitude * scale_; !(scaled > 0x1p-10 && scaled < 0x1p10)) {
      scale_ = std::ldexp(1.0, -std::clamp(std::ilogb(magnitude), -1000, 1000));
    } else if (rough != nullptr) {
      improve_guess(*rough, load);
    }
    std::visit([&](auto& corrector) { refine(corrector, g, load, magnitude); }, corrector_);
  }

  /// Forgets the earlier solves, which affect later ones below the tolerance.
  void reset() {
    for (Change& change : changes_) change.scaled.fill(0);
    scale_ = 1;
    guess_is_poor_ = false;
    std::visit([](auto& corrector) { corrector.reset(); }, corrector_);
  }

  LinearMethod method() const {
    return std::visit([](const auto& corrector) { return corrector.method; }, corrector_);
  }

  /// Those of the last solve.
  int iterations() const { return iterations_; }

 private:
  using Doubles = detail::JacobiSystem::Doubles;
  static constexpr Index width = Doubles::width;

  /// u - g of an earlier solve.
  struct Change {
    Values<float> scaled;
    double unit = 1;
  };

  struct Squares {
    double residual = 0, right_side = 0;
    Squares operator+(const Squares& other) const {
      return {residual + other.residual, right_side + other.right_side};
    }
  };

  Resolvent(const detail::ShiftedMatrix& shifted, std::span<const int> fixed, const LinearOptions& options)
      : options_(options),
        system_(std::make_shared<const detail::JacobiSystem>(shifted)),
        corrector_(detail::make_corrector(shifted, system_, options)),
        fixed_(fixed.begin(), fixed.end()),
        u_(shifted.size()),
        changes_{Change{Values<float>(shifted.size())}, Change{Values<float>(shifted.size())}},
        largest_(u_.num_entries()),
        squares_(u_.num_entries()) {
    options_.tolerance = std::max<double>(options.tolerance, std::numeric_limits<Real>::epsilon());
  }

  template <class From>
  EXCITA_INLINE static Doubles doubles(const From* from) {
    return detail::load_as<Doubles>(from);
  }

  EXCITA_INLINE Doubles scaled_load(const Values<Real>& load, Index row) const {
    return doubles(load.data() + row) * system_->inverse_diagonal().load(row);
  }

  /// Returns the largest magnitude among the data. A rough round gets g and the guess in its scratch.
  double start_from_guess(Values<Real>& values, const Values<Real>* load,
                          std::span<const double> fixed_values, detail::Chebyshev* rough) {
    std::fill(values.data() + values.size(), values.data() + values.num_entries(), Real{0});
    const auto larger = [](double a, double b) { return std::max(a, b); };
    double magnitude = largest_(larger, [&](Index begin, Index end) {
      const Real* g = values.data();
      const float *last = changes_[0].scaled.data(), *before = changes_[1].scaled.data();
      const Doubles last_weight = 2 * changes_[0].unit, before_weight = -changes_[1].unit;
      double* u = u_.data();
      Doubles largest = 0;
      for (Index row = begin; row < end; row += width) {
        const Doubles change = last_weight * doubles(last + row) + before_weight * doubles(before + row);
        largest = max(largest, abs(doubles(g + row)) + abs(change));
        (doubles(g + row) + change).store(u + row);
      }
      for (Index row = begin; rough != nullptr && row < end; row += width) {
        detail::store_as(rough->scratch()[0].data() + row, doubles(g + row) * scale_);
        detail::store_as(rough->scratch()[1].data() + row, doubles(u + row) * scale_);
      }
      for (Index row = begin; load != nullptr && row < end; row += width) {
        largest = max(largest, abs(scaled_load(*load, row)));
      }
      return detail::max_of_lanes(largest);
    });
    for (std::size_t k = 0; k < fixed_.size(); ++k) {
      u_(fixed_[k]) = fixed_values[k];
      if (rough != nullptr) rough->scratch()[1](fixed_[k]) = static_cast<float>(fixed_values[k] * scale_);
      magnitude = std::max(magnitude, std::abs(fixed_values[k]));
    }
    return magnitude;
  }

  /// Takes the residual to where one more round can finish.
  void improve_guess(detail::Chebyshev& chebyshev, const Values<Real>* load) {
    const auto [norm, right_side] =
        write_residual(chebyshev.residual(), chebyshev.scratch()[0], chebyshev.scratch()[1], load);
    const double within_reach = options_.tolerance * right_side / chebyshev.attainable();
    guess_is_poor_ = detail::is_finite(norm) && norm > within_reach;
    if (!guess_is_poor_) return;
    iterations_ = chebyshev
                      .solve(norm, std::max(within_reach / norm / 2, 2 * chebyshev.attainable()),
                             options_.max_iterations)
                      .iterations;
    correct(chebyshev.correction());
  }

  template <class Corrector>
  void refine(Corrector& corrector, Values<Real>& values, const Values<Real>* load, double magnitude) {
    // Rounding alone may leave this much, and numbers below 1e-300 are on their way to being flushed.
    const double floor =
        std::sqrt(static_cast<double>(values.size())) * std::max(4e-15 * magnitude, 1e-300) * scale_;
    for (double previous = std::numeric_limits<double>::max();;) {
      const auto [norm, right_side] = write_residual(corrector.residual(), values, u_, load);
      const double goal = options_.tolerance * right_side;
      const bool stalled = norm < floor && norm > previous / 2;
      if (!detail::is_finite(norm)) {
        if (values.is_finite(0, values.num_entries())) values.fill(std::numeric_limits<Real>::infinity());
        return;
      }
      if (norm <= goal || stalled) return finish(values, corrector.residual(), 0);
      if (iterations_ >= options_.max_iterations) {
        throw NotConverged(iterations_, norm / right_side, options_.tolerance,
                           "Raise .max_iterations, reduce dt, or set .method = LinearMethod::cholesky.");
      }
      const detail::Round round =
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
    detail::for_each_chunk(u_.num_entries(), detail::chunk_size,
                           [&](Index begin, Index end) { u_.add(1 / scale_, correction, begin, end); });
  }

  /// Returns the norms of the scaled residual and right-hand side. In single precision g and u come scaled.
  template <class Scalar, class Given, class Precision>
  std::array<double, 2> write_residual(Scalar* residual, const Values<Given>& g, const Values<Precision>& u,
                                       const Values<Real>* load) {
    using Block = typename Values<Precision>::Block;
    const Squares squares = squares_(std::plus(), [&](Index begin, Index /*end*/) {
      Block residual_squares = 0, right_squares = 0;
      const auto use = [&, residual, load, scale = scale_, weights = system_->norm_weights().data() ](
          Index row, Block right, Block left) __attribute__((always_inline)) {
        if constexpr (std::is_same_v<Precision, double>) {
          right *= scale;
          left *= scale;
        }
        if (load != nullptr) {
          std::array<double, width> scaled{};
          (scaled_load(*load, row) * scale).store(scaled.data());
          right += detail::load_as<Block>(scaled.data());
        }
        const auto weight = detail::load_as<Block>(weights + row);
        detail::store_as(residual + row, right - left);
        residual_squares += (weight * (right - left)) * (weight * (right - left));
        right_squares += (weight * right) * (weight * right);
      };
      system_->evaluate_sides(g.data(), u.data(), begin / detail::chunk_size, use);
      return Squares{detail::sum_of_lanes(residual_squares), detail::sum_of_lanes(right_squares)};
    });
    return {std::sqrt(squares.residual), std::sqrt(squares.right_side)};
  }

  /// The solution is u plus `factor` times the last correction.
  template <class Scalar>
  void finish(Values<Real>& values, const Scalar* correction, double factor) {
    const double scale = scale_;
    std::swap(changes_[0], changes_[1]);
    changes_[0].unit = 1 / scale;
    detail::for_each_chunk(
        u_.num_entries(), detail::chunk_size,
        [=, u = u_.data(), g = values.data(), change = changes_[0].scaled.data()](Index begin, Index end) {
          for (Index row = begin; row < end; row += width) {
            const Doubles solution = doubles(u + row) + factor * doubles(correction + row);
            detail::store_as(change + row, (solution - doubles(g + row)) * scale);
            detail::store_as(g + row, solution);
          }
        });
  }

  LinearOptions options_;
  std::shared_ptr<const detail::JacobiSystem> system_;
  detail::Corrector corrector_;
  std::vector<int> fixed_;
  Values<double> u_;
  std::array<Change, 2> changes_;  // the last, and the one before
  detail::Reduction<double> largest_;
  detail::Reduction<Squares> squares_;
  double scale_ = 1;  // a power of two that keeps any state, decayed or exploding, in the range of float
  bool guess_is_poor_ = false;
  int iterations_ = 0;
};

}  // namespace excita
