#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <string>
#include <type_traits>

#include "excita/linalg/detail/lanes/lane_resolvent.hpp"
#include "excita/linalg/detail/resolvent/resolvent.hpp"
#include "excita/linalg/detail/resolvent/unsymmetric_resolvent.hpp"
#include "excita/solver/detail/mass_balance.hpp"
#include "excita/space/detail/boundary_data.hpp"

namespace excita::detail {

/// g -> (M + alpha A)^-1 (M g + load + alpha b), with b and the fixed values taken at some instants.
template <int Dim, class Real, int Lanes>
class FieldResolvent {
 public:
  using Vector = Values<Real, Lanes>;

  EXCITA_RARE FieldResolvent(const Sparse& mass, const BoundaryData<Dim>& data, double alpha,
                             const LinearOptions& options)
      : data_(data), alpha_(alpha), load_(data.has_load() ? mass.rows() : 0) {
    const SpatialOperator<Dim>& spatial = data.spatial();
    for (Index row = 0; row < mass.rows(); ++row) {
      const double own = mass.coeff(row, row);
      least_gain_ = std::min(least_gain_, own / (own + 2 * alpha * std::abs(spatial.matrix.coeff(row, row))));
    }
    if (spatial.is_conservative && spatial.fixed.empty()) balance_.emplace(mass, spatial.matrix, alpha);
    if (spatial.is_symmetric || alpha == 0) {
      symmetric_.emplace(mass, alpha == 0 ? mass : spatial.matrix, alpha, spatial.fixed, options);
    } else if constexpr (Lanes == 1) {
      unsymmetric_.emplace(mass, spatial.matrix, alpha, spatial.fixed, options);
    } else {
      throw UnfitForLanes();
    }
  }

  /// Replaces g by the solution. `load` may be null. With no instants, the boundary data are zero.
  template <class... Given>
  void solve(Vector& g, const Vector* load, Instants instants, const Given*... guess) {
    if (data_.has_load()) {
      load_.fill(0);
      if (load != nullptr) load_.add(1, *load);
      data_.add_load(instants, alpha_, load_);
      load = &load_;
    }
    if (balance_) balance_->note(g, load);
    if (symmetric_) {
      symmetric_->solve(g, load, data_.fixed_values(instants), guess...);
    } else if constexpr (Lanes == 1) {
      unsymmetric_->solve(g, load, data_.fixed_values(instants), guess...);
    }
    if (balance_) balance_->restore(g);
  }

  void solve_from(const Guess<Real>& guess, Vector& g, const Vector* load, Instants instants) {
    solve(g, load, instants, &guess);
  }

  /// Forgets the earlier solves, from which it guesses.
  void reset() {
    if (symmetric_) symmetric_->reset();
  }

  void save(Archive& archive, const std::string& name) const {
    if (symmetric_) symmetric_->save(archive, name);
  }

  void load(const Archive& archive, const std::string& name) {
    if (symmetric_) symmetric_->load(archive, name);
  }

  void set_tolerance(double tolerance) {
    symmetric_ ? symmetric_->set_tolerance(tolerance) : unsymmetric_->set_tolerance(tolerance);
  }
  /// With advection there is no choice, and it says `automatic`.
  LinearMethod method() const { return symmetric_ ? symmetric_->method() : LinearMethod::automatic; }
  /// About the least factor by which it multiplies a mode, from the diagonals.
  double least_gain() const { return least_gain_; }
  int iterations() const { return symmetric_ ? symmetric_->iterations() : unsymmetric_->iterations(); }

 private:
  BoundaryData<Dim> data_;
  double alpha_, least_gain_ = 1;
  std::optional<std::conditional_t<Lanes == 1, Resolvent<Real>, LaneResolvent<Real, Lanes>>> symmetric_;
  std::optional<UnsymmetricResolvent<Real>> unsymmetric_;
  std::optional<MassBalance<Real, Lanes>> balance_;
  Vector load_;
};

}  // namespace excita::detail
