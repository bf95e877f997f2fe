#pragma once

#include <algorithm>
#include <array>
#include <memory>
#include <mutex>
#include <optional>
#include <utility>
#include <vector>

#include "excita/core/detail/share.hpp"
#include "excita/linalg/detail/iterative/elliptic_solver.hpp"
#include "excita/space/detail/boundary_data.hpp"
#include "excita/space/detail/floating_parts.hpp"

namespace excita::detail {

/// `currents` are a net current and the sum of the magnitudes behind it.
inline void require_balance(const std::array<double, 2>& currents, double time) {
  if (std::abs(currents[0]) <= 1e-6 * currents[1]) return;
  throw InvalidInput("At t = ", time, " a net current of ", currents[0], " enters the extracellular space (",
                     (currents[1] + currents[0]) / 2, " in and ", (currents[1] - currents[0]) / 2,
                     " out), and there is no ground. Scale a return electrode to take it out, ",
                     "or ground a boundary: dirichlet(where, 0.0, \"ue\").");
}

/// The elliptic half of the bidomain equations, (Ai + Ae) ue = q - Ai u, where q holds the currents that
/// electrodes and boundary conditions inject. It is immutable.
template <int Dim>
class ExtracellularSpace {
 public:
  ExtracellularSpace(const Sparse& inside, const SpatialOperator<Dim>& outside, const Sparse& mass,
                     std::vector<Position3> places, Reductions reductions)
      : inside_(sum(inside, 0, inside)),
        total_(sum(inside, 1, outside.matrix)),
        leaks_(leaks_of(outside.matrix)),
        outside_(share<const SpatialOperator<Dim>>(without_matrix(outside))),
        parts_(total_, mass, outside.grounded(), reductions),
        is_held_(mass.rows()),
        places_(std::move(places)),
        reductions_(std::move(reductions)) {
    for (const int unknown : outside.fixed) is_held_[unknown] = true;
    for (const int anchor : parts_.anchors()) is_held_[anchor] = true;
  }

  Index size() const { return total_.rows(); }
  const Sparse& inside() const { return inside_; }             ///< Ai
  const Sparse& total() const { return total_; }               ///< Ai + Ae
  const std::vector<double>& leaks() const { return leaks_; }  ///< Its row sums.
  const FloatingParts& parts() const { return parts_; }
  const std::vector<Position3>& places() const { return places_; }
  const Reductions& reductions() const { return reductions_; }
  BoundaryData<Dim> boundary_data() const { return BoundaryData<Dim>(outside_); }

  /// Whether an unknown of ue is fixed or an anchor, and so has no equation.
  bool is_held(Index unknown) const { return is_held_[unknown]; }

  void clear_held(Values<double>& x) const {
    for (Index unknown = 0; unknown < size(); ++unknown) x(unknown) = is_held_[unknown] ? 0 : x(unknown);
  }

  /// Writes the currents through the boundary.
  void read_currents(BoundaryData<Dim>& data, Instants instants, Values<double>& load) const {
    load.fill(0);
    data.add_load(instants, 1, load);
    for (Index part = 0; part < parts_.size() && data.has_load() && !instants.empty(); ++part)
      require_balance(parts_.currents(part, load), instants[0].time);
    if (data.has_load()) parts_.balance(load);
  }

  /// Finds ue from u, with the room for that. It refers to the space.
  class Potential {
   public:
    Potential(const ExtracellularSpace& space, const LinearOptions& options)
        : space_(&space),
          data_(space.boundary_data()),
          solver_(space.solver(options)),
          side_(space.size()),
          held_(side_),
          potential_(side_) {}

    /// `currents` sum to zero on each floating part, or are null. Valid until the next call.
    EXCITA_ENTRY const Values<double>& of(const Values<double>& u, const Values<double>* currents,
                                          Instants instants);

   private:
    const ExtracellularSpace* space_;
    BoundaryData<Dim> data_;
    EllipticSolver<1> solver_;
    Values<double> side_, held_, potential_;
  };

 private:
  static SpatialOperator<Dim> without_matrix(SpatialOperator<Dim> spatial) {
    Sparse().swap(spatial.matrix);
    return spatial;
  }

  /// Implicit steps carry ue along in their own solve, so this one is built when it is first needed.
  EXCITA_ENTRY EllipticSolver<1> solver(const LinearOptions& options) const;

  Sparse inside_, total_;
  std::vector<double> leaks_;
  std::shared_ptr<const SpatialOperator<Dim>> outside_;
  FloatingParts parts_;
  std::vector<bool> is_held_;
  std::vector<Position3> places_;
  Reductions reductions_;
  mutable std::once_flag solver_built_;
  mutable std::optional<EllipticSolver<1>> usual_solver_;
};

template <int Dim>
EllipticSolver<1> ExtracellularSpace<Dim>::solver(const LinearOptions& options) const {
  const auto build = [&] {
    return EllipticSolver<1>(decoupled(total_, is_held_), places_, options, reductions_);
  };
  if (options.solver || options.method != LinearMethod::automatic ||
      options.max_iterations != LinearOptions{}.max_iterations)
    return build();
  std::call_once(solver_built_, [&] { usual_solver_.emplace(build()); });
  EllipticSolver<1> copy = *usual_solver_;
  copy.set_tolerance(options.tolerance);
  return copy;
}

template <int Dim>
const Values<double>& ExtracellularSpace<Dim>::Potential::of(const Values<double>& u,
                                                             const Values<double>* currents,
                                                             Instants instants) {
  const ExtracellularSpace& space = *space_;
  space.read_currents(data_, instants, side_);
  data_.impose(held_, instants);
  if (currents != nullptr) side_.add(1, *currents);
  for (Index i = 0; i < side_.size(); ++i) side_(i) -= flux_of(space.inside_, i, 0, u.data());
  if (!data_.spatial().fixed.empty()) add_product(-1, space.total_, held_, side_);
  space.clear_held(side_);
  potential_.fill(0);
  solver_.solve(
      [&](const Values<double>& x, Values<double>& out) {
        write_fluxes(space.total_, space.leaks_, x, out), space.clear_held(out);
      },
      side_, potential_);
  potential_.add(1, held_);
  space.parts_.remove_means(potential_);
  return potential_;
}

}  // namespace excita::detail
