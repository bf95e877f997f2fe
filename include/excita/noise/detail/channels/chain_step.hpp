#pragma once

#include <array>
#include <cstddef>

#include "excita/core/detail/pack_hardware.hpp"
#include "excita/core/detail/pack_shuffle.hpp"
#include "excita/noise/detail/channels/bounded_draw.hpp"

namespace excita::detail {

/// The variance that the draws of a state should have had, and a measure of what the bounds took from it.
/// Both are in channels squared.
struct DrawnVariance {
  double wanted = 0, lost = 0;
};

/// A step of many channels that follow one Markov chain, at a pack of places.
template <std::size_t States>
class ChainStep {
 public:
  using T = Pack<double>;
  using Shares = std::array<T, States>;
  using Matrix = std::array<Shares, States>;

  /// `flows[i][j]` is dt times the rate from state i to j. The diagonal does not count.
  explicit ChainStep(const Matrix& flows) { exponentiate(flows); }

  Shares mean_from(const Shares& start) const { return times(start, chances_); }

  /// Draws the states one by one, each given the earlier ones. The rarest come first, so that they keep their
  /// own law, and the common ones make up for them. The last follows from the sum.
  [[gnu::noinline]] Shares draw(const Shares& start, const Shares& mean, const T& one_channel,
                                const NormalPair<T>* normals, DrawnVariance* record) const {
    Matrix covariance = covariance_from(start, one_channel);
    Shares shares = mean, waiting = mean, wanted, lost{};
    for (std::size_t j = 0; j < States; ++j) wanted[j] = covariance[j][j];
    for (std::size_t round = 0; round + 1 < States; ++round) {
      repay_debts(mean, waiting, shares, lost, one_channel);
      const Shares chosen = take_least(waiting), column = times(chosen, covariance);
      const T centre = clamp(dot(chosen, shares), 0, 1), variance = max(dot(chosen, column), 0);
      const T possible = min(variance, min(centre, 1 - centre) * one_channel);
      const T drawn = clamp(bounded_draw(centre, possible, normals[round]), 0, 1);
      const T inverse = select(variance > 1e-12 * dot(chosen, wanted) + 1e-300, 1 / variance, T(0));
      for (std::size_t j = 0; j < States; ++j) {
        const T slope = select(waiting[j] < done, column[j] * inverse, T(0));
        shares[j] = select(chosen[j] > 0, drawn, shares[j] + slope * (drawn - centre));
        EXCITA_UNROLL
        for (std::size_t k = 0; k < States; ++k) covariance[j][k] -= slope * column[k];
      }
    }
    repay_debts(mean, waiting, shares, lost, one_channel);
    const auto in_channels = [&](const T& square) {  // padding has none, and may hold NaN
      return sum_of_lanes(select(one_channel > 0, square / (one_channel * one_channel), T(0)));
    };
    const T scale = sum(mean) / max(sum(shares), 1e-300);
    for (std::size_t j = 0; j < States; ++j) {
      record[j] = {in_channels(wanted[j]), in_channels(lost[j])};
      shares[j] = min(shares[j] * scale, 1);
    }
    return shares;
  }

 private:
  static constexpr double done = 1e300;

  EXCITA_INLINE static T sum(const Shares& shares) {
    T total = 0;
    EXCITA_UNROLL
    for (const T& share : shares) total += share;
    return total;
  }

  EXCITA_INLINE static T dot(const Shares& a, const Shares& b) {
    T total = 0;
    EXCITA_UNROLL
    for (std::size_t j = 0; j < States; ++j) total += a[j] * b[j];
    return total;
  }

  EXCITA_INLINE static Shares times(const Shares& row, const Matrix& matrix) {
    Shares result;
    EXCITA_UNROLL
    for (std::size_t j = 0; j < States; ++j) result[j] = row[0] * matrix[0][j];
    for (std::size_t i = 1; i < States; ++i) {
      EXCITA_UNROLL
      for (std::size_t j = 0; j < States; ++j) result[j] += row[i] * matrix[i][j];
    }
    return result;
  }

  /// 1 for the least in each lane, which then is `done`, and 0 for the others.
  EXCITA_INLINE static Shares take_least(Shares& waiting) {
    T least = done, found = 0;
    for (const T& share : waiting) least = min(least, share);
    Shares chosen;
    EXCITA_UNROLL
    for (std::size_t j = 0; j < States; ++j) {
      found += chosen[j] = select(waiting[j] == least, 1 - found, T(0));
      waiting[j] = select(chosen[j] > 0, T(done), waiting[j]);
    }
    return chosen;
  }

  /// A state may have gained a whole channel from one that held only part of it. Those that gained give back
  /// what was not there, so the bounds make no probability in a group of rare states.
  static void repay_debts(const Shares& mean, const Shares& waiting, Shares& shares, Shares& lost,
                          const T& one_channel) {
    T debt = 0;
    for (const T& share : shares) debt += max(-share, 0);
    if (all_lanes(debt == 0)) return;
    Shares gains;
    for (std::size_t j = 0; j < States; ++j)
      gains[j] = select(waiting[j] < done, T(0), max(shares[j] - mean[j], 0));
    const T part = min(debt / max(sum(gains), 1e-300), 1);
    for (std::size_t j = 0; j < States; ++j) {
      const T repaired = max(shares[j] - part * gains[j], 0);
      lost[j] += abs(repaired - shares[j]) * one_channel;
      shares[j] = repaired;
    }
  }

  /// The channels of each state spread by a multinomial law.
  Matrix covariance_from(const Shares& start, const T& one_channel) const {
    Matrix covariance;
    for (std::size_t j = 0; j < States; ++j) {
      Shares leaving;
      for (std::size_t i = 0; i < States; ++i) leaving[i] = -one_channel * start[i] * chances_[i][j];
      covariance[j] = times(leaving, chances_);
      covariance[j][j] = 0;
      covariance[j][j] = -sum(covariance[j]);  // as the sum does not vary, and without cancellation
    }
    return covariance;
  }

  /// By uniformisation, which adds only positive terms, and by squaring. Each lane halves its step as often
  /// as it needs to itself.
  [[gnu::noinline]] void exponentiate(Matrix flows) {
    T fastest = 0, part = 1;
    for (std::size_t i = 0; i < States; ++i) {
      for (std::size_t j = 0; j < States; ++j) flows[i][j] = i == j ? T(0) : max(flows[i][j], 0);
      fastest = max(fastest, sum(flows[i]));
    }
    for (int k = 0; k < 200 && !all_lanes(!(fastest * part > 0.125)); ++k)
      part = select(fastest * part > 0.125, 0.5 * part, part);
    for (std::size_t i = 0; i < States; ++i) flows[i][i] = fastest - sum(flows[i]);
    for (std::size_t i = 0; i < States; ++i) {
      Shares row = flows[i];
      for (int k = 6; k >= 1; --k) {
        EXCITA_UNROLL
        for (std::size_t j = 0; j < States; ++j) row[j] = (i == j ? 1.0 : 0.0) + part * (1.0 / k) * row[j];
        if (k > 1) row = times(row, flows);
      }
      chances_[i] = normalised(row);
    }
    for (; !all_lanes(part >= 1); part *= 2) {
      const Matrix half = chances_;
      for (std::size_t i = 0; i < States; ++i) {
        const Shares row = normalised(times(half[i], half));
        for (std::size_t j = 0; j < States; ++j) chances_[i][j] = select(part < 1, row[j], half[i][j]);
      }
    }
  }

  EXCITA_INLINE static Shares normalised(Shares row) {
    const T scale = 1 / sum(row);
    EXCITA_UNROLL
    for (T& chance : row) chance *= scale;
    return row;
  }

  Matrix chances_;  // that a channel in state i is in j a step later
};

}  // namespace excita::detail
