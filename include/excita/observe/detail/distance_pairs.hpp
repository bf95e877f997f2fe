#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <vector>

#include "excita/core/detail/buffer.hpp"
#include "excita/observe/detail/point_cloud.hpp"
#include "excita/random/detail/philox.hpp"

namespace excita::detail {

/// A random number between 0 and 1 that belongs to a field's value, and so ignores the order of the unknowns.
inline double lot_of_value(Index value) {
  const auto words = philox<std::uint64_t>({static_cast<std::uint64_t>(value), 0, 0, 0}, {0, 0});
  return std::ldexp(static_cast<double>(static_cast<std::uint32_t>(words[0])), -32);
}

/// The quadratic form that averages u(x) u(y) over the pairs of points in each bin of distance. Bin 0 pairs
/// each point with itself, and bin k holds distances above k - 1 widths and up to k. Empty bins are left out.
///
/// All pairs would be too many on a large mesh. So each octave of distance takes the pairs within a random
/// subset of the points, weighted by the inverse of their chance to be in it (Horvitz and Thompson 1952).
class DistancePairs {
 public:
  EXCITA_LAZY
  DistancePairs(const PointCloud& cloud, double width, double reach, Index wanted)
      : shares_(cloud.shares), width_(width), reach_(reach * (1 + slack)) {
    const int bins = bin_of(reach);
    double points = std::sqrt(static_cast<double>(wanted));
    for (int last = bins; last > 0; last /= 2) {
      for (const Index before = pairs_.size();; points *= 1.25) {
        pairs_.resize(before);
        if (add_pairs(cloud, points, last / 2 + 1, last, wanted)) break;
      }
    }
    normalise(cloud, bins);
  }

  Index size() const { return std::ssize(distances_); }
  /// The mean of each bin's.
  const std::vector<double>& distances() const { return distances_; }
  const std::vector<double>& shares() const { return shares_; }

  void add(const std::vector<double>& u, double factor, std::vector<double>& sums) const {
    for (std::size_t i = 0; i < u.size(); ++i) sums[0] += factor * shares_[i] * u[i] * u[i];
    for (const Pair& pair : pairs_) sums[pair.bin] += factor * pair.weight * u[pair.i] * u[pair.j];
  }

 private:
  static constexpr double slack = 1e-9;  // a grid's distances lie on the edges of the bins

  struct Pair {
    int i, j, bin;
    double weight;
  };

  int bin_of(double distance) const { return static_cast<int>(std::ceil(distance / width_ - 1e3 * slack)); }

  /// Among about so many points. True if they have enough pairs up to the last bin, or are all there are.
  EXCITA_LAZY
  bool add_pairs(const PointCloud& cloud, double points, int first_bin, int last_bin, Index wanted) {
    std::vector<int> chosen;
    bool has_all = true;
    for (int i = 0; i < std::ssize(shares_); ++i) {
      if (cloud.lots[i] < points * shares_[i]) chosen.push_back(i);
      has_all = has_all && (shares_[i] == 0 || points * shares_[i] >= 1);
    }
    Index found = 0;
    cloud.for_near_pairs(chosen, (last_bin + 0.01) * width_, [&](int i, int j, double distance) {
      const int bin = bin_of(distance);
      if (distance > reach_ || bin == 0 || bin > last_bin) return;
      ++found;
      if (bin >= first_bin)
        pairs_.push_back({i, j, bin, std::max(shares_[i], 1 / points) * std::max(shares_[j], 1 / points)});
    });
    return has_all || found >= wanted;
  }

  EXCITA_LAZY
  void normalise(const PointCloud& cloud, int bins) {
    std::vector<double> weights(bins + 1), moments(bins + 1);
    for (const Pair& pair : pairs_) {
      weights[pair.bin] += pair.weight;
      moments[pair.bin] += pair.weight * cloud.distance(pair.i, pair.j);
    }
    std::vector<int> place(bins + 1);
    for (int bin = 1; bin <= bins; ++bin) {
      place[bin] = static_cast<int>(size());
      if (weights[bin] > 0) distances_.push_back(moments[bin] / weights[bin]);
    }
    for (Pair& pair : pairs_) {
      pair.weight /= weights[pair.bin];
      pair.bin = place[pair.bin];
    }
  }

  std::vector<double> shares_;
  double width_, reach_;
  Buffer<Pair> pairs_;
  std::vector<double> distances_{0};
};

}  // namespace excita::detail
