#pragma once

#include <array>
#include <cmath>
#include <cstdint>
#include <numbers>
#include <string>
#include <vector>

#include "excita/noise/detail/field_sampler.hpp"
#include "excita/noise/detail/lattice/lattice_sum.hpp"
#include "excita/noise/noise_sites.hpp"

namespace excita {

/// The additive noise sigma dW of Boulakia, Genadot and Thiullen (2015), white in time and smooth in space:
///
///     E W_t(x) W_s(y) = min(t, s) C(x - y),    C(r) = exp(-pi |r|^2 / (4 xi^2)) / (4 xi^2).
///
/// C is the same in every dimension; on a periodic domain it is summed over the images. The
/// covariance at the nodes is within 1e-6 C(0) of it, and one seed is one path on every mesh.
struct GaussianKernelNoise {
  double sigma = 0.15;  ///< An amplitude: the variance grows with its square.
  double xi = 2;        ///< The correlation length, in the mesh's units.
  std::uint64_t seed = 0;
  /// If positive, the path is sampled at this spacing, which must divide dt. Runs with different dt
  /// then follow the same path.
  double path_dt = 0;
  std::vector<std::string> fields{};  ///< Each gets its own independent noise. None named: the first.
  NoiseDiscretisation discretisation = NoiseDiscretisation::p1;
  /// Replaces xi along each axis where it is not 0. C(0) then has their geometric mean for xi.
  std::array<double, 3> xi_per_axis{};

  static constexpr bool same_path_on_every_mesh = true;

  template <class Space, int Lanes>
  class Sampler;
};

template <class Space, int Lanes>
class GaussianKernelNoise::Sampler
    : public detail::FieldSampler<detail::LatticeSum<Space::Cell::space_dim>, typename Space::Real, Lanes> {
 public:
  using independent_lanes = Sampler;

  Sampler(const GaussianKernelNoise& noise, const Space& space, double dt)
      : Sampler::FieldSampler(noise, dt, [&]() -> typename Sampler::Plan {
          constexpr int dim = Space::Cell::space_dim;
          Point<dim> lengths;
          double mean = 1;
          for (int axis = 0; axis < dim; ++axis) {
            lengths[axis] = noise.xi_per_axis[axis] != 0 ? noise.xi_per_axis[axis] : noise.xi;
            require_positive("The noise's xi", lengths[axis],
                             "It is the correlation length, in the mesh's units.");
            mean *= std::pow(lengths[axis], 1.0 / dim);
          }
          const auto correlation = [&](const Point<dim>& x, const Point<dim>& y) {
            double square = 0;
            for (int axis = 0; axis < dim; ++axis) square += std::pow((x[axis] - y[axis]) / lengths[axis], 2);
            return std::exp(-std::numbers::pi / 4 * square);
          };
          const detail::NoiseSites<dim> sites(space, noise.discretisation, correlation, 1e-6);
          return {{sites.points, sites.periods, {{1 / (4 * mean * mean), lengths}}, 0, 0, sites.whole.get()},
                  sites.to_load,
                  sites.averaging_error};
        }) {}
};

static_assert(NoiseField<GaussianKernelNoise>);

}  // namespace excita
