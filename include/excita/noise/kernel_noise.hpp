#pragma once

#include <algorithm>
#include <cstdint>
#include <functional>
#include <string>
#include <vector>

#include "excita/core/detail/memory.hpp"
#include "excita/noise/detail/field_sampler.hpp"
#include "excita/noise/detail/low_rank_field.hpp"
#include "excita/noise/noise_sites.hpp"

namespace excita {

/// Additive noise sigma dW with any covariance per unit time, stationary or not: E W_1(x) W_1(y) =
/// kernel(x, y). It is drawn through a low-rank factor, so a step costs nodes times rank; that suits
/// smooth kernels. A seed is one path on one mesh. On a periodic domain the kernel must be periodic.
template <int Dim>
struct KernelNoise {
  std::function<double(const Point<Dim>&, const Point<Dim>&)> kernel{};
  double sigma = 1;
  std::uint64_t seed = 0;
  double path_dt = 0;                 ///< As for GaussianKernelNoise.
  std::vector<std::string> fields{};  ///< Likewise.
  NoiseDiscretisation discretisation = NoiseDiscretisation::p1;
  double tolerance = 1e-6;  ///< On each covariance, relative to the largest variance.
  /// If positive, the factor stops here even short of the tolerance; noise_accuracy() tells what is lost.
  Index max_rank = 0;
  std::string name{};  ///< What errors call the kernel.

  template <class Space, int Lanes>
  class Sampler;
};

namespace detail {

template <int Dim>
void check(const KernelNoise<Dim>& noise) {
  if (!noise.kernel)
    throw InvalidInput("KernelNoise has no kernel. Set .kernel to a function of two points.");
  if (!is_finite(noise.tolerance) || noise.tolerance < 1e-12 || noise.tolerance >= 1) {
    throw InvalidInput("The noise's tolerance is ", noise.tolerance, ". Choose it from 1e-12 to below 1.");
  }
}

template <int Dim>
PivotedCholesky factorise_kernel(const KernelNoise<Dim>& noise, const std::vector<Point<Dim>>& points) {
  const std::string name = noise.name.empty() ? "The noise's kernel" : text("The kernel \"", noise.name, '"');
  PivotedCholesky factor(
      std::ssize(points), [&](Index i, Index j) { return noise.kernel(points[i], points[j]); }, name,
      [&](Index i) { return coordinates(points[i]); });
  // The factor is held twice for a moment, and its work is points times rank squared.
  const auto count = static_cast<double>(points.size());
  const double fits = memory_limit() / 3 / sizeof(double) / count;
  const double most = noise.max_rank > 0 ? fits : std::min(fits, std::sqrt(2e11 / count));
  while (factor.error() > noise.tolerance && (noise.max_rank <= 0 || factor.rank() < noise.max_rank)) {
    if (static_cast<double>(factor.rank()) >= most) {
      throw InvalidInput(name, " is too rough for a low-rank factor: at rank ", factor.rank(), " it keeps ",
                         100 * factor.kept_trace(),
                         " % of the variance. Set a .max_rank that fits in memory, raise .tolerance, or use ",
                         "GaussianKernelNoise or MaternNoise, whose cost is linear.");
    }
    factor.add_column();
  }
  factor.check_remainder();
  return factor;
}

}  // namespace detail

template <int Dim>
template <class Space, int Lanes>
class KernelNoise<Dim>::Sampler
    : public detail::FieldSampler<detail::LowRankField<typename Space::Real>, typename Space::Real, Lanes> {
 public:
  using independent_lanes = Sampler;

  static_assert(
      Dim == Space::Cell::space_dim,
      "KernelNoise<Dim> needs the number of coordinates of the mesh's points. Use Cell::space_dim.");
  static_assert(!detail::SpreadOverRanks<Space>,
      "KernelNoise factorises the covariance of all nodes, which no rank of a Distributed space holds. Use "
      "GaussianKernelNoise, MaternNoise or SpectralNoise.");

  Sampler(const KernelNoise& noise, const Space& space, double dt)
      : Sampler::FieldSampler(noise, dt, [&]() -> typename Sampler::Plan {
          detail::check(noise);
          const detail::NoiseSites<Dim> sites(space, noise.discretisation, noise.kernel, noise.tolerance);
          return {{std::ssize(sites.points), detail::factorise_kernel(noise, sites.points)},
                  sites.to_load,
                  sites.averaging_error};
        }) {}
};

static_assert(NoiseField<KernelNoise<2>>);

}  // namespace excita
