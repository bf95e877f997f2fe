#pragma once

#include <array>
#include <cmath>
#include <utility>
#include <vector>

#include "excita/core/values.hpp"
#include "excita/linalg/sparse.hpp"

namespace excita::detail {

/// The connected parts of a conductor that have no ground. In each, a potential is known only up to a
/// constant, and the currents must sum to zero.
class FloatingParts {
 public:
  /// `is_grounded` marks the unknowns that are fixed or leak to the ground.
  EXCITA_LAZY
  FloatingParts(const Sparse& conductance, const Sparse& mass, const std::vector<bool>& is_grounded)
      : weights_(mass.rows()) {
    std::vector<bool> seen(mass.rows());
    for (int first = 0; first < mass.rows(); ++first) {
      if (seen[first]) continue;
      std::vector<int> part{first};
      bool floats = true;
      double measure = 0;
      seen[first] = true;
      for (std::size_t next = 0; next < part.size(); ++next) {
        const int unknown = part[next];
        floats = floats && !is_grounded[unknown];
        for (const double entry : entries_of(mass, unknown)) weights_[unknown] += entry, measure += entry;
        for (const int other : columns_of(conductance, unknown)) {
          if (!seen[other]) seen[other] = true, part.push_back(other);
        }
      }
      for (const int unknown : part) weights_[unknown] /= measure;
      // Held in a poor conductor, the rest of the part would float nearly as freely as before.
      for (int& unknown : part) {
        if (conductance.coeff(unknown, unknown) > 10 * conductance.coeff(part[0], part[0]))
          std::swap(unknown, part[0]);
      }
      if (floats) parts_.push_back(std::move(part));
    }
  }

  Index size() const { return std::ssize(parts_); }

  /// The unknown at which a solve holds a part's potential at zero.
  int anchor(Index part) const { return parts_[part][0]; }

  /// The sum of a load over a part, and that of its magnitudes.
  std::array<double, 2> currents(Index part, const Values<double>& load) const {
    std::array<double, 2> sums{};
    for (const int unknown : parts_[part])
      sums = {sums[0] + load(unknown), sums[1] + std::abs(load(unknown))};
    return sums;
  }

  /// Spreads what rounding leaves of a load's sum over each part, so that it does not leave through the
  /// anchor.
  void balance(Values<double>& load) const {
    for (Index part = 0; part < size(); ++part) {
      const double net = currents(part, load)[0];
      for (const int unknown : parts_[part]) load(unknown) -= net * weights_[unknown];
    }
  }

  void remove_means(Values<double>& potential) const {
    for (const std::vector<int>& part : parts_) {
      double mean = 0;
      for (const int unknown : part) mean += weights_[unknown] * potential(unknown);
      for (const int unknown : part) potential(unknown) -= mean;
    }
  }

 private:
  std::vector<std::vector<int>> parts_;
  std::vector<double> weights_;  // the share of each unknown in its part's measure
};

}  // namespace excita::detail
