#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>
#include <cstdint>
#include <optional>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

#include "excita/core/detail/memory.hpp"
#include "excita/uq/convergence_result.hpp"
#include "excita/uq/detail/ensemble/shared_path.hpp"
#include "excita/uq/monte_carlo.hpp"

// Strong and weak errors on shared Brownian paths.
namespace excita {

struct ConvergenceOptions {
  Index samples = 100;  ///< One is enough without noise.
  double end_time = 1;  ///< Every time step must divide it.
  std::string field{};  ///< Empty: the first.
  /// The spacing of the path in convergence_in_time(), and there the step of the default reference. 0: the
  /// reference solver's step, else the noise's path_dt, else a tenth of the shortest step or less.
  double path_dt = 0;
};

/// As a reference: the given solver itself, with the path's own step or on its own mesh.
struct FineReference {};

/// The default functional of weak errors.
struct SquaredNorm {
  template <FiniteElementSpace Space>
  double operator()(const Field<Space>& field) const {
    return field.space().inner_product(field.values(), field.values());
  }
};

namespace detail {

/// A tenth of the shortest step, or the next shorter fraction of it that divides them all.
inline double common_fine_step(const std::vector<double>& steps) {
  const double shortest = *std::min_element(steps.begin(), steps.end());
  for (int parts = 10; parts <= 1000; ++parts) {
    const auto divides = [&](double dt) { return std::fmod(snap_to_whole(dt / shortest * parts), 1) == 0; };
    if (std::all_of(steps.begin(), steps.end(), divides)) return shortest / parts;
  }
  throw InvalidInput("The time steps ", listed(steps),
                     " have no common divisor to sample one path at. Give positive multiples of one step.");
}

/// The field of each of some samples at the end.
template <AnySolver Run>
std::vector<Field<typename Run::Space>> final_fields(const Run& solver, const ConvergenceOptions& options,
                                                     Index first, Index count) {
  require_whole_steps(solver.dt(), options.end_time);
  const EnsembleOptions ensemble{.samples = count,
                                 .end_time = options.end_time,
                                 .first_sample = static_cast<std::uint64_t>(first),
                                 .keep_values = true};
  return monte_carlo(solver, ensemble, [&](const auto& path) { return path.field(options.field); }).values;
}

/// The reference of a sample, on the space where it is compared.
template <class Exact, FiniteElementSpace Space>
Field<Space> exact_field(const Exact& exact, const Space& space, std::uint64_t sample) {
  if constexpr (std::invocable<const Exact&, const Space&, std::uint64_t>) {
    return exact(space, sample);
  } else {
    return interpolate(space, exact);
  }
}

/// Adds the squared distances and the functional's differences, on the space of the references.
template <FiniteElementSpace Space, class Functional>
void compare(const std::vector<Field<Space>>& fields, const std::vector<Field<Space>>& references,
             const Functional& functional, std::vector<double>& squares, std::vector<double>& differences) {
  const Space& space = references[0].space();
  const Transfer to_reference = transfer_in_study(fields[0].space(), space);
  for (std::size_t sample = 0; sample < fields.size(); ++sample) {
    const Eigen::VectorXd error = references[sample].values() - to_reference(fields[sample].values());
    squares.push_back(space.inner_product(error, error));
    differences.push_back(functional(fields[sample]) - functional(references[sample]));
  }
}

}  // namespace detail

/// The errors of make_solver(k), whose time step or mesh size is resolutions[k], and their orders. All runs
/// must share their seed and path_dt. The reference is one of:
///
/// - a solver on the same kind of space, on whose mesh the errors are measured;
/// - the exact solution at the end, as a function of x;
/// - the exact solution on each path, as a function (space, sample) that returns a Field. Threads call it at
/// once.
template <std::invocable<std::size_t> MakeSolver, class Reference, class Functional = SquaredNorm>
Convergence convergence(const std::vector<double>& resolutions, const MakeSolver& make_solver,
                        const ConvergenceOptions& options, const Reference& reference,
                        const Functional& functional = {}) try {
  using Run = std::remove_cvref_t<std::invoke_result_t<MakeSolver, std::size_t>>;
  using Fields = std::vector<Field<typename Run::Space>>;
  if (resolutions.size() < 2 || std::equal(resolutions.begin() + 1, resolutions.end(), resolutions.begin()))
    throw InvalidInput("A convergence study needs two different resolutions or more. Give a longer list.");
  detail::check(EnsembleOptions{.samples = options.samples});
  std::vector<Run> solvers;
  Index largest = 0;
  constexpr bool is_spread = detail::SpreadOverRanks<typename Run::Space>;
  const auto size_of = [](const auto& run) {
    return is_spread ? run.mesh().total_nodes() : run.space().num_unknowns();
  };
  for (std::size_t k = 0; k < resolutions.size(); ++k) {
    require_positive("A resolution of a convergence study", resolutions[k],
                     "It is a time step or a mesh size.");
    solvers.push_back(make_solver(k));
    detail::require_one_path(solvers[k], solvers[0]);
    largest = std::max(largest, size_of(solvers[k]));
  }
  if constexpr (AnySolver<Reference>) {
    detail::require_one_path(reference, solvers[0]);
    largest = std::max(largest, size_of(reference));
  }

  // The fields of a round of samples are kept at once.
  const Index samples = detail::is_deterministic<Run> ? 1 : options.samples,
              round = detail::round_up(1 + 20000000 / largest, 4 * detail::batch_size);
  std::vector<std::vector<double>> squares(solvers.size()), differences(solvers.size());
  for (Index first = 0; first < samples; first += round) {
    const Index count = std::min(round, samples - first);
    Fields references;
    if constexpr (AnySolver<Reference>) references = detail::final_fields(reference, options, first, count);
    for (std::size_t k = 0; k < solvers.size(); ++k) {
      const Fields fields = detail::final_fields(solvers[k], options, first, count);
      if constexpr (!AnySolver<Reference>) {
        if (k == 0 || is_spread || !solvers[k].mesh().is_same_as(solvers[k - 1].mesh())) {
          references = fields;
          detail::run_tasks(count, !is_spread, [&](Index sample) {
            references[sample] = detail::exact_field(reference, solvers[k].space(), first + sample);
          });
        }
      }
      detail::compare(fields, references, functional, squares[k], differences[k]);
    }
  }
  return {resolutions, detail::fit_errors(resolutions, squares, 0.5),
          detail::fit_errors(resolutions, differences, 1)};
} catch (...) {
  detail::MemoryNeed{"a convergence study of", options.samples, "samples",
                     16.0 * static_cast<double>(resolutions.size()), "Use coarser meshes"}
      .rethrow();
}

/// The errors of a solver, from its initial state, at each of some time steps.
template <AnySolver Run, class Reference = FineReference, class Functional = SquaredNorm>
Convergence convergence_in_time(const Run& solver, const std::vector<double>& steps,
                                const ConvergenceOptions& options = {}, const Reference& reference = {},
                                const Functional& functional = {}) {
  double path_dt = options.path_dt;
  if constexpr (AnySolver<Reference>) path_dt = path_dt != 0 ? path_dt : detail::path_of(reference).second;
  if (path_dt == 0) path_dt = detail::path_dt_of(solver.noise(), 0);
  if (path_dt == 0 && !steps.empty()) path_dt = detail::common_fine_step(steps);
  const auto with_step = [&](std::size_t k) {
    return detail::varied(solver, solver.space(), steps[k], path_dt);
  };
  if constexpr (std::same_as<Reference, FineReference>) {
    return convergence(steps, with_step, options,
                       detail::varied(solver, solver.space(), steps.empty() ? 1 : path_dt, path_dt),
                       functional);
  } else {
    return convergence(steps, with_step, options, reference, functional);
  }
}

/// The errors of a solver on each of some meshes of its domain, which need not be nested. The initial state
/// is interpolated from its own mesh, which should be much finer. A mesh's size is the root of its mean cell
/// measure.
template <AnySolver Run, class Reference = FineReference, class Functional = SquaredNorm>
Convergence convergence_in_space(const Run& solver, const std::vector<Mesh<typename Run::Cell>>& meshes,
                                 const ConvergenceOptions& options = {}, const Reference& reference = {},
                                 const Functional& functional = {}) {
  static_assert(!detail::SpreadOverRanks<typename Run::Space>,
                "convergence_in_space() moves fields between meshes, which a Distributed space cannot. Use "
                "P1, or give convergence() a solver for each mesh and the exact solution.");
  std::vector<double> sizes(meshes.size());
  for (std::size_t k = 0; k < sizes.size(); ++k)
    sizes[k] =
        std::pow(meshes[k].measure() / static_cast<double>(meshes[k].num_cells()), 1.0 / Run::Cell::dim);
  const auto on_mesh = [&](std::size_t k) {
    return detail::varied(solver, typename Run::Space(meshes[k], solver.space().options()), solver.dt(),
                          detail::path_of(solver).second);
  };
  if constexpr (std::same_as<Reference, FineReference>) {
    return convergence(sizes, on_mesh, options, solver, functional);
  } else {
    return convergence(sizes, on_mesh, options, reference, functional);
  }
}

}  // namespace excita
