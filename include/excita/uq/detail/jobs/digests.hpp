#pragma once

#include <array>
#include <cmath>
#include <cstdint>
#include <span>
#include <vector>

#include "excita/io/detail/store/fingerprints.hpp"
#include "excita/uq/detail/jobs/whole_order.hpp"

// A digest stands for many numbers. It is a list of pairs of a number and its scale, so that two can be
// compared up to rounding.
namespace excita::detail {

/// A sum with irregular weights, and the norm.
inline std::array<double, 2> digest_of(std::span<const double> numbers) {
  double sum = 0, squares = 0;
  for (Index k = 0; const double number : numbers) sum += irregular(k++) * number, squares += number * number;
  return {sum, std::sqrt(squares)};
}

inline std::array<double, 2> digest_of(const Eigen::VectorXd& numbers) {
  return digest_of(std::span(numbers.data(), numbers.size()));
}

/// Each number is its own scale.
inline std::vector<double> paired(const std::vector<double>& numbers) {
  std::vector<double> pairs;
  for (const double number : numbers) pairs.insert(pairs.end(), {number, std::abs(number)});
  return pairs;
}

inline bool pairs_agree(std::span<const double> a, std::span<const double> b, double tolerance = 1e-6) {
  for (std::size_t k = 0; k < a.size() && a.size() == b.size(); ++k) {
    if (is_finite(a[k]) != is_finite(b[k])) return false;
    if (is_finite(a[k]) && std::abs(a[k] - b[k]) > tolerance * a[k | 1U]) return false;
  }
  return a.size() == b.size();
}

/// Of values at some places at the instants 0 to `last`. Each window of time has its own pair, so that a
/// short pulse is not lost in a long run.
class HistoryDigest {
 public:
  explicit HistoryDigest(std::int64_t last) : per_window_(last / windows + 1) {}

  /// The weighted sum and the sum of squares of one instant's values.
  struct Sums {
    double weighted = 0, squares = 0;

    void add(double weight, double value) {
      if (is_finite(value)) weighted += weight * value, squares += value * value;
    }
  };

  void add(std::int64_t instant, const Sums& sums) {
    Sums& window = windows_[instant / per_window_];
    window.weighted += irregular(instant) * sums.weighted;
    window.squares += sums.squares;
  }

  /// With those of the other ranks. Values that are zero throughout leave nothing, as if there were none.
  void append_to(std::vector<double>& pairs, std::size_t field, const WholeOrder& order) const {
    for (std::size_t k = 0; k < windows_.size(); ++k) {
      std::array sums{windows_[k].weighted, windows_[k].squares};
      order.add_up(sums);
      if (sums[1] == 0) continue;
      const auto label = static_cast<double>(field * windows_.size() + k);
      pairs.insert(pairs.end(), {label, 1, sums[0], std::sqrt(sums[1])});
    }
  }

 private:
  static constexpr int windows = 8;

  std::int64_t per_window_;
  std::array<Sums, windows> windows_{};
};

/// On a Distributed space all ranks call it together.
template <FiniteElementSpace Space>
std::vector<double> digest_of_space(const Space& space) {
  std::vector<double> pairs =
      paired({static_cast<double>(total_unknowns(space)), static_cast<double>(space.mesh().total_cells())});
  std::vector<double> coordinates;
  for (Index k = 0; k < std::ssize(space.unknown_of()); ++k) {
    for (const double x : space.position(k)) coordinates.push_back(x);
  }
  for (const double number : WholeOrder::of_values(space).digest_of(coordinates, Space::Cell::space_dim))
    pairs.push_back(number);
  return pairs;
}

}  // namespace excita::detail
