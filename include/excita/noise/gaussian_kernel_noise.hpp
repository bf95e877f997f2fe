#pragma once

#include <cmath>
#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "excita/noise/gaussian_lattice.hpp"
#include "excita/noise/noise_field.hpp"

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

  template <class Space, int Lanes>
  class Sampler;
};

template <class Space, int Lanes>
class GaussianKernelNoise::Sampler {
 public:
  using Real = typename Space::Real;
  static constexpr int dim = Space::Cell::space_dim;

  Sampler(const GaussianKernelNoise& noise, const Space& space, double dt)
      : seed_(noise.seed), steps_(dt, noise.path_dt) {
    detail::require_non_negative("The noise's sigma", noise.sigma,
                                 "It is an amplitude; 0 switches the noise off.");
    detail::require_positive("The noise's xi", noise.xi,
                             "It is the correlation length, in the mesh's units.");
    amplitude_ = noise.sigma * std::sqrt(steps_.length) / (2 * noise.xi);
    if (amplitude_ == 0) return;
    lattice_ = std::make_shared<const Lattice>(unknown_positions(space), detail::filled<Point<dim>>(noise.xi),
                                               space.periods());
    work_ = lattice_->make_work(Lanes);
  }

  void draw(const Moment& moment, std::uint64_t stream) {
    if (lattice_)
      lattice_->template draw<Lanes>({seed_, stream, moment.sample, steps_.first(moment)}, steps_.count,
                                     work_);
  }

  void add_increment(Index begin, Index end, Real* out) const {
    if (lattice_)
      lattice_->template add_values<Lanes>(work_, begin / Lanes, end / Lanes, static_cast<Real>(amplitude_),
                                           out);
  }

 private:
  using Lattice = detail::GaussianLattice<dim>;

  std::uint64_t seed_;
  detail::PathSteps steps_;
  double amplitude_ = 0;
  std::shared_ptr<const Lattice> lattice_;
  typename Lattice::Work work_;
};

static_assert(NoiseField<GaussianKernelNoise>);

}  // namespace excita
