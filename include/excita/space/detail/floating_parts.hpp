#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <utility>
#include <vector>

#include "excita/core/reductions.hpp"
#include "excita/linalg/detail/sparse/flux_form.hpp"
#include "excita/mesh/detail/connected_nodes.hpp"

namespace excita::detail {

/// The connected parts of a conductor that have no ground. In each, a potential is known only up to a
/// constant, and the currents must sum to zero. A part may span ranks, which then make all calls together.
class FloatingParts {
 public:
  /// `is_grounded` marks the unknowns that are fixed or leak to the ground.
  EXCITA_LAZY
  FloatingParts(const Sparse& conductance, const Sparse& mass, const std::vector<bool>& is_grounded,
                Reductions reductions = {})
      : reductions_(std::move(reductions)), weights_(mass.rows()) {
    const std::vector<double> labels = labels_of(conductance, is_grounded);
    Buffer<Keyed> by_label;
    for (int unknown = 0; unknown < mass.rows(); ++unknown) {
      if (labels[unknown] != ground) by_label.push_back({labels[unknown], unknown});
    }
    std::sort(by_label.begin(), by_label.end());
    constexpr double none = std::numeric_limits<double>::max();
    for (const Keyed* next = by_label.begin();;) {
      const double label =
          -reductions_.over_ranks(Combination::max, next != by_label.end() ? -next->key : -none);
      if (label == none) break;
      std::vector<int>& part = parts_.emplace_back();
      for (; next != by_label.end() && next->key == label; ++next) part.push_back(next->item);
      double measure = 0;
      for (const int unknown : part) measure += weights_[unknown] = row_sum(mass, unknown).sum;
      measure = summed(measure);
      for (const int unknown : part) weights_[unknown] /= measure;
      add_anchor(part, conductance);
    }
  }

  Index size() const { return std::ssize(parts_); }

  /// The unknowns at which a solve holds the parts' potentials at zero, as far as this rank has them.
  const std::vector<int>& anchors() const { return anchors_; }

  /// The sum of a load over a part, and that of its magnitudes.
  std::array<double, 2> currents(Index part, const Values<double>& load) const {
    std::array<double, 2> sums{};
    for (const int unknown : parts_[part])
      sums = {sums[0] + load(unknown), sums[1] + std::abs(load(unknown))};
    return reductions_.over_ranks(Combination::sum, sums);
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
      mean = summed(mean);
      for (const int unknown : part) potential(unknown) -= mean;
    }
  }

 private:
  static constexpr double ground = -1;

  double summed(double own) const { return reductions_.over_ranks(Combination::sum, own); }

  double number_of(int unknown) const {
    return static_cast<double>(reductions_.halo() != nullptr ? reductions_.halo()->number_of(unknown)
                                                             : unknown);
  }

  /// For each unknown the lowest number that it is connected to, or the ground. A round takes that across one
  /// border between ranks.
  EXCITA_LAZY
  std::vector<double> labels_of(const Sparse& conductance, const std::vector<bool>& is_grounded) const {
    const int size = static_cast<int>(conductance.rows());
    std::vector<std::span<const int>> rows(size);
    std::vector<double> labels(size);
    for (int unknown = 0; unknown < size; ++unknown) {
      rows[unknown] = columns_of(conductance, unknown);
      labels[unknown] = is_grounded[unknown] ? ground : number_of(unknown);
    }
    const std::vector<int> first = lowest_connected(size, rows);
    for (double has_changed = 1; has_changed > 0;) {
      const std::vector<double> before = labels;
      for (int unknown = 0; unknown < size; ++unknown)
        labels[first[unknown]] = std::min(labels[first[unknown]], labels[unknown]);
      for (int unknown = 0; unknown < size; ++unknown) labels[unknown] = labels[first[unknown]];
      reductions_.update_ghosts(labels.data());
      has_changed = reductions_.over_ranks(Combination::max, labels != before ? 1.0 : 0.0);
    }
    return labels;
  }

  /// Held in a poor conductor, the rest of the part would float nearly as freely as before.
  EXCITA_LAZY
  void add_anchor(const std::vector<int>& part, const Sparse& conductance) {
    double best = std::numeric_limits<double>::lowest(), number = -1;
    for (const int unknown : part) {
      const double own = conductance.coeff(unknown, unknown);
      if (number < 0 || own > 10 * best) best = own, number = number_of(unknown);
    }
    const bool is_best = best == reductions_.over_ranks(Combination::max, best);
    number = reductions_.over_ranks(Combination::max, is_best ? number : -1);
    for (const int unknown : part) {
      if (number_of(unknown) == number) anchors_.push_back(unknown);
    }
  }

  Reductions reductions_;
  std::vector<std::vector<int>> parts_;
  std::vector<int> anchors_;
  std::vector<double> weights_;  // the share of each unknown in its part's measure
};

}  // namespace excita::detail
