#pragma once

#include <array>
#include <concepts>
#include <string>
#include <utility>

#include "excita/core/archive.hpp"

namespace excita::detail {

/// What the last two solves changed. A straight line through both guesses the next change.
template <std::floating_point Scalar>
class SolveHistory {
 public:
  /// A copy of all that a kernel reads.
  struct Line {
    /// The guess from `row` on, as a number or a pack of doubles.
    template <class Numbers = double>
    EXCITA_INLINE Numbers at(Index row) const {
      if constexpr (Number<Numbers>) {
        return last_weight * last[row] + before_weight * before[row];
      } else {
        return last_weight * load_as<Numbers>(last + row) + before_weight * load_as<Numbers>(before + row);
      }
    }

    const Scalar *last, *before;
    double last_weight, before_weight;
  };

  explicit SolveHistory(Index size = 0) : changes_{Values<Scalar>(size), Values<Scalar>(size)} {}

  Line line() const { return {changes_[0].data(), changes_[1].data(), 2 * units[0], -units[1]}; }

  /// Drops the older change, and returns the room for a new one, which is to be in multiples of `unit`.
  Values<Scalar>& record(double unit = 1) {
    std::swap(changes_[0], changes_[1]);
    units = {unit, units[0]};
    return last();
  }

  Values<Scalar>& last() { return changes_[0]; }

  void reset() {
    for (Values<Scalar>& change : changes_) change.fill(0);
  }

  // The entries' names end in a number, which is `first` for the last change.

  void save(Archive& archive, const std::string& name, int first = 0, int stride = 1) const {
    for (int k = 0; k < 2; ++k) archive.put(text(name, first + k * stride), changes_[k]);
  }

  void load(const Archive& archive, const std::string& name, int first = 0, int stride = 1) {
    for (int k = 0; k < 2; ++k) archive.get(text(name, first + k * stride), changes_[k]);
  }

  std::array<double, 2> units{1, 1};

 private:
  std::array<Values<Scalar>, 2> changes_;  // the last, and the one before
};

}  // namespace excita::detail
