#pragma once

#include <array>
#include <cmath>
#include <cstdint>
#include <string>
#include <vector>

#include "excita/mesh/mesh.hpp"
#include "excita/noise/detail/field_sampler.hpp"
#include "excita/noise/detail/spectral/spectral_sum.hpp"
#include "excita/noise/noise_sites.hpp"

namespace excita {

/// Additive noise sigma sum sqrt(q_ij) dbeta_ij e_i(x) e_j(y), in one to three dimensions, as in Lord and
/// Tambue (2013). A seed is one path on every mesh in the same box.
struct SpectralNoise {
  Eigenvalues eigenvalues{};
  PerAxis<int> modes = 16;  ///< How many indices each axis has.
  PerAxis<SpectralBasis> basis = SpectralBasis::cosine;
  double sigma = 1;
  std::uint64_t seed = 0;
  double path_dt = 0;                 ///< As for GaussianKernelNoise.
  std::vector<std::string> fields{};  ///< Likewise.
  PerAxis<double> lower{}, upper{};   ///< The corners of the box. Along an axis where both are 0, the mesh's.

  static constexpr bool same_path_on_every_mesh = true;

  template <MeshCell Cell>
  SpectralModes<Cell::space_dim> modes_on(const Mesh<Cell>& mesh) const {
    std::array<detail::BasisAxis, 3> axes{};
    for (int axis = 0; axis < Cell::space_dim; ++axis) {
      const char name = "xyz"[axis];
      const bool is_given = lower[axis] != 0 || upper[axis] != 0;
      const double low = is_given ? lower[axis] : mesh.bounds().lower[axis],
                   high = is_given ? upper[axis] : mesh.bounds().upper[axis];
      require_positive(detail::text("The length of the spectral noise's box along ", name), high - low,
                       "Give .lower and .upper.");
      if (modes[axis] < 1 || modes[axis] > 20000)
        throw InvalidInput("The spectral noise has ", modes[axis], " modes along ", name,
                           ". Give each axis 1 to 20000.");
      if (std::max(low - mesh.bounds().lower[axis], mesh.bounds().upper[axis] - high) > 1e-9 * (high - low)) {
        throw InvalidInput("The mesh, which spans ", mesh.bounds().describe(),
                           ", lies outside the spectral noise's box, ", low, " to ", high, " along ", name,
                           ". Widen .lower and .upper, or leave them out to take the mesh's.");
      }
      axes[axis] = {basis[axis], modes[axis], low, high - low};
    }
    return {axes, eigenvalues};
  }

  /// sigma^2 times the sum of the eigenvalues: the mean of the squared norm of W on the box, per unit time.
  template <MeshCell Cell>
  double trace(const Mesh<Cell>& mesh) const {
    const auto all = modes_on(mesh);
    double sum = 0;
    for (Index k = 0; k < all.num_modes(); ++k) sum += all.eigenvalue(k);
    return sigma * sigma * sum;
  }

  template <class Space, int Lanes>
  class Sampler;
};

template <class Space, int Lanes>
class SpectralNoise::Sampler
    : public detail::FieldSampler<detail::SpectralSum<Space::Cell::space_dim>, typename Space::Real, Lanes> {
 public:
  using independent_lanes = Sampler;

  Sampler(const SpectralNoise& noise, const Space& space, double dt)
      : Sampler::FieldSampler(noise, dt, [&]() -> typename Sampler::Plan {
          auto series = noise.modes_on(space.mesh());
          for (int axis = 0; axis < Space::Cell::space_dim; ++axis) {
            const double period = space.periods()[axis];
            if (period == 0 || (noise.basis[axis] == SpectralBasis::fourier &&
                                std::abs(series.axes()[axis].length - period) <= 1e-9 * period))
              continue;
            throw InvalidInput("The space is periodic along ", "xyz"[axis],
                               ", where this spectral noise would have a seam. Use SpectralBasis::fourier on "
                               "a box of one period.");
          }
          return {{std::move(series), unknown_positions(space), detail::reductions_of(space)}, {}};
        }) {}
};

static_assert(NoiseField<SpectralNoise>);

}  // namespace excita
