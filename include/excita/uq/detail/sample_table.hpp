#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <vector>

#include "excita/core/detail/memory.hpp"
#include "excita/uq/averageable.hpp"

namespace excita::detail {

/// Whether a covariance is divided by both standard deviations.
enum class Scaled { no, yes };

/// The kept results of an ensemble, and the covariances between their entries. NaN is a gap.
class SampleTable {
 public:
  template <Averageable T>
  explicit SampleTable(const std::vector<T>& results) : samples_(std::ssize(results)) {
    static_assert(!LiesInParts<T>,
                  "Covariances need all entries, and each rank has only its part of a distributed field. "
                  "Return its values at some points, or gathered(field).");
    if (results.empty())
      throw InvalidInput("Covariances and correlations need each sample's value. Set .keep_values = true.");
    entries_ = std::ssize(entries_of_result(results[0]));
    numbers_.resize(entries_ * samples_);
    for (Index sample = 0; sample < samples_; ++sample) {
      const std::vector<double> entries = entries_of_result(results[sample]);
      if (std::ssize(entries) != entries_)
        throw InvalidInput("The kept values differ in their numbers of entries. Keep those of one ensemble.");
      for (Index k = 0; k < entries_; ++k) numbers_[k * samples_ + sample] = entries[k];
    }
  }

  EXCITA_LAZY
  Eigen::MatrixXd matrix(Scaled scaled) const {
    MemoryNeed{"the covariances between", entries_, "entries", 8.0 * static_cast<double>(entries_),
               "Ask for one column, as in covariance(entry)"}
        .require();
    Eigen::MatrixXd all(entries_, entries_);
    for (Index j = 0; j < entries_; ++j) {
      for (Index i = j; i < entries_; ++i) all(i, j) = all(j, i) = between(i, j, scaled);
    }
    return all;
  }

  EXCITA_LAZY
  Eigen::VectorXd column(Index entry, Scaled scaled) const {
    if (entry < 0 || entry >= entries_)
      throw InvalidInput("The result has no entry ", entry, ". Count its ", entries_, " from 0.");
    Eigen::VectorXd all(entries_);
    for (Index i = 0; i < entries_; ++i) all[i] = between(std::max(i, entry), std::min(i, entry), scaled);
    return all;
  }

 private:
  /// In two passes, and about the first pair, so that a large mean does no harm and a constant gives 0.
  EXCITA_LAZY
  double between(Index i, Index j, Scaled scaled) const {
    const double *x = &numbers_[i * samples_], *y = &numbers_[j * samples_];
    const auto has_both = [&](Index sample) { return is_finite(x[sample]) && is_finite(y[sample]); };
    Index first = 0;
    while (first < samples_ && !has_both(first)) ++first;
    double count = 0, sum_x = 0, sum_y = 0;
    for (Index sample = first; sample < samples_; ++sample) {
      if (!has_both(sample)) continue;
      count += 1;
      sum_x += x[sample] - x[first];
      sum_y += y[sample] - y[first];
    }
    constexpr double undefined = std::numeric_limits<double>::quiet_NaN();
    if (count < 2) return undefined;
    const double mean_x = sum_x / count, mean_y = sum_y / count;
    double xx = 0, xy = 0, yy = 0;
    for (Index sample = first; sample < samples_; ++sample) {
      if (!has_both(sample)) continue;
      const double dx = x[sample] - x[first] - mean_x, dy = y[sample] - y[first] - mean_y;
      xx += dx * dx;
      xy += dx * dy;
      yy += dy * dy;
    }
    if (scaled == Scaled::no) return xy / (count - 1);
    if (xx == 0 || yy == 0) return undefined;
    return i == j ? 1 : std::clamp(xy / std::sqrt(xx) / std::sqrt(yy), -1.0, 1.0);
  }

  Index samples_, entries_ = 0;
  std::vector<double> numbers_;  // entry after entry
};

}  // namespace excita::detail
