#pragma once

#include <array>
#include <cstddef>

#include "excita/core/detail/pack_hardware.hpp"
#include "excita/noise/detail/channels/bounded_draw.hpp"

namespace excita::detail {

/// A step of many channels that follow one Markov chain, at a pack of places. It has `size` states, and room
/// for Most.
template <std::size_t Most>
class ChainStep {
 public:
  using T = Pack<double>;
  using Shares = std::array<T, Most>;
  using Matrix = std::array<Shares, Most>;

  /// The variance that a draw should have had, and by how much the bounds changed it, in channels squared.
  struct Variance {
    double wanted = 0, changed = 0;
  };

  /// `flows[i][j]` is dt times the rate from state i to j. The diagonal does not count.
  ChainStep(std::size_t size, const Matrix& flows) : size_(size) { exponentiate(flows); }

  Shares mean_from(const Shares& start) const {
    Shares mean{};
    for (std::size_t i = 0; i < size_; ++i) {
      for (std::size_t j = 0; j < size_; ++j) mean[j] += start[i] * chances_[i][j];
    }
    return mean;
  }

  /// Draws the states one by one, each given the earlier ones. The rarest come first, so that they keep their
  /// own law, and the common ones make up for them. The last follows from their sum, and needs no normals.
  [[gnu::noinline]] Shares draw(const Shares& start, const Shares& mean, const T& one_channel,
                                const std::array<NormalPair<T>, Most>& normals,
                                std::array<Variance, Most>& record) const {
    Matrix covariance = covariance_from(start, one_channel);
    Shares shares = mean, waiting = mean, wanted{}, changed{};
    for (std::size_t j = 0; j < size_; ++j) wanted[j] = covariance[j][j];
    for (std::size_t round = 0; round < size_; ++round) {
      const Shares chosen = take_least(waiting);
      Shares column{};
      for (std::size_t j = 0; j < size_; ++j) column[j] = picked(chosen, covariance[j]);
      const T centre = picked(chosen, shares), variance = max(picked(chosen, column), 0);
      const T inside = clamp(centre, 0, 1), possible = min(variance, min(inside, 1 - inside) * one_channel);
      const T drawn = clamp(bounded_draw(inside, possible, normals[round]), 0, 1);
      const T inverse = select(variance > 1e-12 * picked(chosen, wanted) + 1e-300, 1 / variance, T(0));
      for (std::size_t j = 0; j < size_; ++j) {
        changed[j] += chosen[j] * (variance - possible + (inside - centre) * (inside - centre));
        const T slope = select(waiting[j] < done, column[j] * inverse, T(0));
        shares[j] = select(chosen[j] > 0, drawn, shares[j] + slope * (drawn - centre));
        for (std::size_t k = 0; k < size_; ++k) covariance[j][k] -= slope * column[k];
      }
    }
    const T in_channels = select(one_channel > 0, 1 / (one_channel * one_channel), T(0));
    for (std::size_t j = 0; j < size_; ++j) {
      record[j].wanted += sum_of_lanes(wanted[j] * in_channels);
      record[j].changed += sum_of_lanes(changed[j] * in_channels);
    }
    const T scale = sum(mean) / max(sum(shares), 1e-300);
    for (std::size_t j = 0; j < size_; ++j) shares[j] = min(shares[j] * scale, 1);
    return shares;
  }

 private:
  static constexpr double done = 1e300;

  T sum(const Shares& shares) const {
    T total = 0;
    for (std::size_t j = 0; j < size_; ++j) total += shares[j];
    return total;
  }

  T picked(const Shares& chosen, const Shares& from) const {
    T value = 0;
    for (std::size_t j = 0; j < size_; ++j) value += chosen[j] * from[j];
    return value;
  }

  /// 1 for the least in each lane, which then is `done`, and 0 for the others.
  Shares take_least(Shares& waiting) const {
    T least = done, found = 0;
    for (std::size_t j = 0; j < size_; ++j) least = min(least, waiting[j]);
    Shares chosen{};
    for (std::size_t j = 0; j < size_; ++j) {
      found += chosen[j] = select(waiting[j] == least, 1 - found, T(0));
      waiting[j] = select(chosen[j] > 0, T(done), waiting[j]);
    }
    return chosen;
  }

  /// The channels of each state spread by a multinomial law.
  Matrix covariance_from(const Shares& start, const T& one_channel) const {
    Matrix covariance{};
    for (std::size_t i = 0; i < size_; ++i) {
      for (std::size_t j = 0; j < size_; ++j) {
        const T arriving = one_channel * start[i] * chances_[i][j];
        for (std::size_t k = 0; k < size_; ++k)
          covariance[j][k] += arriving * ((j == k ? 1 : 0) - chances_[i][k]);
      }
    }
    return covariance;
  }

  Matrix product(const Matrix& a, const Matrix& b) const {
    Matrix result{};
    for (std::size_t i = 0; i < size_; ++i) {
      for (std::size_t k = 0; k < size_; ++k) {
        for (std::size_t j = 0; j < size_; ++j) result[i][j] += a[i][k] * b[k][j];
      }
    }
    return result;
  }

  /// By uniformisation, which adds only positive terms, and by squaring. Each lane halves its step as often
  /// as it needs to itself.
  [[gnu::noinline]] void exponentiate(Matrix flows) {
    T fastest = 0, part = 1;
    for (std::size_t i = 0; i < size_; ++i) {
      for (std::size_t j = 0; j < size_; ++j) flows[i][j] = i == j ? T(0) : max(flows[i][j], 0);
      fastest = max(fastest, sum(flows[i]));
    }
    for (int k = 0; k < 200 && any(fastest * part > 0.125); ++k)
      part = select(fastest * part > 0.125, 0.5 * part, part);
    for (std::size_t i = 0; i < size_; ++i) flows[i][i] = fastest - sum(flows[i]);
    chances_ = flows;
    for (int k = 6; k >= 1; --k) {
      for (std::size_t i = 0; i < size_; ++i) {
        for (std::size_t j = 0; j < size_; ++j)
          chances_[i][j] = (i == j ? 1 : 0) + part * (1.0 / k) * chances_[i][j];
      }
      if (k > 1) chances_ = product(flows, chances_);
    }
    for (normalise(chances_); any(part < 1); part *= 2) {
      Matrix squared = product(chances_, chances_);
      normalise(squared);
      for (std::size_t i = 0; i < size_; ++i) {
        for (std::size_t j = 0; j < size_; ++j)
          chances_[i][j] = select(part < 1, squared[i][j], chances_[i][j]);
      }
    }
  }

  void normalise(Matrix& chances) const {
    for (std::size_t i = 0; i < size_; ++i) {
      const T scale = 1 / sum(chances[i]);
      for (std::size_t j = 0; j < size_; ++j) chances[i][j] *= scale;
    }
  }

  std::size_t size_;
  Matrix chances_;  // that a channel in state i is in j a step later
};

}  // namespace excita::detail
