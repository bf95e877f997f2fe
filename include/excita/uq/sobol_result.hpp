#pragma once

#include <algorithm>
#include <array>
#include <cstdio>
#include <string>
#include <vector>

#include "excita/uq/averageable.hpp"

namespace excita {

/// A share of the variance of a result T, entry by entry. It is not cut off at 0 or 1. It is NaN for an entry
/// that does not vary, or that some sample lacks.
template <Averageable T>
struct SobolIndex {
  MeanOf<T> value;
  MeanOf<T> standard_error;
  MeanOf<T> margin;  ///< Half the width of its 95 % confidence interval.
};

/// Each list has an item for each input.
template <Averageable T>
struct SobolIndices {
  std::vector<std::string> names;
  std::vector<SobolIndex<T>> first_order;  ///< Var E(Q | input) / Var Q: what the input explains alone.
  std::vector<SobolIndex<T>> total;        ///< E Var(Q | all else) / Var Q: with all its interactions.
  /// The means of those over the entries, weighted by their variances (Gamboa et al. 2014).
  std::vector<SobolIndex<double>> overall_first_order, overall_total;
  MeanOf<T> mean;
  MeanOf<T> variance;  ///< Of one sample.
  Index runs = 0;      ///< Of the quantity.

  /// A table of the overall indices, with their standard errors.
  std::string describe() const {
    std::size_t width = 5;
    for (const std::string& name : names) width = std::max(width, name.size());
    std::string lines = "input" + std::string(width - 5, ' ') + "         first order               total\n";
    for (std::size_t k = 0; k < names.size(); ++k) {
      std::array<char, 96> line{};
      std::snprintf(line.data(), line.size(), "%10.4f +- %6.4f%10.4f +- %6.4f", overall_first_order[k].value,
                    overall_first_order[k].standard_error, overall_total[k].value,
                    overall_total[k].standard_error);
      lines += names[k] + std::string(width - names[k].size(), ' ') + line.data() + "\n";
    }
    return lines;
  }
};

}  // namespace excita
