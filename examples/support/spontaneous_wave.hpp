#pragma once

#include <algorithm>
#include <cmath>
#include <excita/excita.hpp>

/// Barkley's medium at rest on a periodic square. A wave is an excited area of some size before the end time.
struct SpontaneousWave {
  double side = 12, end_time = 8, area = 20, dt = 0.05;
  int cells = 12;

  auto solver(double sigma) const {
    using namespace excita;
    return Solver(P1<Tri>(rectangle_mesh({0, 0}, {side, side}, {cells, cells}), {.periodic = {true, true}}),
                  GaussianKernelNoise{.sigma = sigma, .xi = 2, .seed = 1}, Barkley{},
                  SemiImplicitEuler{.dt = dt});
  }

  /// The excited area, once there is any. Before that it is negative, and rises as a wave becomes likelier:
  /// where u has got ahead of the recovery v, while there is still time for a wave to grow.
  auto score() const {
    return [end = end_time](const auto& path) {
      const auto u = path.field("u"), v = path.field("v");
      if (const double excited = excited_area(u, 0.5); excited > 0) return excited;
      const double lead = integral(u.with_values((u.values() - 1.2 * v.values()).array().max(0).cube()));
      const double time_left = std::clamp((end - path.time()) / 2, 0.0, 1.0);
      return -1 / (1 + lead * time_left * std::sqrt(time_left));
    };
  }

  auto has_wave() const {
    return [least = area](const auto& path) { return excited_area(path.field("u"), 0.5) >= least; };
  }
};
