#pragma once

#include <cmath>
#include <utility>

#include "excita/linalg/linear_method.hpp"
#include "excita/linalg/spectrum.hpp"

namespace excita::detail {

/// The largest eigenvalue of M^-1 A_c, by Lanczos's method in the inner product of M. It is a little too low.
template <class System>
double fastest_diffusion_rate(const System& system, std::size_t c) {
  const LinearOptions options{.tolerance = 1e-7};
  auto flux = system.flux(c, options);
  auto inverse_mass = system.resolvent(c, 0, options);
  typename System::Vector q(system.size()), before = q, next = q, load = q;
  const auto inner_product = [&](const auto& a, const auto& b) {
    return system.apply_mass(b, load), a.dot(load, 0, a.size());
  };
  // A rough vector that is zero where the field is fixed.
  for (Index i = 0; i < q.size(); ++i)
    next(i) = static_cast<typename System::Real>(std::sin(static_cast<double>(i * i % 65537) + 1));
  inverse_mass.solve(next, nullptr, {});
  Tridiagonal projected;
  double bound = 0;
  for (int step = 0; step < 80; ++step) {
    const double beta = std::sqrt(inner_product(next, next));
    if (step > 0) projected.off_diagonal.push_back(beta);
    if (beta <= 1e-6 * bound) break;
    next.scale(1 / beta);
    before = std::exchange(q, next);
    load.fill(0);
    next.fill(0);
    flux.add(q, {}, -1, load);
    inverse_mass.reset();
    inverse_mass.solve(next, &load, {});
    projected.diagonal.push_back(inner_product(q, next));
    next.add(-projected.diagonal.back(), q);
    next.add(-beta, before);
    bound = std::max(bound, 4 * projected.diagonal.back());
  }
  return bound > 0 ? projected.eigenvalue(projected.diagonal.size() - 1, bound) : 0;
}

}  // namespace excita::detail
