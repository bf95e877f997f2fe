#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "excita/noise/detail/field_sampler.hpp"
#include "excita/noise/detail/independent_normals.hpp"

namespace excita {

/// Space-time white noise sigma dW: its load over a step has covariance sigma^2 dt M, exactly. A seed
/// is one path on one mesh. In two dimensions and more, the variance of the solution at a point grows
/// without bound as the mesh is refined.
struct WhiteNoise {
  double sigma = 0.15;
  std::uint64_t seed = 0;
  double path_dt = 0;                 ///< As for GaussianKernelNoise.
  std::vector<std::string> fields{};  ///< Likewise.

  template <class Space, int Lanes>
  class Sampler;
};

template <class Space, int Lanes>
class WhiteNoise::Sampler
    : public detail::FieldSampler<detail::IndependentNormals, typename Space::Real, Lanes> {
 public:
  using independent_lanes = Sampler;

  Sampler(const WhiteNoise& noise, const Space& space, double dt)
      : Sampler::FieldSampler(noise, dt, [&]() -> typename Sampler::Plan {
          const Sparse root = space.mass_root();
          if constexpr (detail::SpreadOverRanks<Space>) {
            // The columns are those of the part's nodes, and then those of its cells.
            const auto& mesh = space.mesh();
            std::vector<Index> keys(root.cols());
            for (Index k = 0; k < root.cols(); ++k)
              keys[k] = k < mesh.num_nodes() ? mesh.whole_node(k) : mesh.total_nodes() + mesh.whole_cell(k - mesh.num_nodes());
            return {detail::IndependentNormals(keys), root};
          }
          return {detail::IndependentNormals(root.cols()), root};
        }) {}
};

static_assert(NoiseField<WhiteNoise>);

}  // namespace excita
