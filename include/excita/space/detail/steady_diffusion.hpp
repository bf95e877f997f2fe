#pragma once

#include <memory>
#include <string_view>
#include <vector>

#include "excita/core/detail/share.hpp"
#include "excita/linalg/detail/iterative/elliptic_solver.hpp"
#include "excita/space/detail/boundary_data.hpp"
#include "excita/space/detail/floating_parts.hpp"
#include "excita/space/field.hpp"

namespace excita::detail {

/// The solution of A y = b. Errors call it `name`.
template <FiniteElementSpace Space>
Field<Space> steady_diffusion(const Space& space, const Transport<typename Space::Cell>& transport,
                              std::string_view name, std::string_view remedy,
                              LinearMethod method = LinearMethod::automatic) {
  BoundaryData data(
      share<const SpatialOperator<Space::Cell::space_dim>>(discretise_by_unknown(space, transport)));
  const Sparse& matrix = data.spatial().matrix;
  if (FloatingParts(matrix, mass_by_unknown(space), data.spatial().grounded()).size() > 0)
    throw InvalidInput("The ", name, " is given on no boundary of the domain, or of a part of it. ", remedy);

  Values<double> held(space.num_unknowns()), side = held, rest = held;
  std::vector<bool> is_held(held.size());
  for (const int unknown : data.spatial().fixed) is_held[unknown] = true;
  data.impose(held, at_time(0));
  data.add_load(at_time(0), 1, side);
  add_product(-1, matrix, held, side);
  for (const int unknown : data.spatial().fixed) side(unknown) = 0;
  const std::vector<double> leaks = leaks_of(matrix);
  const auto apply = [&](const Values<double>& x, Values<double>& out) {
    write_fluxes(matrix, leaks, x, out);
    for (const int unknown : data.spatial().fixed) out(unknown) = 0;
  };
  EllipticSolver<1>(decoupled(matrix, is_held), padded_positions(space),
                    {.tolerance = 1e-13, .method = method})
      .solve(apply, side, rest);

  Eigen::VectorXd values(space.unknown_of().size());
  for (Index k = 0; k < values.size(); ++k)
    values[k] = rest(space.unknown_of()[k]) + held(space.unknown_of()[k]);
  return {space, std::move(values)};
}

}  // namespace excita::detail
