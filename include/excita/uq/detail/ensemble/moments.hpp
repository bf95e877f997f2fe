#pragma once

#include <cmath>
#include <limits>
#include <span>
#include <string>
#include <vector>

#include "excita/core/detail/archive_entries.hpp"

namespace excita::detail {

/// Count, mean and centred sum of squares of each entry of a vector, updated without cancellation
/// (Chan, Golub and LeVeque 1983). An entry that is NaN is a gap, and does not count.
class Moments {
 public:
  Index size() const { return std::ssize(entries_); }

  void add(std::span<const double> values) {
    entries_.resize(values.size());
    for (Index k = 0; k < size(); ++k) {
      if (is_finite(values[k])) entries_[k].merge({1, values[k], 0});
    }
  }

  void merge(const Moments& other) {
    if (entries_.empty()) entries_.resize(other.entries_.size());
    for (Index k = 0; k < other.size(); ++k) entries_[k].merge(other.entries_[k]);
  }

  // NaN where there are too few numbers.
  double count(Index k) const { return entries_[k].count; }
  double mean(Index k) const { return count(k) > 0 ? entries_[k].mean : undefined; }
  double variance(Index k) const { return count(k) > 1 ? entries_[k].squares / (count(k) - 1) : undefined; }
  double standard_error(Index k) const { return std::sqrt(variance(k) / count(k)); }

  void save(Archive& archive, const std::string& name) const {
    Buffer<double>& numbers = archive.put(name, {}, Archive::Type::float64).numbers;
    for (const Entry& entry : entries_) {
      for (const double number : {entry.count, entry.mean, entry.squares}) numbers.push_back(number);
    }
  }

  void load(const Archive& archive, const std::string& name) {
    const Buffer<double>& numbers = required(archive, name);
    entries_.resize(numbers.size() / 3);
    for (Index k = 0; k < size(); ++k) {
      entries_[k] = {numbers[3 * k], numbers[3 * k + 1], numbers[3 * k + 2]};
      if (!is_finite(count(k)) || count(k) < 0 || count(k) > 0x1p53) Archive::refuse(name);
    }
  }

 private:
  static constexpr double undefined = std::numeric_limits<double>::quiet_NaN();

  struct Entry {
    double count = 0, mean = 0, squares = 0;

    void merge(const Entry& other) {
      if (other.count == 0) return;
      const double gap = other.mean - mean, share = other.count / (count + other.count);
      squares += other.squares + count * share * gap * gap;
      mean += share * gap;
      count += other.count;
    }
  };

  std::vector<Entry> entries_;
};

}  // namespace excita::detail
