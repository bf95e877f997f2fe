#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <string>
#include <vector>

#include "excita/mesh/detail/least_distance.hpp"
#include "excita/noise/detail/field_sampler.hpp"
#include "excita/noise/detail/lattice/lattice_sum.hpp"
#include "excita/noise/noise_sites.hpp"
#include "excita/random/matern_kernel.hpp"

namespace excita {

namespace detail {

/// The largest difference between a kernel and a sum of Gaussians, over distances from `nearest` on.
inline double misfit(const MaternKernel& kernel, const std::vector<GaussianTerm>& terms, double nearest) {
  const std::vector<GaussianTerm> exact = as_gaussians(kernel, 0.25, 1e-14);
  double worst = 0;
  for (double r = std::max(nearest, 1e-40 * kernel.length); r < 60 * kernel.length; r *= 1.03) {
    double difference = 0;
    for (const GaussianTerm& term : exact) difference += term(r);
    for (const GaussianTerm& term : terms) difference -= term(r);
    worst = std::max(worst, std::abs(difference));
  }
  return worst;
}

/// A Matern field as a sum of Gaussian ones, about two for each factor of 3 between the kernel's length
/// and the points' spacing. Those too narrow to join any two points become the nugget. The wide terms
/// do not depend on the points, so meshes share them.
template <int Dim>
LatticeSum<Dim> matern_field(const MaternKernel& kernel, double tolerance,
                             const std::vector<Point<Dim>>& points, const Point<Dim>& periods, const WholeSites<Dim>* whole = nullptr) {
  std::vector<GaussianTerm> terms;
  for (double step = 2.4; terms.empty() || misfit(kernel, terms, 0) > tolerance / 2; step *= 0.93) {
    terms = as_gaussians(kernel, step, tolerance / 8);
  }
  const double nearest = whole != nullptr ? whole->closest_pair(points, periods) : least_distance(points, periods);
  double nugget = 0;
  for (double lost = 0; !terms.empty() && (lost += terms.back()(nearest)) < tolerance / 3; terms.pop_back()) {
    nugget += terms.back().weight;
  }
  std::vector<typename LatticeSum<Dim>::Term> lattices;
  lattices.reserve(terms.size());
  for (const GaussianTerm& term : terms) lattices.push_back({term.weight, filled<Point<Dim>>(term.xi)});
  return {points, periods, lattices, nugget, misfit(kernel, terms, nearest), whole};
}

template <class Space, int Lanes>
class MaternSampler : public FieldSampler<LatticeSum<Space::Cell::space_dim>, typename Space::Real, Lanes> {
 public:
  using independent_lanes = MaternSampler;

  template <class Noise>
  MaternSampler(const Noise& noise, const Space& space, double dt)
      : MaternSampler::FieldSampler(noise, dt, [&]() -> typename MaternSampler::Plan {
          const MaternKernel kernel{noise.smoothness, noise.length};
          kernel.check();
          if (!is_finite(noise.tolerance) || noise.tolerance < 1e-5 || noise.tolerance > 0.1) {
            throw InvalidInput("The noise's tolerance is ", noise.tolerance, ". Choose it from 1e-5 to 0.1.");
          }
          const auto correlation = [terms = as_gaussians(kernel, 1, 1e-8)](const auto& x, const auto& y) {
            double sum = 0;
            for (const GaussianTerm& term : terms) sum += term(norm(padded(x) - padded(y)));
            return sum;
          };
          const NoiseSites<Space::Cell::space_dim> sites(space, noise.discretisation, correlation,
                                                         noise.tolerance / 2);
          return {matern_field(kernel, noise.tolerance - sites.averaging_error, sites.points, sites.periods, sites.whole.get()),
                  sites.to_load, sites.averaging_error};
        }) {}
};

}  // namespace detail

/// Additive noise sigma dW whose covariance per unit time is a MaternKernel, of variance 1. On a
/// periodic domain the kernel is summed over the images. Its cost is O(N log(length / h)).
struct MaternNoise {
  double sigma = 0.15;
  double smoothness = 1.5;
  double length = 2;
  std::uint64_t seed = 0;
  double path_dt = 0;                 ///< As for GaussianKernelNoise.
  std::vector<std::string> fields{};  ///< Likewise.
  NoiseDiscretisation discretisation = NoiseDiscretisation::p1;
  double tolerance = 1e-3;  ///< On each covariance.

  template <class Space, int Lanes>
  using Sampler = detail::MaternSampler<Space, Lanes>;
};

/// The same with the kernel exp(-r / length).
struct ExponentialNoise {
  static constexpr double smoothness = 0.5;

  double sigma = 0.15;
  double length = 2;
  std::uint64_t seed = 0;
  double path_dt = 0;
  std::vector<std::string> fields{};
  NoiseDiscretisation discretisation = NoiseDiscretisation::p1;
  double tolerance = 1e-3;

  template <class Space, int Lanes>
  using Sampler = detail::MaternSampler<Space, Lanes>;
};

static_assert(NoiseField<MaternNoise> && NoiseField<ExponentialNoise>);

}  // namespace excita
