#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <limits>
#include <queue>
#include <utility>
#include <vector>

#include "excita/core/error.hpp"
#include "excita/spacetime/detail/facet_arrival.hpp"
#include "excita/spacetime/detail/travel_times.hpp"

namespace excita::detail {

/// Solves the plain eikonal equation by marching. Nodes pass their times on in the order of those, and again
/// if they change, as they do where the metric makes cells obtuse.
///
/// Linear interpolation on a facet would put a convex front late. So each node also keeps the gradient of the
/// time (as in Potter and Cameron 2021) and the time at which its front began. The square of the time since
/// then is interpolated by a quadratic, which is exact for a front from a point, a line or a plane.
template <class Space>
class FirstArrivals {
  static constexpr int vertices = Space::Cell::num_vertices;

 public:
  static constexpr double never = std::numeric_limits<double>::max();

  /// `starts` has the time of the source at each unknown, or `never`. The first is 0.
  FirstArrivals(const TravelTimes<Space>& travel, const std::vector<double>& starts, double tolerance,
                int max_rounds)
      : travel_(travel),
        mesh_(travel.space().mesh()),
        starts_(starts),
        tolerance_(tolerance),
        nodes_(starts.size()) {
    durations_.reserve(mesh_.num_cells());
    for (int cell = 0; cell < mesh_.num_cells(); ++cell) durations_.push_back(travel.durations(cell));
    for (int unknown = 0; unknown < std::ssize(starts); ++unknown) {
      if (starts[unknown] < never) adopt(unknown, fresh_front(starts[unknown]));
    }
    for (march(); !put_off_.empty(); march()) {
      if (++round_ == max_rounds) refuse();
      for (const int unknown : std::exchange(put_off_, {}))
        queue_.emplace(nodes_[unknown].front.time, unknown);
    }
  }

  /// Or `never`.
  double time(int unknown) const { return nodes_[unknown].front.time; }
  /// Through which the front came; negative at a source or the end of a line element.
  int corner(int unknown) const { return nodes_[unknown].front.corner; }
  const Vector3& gradient(int unknown) const { return nodes_[unknown].front.gradient; }

 private:
  struct Front {
    double time = never;
    double origin = never;  ///< The time at which it left a source or a line element.
    Vector3 gradient{};
    int corner = -1;  ///< Through which it came, unless it begins here.
  };

  struct Node {
    Front front;
    Front passed;  ///< What its neighbours know.
    int passes = 0, round = 0, passes_in_round = 0;
    bool is_queued = false;
  };

  /// A node that has had its share of passes waits for the next round. Otherwise neighbours that depend on
  /// each other would settle anew after every change upstream.
  static constexpr int passes_per_round = 8;
  /// After so many passes a node's time may only fall, which ends any cycle between rival fronts.
  static constexpr int free_passes = 40;

  void march() {
    while (!queue_.empty()) {
      const auto [time, unknown] = queue_.top();
      queue_.pop();
      Node& node = nodes_[unknown];
      if (!node.is_queued || time != node.front.time) continue;
      if (node.round != round_) node.round = round_, node.passes_in_round = 0;
      if (node.passes_in_round++ == passes_per_round) put_off_.push_back(unknown);
      if (node.passes_in_round > passes_per_round) continue;
      node.is_queued = false, node.passed = node.front, ++node.passes;
      pass_on(unknown);
    }
  }

  [[noreturn]] void refuse() const {
    double change = 0;
    for (const int unknown : put_off_)
      change = std::max(change, std::abs(nodes_[unknown].passed.time / nodes_[unknown].front.time - 1));
    throw NotConverged("The eikonal solve", round_, change, tolerance_,
                       "Raise .tolerance or .max_iterations.");
  }

  static Front fresh_front(double time) { return {time, time}; }

  void adopt(int unknown, const Front& front) {
    Node& node = nodes_[unknown];
    node.front = front;
    const Vector3 turn = front.gradient - node.passed.gradient;
    node.is_queued =
        std::abs(front.time - node.passed.time) > tolerance_ * front.time ||
        (node.passes < free_passes && dot(turn, turn) > tolerance_ * dot(front.gradient, front.gradient));
    if (node.is_queued) queue_.emplace(front.time, unknown);
  }

  void pass_on(int unknown) {
    const bool is_again = nodes_[unknown].passes > 1;
    for (const int own : travel_.corners(unknown)) {
      for (int edge = 0; edge + 1 < vertices; ++edge) {
        const int corner = own - own % vertices + (own + edge + 1) % vertices,
                  other = travel_.unknown_at(corner);
        const Node& node = nodes_[other];
        if (is_again && node.front.corner == corner && node.passes < free_passes)
          renew(other);
        else if (Front best = node.front; improve(corner, best))
          adopt(other, best);
      }
    }
    for (const auto& [other, duration] : travel_.lines(unknown)) {
      const Node& node = nodes_[other];
      if (is_again && node.front.corner < 0 && node.passes < free_passes)
        renew(other);
      else if (const double time = nodes_[unknown].passed.time + duration; time < node.front.time)
        adopt(other, fresh_front(time));
    }
  }

  /// For a node whose front came from one that has changed. It may now be later.
  void renew(int unknown) {
    const Front& former = nodes_[unknown].front;
    Front best = fresh_front(starts_[unknown]);
    if (former.corner >= 0) improve(former.corner, best);
    if (former.corner < 0 || best.time > former.time * (1 + tolerance_)) {
      for (const auto& [other, duration] : travel_.lines(unknown)) {
        const double time = nodes_[other].passed.time + duration;
        if (time < best.time) best = fresh_front(time);
      }
      for (const int corner : travel_.corners(unknown)) improve(corner, best);
    }
    adopt(unknown, best);
  }

  /// Takes the front through a corner, if that is sooner.
  bool improve(int corner, Front& best) const {
    std::array<int, 3> known{}, starting{};
    int count = 0, starts = 0;
    double origin = never;
    for (int edge = 0; edge + 1 < vertices; ++edge) {
      const Front& front = nodes_[travel_.unknown_at(corner, edge)].passed;
      if (front.time == never) continue;
      known[count++] = (corner + edge + 1) % vertices;
      if (front.corner < 0) starting[starts++] = known[count - 1];
      origin = std::min(origin, front.origin);
    }
    if (origin >= best.time) return false;
    // The time has a kink along a source, which Newton's method only approaches.
    const bool from_source =
        starts > 0 && starts < count && improve_from(corner, starting, starts, origin, best);
    return improve_from(corner, known, count, origin, best) || from_source;
  }

  /// The same from the part of the opposite facet between `count` of its vertices.
  bool improve_from(int corner, std::array<int, 3> facet, int count, double origin, Front& best) const {
    const int cell = corner / vertices, apex = corner % vertices;
    const auto& durations = durations_[cell];
    const auto x = mesh_.corners(mesh_.cells()[cell]);
    std::array<const Front*, 3> fronts{};
    for (int k = 0; k < 3; ++k) {
      if (k >= count) facet[k] = facet[0];
      fronts[k] = &nodes_[travel_.unknown_at(cell * vertices + facet[k])].passed;
    }
    RootOfQuadratic age, way;
    for (int k = 0; k < 3; ++k) {
      const int a = (k + 1) % 3, b = (k + 2) % 3;
      const double side = durations[facet[a]][facet[b]];
      age.squares[k] = (fronts[k]->time - origin) * (fronts[k]->time - origin);
      age.sags[k] = sag(*fronts[a], *fronts[b], x[facet[b]] - x[facet[a]], side, origin);
      way.squares[k] = durations[apex][facet[k]] * durations[apex][facet[k]];
      way.sags[k] = side * side;
    }
    const double rival = best.time * (1 - 1e-13) - origin;
    const auto [time, from] = quickest_arrival(age, way, rival);
    if (time >= rival) return false;
    best = {
        origin + time, fronts[std::max_element(from.begin(), from.end()) - from.begin()]->origin, {}, corner};
    // Along an edge the time changes by the edge's product with the ray's direction, in the cell's metric.
    const auto gradients = barycentric_gradients(x);
    const double length = way(from);
    for (int vertex = 0; vertex < vertices; ++vertex) {
      const auto square = [&](int a, int b) { return durations[a][b] * durations[a][b]; };
      double product = 0;
      for (int k = 0; k < 3; ++k)
        product += from[k] * (square(apex, vertex) + square(apex, facet[k]) - square(vertex, facet[k]));
      best.gradient = best.gradient - product / (2 * length) * gradients[vertex];
    }
    return true;
  }

  /// Of the squared age along an edge. A linear time has the sag rise^2. The slope at each end tells how much
  /// more there is, and the smaller of the two is taken (minmod), as the other may lie beyond a kink.
  static double sag(const Front& a, const Front& b, const Vector3& edge, double duration, double origin) {
    const double first = a.time - origin, last = b.time - origin, rise = last - first;
    const auto slope = [&](const Front& at) {
      return std::clamp(dot(at.gradient, edge), -duration, duration);
    };
    // Where a later front begins, there is no slope.
    if ((a.corner < 0 && first > 0) || (b.corner < 0 && last > 0)) return rise * rise;
    const double p = first * (rise - slope(a)), q = last * (slope(b) - rise);
    if (p < 0 && q < 0) return rise * rise + 2 * std::max(p, q);
    return rise * rise + 2 * std::max(std::min(p, q), 0.0);
  }

  using Entry = std::pair<double, int>;

  const TravelTimes<Space>& travel_;
  const Mesh<typename Space::Cell>& mesh_;
  const std::vector<double>& starts_;
  double tolerance_;
  std::vector<typename TravelTimes<Space>::Table> durations_;  // of each cell
  std::vector<Node> nodes_;
  std::priority_queue<Entry, std::vector<Entry>, std::greater<>> queue_;
  std::vector<int> put_off_;
  int round_ = 0;
};

}  // namespace excita::detail
