#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <numbers>
#include <vector>

#include "excita/core/detail/borrowed.hpp"
#include "excita/core/detail/buffer.hpp"
#include "excita/core/detail/pack_shuffle.hpp"
#include "excita/core/pack_math.hpp"

namespace excita::detail {

/// Some functions of one argument in mV, as polynomials on pieces of at most 2 mV. Neighbours in tissue
/// mostly lie in one piece, whose coefficients are then broadcast to the pack; nothing is ever gathered.
///
/// A piece is halved until its polynomials fit. What still does not at 1/16 mV, such as a branch point, stays
/// a gap, which the caller fills from the formulas. The functions may come in variants, as for layers.
class PiecewisePolynomials {
 public:
  static constexpr int degree = 4, num_samples = 16;
  using Samples = std::array<double, num_samples>;
  /// Writes each function's values at the arguments, given the variant.
  using Functions = Borrowed<void(int, const Samples&, Samples*)>;

  /// It is all one gap.
  PiecewisePolynomials() { add_piece({0, 0}); }

  EXCITA_RARE PiecewisePolynomials(int count, int variants, Functions functions)
      : count_(count), stride_((count + Row::width - 1) / Row::width * Row::width), variants_(variants) {
    piece_at_.resize(static_cast<std::ptrdiff_t>(variants) * num_slots);
    add_piece({0, 0});
    for (int variant = 0; variant < variants; ++variant) {
      Fit fit{functions, variant, std::vector<Samples>(count), std::vector<double>(count)};
      fit.find_floors();
      for (int low = lowest; low < highest; low += 2) cover(fit, {1.0 * low, low + 2.0});
    }
  }

  bool empty() const { return variants_ == 0; }

  /// The polynomials of one piece, at arguments that all lie in it.
  template <class T>
  struct SharedPiece {
    const double* coefficients;  ///< Null if the arguments share none.
    std::ptrdiff_t stride;
    T offset;

    explicit operator bool() const { return coefficients != nullptr; }
    EXCITA_INLINE T operator()(std::size_t function) const {
      return horner(offset, [&](int power) { return T(coefficients[power * stride + function]); });
    }
  };

  /// A negative variant is one that has no table.
  template <class T>
  EXCITA_INLINE SharedPiece<T> shared_piece(const T& x, const T& variant) const {
    const int first = piece_of(x[0], variant[0]);
    const Interval interval = intervals_[first];
    const bool is_shared = all_lanes(x >= interval.low && x < interval.high && variant == variant[0]);
    return {is_shared ? coefficients_of(first) : nullptr, stride_, x - interval.centre()};
  }

  /// For any arguments. It writes the functions, to the same bits as a SharedPiece, and returns a bit for
  /// each lane that lies in a gap. A register holds several functions of one lane, until a square is
  /// transposed.
  template <class T>
  [[gnu::noinline]] unsigned look_up(const T& x, const T& variant, T* __restrict values) const {
    constexpr int width = T::register_width;
    using Register = Pack<double, width>;
    const std::ptrdiff_t count = count_, stride = stride_;
    unsigned gaps = 0;
    for (int r = 0; r < T::num_registers; ++r) {
      std::array<const double*, width> coefficients;
      std::array<Register, width> offsets, square;
      EXCITA_UNROLL
      for (int k = 0; k < width; ++k) {
        const double argument = x.registers[r][k];
        const int piece = piece_of(argument, variant.registers[r][k]);
        gaps |= (piece == 0 ? 1U : 0U) << (r * width + k);
        coefficients[k] = coefficients_of(piece);
        offsets[k] = argument - intervals_[piece].centre();
      }
      for (std::ptrdiff_t f = 0; f < count; f += width) {
        EXCITA_UNROLL
        for (int k = 0; k < width; ++k) {
          square[k] = horner(offsets[k],
                             [&](int power) { return Register::load(coefficients[k] + power * stride + f); });
        }
        transpose(square);
        EXCITA_UNROLL
        for (int k = 0; k < width; ++k) values[f + k].registers[r] = square[k].registers[0];
      }
    }
    return gaps;
  }

  /// look_up() may write this many values, for so many functions.
  static constexpr std::size_t room_for(std::size_t count) { return count + Row::width - 1; }

 private:
  using Row = Pack<double>;
  static constexpr int lowest = -160, highest = 200, slots_per_mv = 16;
  static constexpr int num_slots = (highest - lowest) * slots_per_mv;
  /// The error on a piece, as a share of the function's size there.
  static constexpr double tolerance = 1e-6;

  struct Interval {
    double low, high;
    double centre() const { return (low + high) / 2; }
  };

  using Polynomial = std::array<double, degree + 1>;

  /// The work on one variant.
  struct Fit {
    Functions functions;
    int variant;
    std::vector<Samples> values;
    std::vector<double> floors;  ///< A function counts as no smaller than this, or its tails would never fit.

    void find_floors() {
      Samples x;
      for (int k = 0; k < num_samples; ++k) x[k] = -90.3 + 130.0 * k / num_samples;
      functions(variant, x, values.data());
      for (std::size_t f = 0; f < floors.size(); ++f) {
        for (const double value : values[f])
          floors[f] = std::max(floors[f], is_finite(value) ? 1e-6 * std::abs(value) : 0);
      }
    }
  };

  template <class T, class Coefficient>
  EXCITA_INLINE static T horner(const T& x, const Coefficient& coefficient) {
    T sum = coefficient(degree);
    EXCITA_UNROLL
    for (int power = degree - 1; power >= 0; --power) sum = multiply_add(x, sum, coefficient(power));
    return sum;
  }

  /// Piece 0 stands for all gaps, and holds no argument.
  EXCITA_INLINE int piece_of(double x, double variant) const {
    if (variants_ == 1) variant = 0;
    if (!is_finite(x) || x < lowest || x >= highest || variant < 0 || empty()) return 0;
    const double scaled = x * slots_per_mv;
    const int rounded = static_cast<int>(scaled), slot = rounded - (rounded > scaled ? 1 : 0);
    return piece_at_[static_cast<int>(variant) * num_slots + slot - lowest * slots_per_mv];
  }

  const double* coefficients_of(std::ptrdiff_t piece) const {
    return &coefficients_[piece * (degree + 1) * stride_];
  }

  /// Chebyshev's nodes, and then points to check the fit, from the first to the last number of the interval.
  static Samples samples_of(const Interval& interval) {
    Samples x;
    const double length = interval.high - interval.low;
    for (int k = 0; k <= degree; ++k)
      x[k] = interval.centre() + length / 2 * std::cos(std::numbers::pi * (k + 0.5) / (degree + 1));
    for (int k = degree + 1; k < num_samples; ++k)
      x[k] = interval.low + length * (k - degree - 1) / (num_samples - degree - 2);
    x.back() = interval.high == 0 ? -1e-300 : std::nextafter(interval.high, interval.low);
    return x;
  }

  /// Through the first samples, by Newton's divided differences.
  static Polynomial interpolant(const Samples& x, const Samples& values) {
    Polynomial p;
    std::copy_n(values.begin(), p.size(), p.begin());
    for (int order = 1; order <= degree; ++order) {
      for (int k = degree; k >= order; --k) p[k] = (p[k] - p[k - 1]) / (x[k] - x[k - order]);
    }
    for (int node = degree - 1; node >= 0; --node) {
      for (int k = node; k < degree; ++k) p[k] -= x[node] * p[k + 1];
    }
    return p;
  }

  static bool fits(const Polynomial& p, const Samples& x, const Samples& values, double floor) {
    double size = floor, error = 0;
    for (int k = 0; k < num_samples; ++k) {
      double sum = 0;
      for (int power = degree; power >= 0; --power) sum = sum * x[k] + p[power];
      if (!is_finite(sum - values[k])) return false;
      size = std::max(size, std::abs(values[k])), error = std::max(error, std::abs(sum - values[k]));
    }
    return error <= tolerance * size;
  }

  EXCITA_RARE void cover(Fit& fit, const Interval& interval) {
    Samples x = samples_of(interval);
    fit.functions(fit.variant, x, fit.values.data());
    for (double& offset : x) offset -= interval.centre();
    std::vector<Polynomial> polynomials;
    for (int f = 0; f < count_; ++f) {
      polynomials.push_back(interpolant(x, fit.values[f]));
      if (fits(polynomials[f], x, fit.values[f], fit.floors[f])) continue;
      if ((interval.high - interval.low) * slots_per_mv == 1) return;
      cover(fit, {interval.low, interval.centre()});
      return cover(fit, {interval.centre(), interval.high});
    }
    const auto slot_of = [&](double end) {
      return fit.variant * num_slots + static_cast<int>((end - lowest) * slots_per_mv);
    };
    std::fill(piece_at_.data() + slot_of(interval.low), piece_at_.data() + slot_of(interval.high),
              static_cast<int>(intervals_.size()));
    double* coefficients = add_piece(interval);
    for (int power = 0; power <= degree; ++power) {
      for (int f = 0; f < count_; ++f) coefficients[power * stride_ + f] = polynomials[f][power];
    }
  }

  double* add_piece(const Interval& interval) {
    intervals_.push_back(interval);
    const std::ptrdiff_t start = coefficients_.size();
    coefficients_.resize(start + (degree + 1) * stride_);
    return coefficients_.data() + start;
  }

  int count_ = 0;
  std::ptrdiff_t stride_ = 0;
  int variants_ = 0;
  Buffer<int> piece_at_;  // by variant and slot
  Buffer<Interval> intervals_;
  Buffer<double> coefficients_;  // by piece, power and function
};

}  // namespace excita::detail
