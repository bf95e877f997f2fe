#pragma once

#include <cstdint>
#include <utility>

#include "excita/space/field.hpp"
#include "excita/space/place.hpp"
#include "excita/uq/detail/lattice_field.hpp"

namespace excita {

struct GaussianFieldOptions {
  std::uint64_t seed = 0;  ///< Fields with different seeds are independent.
};

/// A Gaussian random field of mean 0 and variance 1 whose correlation is a GaussianKernel or a MaternKernel,
/// in linear time and without an expansion. It is a function of the seed and of the sample's path(), and
/// takes none of its coordinates. With a GaussianKernel it is the same field on every mesh. The ranks of a
/// Distributed space call it together.
template <FiniteElementSpace Space, detail::LatticeKernel Kernel>
Field<Space> gaussian_field(const Space& space, const Kernel& kernel, const Sample& sample = {},
                            const GaussianFieldOptions& options = {}) {
  const Eigen::VectorXd at_unknowns = detail::lattice_field_at_unknowns(
      kernel, space, space.periods(), detail::draw_of_field(options.seed, sample, detail::FieldUse::own));
  detail::warn_if_below_cells("a Gaussian field", kernel.length, detail::mean_cell_size(space.mesh()));
  Eigen::VectorXd values(space.unknown_of().size());
  for (Index k = 0; k < values.size(); ++k) values[k] = at_unknowns[space.unknown_of()[k]];
  return {space, std::move(values)};
}

/// The same at the centroids of the cells, from which to make a conductivity.
template <FiniteElementSpace Space, detail::LatticeKernel Kernel>
Eigen::VectorXd gaussian_field_on_cells(const Space& space, const Kernel& kernel, const Sample& sample = {},
                                        const GaussianFieldOptions& options = {}) {
  Eigen::VectorXd values =
      detail::lattice_field_on_cells(kernel, space.mesh(), space.periods(),
                                     detail::draw_of_field(options.seed, sample, detail::FieldUse::own));
  detail::warn_if_below_cells("a Gaussian field", kernel.length, detail::mean_cell_size(space.mesh()));
  return values;
}

}  // namespace excita
