#pragma once

#include <string_view>

#include "excita/core/detail/cloned.hpp"
#include "excita/core/values.hpp"
#include "excita/linalg/linear_method.hpp"

namespace excita::detail {

/// Solves with one matrix in double precision. The library's own methods and a supplied LinearSolver all
/// stand behind it. No solve affects a later one.
class Inverse {
 public:
  virtual ~Inverse() = default;

  /// Finds x from zero, and may spoil b.
  virtual Round solve(Values<double>& b, const LinearGoal& goal, Values<double>& x) = 0;

  /// `automatic` if it is none of the others.
  virtual LinearMethod method() const { return LinearMethod::automatic; }
  virtual std::string_view name() const = 0;
};

using AnyInverse = Cloned<Inverse>;

}  // namespace excita::detail
