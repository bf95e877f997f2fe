#pragma once

#include <cmath>
#include <concepts>
#include <cstdint>
#include <optional>
#include <type_traits>
#include <utility>

#include "excita/noise/no_noise.hpp"
#include "excita/solver/solver.hpp"
#include "excita/space/transfer.hpp"

// Runs at several resolutions on one Brownian path.
namespace excita::detail {

template <AnySolver Run>
inline constexpr bool is_deterministic = std::same_as<typename Run::Noise, NoNoise>;

/// A value between different cells takes the one that has most weight there, and the state of that one alone.
template <HasMixedCells Model>
EXCITA_RARE void move_mixed_fields(std::vector<Eigen::VectorXd>& fields, const Transfer& moved) {
  const std::vector<Eigen::VectorXd> given = fields;
  Eigen::VectorXd best;
  for (std::size_t k = 0; k < num_cells<Model>; ++k) {
    const auto own_part = [&](Eigen::VectorXd values) {
      for (Index i = 0; i < values.size(); ++i)
        values[i] = cell_at<Model>(given.back()[i]) == k ? values[i] : 0;
      return moved(values);
    };
    const Eigen::VectorXd weights = own_part(Eigen::VectorXd::Ones(given.back().size()));
    if (k == 0) best = Eigen::VectorXd::Zero(weights.size()), fields.assign(fields.size(), best);
    for (std::size_t c = 0; c < fields.size(); ++c) {
      const Eigen::VectorXd sums = own_part(given[c]);
      for (Index i = 0; i < sums.size(); ++i)
        fields[c][i] = weights[i] > best[i] ? sums[i] / weights[i] : fields[c][i];
    }
    best = best.cwiseMax(weights);
  }
}

template <AnySolver Run>
EXCITA_RARE void copy_initial_state(const Run& from, Run& to, const Transfer& moved) {
  const auto start = SolverAccess::engine(from).system().to_unknowns(SolverAccess::initial_state(from), 0);
  using Model = typename Run::Model;
  std::vector<Eigen::VectorXd> fields(num_fields<Model>);
  for (std::size_t c = 0; c < fields.size(); ++c) read_field(from.space(), start[c], {&fields[c], 1});
  if constexpr (HasMixedCells<Model>) {
    move_mixed_fields<Model>(fields, moved);
    to.set_field(Model::fields.back(), Field(to.space(), fields.back()));  // first, as it resets the others
  } else {
    for (Eigen::VectorXd& values : fields) values = moved(values);
  }
  for (std::size_t c = 0; c < fields.size(); ++c)
    to.set_field(Model::fields[c], Field(to.space(), std::move(fields[c])));
}

/// Parts of two meshes do not cover the same places, so on a Distributed space the mesh must stay.
template <FiniteElementSpace Space>
Transfer transfer_in_study(const Space& from, const Space& to) {
  if constexpr (SpreadOverRanks<Space>) {
    if (holds_anywhere(from.mesh(), !from.mesh().is_same_as(to.mesh())))
      throw InvalidInput(
          "A study cannot compare runs on two distributed meshes. Give it the exact solution as its "
          "reference, or use P1 on whole meshes.");
    return [](const Eigen::VectorXd& values) { return values; };
  } else {
    return transfer_between(from, to);
  }
}

/// The solver on another space, with other steps or in another medium, from the same initial state.
template <AnySolver Run>
EXCITA_RARE Run varied(const Run& solver, const typename Run::Space& space, double dt, double path_dt,
                       const std::optional<Medium<typename Run::Cell>>& medium = {}) {
  auto noise = solver.noise();
  auto integrator = solver.integrator();
  integrator.dt = dt;
  for_each_term(noise, [&](auto& term) { term.path_dt = path_dt; });
  Medium<typename Run::Cell> own = medium.value_or(solver.medium());
  own.allow_coarse_mesh = true;  // the solver itself has been checked, and a study coarsens on purpose
  Run other(space, noise, solver.model(), integrator, own);
  copy_initial_state(solver, other, transfer_in_study(solver.space(), space));
  return other;
}

/// What fixes a solver's Brownian path, but for the noise's shape.
template <AnySolver Run>
std::pair<std::uint64_t, double> path_of(const Run& solver) {
  if constexpr (is_deterministic<Run>) {
    return {};
  } else {
    return {seed_of(solver.noise()).value_or(0), path_dt_of(solver.noise(), solver.dt())};
  }
}

template <class Noise>
concept HasOnePathOnEveryMesh = requires {
  requires Noise::same_path_on_every_mesh;
};

/// Whether the two would follow one path, given one path_dt.
template <AnySolver First, AnySolver Second>
void require_one_noise(const First& first, const Second& second) {
  if (path_of(first).first != path_of(second).first)
    throw InvalidInput("The runs to compare follow different Brownian paths. Give their noises one .seed.");
  for_each_term(first.noise(), [&]<class Term>(const Term& /*term*/) {
    if (HasOnePathOnEveryMesh<Term> || first.mesh().is_same_as(second.mesh())) return;
    throw InvalidInput(
        "This noise has another path on each mesh, so errors between meshes would not fall. Use "
        "GaussianKernelNoise or SpectralNoise.");
  });
}

template <AnySolver First, AnySolver Second>
void require_one_path(const First& first, const Second& second) {
  require_one_noise(first, second);
  const double spacing = path_of(first).second;
  if (std::abs(spacing - path_of(second).second) > 1e-12 * spacing)
    throw InvalidInput(
        "The runs to compare follow different Brownian paths. Give their noises one .path_dt.");
}

inline void require_whole_steps(double dt, double end_time) {
  if (std::fmod(snap_to_whole(end_time / dt), 1) == 0) return;
  throw InvalidInput("dt = ", dt, " does not divide the end time ", end_time,
                     ", so the runs would end apart. Choose steps that do.");
}

}  // namespace excita::detail
