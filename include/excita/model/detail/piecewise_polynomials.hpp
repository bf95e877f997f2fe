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
  struct Interval {
    double low, high;
    double centre() const { return (low + high) / 2; }
  };

 public:
  static constexpr int degree = 4, num_samples = 16;
  using Samples = std::array<double, num_samples>;
  /// Writes each function's values at the arguments, given the variant.
  using Functions = Borrowed<void(int, const Samples&, Samples*)>;

  /// It is all one gap.
  PiecewisePolynomials() : piece_at_(1) { add_piece({0, 0}); }

  EXCITA_RARE PiecewisePolynomials(int count, int variants, Functions functions)
      : count_(count), stride_(stride_for(count)), variants_(variants) {
    piece_at_.resize(1 + static_cast<std::ptrdiff_t>(variants) * num_slots);
    add_piece({0, 0});
    for (int variant = 0; variant < variants; ++variant) {
      Fit fit{functions, variant, std::vector<Samples>(count), std::vector<double>(count)};
      fit.find_floors();
      for (int low = lowest; low < highest; low += 2) cover(fit, {1.0 * low, low + 2.0});
    }
  }

  bool empty() const { return variants_ == 0; }

  /// Stays on one piece while pack after pack lies in it.
  template <class T, int Count>
  class Cursor {
   public:
    explicit Cursor(const PiecewisePolynomials& table) : table_(table) {}

    /// Whether all lanes lie in one piece. A negative variant is one that has no table.
    EXCITA_INLINE bool move_to(const T& x, const T& variant) {
      if (!holds(x, variant)) [[unlikely]] {
        if (!all_lanes(abs(x - x[0]) < 2)) return false;
        const int piece = table_.piece_at_[static_cast<int>(table_.slots_of(x, variant)[0])];
        interval_ = table_.intervals_[piece], origin_ = origin_of(x)[0], variant_ = variant[0];
        coefficients_ = table_.coefficients_of(piece);
        if (!holds(x, variant)) return false;
      }
      offset_ = x - origin_;
      return true;
    }

    EXCITA_INLINE T operator()(std::size_t function) const {
      return horner(offset_,
                    [&](int power) { return T(coefficients_[power * stride_for(Count) + function]); });
    }

   private:
    EXCITA_INLINE bool holds(const T& x, const T& variant) const {
      return all_lanes(x >= interval_.low && x < interval_.high && variant == variant_);
    }

    const PiecewisePolynomials& table_;
    const double* coefficients_ = nullptr;
    Interval interval_{0, 0};
    double origin_ = 0, variant_ = 0;
    T offset_ = 0;
  };

  /// For any arguments. It writes the functions, to the same bits as a Cursor, and returns a bit for each
  /// lane that lies in a gap. A register holds several functions of one lane, until a square is transposed.
  template <int Count, class T>
  EXCITA_INLINE unsigned look_up(const T& x, const T& variant, T* __restrict values) const {
    constexpr int width = T::register_width;
    using Register = Pack<double, width>;
    std::array<double, T::width> slots, offsets;
    slots_of(x, variant).store(slots.data());
    (x - origin_of(x)).store(offsets.data());
    constexpr std::ptrdiff_t stride = stride_for(Count);
    unsigned gaps = 0;
    for (int r = 0; r < T::num_registers; ++r) {
      std::array<const double*, width> coefficients;
      EXCITA_UNROLL
      for (int k = 0; k < width; ++k) {
        const int piece = piece_at_[static_cast<int>(slots[r * width + k])];
        gaps |= (piece == 0 ? 1U : 0U) << (r * width + k);
        coefficients[k] = coefficients_.data() + opaque(piece * (degree + 1) * stride);
      }
      for (std::ptrdiff_t f = 0; f < Count; f += width) {
        std::array<Register, width> square;
        EXCITA_UNROLL
        for (int k = 0; k < width; ++k) {
          square[k] = horner(Register(offsets[r * width + k]),
                             [&](int power) { return Register::load(coefficients[k] + power * stride + f); });
        }
        transpose(square);
        EXCITA_UNROLL
        for (int k = 0; k < width; ++k) values[f + k].registers[r] = square[k].registers[0];
      }
    }
    return gaps;
  }

  /// look_up() writes this many values, for so many functions.
  static constexpr std::size_t stride_for(std::size_t count) {
    return (count + native_width<double> - 1) / native_width<double> * native_width<double>;
  }

 private:
  static constexpr int lowest = -160, highest = 200, slots_per_mv = 16;
  static constexpr int num_slots = (highest - lowest) * slots_per_mv;
  /// The error on a piece, as a share of the function's size there.
  static constexpr double tolerance = 1e-6;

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

  /// Slot 0 is for all that lies outside the table.
  template <class T>
  EXCITA_INLINE T slots_of(const T& x, const T& variant) const {
    const T table = variants_ > 1 ? variant : T(variants_ - 1);
    const auto is_inside = finite_lanes(x) && x >= lowest && x < highest && table >= 0;
    return select(is_inside, floor(x * slots_per_mv) + table * num_slots + (1 - lowest * slots_per_mv), 0);
  }

  /// A polynomial is in the distance from the middle of the 2 mV in which its piece lies.
  template <class T>
  EXCITA_INLINE static T origin_of(const T& x) {
    return 2 * floor(0.5 * x) + 1;
  }

  /// Piece 0 stands for all gaps, and holds no argument.
  const double* coefficients_of(std::ptrdiff_t piece) const {
    return coefficients_.data() + piece * (degree + 1) * stride_;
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

  static bool fits(const Polynomial& p, const Samples& x, const Samples& values, double least) {
    double size = least, error = 0;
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
    for (double& offset : x) offset -= origin_of(Pack<double, 2>(interval.low))[0];
    std::vector<Polynomial> polynomials;
    for (int f = 0; f < count_; ++f) {
      polynomials.push_back(interpolant(x, fit.values[f]));
      if (fits(polynomials[f], x, fit.values[f], fit.floors[f])) continue;
      if ((interval.high - interval.low) * slots_per_mv == 1) return;
      cover(fit, {interval.low, interval.centre()});
      return cover(fit, {interval.centre(), interval.high});
    }
    const auto slot_of = [&](double end) {
      return 1 + fit.variant * num_slots + static_cast<int>((end - lowest) * slots_per_mv);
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
