#pragma once

#include <algorithm>
#include <memory>
#include <span>
#include <utility>
#include <vector>

#include "excita/core/detail/buffer.hpp"
#include "excita/core/detail/serialiser.hpp"
#include "excita/linalg/sparse.hpp"

namespace excita::detail {

/// Tells apart the waves that activate the nodes of a graph. A newly active node joins the wave of its
/// most recently activated active neighbour; a connected group that touches none starts a new wave.
class WaveAncestry {
 public:
  struct Graph {
    Sparse neighbours;
    std::vector<double> shares;  ///< Of the domain, for each node.
  };

  /// A resting node becomes active above `active`, and rests again below `rest`.
  WaveAncestry(std::shared_ptr<const Graph> graph, double active, double rest)
      : graph_(std::move(graph)),
        active_(active),
        rest_(rest),
        nodes_(graph_->neighbours.rows()),
        visits_(1),
        areas_(1) {}

  void observe(std::span<const double> values) {
    ++observations_;
    pending_.clear();
    for (int k = 0; k < nodes_.size(); ++k) {
      if (values[k] < rest_) nodes_[k].wave = none;
      if (values[k] > active_ && nodes_[k].wave == none) pending_.push_back(k);
    }
    while (inherit()) {
    }
    for (const int k : pending_) nodes_[k].is_pending = true;
    for (const int k : pending_) {
      if (nodes_[k].is_pending) nucleate(k);
    }
  }

  // Shares of the domain.

  /// Ever activated.
  double covered() const { return covered_; }
  /// The most that one wave has activated.
  double largest() const { return *std::max_element(areas_.begin(), areas_.end()); }
  /// Activated more than once by the same wave.
  double twice() const { return twice_; }

 private:
  static constexpr int none = 0;

  struct Node {
    int wave, since;  // while it is active
    int last_visit;
    bool is_pending, was_reentered;

    friend void serialise(std::same_as<Serialiser> auto& items, Node& node) {
      items(node.wave, node.since, node.last_visit, node.was_reentered);
    }
  };

  /// The waves that have activated a node form a list.
  struct Visit {
    int wave, earlier;

    friend void serialise(std::same_as<Serialiser> auto& items, Visit& visit) {
      items(visit.wave, visit.earlier);
    }
  };

  friend void serialise(std::same_as<Serialiser> auto& items, WaveAncestry& self) {
    items.each_of(self.nodes_);
    items(self.visits_, self.areas_, self.observations_, self.covered_, self.twice_);
    const auto require_index = [](int k, Index size) { Serialiser::require(k >= 0 && k < size); };
    for (const Node& node : self.nodes_)
      require_index(node.wave, self.areas_.size()), require_index(node.last_visit, self.visits_.size());
    for (Index k = 1; k < self.visits_.size(); ++k) require_index(self.visits_[k].earlier, k);
  }

  /// One round, in which all pending nodes look at the same state. False if none could inherit.
  bool inherit() {
    heirs_.clear();
    Index left = 0;
    for (const int k : pending_) {
      const Node* parent = nullptr;
      for (const int other : columns_of(graph_->neighbours, k)) {
        if (nodes_[other].wave != none && (parent == nullptr || nodes_[other].since > parent->since))
          parent = &nodes_[other];
      }
      if (parent == nullptr) {
        pending_[left++] = k;
      } else {
        heirs_.push_back({k, parent->wave});
      }
    }
    pending_.resize(left);
    for (const auto& [k, wave] : heirs_) activate(k, wave);
    return !heirs_.empty();
  }

  void nucleate(int first) {
    const auto wave = static_cast<int>(areas_.size());
    areas_.push_back(0);
    heirs_.clear();
    const auto join = [&](int k) {
      if (!std::exchange(nodes_[k].is_pending, false)) return;
      activate(k, wave);
      heirs_.push_back({k, wave});
    };
    join(first);
    for (Index next = 0; next < heirs_.size();) {  // the list grows meanwhile
      for (const int other : columns_of(graph_->neighbours, heirs_[next++].node)) join(other);
    }
  }

  void activate(int k, int wave) {
    Node& node = nodes_[k];
    const double share = graph_->shares[k];
    node.wave = wave;
    node.since = observations_;
    if (node.last_visit == none) covered_ += share;
    for (int visit = node.last_visit; visit != none; visit = visits_[visit].earlier) {
      if (visits_[visit].wave != wave) continue;
      if (!std::exchange(node.was_reentered, true)) twice_ += share;
      return;
    }
    areas_[wave] += share;
    visits_.push_back({wave, std::exchange(node.last_visit, static_cast<int>(visits_.size()))});
  }

  struct Heir {
    int node, wave;
  };

  std::shared_ptr<const Graph> graph_;
  double active_, rest_;
  Buffer<Node> nodes_;
  Buffer<Visit> visits_;  // entry 0 is `none`, here and in the next
  Buffer<double> areas_;  // of each wave
  Buffer<int> pending_;
  Buffer<Heir> heirs_;
  int observations_ = 0;
  double covered_ = 0, twice_ = 0;
};

}  // namespace excita::detail
