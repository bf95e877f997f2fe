#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>

// Huygens's principle in one simplex: a front reaches a vertex from the best point of the opposite facet.
// Every facet is taken for a triangle, of which vertices may coincide.
namespace excita::detail {

using Barycentric = std::array<double, 3>;

/// The root of a quadratic on a triangle, as is the distance from any point, line or plane.
struct RootOfQuadratic {
  std::array<double, 3> squares{};  ///< At the vertices.
  std::array<double, 3> sags{};     ///< Of the edge opposite each: 4 times its middle's fall below the chord.

  double square(const Barycentric& w) const {
    return w[0] * (squares[0] - sags[2] * w[1]) + w[1] * (squares[1] - sags[0] * w[2]) +
           w[2] * (squares[2] - sags[1] * w[0]);
  }
  double operator()(const Barycentric& w) const { return std::sqrt(std::max(square(w), 0.0)); }
};

/// The derivatives of a sum of such roots by the weights of the vertices 1 and 2.
struct TriangleTaylor {
  double value = 0, x = 0, y = 0, xx = 0, xy = 0, yy = 0;

  void add(const RootOfQuadratic& f, const Barycentric& w) {
    const double root = f(w);
    if (root == 0) return;
    const auto& [a, b, c] = f.sags;
    const double half = 0.5 / root, at_first = f.squares[0] - c * w[1] - b * w[2];
    const double dx = half * (f.squares[1] - c * w[0] - a * w[2] - at_first),
                 dy = half * (f.squares[2] - b * w[0] - a * w[1] - at_first);
    value += root, x += dx, y += dy;
    xx += 2 * half * (c - dx * dx), xy += half * (b + c - a - 2 * dx * dy), yy += 2 * half * (b - dy * dy);
  }

  /// What the tangent plane at w allows at the least.
  double lower_bound(const Barycentric& w) const {
    return value - x * w[1] - y * w[2] + std::min({0.0, x, y});
  }

  /// Where in the triangle the expansion about w is least.
  Barycentric least(const Barycentric& w) const {
    if (const double determinant = xx * yy - xy * xy; xx > 0 && determinant > 1e-12 * xx * yy) {
      const double s = w[1] - (yy * x - xy * y) / determinant, t = w[2] - (xx * y - xy * x) / determinant;
      if (s >= 0 && t >= 0 && s + t <= 1) return {1 - s - t, s, t};
    }
    Barycentric best = w;
    double lowest = 0;
    // Each edge by its start and its direction.
    for (const auto& [s, t, ds, dt] : {std::array{0.0, 0.0, 1.0, 0.0}, {0, 0, 0, 1}, {1, 0, -1, 1}}) {
      const double p = s - w[1], q = t - w[2], gx = x + xx * p + xy * q, gy = y + xy * p + yy * q;
      const double slope = gx * ds + gy * dt, bend = xx * ds * ds + 2 * xy * ds * dt + yy * dt * dt;
      const double step = bend > 0 ? std::clamp(-slope / bend, 0.0, 1.0) : slope + bend / 2 < 0 ? 1 : 0;
      const double change = ((x + gx) * p + (y + gy) * q) / 2 + step * (slope + step * bend / 2);
      if (change < lowest)
        lowest = change, best = {1 - s - step * ds - t - step * dt, s + step * ds, t + step * dt};
    }
    return best;
  }
};

struct FacetArrival {
  double time = std::numeric_limits<double>::max();
  Barycentric from{};
};

/// The least of front + way on the triangle, by Newton's method. It gives up if that cannot beat `rival`.
inline FacetArrival quickest_arrival(const RootOfQuadratic& front, const RootOfQuadratic& way, double rival) {
  Barycentric w{1.0 / 3, 1.0 / 3, 1.0 / 3};
  const auto expanded = [&](const Barycentric& at) {
    TriangleTaylor sum;
    sum.add(front, at), sum.add(way, at);
    return sum;
  };
  TriangleTaylor here = expanded(w);
  for (int iteration = 0; iteration < 30; ++iteration) {
    const double bound = here.lower_bound(w);
    if (bound >= rival) return {};
    if (here.value - bound <= 1e-10 * here.value) break;
    Barycentric next = here.least(w);
    // At a source the front has a kink, and its slope would not lead back.
    if (front.square(next) < 1e-4 * front.square(w)) {
      for (int k = 0; k < 3; ++k) next[k] = 0.95 * next[k] + 0.05 * w[k];
    }
    double gain = here.x * (w[1] - next[1]) + here.y * (w[2] - next[2]);
    if (gain <= 1e-15 * here.value) break;
    TriangleTaylor there = expanded(next);
    // Armijo's rule: on a distance, a full step may land as high on the other side.
    for (int halvings = 0; halvings < 12 && there.value > here.value - gain / 4; ++halvings, gain /= 2) {
      for (int k = 0; k < 3; ++k) next[k] = (next[k] + w[k]) / 2;
      there = expanded(next);
    }
    if (there.value >= here.value) break;
    w = next, here = there;
  }
  return {here.value, w};
}

}  // namespace excita::detail
