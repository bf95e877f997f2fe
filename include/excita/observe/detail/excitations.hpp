#pragma once

#include <span>
#include <utility>
#include <memory>
#include <algorithm>
#include <limits>
#include <optional>
#include <vector>

#include "excita/observe/detail/parts/node_memory.hpp"
#include "excita/core/detail/serialiser.hpp"
#include "excita/core/value_range.hpp"

namespace excita::detail {

/// When each of many signals was last activated, and last recovered. The two levels lie a fifth of the action
/// potential apart, so that noise does not pass for a beat (Schmitt 1938).
class Excitations {
 public:
  static constexpr double never = std::numeric_limits<double>::lowest();

  struct Node {
    double value = 0;
    double activation = never, recovery = never;
    double duration = 0, interval = 0;  ///< Of its last whole excitation and rest; 0 if it has had none.
    Index count = 0;                    ///< Of its activations. To start excited is none.
    bool is_excited = false;

    friend void serialise(Serialiser& items, Node& node) {
      items(node.value, node.activation, node.recovery, node.duration, node.interval, node.count,
            node.is_excited);
    }
  };

  /// With a `part` the signals are those at its nodes, and all ranks make the same calls.
  Excitations(Index size, const ValueRange& range, std::shared_ptr<const MeshPart> part = {})
      : range_(range), nodes_(size), part_(std::move(part)) {}

  /// A time before the last one starts afresh.
  void observe(double time, const Eigen::VectorXd& values) {
    const double upper = range_.lower + 0.4 * height(), lower = range_.lower + 0.2 * height();
    const bool is_fresh = !time_ || time < *time_;
    const double step = is_fresh ? 0 : time - *time_;
    Index recovered = 0;
    double longest = 0;
    for (Index k = 0; k < values.size(); ++k) {
      Node& node = nodes_[k];
      const double value = values[k];
      const auto crossing = [&](double level) {
        return time - step * (value - level) / (value - node.value);
      };
      if (is_fresh) {
        node = {.is_excited = value > upper};
      } else if (!node.is_excited && value > upper) {
        node.is_excited = true, node.activation = crossing(upper), ++node.count;
        if (node.recovery != never) node.interval = node.activation - node.recovery;
      } else if (node.is_excited && value < lower) {
        node.is_excited = false, node.recovery = crossing(lower);
        if (node.count > 0) node.duration = node.recovery - node.activation;
        recovered += node.count > 0 && is_own(k) ? 1 : 0;
      }
      node.value = value;
      longest = std::max(longest, node.duration);
    }
    const auto signals = static_cast<double>(part_ ? part_->total_nodes : values.size());
    if (10 * total(static_cast<double>(recovered)) > signals && largest(longest) < 3 * step) {
      warn(
          "Action potentials last for less than three observations, so that beats may be missed. Give "
          "every() a ",
          "shorter interval, such as a tenth of their duration.");
    }
    time_ = time;
  }

  const std::vector<Node>& nodes() const { return nodes_; }
  const std::optional<double>& time() const { return time_; }
  const ValueRange& range() const { return range_; }
  double height() const { return range_.upper - range_.lower; }

  /// Of the duration or the interval, over the nodes that have had one. Otherwise 0.
  double mean(double Node::*span) const {
    double sum = 0, count = 0;
    for (Index k = 0; k < std::ssize(nodes_); ++k) {
      if (is_own(k)) sum += nodes_[k].*span, count += nodes_[k].*span > 0 ? 1 : 0;
    }
    sum = total(sum);
    return sum / std::max(total(count), 1.0);
  }

  // For what is measured over the nodes of all ranks.
  bool is_own(Index node) const { return !part_ || part_->owns_node[node]; }
  double total(double own) const { return combined(Combination::sum, own); }
  double largest(double own) const { return combined(Combination::max, own); }

  /// With the rest of an observer's memory.
  template <class... Others>
  void save(Archive& archive, const Others&... others) const {
    save_by_node(archive, part_.get(), std::span(nodes_), time_, others...);
  }
  template <class... Others>
  void load(const Archive& archive, Others&... others) {
    load_by_node(archive, std::span(nodes_), time_, others...);
  }

 private:
  double combined(Combination how, double own) const {
    if (part_) part_->ranks->combine(how, {&own, 1});
    return own;
  }

  ValueRange range_;
  std::vector<Node> nodes_;
  std::shared_ptr<const MeshPart> part_;
  std::optional<double> time_;
};

}  // namespace excita::detail
