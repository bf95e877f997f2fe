#pragma once

#include <algorithm>
#include <cstddef>
#include <numbers>
#include <span>
#include <utility>
#include <vector>

#include "excita/core/pack_math.hpp"

namespace excita::detail {

/// The place of a slope in the Jacobian.
struct JacobianEntry {
  std::size_t row, column;
};

/// The linearly implicit step of the fields of a cell that slopes join. It solves with I - gamma h J by
/// Gauss's elimination, in an order that is planned once and keeps the matrix sparse.
class CoupledStep {
 public:
  struct Chain {
    std::vector<std::size_t> states;
    bool is_complete;
  };

  /// What a step takes, for each of the fields or of the entries.
  template <class T>
  struct Data {
    const T *slopes, *at;  ///< `at` is the state at which the slopes and the rates were computed.
    const T* start;
    T* rates;  ///< Become the new values.
    T* work;   ///< Room for size (size + 1) numbers.
  };

  EXCITA_RARE CoupledStep(std::size_t size, std::vector<JacobianEntry> entries, std::vector<Chain> chains)
      : size_(size), entries_(std::move(entries)), chains_(std::move(chains)), slots_(size * size, none) {
    for (std::size_t c = 0; c < size; ++c) claim(c, c);
    for (const auto [row, column] : entries_) claim(row, column);
    std::vector<std::size_t> left(size);
    for (std::size_t c = 0; c < size; ++c) left[c] = c;
    while (!left.empty()) {
      // Markowitz's choice: the pivot with the fewest updates.
      Pivot best = pivot_at(left[0], left);
      for (const std::size_t c : left) {
        if (Pivot other = pivot_at(c, left); other.cost() < best.cost()) best = std::move(other);
      }
      for (const Neighbour& below : best.below) {
        for (const Neighbour& right : best.right) best.updated.push_back(claim(below.field, right.field));
      }
      std::erase(left, best.field);
      pivots_.push_back(std::move(best));
    }
  }

  /// At first order it is the backward Euler method. At second order it is the L-stable one of Alexander
  /// (1977) with two equal stages, whose phi(z) is gamma s + (1 - gamma) s^2 for s = 1 / (1 - gamma z).
  template <class T>
  [[gnu::noinline]] void take(const Data<T>& data, const T& h, int order) const {
    const double gamma = order == 2 ? 1 - std::numbers::sqrt2 / 2 : 1;
    T *matrix = data.work, *again = data.work + num_slots_, *change = data.rates;
    for (std::size_t k = 0; k < num_slots_; ++k) matrix[k] = k < size_ ? 1 : 0;
    for (std::size_t k = 0; k < entries_.size(); ++k) {
      const auto [row, column] = entries_[k];
      matrix[slots_[row * size_ + column]] -= gamma * h * data.slopes[k];
      if (order == 2) change[row] += data.slopes[k] * (data.start[column] - data.at[column]);
    }
    factorise(matrix);
    solve(matrix, change);
    if (order == 2) {
      std::copy_n(change, size_, again);
      solve(matrix, again);
      for (std::size_t c = 0; c < size_; ++c) change[c] = gamma * change[c] + (1 - gamma) * again[c];
    }
    for (std::size_t c = 0; c < size_; ++c) data.rates[c] = data.start[c] + h * change[c];
    for (const Chain& chain : chains_) keep_probabilities(chain, data.start, data.rates);
  }

 private:
  static constexpr std::size_t none = -1;

  struct Neighbour {
    std::size_t field, slot;
  };

  /// Its own slot has the number of its field.
  struct Pivot {
    std::size_t field;
    std::vector<Neighbour> below{}, right{};
    std::vector<std::size_t> updated{};  ///< A slot for each pair of those.

    std::size_t cost() const { return below.size() * right.size(); }
  };

  std::size_t claim(std::size_t row, std::size_t column) {
    std::size_t& slot = slots_[row * size_ + column];
    return slot == none ? slot = num_slots_++ : slot;
  }

  Pivot pivot_at(std::size_t field, std::span<const std::size_t> left) const {
    Pivot pivot{field};
    for (const std::size_t c : left) {
      const std::size_t below = slots_[c * size_ + field], right = slots_[field * size_ + c];
      if (c != field && below != none) pivot.below.push_back({c, below});
      if (c != field && right != none) pivot.right.push_back({c, right});
    }
    return pivot;
  }

  /// It leaves the inverses of the pivots in their places.
  template <class T>
  void factorise(T* matrix) const {
    for (const Pivot& pivot : pivots_) {
      const T inverse = matrix[pivot.field] = 1 / matrix[pivot.field];
      const std::size_t* updated = pivot.updated.data();
      for (const Neighbour& below : pivot.below) {
        const T factor = matrix[below.slot] *= inverse;
        for (const Neighbour& right : pivot.right) matrix[*updated++] -= factor * matrix[right.slot];
      }
    }
  }

  template <class T>
  void solve(const T* matrix, T* x) const {
    for (const Pivot& pivot : pivots_) {
      const T known = x[pivot.field];
      for (const Neighbour& below : pivot.below) x[below.field] -= matrix[below.slot] * known;
    }
    for (std::size_t k = size_; k-- > 0;) {
      const Pivot& pivot = pivots_[k];
      T rest = x[pivot.field];
      for (const Neighbour& right : pivot.right) rest -= matrix[right.slot] * x[right.field];
      x[pivot.field] = rest * matrix[pivot.field];
    }
  }

  /// The backward Euler method keeps signs and sum by itself, but for rounding. No linear method of second
  /// order can at every step (Bolley and Crouzeix 1978), so what falls below 0 is taken from the others.
  template <class T>
  static void keep_probabilities(const Chain& chain, const T* start, T* next) {
    T before = 0, after = 0;
    for (const std::size_t c : chain.states) {
      next[c] = select(next[c] < 0, 0, next[c]);
      before += start[c], after += next[c];
    }
    const T wanted = chain.is_complete ? before : min(after, max(before, 1));
    const T factor = select(after > 0, wanted / after, 1);
    for (const std::size_t c : chain.states) next[c] *= factor;
  }

  std::size_t size_, num_slots_ = 0;
  std::vector<JacobianEntry> entries_;
  std::vector<Chain> chains_;
  std::vector<std::size_t> slots_;  // by row and column
  std::vector<Pivot> pivots_;
};

}  // namespace excita::detail
