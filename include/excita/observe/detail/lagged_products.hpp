#pragma once

#include <algorithm>
#include <optional>
#include <vector>

#include "excita/core/detail/serialiser.hpp"
#include "excita/core/types.hpp"

namespace excita::detail {

/// The autocovariances of some sequences, up to a greatest lag, in memory that does not grow with their
/// length. The mean is known only at the end, and taking it out of the products needs the first and the last
/// values. All are kept relative to the very first, so that a large mean cancels before anything is
/// multiplied.
class LaggedProducts {
 public:
  Index length() const { return length_; }
  Index num_channels() const { return std::ssize(origin_); }

  /// `most_lag` must not change after the second call.
  EXCITA_LAZY
  void add(std::vector<double> values, Index most_lag) {
    if (length_ == 0) {
      origin_ = values;
      sums_.assign(values.size(), 0);
    }
    for (Index c = 0; c < num_channels(); ++c) sums_[c] += values[c] -= origin_[c];
    if (length_ == num_lags() && length_ <= most_lag) {
      products_.emplace_back(values.size());
      head_.push_back(values);
      ring_.emplace_back();
    }
    ring_[length_++ % num_lags()] = std::move(values);
    const std::vector<double>& now = before(0);
    for (Index lag = 0; lag < num_lags(); ++lag) {
      const double* earlier = before(lag).data();
      double* products = products_[lag].data();
      for (std::size_t c = 0; c < now.size(); ++c) products[c] += now[c] * earlier[c];
    }
  }

  /// By lag and channel, the mean of (x_t - mean) (x_(t + lag) - mean) over all such pairs. By default each
  /// channel has its own mean.
  EXCITA_LAZY
  std::vector<std::vector<double>> covariances(std::optional<double> given_mean) const {
    std::vector<std::vector<double>> all = products_;
    for (Index c = 0; c < num_channels(); ++c) {
      const double mean = given_mean ? *given_mean - origin_[c] : sums_[c] / static_cast<double>(length_);
      double factors = 2 * sums_[c];  // the sum of all that enter a lag's products
      for (Index lag = 0; lag < num_lags(); ++lag) {
        all[lag][c] = (all[lag][c] - mean * factors) / static_cast<double>(length_ - lag) + mean * mean;
        factors -= head_[lag][c] + before(lag)[c];
      }
    }
    return all;
  }

 private:
  friend void serialise(std::same_as<Serialiser> auto& items, LaggedProducts& own) {
    items(own.length_, own.origin_, own.sums_, own.products_, own.head_, own.ring_);
    items.require(own.length_ >= own.num_lags() && (own.length_ == 0) == (own.num_lags() == 0) &&
                  own.sums_.size() == own.origin_.size());
    for (const auto* rows : {&own.products_, &own.head_, &own.ring_}) {
      items.require(std::ssize(*rows) == own.num_lags());
      for (const std::vector<double>& row : *rows) items.require(row.size() == own.origin_.size());
    }
  }

  Index num_lags() const { return std::ssize(products_); }
  const std::vector<double>& before(Index lag) const { return ring_[(length_ - 1 - lag) % num_lags()]; }

  Index length_ = 0;
  std::vector<double> origin_, sums_;
  std::vector<std::vector<double>> products_, head_, ring_;
};

}  // namespace excita::detail
