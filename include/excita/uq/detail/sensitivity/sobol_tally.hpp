#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <span>
#include <vector>

#include "excita/core/detail/archive_entries.hpp"
#include "excita/core/detail/memory.hpp"
#include "excita/random/detail/quantiles.hpp"

// With a and b the results of two independent samples, and c that of the first with one input of the second,
//   first order = E (b - mean) (c - a) / variance      (Saltelli et al. 2010),
//   total       = E (c - a)^2 / (2 variance)           (Jansen 1999).
namespace excita::detail {

enum class SobolKind { first_order, total };

/// One index for each entry, and after them the overall one.
struct IndexByEntry {
  std::vector<double> values, errors;
};

/// The sums of those estimators for each entry and replicate. They are taken about the first result, so that
/// a large mean cancels before anything is squared.
class SobolTally {
 public:
  SobolTally(Index inputs, Index replicates, Index samples)
      : inputs_(inputs), replicates_(replicates), samples_(static_cast<double>(samples)) {}

  Index num_entries() const { return std::ssize(origin_); }

  /// `results` holds the entries of a, of b, and of each input's c. It is compiled once, so that it rounds
  /// alike wherever they come from.
  [[gnu::noinline]] void add(Index replicate, std::span<const double> results) {
    if (sums_.empty()) begin(results.first(results.size() / (inputs_ + 2)));
    const Index entries = num_entries();
    for (Index k = 0; k < entries; ++k) {
      double* sums = &sums_[(k * replicates_ + replicate) * width()];
      bool is_whole = true;
      for (Index run = 0; run < inputs_ + 2; ++run)
        is_whole = is_whole && is_finite(results[run * entries + k]);
      sums[gaps] += is_whole ? 0 : 1;
      if (!is_whole) continue;
      const double a = results[k] - origin_[k], b = results[entries + k] - origin_[k];
      sums[values] += (a + b) / 2;
      sums[squares] += (a * a + b * b) / 2;
      for (Index input = 0; input < inputs_; ++input) {
        const double change = results[(2 + input) * entries + k] - results[k];
        sums[per_input * input + changes] += change;
        sums[per_input * input + products] += b * change;
        sums[per_input * input + squared_changes] += change * change;
      }
    }
  }

  bool has_gaps(Index entry) const { return sums_of(entry, 0)[gaps] > 0; }
  double mean(Index entry) const {
    return has_gaps(entry) ? undefined : origin_[entry] + sums_of(entry, 0)[values] / count(replicates_);
  }
  double variance(Index entry) const {
    return has_gaps(entry) ? undefined : ratio(sums_of(entry, 0), replicates_, SobolKind::total).variance;
  }

  /// The errors are the jackknife's, which leaves out one replicate at a time (Tukey 1958).
  EXCITA_LAZY
  IndexByEntry index(Index input, SobolKind kind) const {
    IndexByEntry found;
    std::vector<Ratio> own(replicates_ + 1), overall(replicates_ + 1);  // the last leaves out nothing
    for (Index k = 0; k < num_entries(); ++k) {
      const Sums all = sums_of(k, input);
      for (Index left_out = 0; left_out <= replicates_; ++left_out) {
        Sums rest = all;
        if (left_out < replicates_) add_sums(rest, -1, k, input, left_out);
        own[left_out] =
            all[gaps] > 0 ? Ratio() : ratio(rest, replicates_ - (left_out < replicates_ ? 1 : 0), kind);
        overall[left_out].part += own[left_out].part;
        overall[left_out].variance += own[left_out].variance;
      }
      append_jackknife(own, found);
    }
    append_jackknife(overall, found);
    return found;
  }

  void save(Archive& archive) const {
    archive.put("origin", origin_);
    archive.put("sums", sums_);
  }

  void load(const Archive& archive) {
    const Buffer<double>&origin = required(archive, "origin"), &sums = required(archive, "sums");
    if (sums.size() != origin.size() * replicates_ * width()) Archive::refuse("sums");
    origin_.assign(origin.begin(), origin.end());
    sums_.assign(sums.begin(), sums.end());
  }

 private:
  // The places of the sums. The last three repeat for each input.
  static constexpr Index gaps = 0, values = 1, squares = 2, changes = 3, products = 4, squared_changes = 5;
  static constexpr Index per_input = 3;
  static constexpr double undefined = std::numeric_limits<double>::quiet_NaN();
  using Sums = std::array<double, 6>;

  struct Ratio {
    double part = 0, variance = 0;

    double value() const { return variance > 0 ? part / variance : undefined; }
  };

  Index width() const { return changes + per_input * inputs_; }
  double count(Index replicates) const { return samples_ * static_cast<double>(replicates); }

  EXCITA_RARE void begin(std::span<const double> first) {
    MemoryNeed{"the sums for Sobol's indices of", std::ssize(first), "entries",
               8.0 * static_cast<double>(replicates_ * width()), "Return fewer entries, group the inputs"}
        .require();
    origin_.assign(first.begin(), first.end());
    sums_.assign(first.size() * replicates_ * width(), 0);
  }

  void add_sums(Sums& sums, double sign, Index entry, Index input, Index replicate) const {
    const double* own = &sums_[(entry * replicates_ + replicate) * width()];
    for (Index k = 0; k < std::ssize(sums); ++k)
      sums[k] += sign * own[k < changes ? k : k + per_input * input];
  }

  Sums sums_of(Index entry, Index input) const {
    Sums sums{};
    for (Index replicate = 0; replicate < replicates_; ++replicate)
      add_sums(sums, 1, entry, input, replicate);
    return sums;
  }

  Ratio ratio(const Sums& sums, Index replicates, SobolKind kind) const {
    const double n = count(replicates), mean = sums[values] / n, variance = sums[squares] / n - mean * mean;
    const double part =
        kind == SobolKind::total ? sums[squared_changes] / 2 : sums[products] - mean * sums[changes];
    return {part / n, variance > 1e-13 * mean * mean ? variance : 0};  // less than that is rounding
  }

  void append_jackknife(const std::vector<Ratio>& ratios, IndexByEntry& found) const {
    const auto n = static_cast<double>(replicates_);
    double sum = 0, scatter = 0;
    for (Index k = 0; k < replicates_; ++k) sum += ratios[k].value();
    for (Index k = 0; k < replicates_; ++k) scatter += std::pow(ratios[k].value() - sum / n, 2);
    found.values.push_back(ratios.back().value());
    found.errors.push_back(std::sqrt(scatter * (n - 1) / n));
  }

  Index inputs_, replicates_;
  double samples_;  // of each replicate
  std::vector<double> origin_, sums_;
};

}  // namespace excita::detail
